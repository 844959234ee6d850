package session

import (
	"encoding/binary"
	"fmt"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// The sizes of RFC 4271 §4.1 and RFC 8654.
const (
	marker          = "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"
	lengthOffset    = len(marker)
	typeOffset      = lengthOffset + 2
	headerSize      = typeOffset + 1
	maxMessage      = route.MaxMessage
	maxExtended     = route.MaxExtendedMessage
	refreshBodySize = 4
)

const (
	typeOpen = iota + 1
	typeUpdate
	typeNotification
	typeKeepalive
	typeRefresh
	numTypes
)

// messageTypes holds each type's name and lengths (RFC 4271 §6.1, RFC 8654 §4).
var messageTypes = [numTypes]struct {
	name     string
	min, max int
}{
	typeOpen:         {"OPEN", 29, maxMessage},
	typeUpdate:       {"UPDATE", 23, maxExtended},
	typeNotification: {"NOTIFICATION", 21, maxExtended},
	typeKeepalive:    {"KEEPALIVE", headerSize, headerSize},
	typeRefresh:      {"ROUTE-REFRESH", headerSize, maxExtended}, // RFC 7313 §5 has further checks
}

var keepalive = appendHeader(nil, typeKeepalive, 0)

func appendHeader(dst []byte, kind uint8, bodySize int) []byte {
	dst = append(dst, marker...)
	dst = binary.BigEndian.AppendUint16(dst, uint16(headerSize+bodySize))
	return append(dst, kind)
}

func messageLength(header []byte) int {
	return int(binary.BigEndian.Uint16(header[lengthOffset:]))
}

// checkHeader returns the length of the first message in data. If the header is
// incomplete, it returns headerSize.
func checkHeader(data []byte, limit int) (int, *closeCause) {
	if len(data) < headerSize {
		return headerSize, nil
	}
	if string(data[:len(marker)]) != marker {
		return 0, sendCause(Notification{Code: codeHeader, Subcode: headerNotSynchronized}, "the marker is not all ones")
	}
	length, kind := messageLength(data), data[typeOffset]
	if length < headerSize || length > limit {
		return 0, badLength(data)
	}
	if kind == 0 || kind >= numTypes {
		return 0, sendCause(Notification{codeHeader, headerBadType, []byte{kind}}, fmt.Sprintf("type %d", kind))
	}
	if t := &messageTypes[kind]; length < t.min || length > t.max {
		return 0, badLength(data)
	}
	return length, nil
}

func badLength(header []byte) *closeCause {
	n := Notification{codeHeader, headerBadLength, []byte{header[lengthOffset], header[lengthOffset+1]}}
	return sendCause(n, fmt.Sprintf("%d bytes, of type %d", messageLength(header), header[typeOffset]))
}

// AppendRefresh appends r as a whole message.
func AppendRefresh(dst []byte, r Refresh) []byte {
	dst = appendHeader(dst, typeRefresh, refreshBodySize)
	dst = binary.BigEndian.AppendUint16(dst, r.Family.AFI())
	return append(dst, uint8(r.Kind), r.Family.SAFI())
}

// Refresh is a ROUTE-REFRESH message.
type Refresh = peering.Refresh
