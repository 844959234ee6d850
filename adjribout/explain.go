package adjribout

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A Verdict is what export to one peer makes of a path, whether or not it is the best.
type Verdict struct {
	Open   bool        // the peer may be offered it
	Rule   string      // the rule, community or check that decided
	Reason uint32      // that of a rule
	Attrs  route.Attrs // as they would be sent, valid for the batch; nil if refused

	// Only Trace fills these in.
	Steps     []policy.Step
	Discarded route.AttrKinds // by the peer's attribute lists, or by default
	Steering  []string        // the control communities that change it for this peer
}

// An Examination runs export again for one accepted path, to say why each peer gets what
// it does. It is made between batches, and lasts for one.
type Examination struct {
	exporter  *exporter
	candidate rib.Candidate
	result    exportResult
	only      [1]class

	directives []policy.Directive
	names      map[policy.Directive]string
}

// Examine starts an examination.
func (t *Table) Examine(prefix rib.PrefixID, id rib.PathID) *Examination {
	x := new(Examination)
	x.begin(t, prefix, id)
	return x
}

func (x *Examination) begin(t *Table, prefix rib.PrefixID, id rib.PathID) {
	t.index.regroup()
	table, p := t.store.rib, &x.result
	path := table.Path(id)
	x.exporter, x.candidate = &t.selector.exporter, rib.Candidate{ID: id, Path: path, Source: table.Source(path.Source)}
	p.prefix, p.path = *table.PrefixInUse(prefix), &x.candidate
	key := pathKey{path.Post, path.Source, p.prefix.Family}
	if key == p.pathKey {
		return
	}
	p.pathKey, x.directives, x.names = key, x.directives[:0], nil
	x.exporter.offer(p)
	if p.steering.present {
		x.directives = append(x.directives, x.exporter.directives...)
	}
}

// Verdict says what export makes of the path for one peer.
func (x *Examination) Verdict(slot Slot) Verdict { return x.exportTo(slot, nil) }

// Trace is Verdict with each step on the way.
func (x *Examination) Trace(slot Slot) Verdict {
	var steps []policy.Step
	v := x.exportTo(slot, &steps)
	v.Steps = steps
	if v.Attrs != nil && x.exporter.targets[slot].Style.Control {
		v.Steering = x.steering(slot)
	}
	return v
}

// exportTo runs export with a group of one peer.
func (x *Examination) exportTo(slot Slot, trace *[]policy.Step) Verdict {
	p := &x.result
	if !p.offered.Has(slot) {
		return Verdict{Rule: x.whyClosed(slot)}
	}
	target, only := &x.exporter.targets[slot], &x.only[0]
	only.chain = target.Chain
	only.members.Reset(x.exporter.width)
	only.members.Add(slot)
	p.reset(x.exporter.width)
	p.trace = trace
	x.exporter.applyPolicy(p, []styleGroup{{target.Style, x.only[:]}}, target.Chain.PerPrefix())

	v := Verdict{Open: true, Rule: p.latest.refusal.String()}
	switch p.latest.refusal {
	case NotRefused:
		v.Rule, v.Reason = p.latest.rule.String(), p.latest.rule.Reason
	case deniedByCommunity:
		v.Rule = x.name(x.denialOf(slot))
	}
	if p.permitted.Has(slot) {
		v.Attrs = x.exporter.rib.Attrs.Bytes(p.variants[0].attrs)
	}
	for _, f := range p.filterings {
		if f.Withdrawn {
			v.Rule += ": " + f.Kinds.String()
		} else {
			v.Discarded = v.Discarded.Union(f.Kinds)
		}
	}
	return v
}

// denialOf returns the directive that keeps the path from a peer. They are in order of precedence.
func (x *Examination) denialOf(slot Slot) (denial policy.Directive) {
	for _, d := range x.directives {
		if d.Action == policy.Deny && x.exporter.groups.named(d).Has(slot) {
			denial = d
		}
	}
	return denial
}

func (x *Examination) whyClosed(slot Slot) string {
	t, src := x.exporter, x.candidate.Source
	switch {
	case src.Kind != rib.Local && src.Slot == slot:
		return "the peer's own route"
	case !t.groups.everyone.Has(slot):
		return "the peer has no session"
	case !t.targets[slot].Families.Has(x.result.family):
		return "the session does not carry " + x.result.family.String()
	}
	return notReflected
}

// steering names the control communities that take effect for a peer.
func (x *Examination) steering(slot Slot) (names []string) {
	for _, d := range x.directives {
		inForce := d.Action != policy.Deny && x.exporter.groups.named(d).Has(slot)
		if times := prependsOf(d.Action); times > 0 {
			inForce = inForce && x.result.steering.prepend[times].Has(slot)
		}
		if inForce && !slices.Contains(names, x.name(d)) {
			names = append(names, x.name(d))
		}
	}
	return names
}

// name gives a directive with the community that it was read from.
func (x *Examination) name(d policy.Directive) string {
	if x.names == nil {
		x.names = map[policy.Directive]string{}
		attrs := x.exporter.rib.Attrs.Bytes(x.result.attrs)
		var e route.Editor
		note := func(community string) {
			for _, read := range x.exporter.settings.Control.Read(e.Attrs(), nil) {
				x.names[read] = "community " + community + ": " + read.String()
			}
			e.Reset(nil)
		}
		e.Reset(nil)
		for i, list := 0, attrs.ExtCommunities(); i < list.Len(); i++ {
			e.AddExtCommunity(list.At(i))
			note(list.At(i).String())
		}
		for i, list := 0, attrs.LargeCommunities(); i < list.Len(); i++ {
			e.AddLargeCommunity(list.At(i))
			note(list.At(i).String())
		}
		for i, list := 0, attrs.Communities(); i < list.Len(); i++ {
			e.AddCommunity(list.At(i))
			note(list.At(i).String())
		}
	}
	return x.names[d]
}
