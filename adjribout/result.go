package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

type pathKey struct {
	attrs  rib.AttrID
	source rib.SourceID
	family route.Family
}

// A prefixKey is all else that a chain which looks at the prefix can see.
type prefixKey struct {
	cell     policy.Cell
	validity route.Validity
	aspa     route.ASPAState
}

type choiceKey struct {
	pathKey
	prefixKey
}

// An exportResult is what export makes of one path for every peer, if it were the only path.
type exportResult struct {
	choiceKey
	prefix          route.Prefix // the latest that it was worked out for
	path            *rib.Candidate
	trace           *[]policy.Step // nil unless the rules that match are wanted
	epoch           uint64
	large           *largePath // nil for ordinary attributes
	lengthDependent bool       // holds only for prefixes of one length

	offered          peers
	zeroNextHop      peers // offered it with a zero next hop (RFC 8671 §5.2)
	zeroNextHopAttrs rib.AttrID
	steering         steering

	outcomes
	// forEveryPrefix is the part of outcomes that holds for every prefix.
	forEveryPrefix outcomes
}

// outcomes divide the peers that are offered a path. Those in none of the sets are refused by policy.
type outcomes struct {
	variants                       []variant // permitted, split by the attributes sent
	permitted, tooLong, unsendable peers
	filterings                     []filtering
	unsendables                    []unsendable
	rulings                        []ruling // only with Table.KeepRulings
	traits                         traits
	// latest is what decided for the peers that were evaluated last.
	latest decision
}

// A decision is a refusal or, without one, the rule of the chain that decided.
type decision struct {
	refusal Refusal
	rule    *policy.Rule
}

// An unsendable is some peers that cannot be sent a route, though policy permits it.
type unsendable struct {
	why Refusal
	to  peers
}

// A variant is the attributes that some peers are sent.
type variant struct {
	attrs rib.AttrID
	to    peers
}

// An acceptedRoute is what the chains of one style made of a path, and for whom.
type acceptedRoute struct {
	attrs              rib.AttrID
	setNextHop, setMED bool
	to                 peers
}

func (v *outcomes) reset(width int) {
	v.variants, v.filterings, v.unsendables, v.latest = v.variants[:0], v.filterings[:0], v.unsendables[:0], decision{}
	v.traits, v.rulings = 0, v.rulings[:0]
	v.permitted.Reset(width)
	v.tooLong.Reset(width)
	v.unsendable.Reset(width)
}

func (v *outcomes) copyFrom(w *outcomes) {
	v.reset(len(w.permitted))
	for _, s := range w.variants {
		v.permit(s.attrs, s.to)
	}
	for i := range w.filterings {
		v.noteFiltering(w.filterings[i].Filtering, w.filterings[i].to)
	}
	for _, r := range w.rulings {
		v.noteRuling(r.place, r.check, r.to)
	}
	v.traits = w.traits
	copy(v.tooLong, w.tooLong)
	copy(v.unsendable, w.unsendable)
}

func (v *outcomes) permit(attrs rib.AttrID, to peers) {
	v.permitted.Union(to)
	for _, s := range v.variants {
		if s.attrs == attrs {
			s.to.Union(to)
			return
		}
	}
	s := extend(&v.variants)
	s.attrs, s.to = attrs, append(s.to[:0], to...)
}

func (v *outcomes) refuse(why Refusal, to peers) {
	v.latest.refusal = why
	v.unsendable.Union(to)
	added := extend(&v.unsendables)
	added.why, added.to = why, append(added.to[:0], to...)
}

// extend lengthens a slice by one, and leaves the element's old buffers for reuse.
func extend[T any](s *[]T) *T {
	if len(*s) == cap(*s) {
		var zero T
		*s = append(*s, zero)
	} else {
		*s = (*s)[:len(*s)+1]
	}
	return &(*s)[len(*s)-1]
}
