package adjribout

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// An exporter takes one path through the stages of export, for all peers at once.
type exporter struct {
	*peerIndex
	rib *rib.Table

	evaluator             policy.Evaluator
	editor, variantEditor route.Editor
	directives            []policy.Directive
	accepted              []acceptedRoute
	classPeers, somePeers peers
	keepsRulings          bool
}

// runChain runs a chain on a result's path. again says that the previous call had the same route.
func (x *exporter) runChain(p *exportResult, chain *policy.Chain, r *policy.Route, again bool) (v policy.Verdict) {
	evaluator := &x.evaluator
	if p.large != nil {
		evaluator = &p.large.evaluator
	}
	switch {
	case p.trace != nil:
		v, *p.trace = evaluator.Trace(chain, r)
	case again:
		v = evaluator.RunAnother(chain)
	case p.large != nil && p.large.evaluated:
		v = evaluator.RunAgain(chain, r)
	default:
		v = evaluator.Run(chain, r)
	}
	if p.large != nil {
		p.large.evaluated = true
	}
	x.rib.AddWork(evaluator.TakeWork())
	return v
}

// offer begins a result: who is offered the path, and what its control communities ask for.
func (x *exporter) offer(p *exportResult) {
	p.reset(x.width)
	p.offered = append(p.offered[:0], x.groups.family[p.family].all...)
	if p.path.Source.Kind != rib.Local {
		p.offered.Remove(p.path.Source.Slot)
	}
	if p.path.Source.Kind == rib.Internal {
		p.offered.Subtract(x.groups.nonClients) // RFC 4456 §6
	}
	p.zeroNextHop.Reset(x.width)
	if p.zeroNextHop.Intersect(p.offered, x.groups.nextHopSelf) {
		x.editor.Reset(x.rib.Attrs.Bytes(p.attrs))
		x.editor.SetNextHop(p.family.Unspecified(), netip.Addr{})
		p.zeroNextHopAttrs = x.rib.Attrs.Intern(x.editor.Attrs())
	}
	x.steer(&p.steering, p.attrs)
}

// applyPolicy runs either the chains that look at the prefix, or the others, and prepares
// what they accept for sending.
func (x *exporter) applyPolicy(p *exportResult, styles []styleGroup, perPrefix bool) {
	origin, flags := x.originOf(p.path.Source), x.rib.Attrs.Summary(p.attrs).Flags
	r := policy.Route{Prefix: p.prefix, Attrs: x.rib.Attrs.Bytes(p.attrs), Validity: p.path.Path.Validity(), ASPA: p.path.Path.ASPA(), From: &origin.Source}
	for i := range styles {
		style := &styles[i]
		if why := style.refusesBeforePolicy(flags, origin); why != NotRefused {
			p.latest = decision{refusal: why}
			continue
		}
		r.Self = style.Self[p.family]
		x.runChains(p, style, &r, perPrefix)
		for j := range x.accepted {
			x.prepareToSend(p, &style.Style, &x.accepted[j])
		}
	}
}

// runChains fills x.accepted with what the chains of one style accept.
func (x *exporter) runChains(p *exportResult, style *styleGroup, r *policy.Route, perPrefix bool) {
	x.accepted = x.accepted[:0]
	begun, to := false, x.classPeers
	for _, class := range style.classes {
		if class.chain.PerPrefix() != perPrefix || !to.Intersect(class.members, p.offered) {
			continue
		}
		if style.Control && p.steering.present && !to.Subtract(p.steering.denied) {
			p.latest = decision{refusal: deniedByCommunity}
			continue
		}
		if rule := class.chain.AcceptAllRule(); rule != nil && p.trace == nil {
			p.latest = decision{rule: rule}
			x.addAccepted(acceptedRoute{attrs: p.attrs}, to)
			continue
		}
		v := x.runChain(p, class.chain, r, begun)
		begun, p.latest = true, decision{rule: v.Rule}
		if x.keepsRulings {
			p.noteRule(class.chain, v.Rule, to)
		}
		if !v.Accept {
			continue
		}
		attrs := p.attrs
		if v.Changed {
			x.rib.AddWork(v.Attrs.Work())
			attrs = x.rib.Attrs.Intern(v.Attrs)
		}
		x.addAccepted(acceptedRoute{attrs: attrs, setNextHop: v.SetNextHop, setMED: v.SetMED}, to)
	}
}

func (x *exporter) addAccepted(r acceptedRoute, to peers) {
	for i := range x.accepted {
		if other := &x.accepted[i]; other.attrs == r.attrs && other.setNextHop == r.setNextHop && other.setMED == r.setMED {
			other.to.Union(to)
			return
		}
	}
	added := extend(&x.accepted)
	r.to = append(added.to[:0], to...)
	*added = r
}
