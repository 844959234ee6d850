package mrt

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	bgpHeaderSize = 19
	bgpOpen       = 1
	bgpUpdate     = 2
	// openIdentifier is where an OPEN has its BGP Identifier (RFC 4271 §4.2).
	openIdentifier = bgpHeaderSize + 5
)

// bgp4mpSubtypes has RFC 6396 §4.4 and B.2.6, and RFC 8050 §3. Subtype 3,
// BGP4MP_SNAPSHOT, holds only the name of another file.
var bgp4mpSubtypes = map[uint16]struct {
	kind                       Kind
	fourOctetAS, sent, addPath bool
}{
	0:  {kind: StateChange},
	1:  {kind: Message},
	2:  {kind: TableRoute},
	4:  {kind: Message, fourOctetAS: true},
	5:  {kind: StateChange, fourOctetAS: true},
	6:  {kind: Message, sent: true},
	7:  {kind: Message, sent: true, fourOctetAS: true},
	8:  {kind: Message, addPath: true},
	9:  {kind: Message, addPath: true, fourOctetAS: true},
	10: {kind: Message, addPath: true, sent: true},
	11: {kind: Message, addPath: true, sent: true, fourOctetAS: true},
}

func (r *Reader) readBGP4MP(subtype uint16, f *fields) {
	layout, known := bgp4mpSubtypes[subtype]
	if !known {
		f.fail(fmt.Sprintf("a BGP4MP record without routes (subtype %d)", subtype))
		return
	}
	e := &r.entry
	e.Kind, e.Sent = layout.kind, layout.sent
	e.Peer = Peer{ASN: f.asn(layout.fourOctetAS), AddPath: layout.addPath}
	e.Local.ASN = f.asn(layout.fourOctetAS)
	f.uint16() // interface index
	transport := f.family(f.uint16(), route.SAFIUnicast)
	e.Peer.Address = f.address(transport)
	e.Local.Address = f.address(transport)

	switch layout.kind {
	case StateChange:
		e.OldState, e.NewState = State(f.uint16()), State(f.uint16())
		if e.OldState == Established || e.NewState == Established {
			r.forgetSession()
		}
	case TableRoute:
		f.uint32() // view and status
		e.Originated = time.Unix(int64(f.uint32()), 0)
		family := f.family(f.uint16(), f.uint8())
		entry := tableEntry{nextHop: f.bytes(int(f.uint8())), twoOctetAS: true}
		entry.nlri.Prefix = f.prefix(family)
		entry.attributes = f.bytes(int(f.uint16()))
		r.readRoute(entry, f)
	default:
		e.Message = f.rest
		if len(e.Message) < bgpHeaderSize || int(be.Uint16(e.Message[16:])) != len(e.Message) {
			f.fail("a BGP message's length differs from its record's")
		} else if e.Message[bgpHeaderSize-1] == bgpUpdate {
			r.scan(e.Message, !layout.fourOctetAS)
		} else if e.IsOpen() && !e.Sent {
			e.Peer.RouterID = netip.AddrFrom4([4]byte(e.Message[openIdentifier:]))
		}
	}
}
