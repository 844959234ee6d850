package rpki

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A ROA is one validated payload: ASN may originate Prefix, and those under it up to MaxLength.
type ROA struct {
	Prefix    netip.Prefix
	MaxLength int
	ASN       uint32
}

// Covering returns the VRPs that decide the state of routes for p, the most specific first.
func (t *Table) Covering(p route.Prefix) (roas []ROA) {
	if t == nil {
		return nil
	}
	x, key := &t.families[p.Family], keyOf(p)
	for last := x.longestCover(&key); last >= 0; last = x.nodes[last].parent {
		first := last
		for first > 0 && x.vrps[first-1].bits == x.vrps[last].bits && x.covers(first-1, &key) {
			first--
		}
		for _, v := range x.vrps[first : last+1] {
			roas = append(roas, ROA{v.prefix(), int(v.maxLength), v.asn})
		}
	}
	return roas
}
