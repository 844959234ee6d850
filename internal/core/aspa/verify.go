package aspa

import "github.com/ribglass/ribglass/internal/core/route"

// A Procedure is one of the two ways to verify a path.
type Procedure uint8

// The procedures.
const (
	None       Procedure = iota // the route is not from another AS (§6.2)
	Upstream                    // from a customer, a lateral peer, a route server or its client (§5.4)
	Downstream                  // from a provider (§5.5)
)

func (p Procedure) String() string { return [...]string{"none", "upstream", "downstream"}[p] }

// A Neighbor is what verification knows of the peer that a path came from.
type Neighbor struct {
	ASN       uint32
	Procedure Procedure
	// RouteServer says that we are the peer's client, so its AS need not be in the path.
	RouteServer bool
}

// MaySend reports whether a path from the neighbor may begin with an AS (step 2).
func (n Neighbor) MaySend(first uint32) bool { return n.RouteServer || first == n.ASN }

// A ramp follows the customer-to-provider hops from one end of a path. Its bounds count
// the ASes on it (§5.3).
type ramp struct {
	least int // as far as records confirm it
	most  int // as far as no record contradicts it
}

// compress appends the ASes of a path without prepends, the latest first (§5.1). It returns
// false for a path with an AS_SET.
func compress(ases []uint32, path route.ASPath) ([]uint32, bool) {
	for segment := range path.Segments() {
		if segment.Type == route.SegmentSet {
			return nil, false
		}
		for i := range segment.Len() {
			if asn := segment.At(i); !segment.Type.Confed() && (len(ases) == 0 || asn != ases[len(ases)-1]) {
				ases = append(ases, asn)
			}
		}
	}
	return ases, true
}

// climb measures the ramp that begins at ases[from] and goes on by step.
func (t *Table) climb(ases []uint32, from, step int) ramp {
	r := ramp{len(ases), len(ases)}
	for length := 1; length < len(ases); length, from = length+1, from+step {
		switch t.authorized(ases[from], ases[from+step]) {
		case notProvider:
			return ramp{min(r.least, length), length}
		case noAttestation:
			r.least = min(r.least, length)
		case isProvider:
		}
	}
	return r
}

func (t *Table) ramps(ases []uint32, p Procedure) (up, down ramp) {
	up = t.climb(ases, len(ases)-1, -1)
	if p == Downstream {
		down = t.climb(ases, 0, +1)
	}
	return up, down
}

// Verify applies a procedure to a path. It leaves out step 2, which is [Neighbor.MaySend],
// so that its result holds for every peer.
func (t *Table) Verify(path route.ASPath, p Procedure) route.ASPAState {
	var buffer [32]uint32
	ases, _ := compress(buffer[:0], path)
	switch up, down := t.ramps(ases, p); {
	case len(ases) == 0 || up.most+down.most < len(ases):
		return route.ASPAInvalid
	case up.least+down.least < len(ases):
		return route.ASPAUnknown
	}
	return route.ASPAValid
}
