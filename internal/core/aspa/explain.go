package aspa

import (
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A Finding says why a path has its state.
type Finding struct {
	Procedure string // "upstream" or "downstream"
	Reason    string // in words
	// Hops are where the records stop supporting the path: one for the upstream procedure,
	// and one from each end for the downstream one. It is empty if no hop is at fault.
	Hops []Hop
}

// A Hop is two adjacent ASes of a path, of which Next would have to be a provider of Customer.
type Hop struct {
	Customer, Next uint32
	HasRecord      bool
	Providers      []uint32 // those of the customer's record, without AS 0
}

// maxNamedProviders keeps a reason readable. A record may list thousands.
const maxNamedProviders = 12

func (h Hop) String() string {
	if !h.HasRecord {
		return fmt.Sprintf("hop AS%d to AS%d: AS%[1]d has no ASPA record", h.Customer, h.Next)
	}
	var names []string
	for _, asn := range h.Providers[:min(len(h.Providers), maxNamedProviders)] {
		names = append(names, fmt.Sprint("AS", asn))
	}
	listed := "only " + strings.Join(names, ", ")
	if more := len(h.Providers) - len(names); more > 0 {
		listed += fmt.Sprintf(" and %d more", more)
	} else if len(names) == 0 {
		listed = "no provider (AS0)"
	}
	return fmt.Sprintf("hop AS%d to AS%d: the ASPA record of AS%[1]d lists %[3]s", h.Customer, h.Next, listed)
}

// Explain verifies a path from a neighbor, step 2 included, and gives the reason.
func (t *Table) Explain(path route.ASPath, n Neighbor) (route.ASPAState, Finding) {
	state, f := t.Verify(path, n.Procedure), Finding{Procedure: n.Procedure.String()}
	switch ases, ordered := compress(nil, path); {
	case !ordered:
		f.Reason = "the path has an AS_SET"
	case len(ases) == 0:
		f.Reason = "the path is empty"
	case !n.MaySend(ases[0]):
		state, f.Reason = route.ASPAInvalid, fmt.Sprintf("the path begins with AS%d, not with the peer's AS%d", ases[0], n.ASN)
	case state == route.ASPAValid:
		f.Reason = "every hop that needs an ASPA record has one that confirms it"
	default:
		f.Hops = t.rampEnds(ases, n.Procedure, state)
		f.Reason = f.Hops[0].String()
		if len(f.Hops) > 1 {
			f.Reason += "; from the other end, " + f.Hops[1].String()
		}
	}
	return state, f
}

// rampEnds returns the hops at which the ramps of an invalid or unknown path stop short.
func (t *Table) rampEnds(ases []uint32, p Procedure, state route.ASPAState) []Hop {
	hop := func(customer, next uint32) Hop {
		return Hop{customer, next, t.authorized(customer, next) != noAttestation, t.providersOf(customer)}
	}
	up, down := t.ramps(ases, p)
	top, bottom := len(ases)-up.least, down.least
	if state == route.ASPAInvalid {
		top, bottom = len(ases)-up.most, down.most
	}
	hops := []Hop{hop(ases[top], ases[top-1])}
	if p == Downstream {
		hops = append(hops, hop(ases[bottom-1], ases[bottom]))
	}
	return hops
}
