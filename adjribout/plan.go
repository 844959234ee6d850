package adjribout

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

type planKey struct {
	attrs  rib.AttrID
	source rib.SourceID
	family route.Family
}

// A prefixKey is all else that a chain which looks at the prefix can see.
type prefixKey struct {
	cell     policy.Cell
	validity route.Validity
}

type choiceKey struct {
	planKey
	prefixKey
}

// A plan is what every peer would make of one path, if it were the only one.
type plan struct {
	choiceKey
	epoch  uint64
	memory *largePath // nil for ordinary attributes
	sized  bool       // holds only for prefixes of one length

	offered      peers
	hopless      peers // offered it with a zero next hop (RFC 8671 §5.2)
	hoplessAttrs rib.AttrID
	steering     steering

	verdicts
	// fixed is the part of verdicts that holds for every prefix.
	fixed verdicts
}

type verdicts struct {
	shares                         []share // permitted, split by the attributes sent
	permitted, tooLong, unsendable peers
	filterings                     []filtering
}

type share struct {
	attrs rib.AttrID
	to    peers
}

// A result is what the chains of one style made of a path, and for whom.
type result struct {
	attrs              rib.AttrID
	setNextHop, setMED bool
	to                 peers
}

func (v *verdicts) reset(width int) {
	v.shares, v.filterings = v.shares[:0], v.filterings[:0]
	v.permitted.reset(width)
	v.tooLong.reset(width)
	v.unsendable.reset(width)
}

func (v *verdicts) copyFrom(w *verdicts) {
	v.reset(len(w.permitted))
	for _, s := range w.shares {
		v.permit(s.attrs, s.to)
	}
	for i := range w.filterings {
		v.noteFiltering(w.filterings[i].Filtering, w.filterings[i].to)
	}
	copy(v.tooLong, w.tooLong)
	copy(v.unsendable, w.unsendable)
}

