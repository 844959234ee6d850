package rib

import (
	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/route"
)

// pathVerification is the ASPA records in force.
type pathVerification struct {
	aspas *aspa.Table // nil while verification is off
	// Reverifying has Revise import the paths again whose ASPA state is out of date.
	Reverifying bool
	hopsAhead   []aspa.Pair
}

// An aspaMemo holds, for each AttrID, two bits of route.ASPAState for each procedure. Zero
// means that the set has not been verified against the records in force.
type aspaMemo []uint8

func (m aspaMemo) forget(id AttrID) {
	if int(id) < len(m) {
		m[id] = 0
	}
}

// SetASPAs puts records in force, or with nil turns verification off, and reports whether
// that is a change. Paths already held keep their state until they are revised.
func (t *Table) SetASPAs(records *aspa.Table) (changed bool) {
	if records == t.aspas {
		return false
	}
	t.aspas = records
	clear(t.Attrs.verified)
	return true
}

// prefetchASPAs is Prefetch for the records that some updates will be verified against.
func (v *pathVerification) prefetchASPAs(updates []route.Update) {
	if v.aspas == nil || !v.aspas.Large() {
		return
	}
	const mostASes = 8 // of one path; few have more
	hops := v.hopsAhead[:0]
	for i := range updates {
		for segment := range updates[i].Attrs.ASPath().Segments() {
			for n := 1; n < min(segment.Len(), mostASes); n++ {
				hops = append(hops, aspa.NewPair(segment.At(n), segment.At(n-1)))
			}
			break
		}
	}
	v.aspas.Prefetch(hops)
	v.hopsAhead = hops
}

// VerifyPath returns the ASPA state that a route from a neighbor has now.
func (t *Table) VerifyPath(from aspa.Neighbor, attrs AttrID) route.ASPAState {
	if t.aspas == nil || from.Procedure == aspa.None {
		return route.ASPAUnchecked
	}
	if !from.MaySend(t.Attrs.Summary(attrs).NeighborAS) {
		return route.ASPAInvalid
	}
	for len(t.Attrs.verified) <= int(attrs) {
		t.Attrs.verified = append(t.Attrs.verified, 0)
	}
	memo, shift := &t.Attrs.verified[attrs], 2*from.Procedure
	state := route.ASPAState(*memo >> shift & 3)
	if state == route.ASPAUnchecked {
		path := t.Attrs.Bytes(attrs).ASPath()
		state = t.aspas.Verify(path, from.Procedure)
		*memo |= uint8(state) << shift
		t.workDone += 1 + len(path)/8
	}
	return state
}

// ExplainPath says why a path has its ASPA state. It returns nil for a path that is
// unchecked, or that has yet to be verified against new records.
func (t *Table) ExplainPath(p *Path) *aspa.Finding {
	from := t.sources[p.Source].Neighbor
	if t.aspas == nil || from.Procedure == aspa.None {
		return nil
	}
	state, finding := t.aspas.Explain(t.Attrs.Bytes(p.Pre).ASPath(), from)
	if state != p.ASPA() {
		return nil
	}
	return &finding
}

func (t *Table) aspaOutdated(src *Source, p *Path) bool {
	return t.Reverifying && t.VerifyPath(src.Neighbor, p.Pre) != p.ASPA()
}
