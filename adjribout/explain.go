package adjribout

import (
	"iter"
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

// An Examination runs the stages of export again for one accepted path, to say why
// each peer gets what it does. It is made between batches, and lasts for one.
type Examination struct {
	table     *Table
	prefix    route.Prefix
	candidate rib.Candidate
	plan      plan
	only      peers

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
	if t.groups.stale {
		t.regroup()
	}
	path := t.rib.Path(id)
	x.table, x.candidate = t, rib.Candidate{ID: id, Path: path, Source: t.rib.Source(path.Source)}
	x.prefix, _ = t.rib.Prefix(prefix)
	key := planKey{path.Post, path.Source, x.prefix.Family}
	if key == x.plan.planKey {
		return
	}
	x.plan.planKey, x.directives, x.names = key, x.directives[:0], nil
	t.offer(&x.plan, &x.candidate)
	if x.plan.steering.present {
		x.directives = append(x.directives, t.directives...)
	}
}

// Verdict judges the path for one peer.
func (x *Examination) Verdict(slot Slot) Verdict { return x.judge(slot, false) }

// Trace is Verdict with each step on the way.
func (x *Examination) Trace(slot Slot) Verdict { return x.judge(slot, true) }

func (x *Examination) judge(slot Slot, trace bool) Verdict {
	t, p := x.table, &x.plan
	if !p.offered.has(slot) {
		return Verdict{Rule: x.whyClosed(slot)}
	}
	target, origin := &t.targets[slot], t.originOf(x.candidate.Source)
	style, v := &target.Style, Verdict{Open: true}
	if why := style.bars(t.rib.Attrs.Summary(p.attrs).Flags, origin); why != NotRefused {
		v.Rule = why.String()
		return v
	}
	if style.Control && p.steering.present && p.steering.denied.has(slot) {
		denial := policy.Directive{Action: policy.Deny, ASN: target.ASN}
		if !slices.Contains(x.directives, denial) {
			denial.ASN = 0
		}
		v.Rule = x.name(denial)
		return v
	}

	r := policy.Route{
		Prefix: x.prefix, Attrs: t.rib.Attrs.Bytes(p.attrs), Validity: x.candidate.Path.Validity(),
		From: &origin.Source, Self: style.Self[p.family],
	}
	var ruling policy.Verdict
	if trace {
		ruling, v.Steps = t.evaluator.Trace(target.Chain, &r)
	} else {
		ruling = t.evaluator.Run(target.Chain, &r)
	}
	v.Rule, v.Reason = ruling.Rule.String(), ruling.Rule.Reason
	if !ruling.Accept {
		return v
	}
	if trace && style.Control {
		v.Steering = x.steering(slot)
	}
	if why := x.finish(slot, &ruling); why != NotRefused {
		v.Rule, v.Reason = why.String(), 0
	} else {
		v.Attrs = t.rib.Attrs.Bytes(p.shares[0].attrs)
	}
	for _, f := range p.filterings {
		if f.Withdrawn {
			v.Rule = BannedAttribute.String() + ": " + f.Kinds.String()
		} else {
			v.Discarded = v.Discarded.Union(f.Kinds)
		}
	}
	return v
}

func (x *Examination) whyClosed(slot Slot) string {
	t, src := x.table, x.candidate.Source
	switch {
	case src.Kind != rib.Local && src.Slot == slot:
		return "the peer's own route"
	case !t.groups.everyone.has(slot):
		return "the peer has no session"
	case !t.targets[slot].Families.Has(x.prefix.Family):
		return "the session does not carry " + x.prefix.Family.String()
	}
	return "from one internal peer to another, and neither is a reflector client (RFC 4456)"
}

// finish leaves the path as it goes on the wire in the plan's one share.
func (x *Examination) finish(slot Slot, ruling *policy.Verdict) Refusal {
	t, p := x.table, &x.plan
	why, report := NoLongLived, t.Unsendable // the one refusal that is never reported
	t.Unsendable = func(_ route.Prefix, refusal Refusal, _ iter.Seq[Slot]) { why = refusal }
	defer func() { t.Unsendable = report }()

	x.only.reset(t.sets.width)
	x.only.add(slot)
	r := result{attrs: p.attrs, setNextHop: ruling.SetNextHop, setMED: ruling.SetMED, to: x.only}
	if ruling.Changed {
		r.attrs = t.rib.Attrs.Intern(ruling.Attrs)
	}
	p.reset(t.sets.width)
	t.prefix = x.prefix
	t.finish(p, &x.candidate, &t.targets[slot].Style, &r)
	switch {
	case p.permitted.has(slot):
		return NotRefused
	case p.tooLong.has(slot):
		return PathTooLong
	}
	return why
}

// steering names the control communities that take effect for a peer.
func (x *Examination) steering(slot Slot) (names []string) {
	asn := x.table.targets[slot].ASN
	for _, d := range x.directives {
		inForce := d.Action != policy.Deny && (d.ASN == 0 || d.ASN == asn)
		if times := slices.Index([]policy.Action{policy.Prepend1, policy.Prepend2, policy.Prepend3}, d.Action) + 1; times > 0 {
			inForce = inForce && x.plan.steering.prepend[times].has(slot)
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
		attrs := x.table.rib.Attrs.Bytes(x.plan.attrs)
		var e route.Editor
		note := func(community string) {
			for _, read := range x.table.settings.Control.Read(e.Attrs(), nil) {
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
