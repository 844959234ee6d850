package mrt

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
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
	r.table = &Table{Time: r.time, CollectorID: f.address(route.IPv4), Name: string(f.bytes(int(f.uint16())))}
	r.table.Name = strings.TrimSuffix(r.table.Name, "\x00") // OpenBGPD counts the end of its C string
	for range f.uint16() {
		peerType, family := f.uint8(), route.IPv4
		if peerType&peerIPv6 != 0 {
			family = route.IPv6
		}
		peer := Peer{RouterID: f.address(route.IPv4), Address: f.address(family), ASN: f.asn(peerType&peerFourOctetAS != 0)}
		if f.problem != "" {
			return
		}
		r.table.Peers = append(r.table.Peers, peer)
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

	// After an error inside one entry, the next can still be read. After an error in the
	// framing, it cannot.
	outcome := fields{problem: rib.problem}
	switch {
	case rib.problem != "":
		rib.remaining = 0
	case r.table == nil || index >= len(r.table.Peers):
		outcome.fail("a route's peer is not in the PEER_INDEX_TABLE")
	default:
		r.entry.Peer = r.table.Peers[index]
		r.entry.Peer.AddPath = rib.addPath
		r.readRoute(entry, &outcome)
	}
	r.entry.Problem = outcome.problem
}

func (r *Reader) readRoute(entry tableEntry, f *fields) {
	if f.problem != "" {
		return
	}
	// A link-local address may follow the global one.
	nextHop, _ := netip.AddrFromSlice(entry.nextHop[:min(len(entry.nextHop), 16)])
	family := entry.nlri.Prefix.Family
	r.scanner.TwoOctetAS = entry.twoOctetAS
	attrs, err := r.scanner.ScanBlock(r.attrs[:0], family, repairBIRDAttrs(entry.attributes), nextHop)
	if err != nil {
		f.fail(err.Error())
		return
	}
	r.attrs, r.nlri[0] = attrs, entry.nlri
	r.update[0] = route.Update{Kind: route.Announce, Family: family, Attrs: attrs, Routes: r.nlri[:]}
	r.entry.Kind, r.entry.Updates = TableRoute, r.update[:]
}
