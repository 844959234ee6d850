package isolation

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// An attack is what the hostile member sends, again and again.
type attack struct {
	name    string
	addPath bool // the hostile member sends ADD-PATH, and the observer receives it
	// round returns the messages of the nth repetition.
	round func(n int) []byte
}

var attacks = []attack{
	{"nothing", false, func(int) []byte { return nil }},
	{"two-filters-in-turn", false, func(n int) []byte {
		routes := prefixes(0, 8000)
		for i := 0; i < len(routes); i += 2 {
			routes[i].Prefix.Addr[0] = 10 // a bogon
			routes[i+1].Prefix.Bits = 25  // too long
		}
		return oneUpdate(attrs(n, 8000, false), routes, false)
	}},
	{"steered-16-ways", false, func(n int) []byte { return oneUpdate(attrs(n, 975, true), prefixes(0, 5000), false) }},
	{"steered-64-kb", false, func(n int) []byte { return oneUpdate(attrs(n, 16200, true), prefixes(0, 50), false) }},
	{"interleaved-large-sets", false, func(n int) []byte {
		var sets [2][]route.NLRI
		for i, r := range prefixes(0, 8000) {
			sets[i%2] = append(sets[i%2], r)
		}
		return bytes.Join([][]byte{
			oneUpdate(attrs(n, 1, false), prefixes(0, 8000), false),
			oneUpdate(attrs(n, 8000, true), sets[0], false), oneUpdate(attrs(n+1, 8000, true), sets[1], false),
			refresh(beginRefresh), refresh(request), oneUpdate(attrs(n, 8000, true), sets[0], false), refresh(endRefresh),
		}, nil)
	}},
	{"1000-paths", true, func(n int) []byte { return manyPaths(n, 1, false) }},
	{"1000-steered-paths", true, func(n int) []byte { return manyPaths(n, 80, true) }},
	{"flapping", false, func(n int) []byte { return flap(attrs(n, 1, false), prefixes(0, 100_000)) }},
	{"flapping-new-prefixes", false, func(n int) []byte { return flap(attrs(n, 1, false), prefixes(n%50*100_000, 100_000)) }},
	{"flapping-rejected-prefixes", false, func(n int) []byte {
		routes := prefixes(n%50*100_000, 100_000)
		for i := range routes {
			routes[i].Prefix.Bits = 25
		}
		return flap(attrs(n, 1, false), routes)
	}},
	{"refresh-markers", false, func(n int) []byte {
		once := [][]byte{oneUpdate(attrs(n, 1, false), prefixes(0, 1), false), refresh(beginRefresh), refresh(endRefresh), refresh(request)}
		return bytes.Repeat(bytes.Join(once, nil), 1000)
	}},
}

// prefixes returns /24s from 11.0.0.0 on.
func prefixes(first, count int) []route.NLRI {
	routes := make([]route.NLRI, count)
	for i := range routes {
		routes[i].Prefix.Bits = 24
		binary.BigEndian.PutUint32(routes[i].Prefix.Addr[:], uint32(11<<16+first+i)<<8)
	}
	return routes
}

// attrs returns the hostile member's attributes, which differ with variant. Steering gives
// each of 16 receivers another mix of prepends, NO_EXPORT and NO_ADVERTISE.
func attrs(variant, communities int, steered bool) route.Attrs {
	var list []byte
	for i := range communities {
		list = binary.BigEndian.AppendUint32(list, uint32(3000<<16+i))
	}
	for i := 0; steered && i < receivers; i++ {
		for _, action := range []uint16{[...]uint16{0, 65511, 65512, 65513}[i%4], uint16(i / 4 % 2 * 65281), uint16(i / 8 * 65282)} {
			if action != 0 {
				list = binary.BigEndian.AppendUint32(list, uint32(action)<<16|asnOf(firstReceiver+i))
			}
		}
	}
	var e route.Editor
	e.Reset(sessiontest.Attrs(addressOf(hostile).String(), asnOf(hostile)))
	e.SetMED(uint32(variant))
	e.Set(route.FlagOptional|route.FlagTransitive, route.AttrCommunities, list)
	return e.Attrs()
}

// oneUpdate puts all the routes into one message, which may be an extended one.
func oneUpdate(a route.Attrs, routes []route.NLRI, addPath bool) []byte {
	block := a.AppendBlock(nil, route.IPv4)
	body := append(binary.BigEndian.AppendUint16([]byte{0, 0}, uint16(len(block))), block...)
	for _, r := range routes {
		if addPath {
			body = binary.BigEndian.AppendUint32(body, r.PathID)
		}
		body = append(append(body, r.Prefix.Bits), r.Prefix.Addr[:(r.Prefix.Bits+7)/8]...)
	}
	if len(body) > route.MaxExtendedMessage-sessiontest.HeaderSize {
		half := len(routes) / 2
		return append(oneUpdate(a, routes[:half], addPath), oneUpdate(a, routes[half:], addPath)...)
	}
	return sessiontest.Message(sessiontest.TypeUpdate, body...)
}

// manyPaths gives four prefixes 1,000 paths each. Falling MEDs make the decision process do most.
func manyPaths(n, communities int, steered bool) (messages []byte) {
	for id := range 1000 {
		routes := prefixes(0, 4)
		for i := range routes {
			routes[i].PathID = uint32(id)
		}
		messages = append(messages, oneUpdate(attrs(n+1000-id, communities, steered), routes, true)...)
	}
	return messages
}

func flap(a route.Attrs, routes []route.NLRI) []byte {
	var p route.Packer
	return p.Withdraw(p.Announce(nil, route.IPv4, a, routes, route.Format{}), route.IPv4, routes, route.Format{})
}

// The subtypes of ROUTE-REFRESH (RFC 7313 §3.2).
const (
	request = iota
	beginRefresh
	endRefresh
)

func refresh(subtype byte) []byte {
	return sessiontest.Message(sessiontest.TypeRefresh, 0, 1, subtype, route.SAFIUnicast)
}

func addressOf(member int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 1, byte(member)}) }

func asnOf(member int) uint32 { return uint32(1000 + member) }
