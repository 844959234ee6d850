package bmpexport

import (
	"encoding/binary"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
)

const version = 3

// Message types (RFC 7854 §4.1).
const (
	routeMonitoring = iota
	statisticsReport
	peerDown
	peerUp
	initiation
	termination
	routeMirroring
)

// Per-peer header flags (RFC 7854 §4.2, RFC 8671 §4, RFC 9069 §4.2).
const (
	flagIPv6       = 0x80
	flagFiltered   = 0x80 // Loc-RIB's meaning of that bit
	flagPostPolicy = 0x40
	flagTwoOctetAS = 0x20
	flagAdjRIBOut  = 0x10
)

// Peer types (RFC 7854 §4.2, RFC 9069 §4.1).
const (
	peerTypeGlobal        = 0
	peerTypeLocalInstance = 2
	peerTypeLocRIB        = 3
)

// TLV types; each message type has its own registry (RFC 9736).
const (
	tlvSysDescr, tlvSysName       = 1, 2
	tlvTableName, tlvAdminLabel   = 3, 4
	tlvTerminationReason          = 1
	tlvBGPMessage, tlvInformation = 0, 1
)

// Codes of the information TLV in Route Mirroring (RFC 7854 §4.7).
const (
	erroredPDU = iota
	messagesLost
)

// Termination reasons (RFC 7854 §4.5).
const (
	closedAdministratively = 0
	closedPermanently      = 4
)

// Peer Down reasons that are not a session's own (RFC 7854 §4.9, RFC 9069 §5.3).
const (
	reasonDeconfigured = 5
	reasonLocRIBClosed = 6
)

var viewFlags = [route.NumViews]byte{
	route.AdjInPost:  flagPostPolicy,
	route.AdjOutPre:  flagAdjRIBOut,
	route.AdjOutPost: flagAdjRIBOut | flagPostPolicy,
}

// Offsets in a header.
const (
	lengthAt    = 1
	typeAt      = 5
	peerTypeAt  = 6
	flagsAt     = 7
	addressAt   = 16
	asnAt       = 32
	routerIDAt  = 36
	secondsAt   = 40
	microsAt    = 44
	commonSize  = 6
	headersSize = 48
)

// A header is the common header and the per-peer header.
type header [headersSize]byte

func peerHeader(address netip.Addr, asn uint32, routerID netip.Addr) header {
	h := header{version}
	if address.Is6() {
		h[flagsAt] = flagIPv6
	}
	putAddress(h[addressAt:], address)
	binary.BigEndian.PutUint32(h[asnAt:], asn)
	copy(h[routerIDAt:], routerID.AsSlice())
	return h
}

func locRIBHeader(asn uint32, routerID netip.Addr, filtered bool) header {
	h := peerHeader(netip.Addr{}, asn, routerID)
	h[peerTypeAt] = peerTypeLocRIB
	if filtered {
		h[flagsAt] = flagFiltered
	}
	return h
}

// putAddress fills 16 bytes. An IPv4 address is padded with zeros, not mapped.
func putAddress(dst []byte, address netip.Addr) {
	raw := address.AsSlice()
	copy(dst[16-len(raw):16], raw)
}

// set prepares the header for a message of the given microsecond.
func (h *header) set(messageType, flags byte, time int64) {
	h[typeAt] = messageType
	h[flagsAt] |= flags
	h.setTime(time)
}

func (h header) with(flags byte) header {
	h[flagsAt] |= flags
	return h
}

func (h *header) time() int64 {
	return int64(binary.BigEndian.Uint32(h[secondsAt:]))*1e6 + int64(binary.BigEndian.Uint32(h[microsAt:]))
}

func (h *header) setTime(time int64) {
	binary.BigEndian.PutUint32(h[secondsAt:], uint32(time/1e6))
	binary.BigEndian.PutUint32(h[microsAt:], uint32(time%1e6))
}

// redate replaces the time that some messages with per-peer headers share.
func redate(messages []byte, correct func(time int64) int64) {
	time := correct((*header)(messages).time())
	for ; len(messages) > 0; messages = messages[binary.BigEndian.Uint32(messages[lengthAt:]):] {
		(*header)(messages).setTime(time)
	}
}

// begin starts a message, which sealed ends.
func (h header) begin(messageType, flags byte, time int64) []byte {
	h.set(messageType, flags, time)
	return h[:]
}

func sealed(message []byte) []byte {
	binary.BigEndian.PutUint32(message[lengthAt:], uint32(len(message)))
	return message
}

func appendTLV[V string | []byte](dst []byte, tlvType uint16, value V) []byte {
	dst = binary.BigEndian.AppendUint16(dst, tlvType)
	dst = binary.BigEndian.AppendUint16(dst, uint16(len(value)))
	return append(dst, value...)
}

func initiationMessage(description, name string) []byte {
	m := []byte{0: version, typeAt: initiation}
	return sealed(appendTLV(appendTLV(m, tlvSysDescr, description), tlvSysName, name))
}

func terminationMessage(reason byte) []byte {
	return sealed(appendTLV([]byte{0: version, typeAt: termination}, tlvTerminationReason, []byte{0, reason}))
}

func peerUpMessage(h header, time int64, local, remote netip.AddrPort, sentOpen, receivedOpen []byte, tlvType uint16, texts ...string) []byte {
	m := append(h.begin(peerUp, 0, time), make([]byte, 16)...)
	putAddress(m[headersSize:], local.Addr())
	m = binary.BigEndian.AppendUint16(m, local.Port())
	m = binary.BigEndian.AppendUint16(m, remote.Port())
	m = append(append(m, sentOpen...), receivedOpen...)
	for _, text := range texts {
		m = appendTLV(m, tlvType, text)
	}
	return sealed(m)
}

func peerDownMessage(h header, time int64, reason byte, data []byte) []byte {
	return sealed(append(append(h.begin(peerDown, 0, time), reason), data...))
}

func endOfRIBMessage(h header, time int64, view route.View, f route.Family) []byte {
	return sealed(route.AppendEndOfRIB(h.begin(routeMonitoring, viewFlags[view], time), f))
}

func mirrorMessage(h header, time int64, flags byte, message []byte, errored bool) []byte {
	m := h.begin(routeMirroring, flags, time)
	if errored {
		m = appendTLV(m, tlvInformation, []byte{0, erroredPDU})
	}
	return sealed(appendTLV(m, tlvBGPMessage, message))
}

func messagesLostMessage(h header, time int64, flags byte) []byte {
	return sealed(appendTLV(h.begin(routeMirroring, flags, time), tlvInformation, []byte{0, messagesLost}))
}

func statisticsMessage(h header, time int64, statistics []Statistic) []byte {
	m := binary.BigEndian.AppendUint32(h.begin(statisticsReport, 0, time), uint32(len(statistics)))
	for _, s := range statistics {
		var value [11]byte
		v := value[:0]
		if s.PerFamily {
			v = append(binary.BigEndian.AppendUint16(v, s.Family.AFI()), route.SAFIUnicast)
		}
		if s.Counter {
			v = binary.BigEndian.AppendUint32(v, uint32(s.Value))
		} else {
			v = binary.BigEndian.AppendUint64(v, s.Value)
		}
		m = appendTLV(m, s.Type, v)
	}
	return sealed(m)
}
