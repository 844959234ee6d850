package rpki

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"
)

type pduType uint8

// RFC 8210 §5.
const (
	serialNotify  pduType = 0
	serialQuery   pduType = 1
	resetQuery    pduType = 2
	cacheResponse pduType = 3
	ipv4Prefix    pduType = 4
	ipv6Prefix    pduType = 6
	endOfData     pduType = 7
	cacheReset    pduType = 8
	routerKey     pduType = 9
	errorReport   pduType = 10
	aspaRecord    pduType = 11 // version 2
)

type errorCode uint16

// RFC 8210 §12.
const (
	corruptData errorCode = iota
	internalError
	noDataAvailable
	invalidRequest
	unsupportedVersion
	unsupportedType
	unknownWithdrawal
	duplicateAnnouncement
	unexpectedVersion
	// Version 2 adds these.
	providerListError
	transportError
	orderingError
	cacheRestart
	cacheShutdown
)

func (c errorCode) String() string {
	names := [...]string{
		"corrupt data", "internal error", "no data available", "invalid request",
		"unsupported protocol version", "unsupported PDU type", "withdrawal of unknown record",
		"duplicate announcement", "unexpected protocol version",
		providerListError: "ASPA provider list error", transportError: "transport error", orderingError: "ordering error",
		cacheRestart: "that it is restarting", cacheShutdown: "that it is shutting down",
	}
	if int(c) < len(names) {
		return names[c]
	}
	return fmt.Sprintf("error %d", uint16(c))
}

const (
	latestVersion = 2
	headerSize    = 8
	maxPDUSize    = 64 << 10
	maxEchoSize   = 256 // of the PDU that an Error Report quotes
)

// A protocolError is an error of the cache that we detected, and that we report to it.
type protocolError struct {
	code errorCode
	pdu  pdu
	text string
}

func (v *protocolError) Error() string { return fmt.Sprintf("%s: %s", v.code, v.text) }

func newProtocolError(code errorCode, p pdu, format string, args ...any) *protocolError {
	return &protocolError{code, slices.Clone(p[:min(len(p), maxEchoSize)]), fmt.Sprintf(format, args...)}
}

func (v *protocolError) encode(version uint8) pdu {
	body := binary.BigEndian.AppendUint32(nil, uint32(len(v.pdu)))
	body = binary.BigEndian.AppendUint32(append(body, v.pdu...), uint32(len(v.text)))
	return newPDU(version, errorReport, uint16(v.code), append(body, v.text...))
}

// A cacheError is an Error Report from the cache.
type cacheError struct {
	version uint8
	code    errorCode
	text    string
}

func (c *cacheError) Error() string {
	if c.text == "" {
		return fmt.Sprintf("the cache reports %s", c.code)
	}
	return fmt.Sprintf("the cache reports %s: %.200q", c.code, c.text)
}

// A pdu is one whole message whose length suits its type.
type pdu []byte

func newPDU(version uint8, kind pduType, session uint16, body []byte) pdu {
	p := binary.BigEndian.AppendUint16([]byte{version, byte(kind)}, session)
	return append(binary.BigEndian.AppendUint32(p, uint32(headerSize+len(body))), body...)
}

func (p pdu) version() uint8     { return p[0] }
func (p pdu) kind() pduType      { return pduType(p[1]) }
func (p pdu) session() uint16    { return binary.BigEndian.Uint16(p[2:]) }
func (p pdu) word(at int) uint32 { return binary.BigEndian.Uint32(p[at:]) }
func (p pdu) serial() uint32     { return p.word(8) }

// sizes returns the lengths that a header allows, and false for a type that no cache sends.
func (p pdu) sizes() (least, most uint32, known bool) {
	switch p.kind() {
	case cacheResponse, cacheReset:
		return 8, 8, true
	case serialNotify:
		return 12, 12, true
	case ipv4Prefix:
		return 20, 20, true
	case ipv6Prefix:
		return 32, 32, true
	case endOfData:
		if p.version() == 0 {
			return 12, 12, true
		}
		return 24, 24, true
	case routerKey:
		return 32, maxPDUSize, p.version() > 0
	case aspaRecord:
		return 12, maxPDUSize, p.version() > 1
	case errorReport:
		return 16, maxPDUSize, true
	default:
		return 0, 0, false
	}
}

// readPDU reads one message into buffer, which holds maxPDUSize bytes. It returns an Error
// Report as a *cacheError.
func readPDU(r io.Reader, buffer []byte) (pdu, error) {
	p := pdu(buffer[:headerSize])
	if _, err := io.ReadFull(r, p); err != nil {
		return nil, err
	}
	size := p.word(4)
	switch least, most, known := p.sizes(); {
	case p.version() > latestVersion && p.kind() != errorReport && p.kind() != serialNotify:
		return nil, newProtocolError(unsupportedVersion, p, "version %d; is this an RTR cache?", p.version())
	case !known:
		return nil, newProtocolError(unsupportedType, p, "type %d", p.kind())
	case size >= least && size <= most:
	case p.kind() == errorReport: // never answered with another (§5.11)
		return nil, fmt.Errorf("an Error Report of %d bytes", size)
	case p.kind() == aspaRecord:
		return nil, newASPAError(corruptData, p, "an ASPA PDU of %d bytes", size)
	default:
		return nil, newProtocolError(corruptData, p, "a PDU of type %d and %d bytes", p.kind(), size)
	}
	p = buffer[:size]
	if _, err := io.ReadFull(r, p[headerSize:]); err != nil {
		return nil, err
	}
	if p.kind() == errorReport {
		return nil, p.cacheError()
	}
	return p, nil
}

func (p pdu) cacheError() *cacheError {
	c := &cacheError{version: p.version(), code: errorCode(p.session())}
	if text := 16 + uint64(p.word(8)); text <= uint64(len(p)) {
		c.text = strings.TrimRight(string(p[text:]), "\x00\n")
	}
	return c
}

// A record announces or withdraws one VRP.
type record struct {
	vrp      vrp
	announce bool
}

func (p pdu) record() (record, error) {
	addr, _ := netip.AddrFromSlice(p[12 : len(p)-4])
	v, err := newVRP(addr, int(p[9]), int(p[10]), p.word(len(p)-4))
	if err != nil {
		return record{}, newProtocolError(corruptData, p, "%v", err)
	}
	return record{v, p[8]&1 == 1}, nil
}

func (r record) encode(version uint8) pdu {
	kind, addr := ipv6Prefix, r.vrp.prefix().Addr()
	if addr.Is4() {
		kind = ipv4Prefix
	}
	body := append([]byte{0, r.vrp.bits, r.vrp.maxLength, 0}, addr.AsSlice()...)
	if r.announce {
		body[0] = 1
	}
	return newPDU(version, kind, 0, binary.BigEndian.AppendUint32(body, r.vrp.asn))
}

type timers struct{ refresh, retry, expire time.Duration }

// defaultTimers are those of §6, for version 0 and until a cache has answered.
var defaultTimers = timers{refresh: time.Hour, retry: 10 * time.Minute, expire: 2 * time.Hour}

// timers returns an End of Data's intervals, brought within the bounds of §6.
func (p pdu) timers() timers {
	if p.version() == 0 {
		return defaultTimers
	}
	seconds := func(at int, least, most uint32) time.Duration {
		return time.Duration(min(max(p.word(at), least), most)) * time.Second
	}
	return timers{refresh: seconds(12, 1, 86400), retry: seconds(16, 1, 7200), expire: seconds(20, 600, 172800)}
}
