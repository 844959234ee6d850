package mrt

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/ribglass/ribglass/internal/route"
)

// A tableEntry is a route as any of the table formats stores it.
type tableEntry struct {
	nlri       route.NLRI
	attributes []byte
	nextHop    []byte // set if the record has it outside the attributes
	twoOctetAS bool
}

// A ribRecord is the TABLE_DUMP_V2 record whose entries are being read.
type ribRecord struct {
	fields
	remaining     int
	nlri          route.NLRI
	addPath       bool
	pathIDInEntry bool
}

func (r *Reader) readTableDump(afi uint16, f *fields) {
	family := f.family(afi, route.SAFIUnicast)
	f.uint32() // view and sequence numbers
	entry := tableEntry{twoOctetAS: true}
	entry.nlri.Prefix = f.masked(f.address(family), f.uint8())
	f.uint8() // status
	r.entry.Originated = time.Unix(int64(f.uint32()), 0)
	r.entry.Peer = Peer{Address: f.address(family), ASN: f.asn(false)}
	entry.attributes = f.bytes(int(f.uint16()))
	r.readRoute(entry, f)
}

// readTableDumpV2 reads a record up to its entries, if it has any.
func (r *Reader) readTableDumpV2(subtype uint16, f *fields) {
	if subtype == peerIndexTable {
		r.readPeerIndex(f)
		return
	}
	if subtype == geoPeerTable {
		return
	}
	rib := ribRecord{addPath: subtype >= ribIPv4UnicastAddPath}
	rib.pathIDInEntry = rib.addPath
	f.uint32() // sequence number
	var family route.Family
	switch subtype {
	case ribIPv4Unicast, ribIPv4UnicastAddPath:
		family = route.IPv4
	case ribIPv6Unicast, ribIPv6UnicastAddPath:
		family = route.IPv6
	case ribIPv4Multicast, ribIPv4MulticastAddPath:
		f.fail(otherFamily(1, 2))
	case ribIPv6Multicast, ribIPv6MulticastAddPath:
		f.fail(otherFamily(2, 2))
	case ribGeneric:
		family = f.family(f.uint16(), f.uint8())
	case ribGenericAddPath: // the path identifier is part of the NLRI (RFC 8050 §4.2)
		family = f.family(f.uint16(), f.uint8())
		rib.nlri.PathID, rib.pathIDInEntry = f.uint32(), false
	default:
		f.fail(fmt.Sprintf("an unknown TABLE_DUMP_V2 record (subtype %d)", subtype))
	}
	rib.nlri.Prefix = f.prefix(family)
	rib.remaining = int(f.uint16())
	rib.fields = *f
	r.rib = rib
}

func (r *Reader) readPeerIndex(f *fields) {
	f.uint32()               // collector identifier
	f.bytes(int(f.uint16())) // view name
	r.peers = r.peers[:0]
	for range f.uint16() {
		peerType, family := f.uint8(), route.IPv4
		if peerType&peerIPv6 != 0 {
			family = route.IPv6
		}
		peer := Peer{RouterID: f.address(route.IPv4), Address: f.address(family), ASN: f.asn(peerType&peerFourOctetAS != 0)}
		if f.problem != "" {
			return
		}
		r.peers = append(r.peers, peer)
	}
}

func (r *Reader) readRIBEntry() {
	rib := &r.rib
	rib.remaining--
	index := int(rib.uint16())
	r.entry.Originated = time.Unix(int64(rib.uint32()), 0)
	entry := tableEntry{nlri: rib.nlri}
	if rib.pathIDInEntry {
		entry.nlri.PathID = rib.uint32()
	}
	entry.attributes = rib.bytes(int(rib.uint16()))

	// A problem inside one entry leaves the next readable; one in the framing does not.
	outcome := fields{problem: rib.problem}
	switch {
	case rib.problem != "":
		rib.remaining = 0
	case index >= len(r.peers):
		outcome.fail("a route's peer is not in the PEER_INDEX_TABLE")
	default:
		r.entry.Peer = r.peers[index]
		r.entry.Peer.AddPath = rib.addPath
		r.readRoute(entry, &outcome)
	}
	r.finishEntry(&outcome)
}

