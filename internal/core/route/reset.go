package route

import (
	"bytes"
	"fmt"
)

// ResetError is an error in an UPDATE that ends the session, and the
// NOTIFICATION to end it with.
type ResetError struct {
	Code, Subcode uint8
	Data          []byte
	Reason        string
}

func (e *ResetError) Error() string { return "malformed UPDATE: " + e.Reason }

// cause is an error code and subcode of RFC 4271 §4.5.
type cause uint16

const (
	notSynchronized        cause = 1<<8 | 1
	badMessageLength       cause = 1<<8 | 2
	badMessageType         cause = 1<<8 | 3
	malformedAttributeList cause = 3<<8 | 1
	unrecognizedWellKnown  cause = 3<<8 | 2
	attributeFlagsError    cause = 3<<8 | 4
	attributeLengthError   cause = 3<<8 | 5
	invalidOrigin          cause = 3<<8 | 6
	optionalAttributeError cause = 3<<8 | 9
	invalidNetworkField    cause = 3<<8 | 10
	malformedASPath        cause = 3<<8 | 11
)

// maxNotificationData is what a NOTIFICATION can carry to any peer.
const maxNotificationData = MaxMessage - headerSize - 2

func (c cause) reset(data []byte, format string, args ...any) *ResetError {
	data = bytes.Clone(data[:min(len(data), maxNotificationData)])
	return &ResetError{uint8(c >> 8), uint8(c), data, fmt.Sprintf(format, args...)}
}