func (v *verdicts) permit(attrs rib.AttrID, to peers) {
	v.permitted.union(to)
	for _, s := range v.shares {
		if s.attrs == attrs {
			s.to.union(to)
			return
		}
	}
	s := extend(&v.shares)
	s.attrs, s.to = attrs, append(s.to[:0], to...)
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

func (t *Table) keyOf(i int) choiceKey {
	p := t.candidates[i].Path
	key := choiceKey{planKey: planKey{p.Post, p.Source, t.prefix.Family}}
	if t.groups.perPrefix {
		key.prefixKey = prefixKey{t.cell, p.Validity()}
	}
	return key
}

// plan returns the plan of a candidate. That of the previous prefix is kept as far
// as it holds, which is how policy runs once for an attribute set.
func (t *Table) plan(i int) *plan {
	for len(t.plans) <= i {
		t.plans = append(t.plans, new(planSlot))
	}
	slot, c := t.plans[i], &t.candidates[i]
	if slot.visit == t.visit {
		return slot.current
	}
	key, p := t.keyOf(i), &slot.own
	if t.rib.Attrs.Bytes(key.attrs).Large() {
		p = t.largePlan(key.planKey)
	}
	slot.visit, slot.current = t.visit, p
	switch {
	case p.planKey != key.planKey || p.epoch != t.epoch || p.sized && p.memory == nil:
		p.choiceKey, p.epoch, p.sized = key, t.epoch, false
		t.offer(p, c)
		p.reset(t.sets.width)
		t.judge(p, c, false)
		if t.groups.perPrefix {
			p.fixed.copyFrom(&p.verdicts)
			t.judge(p, c, true)
		}
	case p.prefixKey != key.prefixKey || t.groups.eachPrefixApart():
		p.prefixKey = key.prefixKey
		p.copyFrom(&p.fixed)
		t.judge(p, c, true)
	}
	if p.sized {
		t.chosenFor = t.chosenFor[:0]
	}
	return p
}

// A planSlot holds the plan of the candidate at one place.
type planSlot struct {
	visit   uint64
	current *plan
	own     plan
}

// A largePath is what a batch remembers of a path with large attributes, so that they
// are read once in whatever order its prefixes come.
type largePath struct {
	evaluator policy.Evaluator
	evaluated bool
	plans     [17]*plan // by the bytes of the prefix, which decide whether the route fits a message
}

func (t *Table) largePlan(key planKey) *plan {
	path := t.largePaths[key]
	if path == nil {
		if t.largePaths == nil {
			t.largePaths = map[planKey]*largePath{}
		}
		path = new(largePath)
		t.largePaths[key] = path
	}
	p := &path.plans[(t.prefix.Bits+7)/8]
	if *p == nil {
		*p = &plan{memory: path}
	}
	return *p
}

// runChain runs a chain on a plan's path. again says that the previous call had the same route.
func (t *Table) runChain(p *plan, chain *policy.Chain, r *policy.Route, again bool) (v policy.Verdict) {
	evaluator := &t.evaluator
	if p.memory != nil {
		evaluator = &p.memory.evaluator
	}
	switch {
	case again:
		v = evaluator.RunAnother(chain)
	case p.memory != nil && p.memory.evaluated:
		v = evaluator.RunAgain(chain, r)
	default:
		v = evaluator.Run(chain, r)
	}
	if p.memory != nil {
		p.memory.evaluated = true
	}
	t.rib.AddWork(evaluator.TakeWork())
	return v
}

func (t *Table) offer(p *plan, c *rib.Candidate) {
	p.offered = append(p.offered[:0], t.groups.family[p.family].all...)
	if c.Source.Kind != rib.Local {
		p.offered.remove(c.Source.Slot)
	}
	if c.Source.Kind == rib.Internal {
		p.offered.subtract(t.groups.nonClients) // RFC 4456 §6
	}
	p.hopless.reset(t.sets.width)
	if p.hopless.intersect(p.offered, t.groups.hopSelf) {
		zero := netip.IPv4Unspecified()
		if p.family == route.IPv6 {
			zero = netip.IPv6Unspecified()
		}
		t.editor.Reset(t.rib.Attrs.Bytes(p.attrs))
		t.editor.SetNextHop(zero, netip.Addr{})
		p.hoplessAttrs = t.rib.Attrs.Intern(t.editor.Attrs())
	}
	t.steer(&p.steering, p.attrs)
}

// judge runs either the chains that look at the prefix, or the others.
func (t *Table) judge(p *plan, c *rib.Candidate, perPrefix bool) {
	origin := t.originOf(c.Source)
	flags := t.rib.Attrs.Summary(p.attrs).Flags
	r := policy.Route{Prefix: t.prefix, Attrs: t.rib.Attrs.Bytes(p.attrs), Validity: c.Path.Validity(), From: &origin.Source}
	for i := range t.groups.styles {
		style := &t.groups.styles[i]
		if style.bars(flags, origin) != NotRefused {
			continue
		}
		r.Self = style.Self[p.family]
		t.results = t.results[:0]
		begun := false
		for _, class := range style.classes {
			to := t.scratch[1]
			if class.chain.PerPrefix() != perPrefix || !to.intersect(class.members, p.offered) ||
				style.Control && p.steering.present && !to.subtract(p.steering.denied) {
				continue
			}
			if class.chain.AcceptsAll() {
				t.gather(result{attrs: p.attrs}, to)
				continue
			}
			v := t.runChain(p, class.chain, &r, begun)
			begun = true
			if v.Accept {
				attrs := p.attrs
				if v.Changed {
					t.rib.AddWork(v.Attrs.Work())
					attrs = t.rib.Attrs.Intern(v.Attrs)
				}
				t.gather(result{attrs: attrs, setNextHop: v.SetNextHop, setMED: v.SetMED}, to)
			}
		}
		for j := range t.results {
			t.finish(p, c, &style.Style, &t.results[j])
		}
	}
}

func (t *Table) gather(r result, to peers) {
	for i := range t.results {
		if other := &t.results[i]; other.attrs == r.attrs && other.setNextHop == r.setNextHop && other.setMED == r.setMED {
			other.to.union(to)
			return
		}
	}
	added := extend(&t.results)
	r.to = append(added.to[:0], to...)
	*added = r
}