// readRoute rebuilds the UPDATE that a table entry came from and scans that, so
// that tables and update streams pass the same checks.
func (r *Reader) readRoute(entry tableEntry, f *fields) {
	if r.buildUpdate(entry, f); f.problem != "" {
		return
	}
	r.entry.Kind = TableRoute
	r.scan(r.update, entry.twoOctetAS)
	if len(r.entry.Updates) != 1 || r.entry.Updates[0].Kind != route.Announce {
		f.fail(cmp.Or(r.entry.Problem, "a table entry holds no route"))
	}
}

func (r *Reader) buildUpdate(entry tableEntry, f *fields) {
	const emptyUpdate = "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\x00\x00\x02\x00\x00\x00\x00"
	update, nextHop := entry.appendAttributes(append(r.update[:0], emptyUpdate...), f)
	var scratch [64]byte
	var nlri []byte
	switch family := entry.nlri.Prefix.Family; {
	case len(nextHop) == 0 || len(nextHop) > 32:
		f.fail("a table entry has no next hop")
	case family == route.IPv4 && len(nextHop) == 4:
		update = appendAttribute(update, route.FlagTransitive, route.AttrNextHop, nextHop)
		nlri = r.appendNLRI(scratch[:0], entry.nlri)
	default:
		reach := append(be.AppendUint16(scratch[:0], family.AFI()), route.SAFIUnicast, uint8(len(nextHop)))
		reach = r.appendNLRI(append(append(reach, nextHop...), 0), entry.nlri)
		update = appendAttribute(update, route.FlagOptional, route.AttrMPReach, reach)
	}
	be.PutUint16(update[len(emptyUpdate)-2:], uint16(len(update)-len(emptyUpdate)))
	r.update = append(update, nlri...)
	be.PutUint16(r.update[16:], uint16(len(r.update)))
	if len(r.update) > math.MaxUint16 {
		f.fail("a table entry is too large for a BGP message")
	}
}

// appendAttributes copies all attributes but those that carry next hops and
// prefixes, and picks the next hop that belongs to the entry's prefix.
func (e *tableEntry) appendAttributes(dst []byte, f *fields) (extended, nextHop []byte) {
	var classic, multiprotocol []byte
	attributes := fields{rest: e.attributes}
	for len(attributes.rest) > 0 {
		flags, kind, size := route.AttrFlags(attributes.uint8()), route.AttrType(attributes.uint8()), int(attributes.uint8())
		if flags&flagExtendedLength != 0 {
			size = size<<8 | int(attributes.uint8())
		}
		switch value := attributes.bytes(size); kind {
		case route.AttrNextHop:
			classic = value
		case route.AttrMPReach:
			multiprotocol = nextHopOf(value)
		case route.AttrMPUnreach: // left over from the UPDATE that the route came in
		default:
			dst = appendAttribute(dst, flags, kind, value)
		}
	}
	if attributes.problem != "" {
		f.fail("a path attribute overruns its table entry")
	}
	switch {
	case len(e.nextHop) > 0:
		return dst, e.nextHop
	case e.nlri.Prefix.Family == route.IPv6:
		return dst, multiprotocol
	case multiprotocol != nil && (classic == nil || bytes.Equal(classic, zeros[:4])): // RFC 8950
		return dst, multiprotocol
	default:
		return dst, classic
	}
}

// nextHopOf reads MP_REACH_NLRI in the short form of RFC 6396 §4.3.4, or whole,
// as TABLE_DUMP has it and as many programs write TABLE_DUMP_V2.
func nextHopOf(reach []byte) []byte {
	if len(reach) > 0 && int(reach[0]) == len(reach)-1 {
		return reach[1:]
	}
	if len(reach) >= 4 && len(reach) >= 4+int(reach[3]) {
		return reach[4 : 4+int(reach[3])]
	}
	return nil
}

func (r *Reader) appendNLRI(dst []byte, nlri route.NLRI) []byte {
	if r.entry.Peer.AddPath {
		dst = be.AppendUint32(dst, nlri.PathID)
	}
	return appendPrefix(dst, nlri.Prefix)
}

func appendPrefix(dst []byte, prefix route.Prefix) []byte {
	return append(append(dst, prefix.Bits), prefix.Addr[:(int(prefix.Bits)+7)/8]...)
}
