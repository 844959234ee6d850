package session

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Notification is the body of a NOTIFICATION message.
type Notification struct {
	Code, Subcode uint8
	Data          []byte
}

// Cease is the error code for ending a session that has no fault.
const Cease = 6

// The subcodes of Cease (RFC 4486, RFC 8538, RFC 9384).
const (
	CeaseMaxPrefixes = iota + 1
	CeaseShutdown
	CeaseDeconfigured
	CeaseReset
	CeaseRejected
	CeaseConfigChange
	CeaseCollision
	CeaseOutOfResources
	CeaseHardReset
	CeaseBFDDown
)

const (
	codeHeader    = 1
	codeOpen      = 2
	codeUpdate    = 3
	codeHoldTimer = 4
	codeFSM       = 5
	codeRefresh   = 7
	codeSendHold  = 8

	headerNotSynchronized = 1
	headerBadLength       = 2
	headerBadType         = 3

	openMalformed             = 0
	openBadVersion            = 1
	openBadAS                 = 2
	openBadIdentifier         = 3
	openUnsupportedParameter  = 4
	openBadHoldTime           = 6
	openUnsupportedCapability = 7
	openRoleMismatch          = 11

	refreshBadLength = 1
)

// errorCodes names each code and subcode, and gives the event that raises it.
var errorCodes = map[uint8]struct {
	name     string
	event    uint16
	subcodes []string
}{
	codeHeader: {"message header error", eventHeaderError, []string{
		1: "connection not synchronized", "bad message length", "bad message type",
	}},
	codeOpen: {"OPEN message error", eventOpenError, []string{
		1: "unsupported version number", "bad peer AS", "bad BGP identifier", "unsupported optional parameter",
		6: "unacceptable hold time", "unsupported capability", 11: "role mismatch",
	}},
	codeUpdate: {"UPDATE message error", eventUpdateError, []string{
		1: "malformed attribute list", "unrecognized well-known attribute", "missing well-known attribute",
		"attribute flags error", "attribute length error", "invalid ORIGIN attribute",
		8: "invalid NEXT_HOP attribute", "optional attribute error", "invalid network field", "malformed AS_PATH",
	}},
	codeHoldTimer: {"hold timer expired", eventHoldTimer, nil},
	codeFSM: {"state machine error", eventAutomaticStop, []string{
		1: "unexpected message in OpenSent", "unexpected message in OpenConfirm", "unexpected message in Established",
	}},
	Cease: {"cease", eventAutomaticStop, []string{
		1: "maximum number of prefixes reached", "administrative shutdown", "peer de-configured",
		"administrative reset", "connection rejected", "other configuration change",
		"connection collision resolution", "out of resources", "hard reset", "BFD down",
	}},
	codeRefresh:  {"ROUTE-REFRESH message error", eventAutomaticStop, []string{1: "invalid message length"}},
	codeSendHold: {"send hold timer expired", eventSendHoldExpires, nil},
}

// MaxShutdownMessage is the longest shutdown message in bytes (RFC 9003 §2).
const MaxShutdownMessage = 255

// administrative returns a Cease with a shutdown message, which is made valid
// UTF-8 and cut between characters if it is too long.
func administrative(subcode uint8, message string) Notification {
	n := Notification{Code: Cease, Subcode: subcode}
	if message == "" {
		return n
	}
	message = strings.ToValidUTF8(message, string(utf8.RuneError))
	if len(message) > MaxShutdownMessage {
		message = strings.ToValidUTF8(message[:MaxShutdownMessage], "")
	}
	n.Data = append([]byte{uint8(len(message))}, message...)
	return n
}

func parseNotification(message []byte) Notification {
	return Notification{message[headerSize], message[headerSize+1], message[headerSize+2:]}
}

// encode returns the whole message, with its data cut to fit limit (RFC 8654 §5).
func (n Notification) encode(limit int) []byte {
	data := n.Data[:min(len(n.Data), limit-headerSize-2)]
	return append(append(appendHeader(nil, typeNotification, 2+len(data)), n.Code, n.Subcode), data...)
}

func (n Notification) is(code, subcode uint8) bool { return n.Code == code && n.Subcode == subcode }

// needsHardReset reports whether n means that routes should be removed at once.
// RFC 8538 §5.1 leaves the choice open for an administrative reset. We include it, because
// operators use it to clear a peer's routes.
func (n Notification) needsHardReset() bool {
	return n.Code == Cease && n.Subcode >= CeaseMaxPrefixes && n.Subcode <= CeaseReset
}

// hardReset wraps n in a Hard Reset (RFC 8538 §3.1).
func (n Notification) hardReset() Notification {
	return Notification{Cease, CeaseHardReset, append([]byte{n.Code, n.Subcode}, n.Data...)}
}

// cause returns what a Hard Reset wraps, or else n itself.
func (n Notification) cause() (inner Notification, wrapped bool) {
	if !n.is(Cease, CeaseHardReset) || len(n.Data) < 2 {
		return n, false
	}
	return Notification{n.Data[0], n.Data[1], n.Data[2:]}, true
}

func (n Notification) event() uint16 {
	if n.is(Cease, CeaseShutdown) || n.is(Cease, CeaseReset) || n.is(Cease, CeaseDeconfigured) {
		return eventManualStop
	}
	if code, ok := errorCodes[n.Code]; ok {
		return code.event
	}
	return eventAutomaticStop
}

// shutdownMessage returns the RFC 9003 text. It escapes every character that could control
// a terminal or forge a log line.
func (n Notification) shutdownMessage() string {
	n, _ = n.cause()
	if len(n.Data) == 0 || !n.is(Cease, CeaseShutdown) && !n.is(Cease, CeaseReset) {
		return ""
	}
	length, text := int(n.Data[0]), n.Data[1:]
	if length > len(text) || !utf8.Valid(text[:length]) {
		return fmt.Sprintf("malformed shutdown message %x", n.Data[:min(len(n.Data), 1+MaxShutdownMessage)])
	}
	var b strings.Builder
	for _, r := range string(text[:length]) {
		if strconv.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// String describes the notification in one printable line.
func (n Notification) String() string {
	text := n.name()
	if inner, wrapped := n.cause(); wrapped {
		text += " (" + inner.name() + ")"
	}
	if message := n.shutdownMessage(); message != "" {
		text += `: "` + message + `"`
	}
	return text
}

func (n Notification) name() string {
	code, known := errorCodes[n.Code]
	switch {
	case !known:
		return fmt.Sprintf("error code %d, subcode %d", n.Code, n.Subcode)
	case n.Subcode == 0:
		return code.name
	case int(n.Subcode) < len(code.subcodes) && code.subcodes[n.Subcode] != "":
		return code.name + ", " + code.subcodes[n.Subcode]
	}
	return fmt.Sprintf("%s, subcode %d", code.name, n.Subcode)
}
