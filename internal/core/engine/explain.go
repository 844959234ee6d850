package engine

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// An explainer holds one prefix's paths for a turn.
type explainer struct {
	*Engine
	prefix route.Prefix
	id     rib.PrefixID // 0 for a prefix that nobody announces

	candidates   []rib.Candidate // in the table's order
	paths        []rib.PathID    // in the explanation's order
	examinations map[rib.PathID]*adjribout.Examination
}

// Explain follows the paths of a prefix: to one peer or, for the zero address, to all.
func (i Inspector) Explain(prefix netip.Prefix, address netip.Addr) Explanation {
	e, target, result := i.engine, i.engine.peers[address], Explanation{Prefix: prefix, Peer: address}
	x := explainer{Engine: e, prefix: route.PrefixFrom(result.Prefix), examinations: map[rib.PathID]*adjribout.Examination{}}
	x.id = e.rib.Lookup(x.prefix)
	if x.id != 0 {
		x.gather()
	}
	for _, id := range x.paths {
		result.Candidates = append(result.Candidates, x.candidate(id, target))
	}
	for p := range e.configuredPeers() {
		if target == nil || p == target {
			result.Deliveries = append(result.Deliveries, x.delivery(p))
		}
	}
	return result
}

func (x *explainer) gather() {
	x.candidates = slices.DeleteFunc(x.rib.Candidates(x.id, nil), func(c rib.Candidate) bool { return c.Source.Closed() })
	if best := x.rib.Best(x.candidates); best >= 0 {
		x.paths = append(x.paths, x.candidates[best].ID)
	}
	best := slices.Clone(x.paths)
	for id, path := range x.rib.Paths(x.id) {
		if !x.rib.Source(path.Source).Closed() && !slices.Contains(best, id) {
			x.paths = append(x.paths, id)
		}
	}
}

func (x *explainer) examine(id rib.PathID) *adjribout.Examination {
	if x.examinations[id] == nil {
		x.examinations[id] = x.out.Examine(x.id, id)
	}
	return x.examinations[id]
}

func (x *explainer) candidate(id rib.PathID, target *peer) Candidate {
	path := x.rib.Path(id)
	c := Candidate{Route: x.routeOf(x.id, path), Import: x.importVerdict(x.prefix, path, true), ASPA: x.rib.ExplainPath(path)}
	c.Route.Peer, c.Route.PathID, c.Route.Attrs = c.Route.Source, path.RemoteID, bytes.Clone(x.rib.Attrs.Bytes(path.Pre))
	if !c.Import.Accepted {
		c.Route.RejectedBy, c.Route.Reason = c.Import.Rule, c.Import.Reason
		return c
	}
	c.Decision = x.decision(id)
	if target == nil {
		return c
	}
	if !target.sending() {
		c.Export = &Verdict{Rule: whyIdle(target)}
		return c
	}
	c.Offered, c.Sent = x.holds(route.AdjOutPre, target, id), x.holds(route.AdjOutPost, target, id)
	v := x.examine(id).Trace(target.slot)
	c.Export = &Verdict{Accepted: v.Attrs != nil, Rule: v.Rule, Reason: v.Reason, Steps: stepsOf(v.Steps), Attrs: bytes.Clone(v.Attrs)}
	if !v.Discarded.Empty() {
		note(&c.Export.Steps, "attributes", "discard "+v.Discarded.String())
	}
	for _, community := range v.Steering {
		c.Export.Steps = append(c.Export.Steps, Step{Rule: community})
	}
	return c
}

func (x *explainer) holds(view route.View, p *peer, id rib.PathID) bool {
	for r := range x.out.Routes(x.id, view, p.slot) {
		if r.Path == id {
			return true
		}
	}
	return false
}

// decisionSteps describes each step for the winner and for the loser.
var decisionSteps = [...]struct{ won, lost string }{
	rib.StepLongLivedStale: {"not long-lived stale", "long-lived stale"},
	rib.StepLocalPref:      {"higher local preference", "lower local preference"},
	rib.StepPathLength:     {"shorter AS path", "longer AS path"},
	rib.StepOrigin:         {"lower ORIGIN", "higher ORIGIN"},
	rib.StepMED:            {"lower MED", "higher MED"},
	rib.StepExternal:       {"originated here or external", "learnt, or internal"},
	rib.StepRouterID:       {"lower router ID", "higher router ID"},
	rib.StepClusterList:    {"shorter cluster list", "longer cluster list"},
	rib.StepAddress:        {"lower peer address", "higher peer address"},
	rib.StepPathID:         {"lower path identifier", "higher path identifier"},
}

// DecisionText describes the step on which a path won or lost.
func DecisionText(step rib.Step, won bool) string {
	switch {
	case int(step) >= len(decisionSteps):
		return ""
	case won:
		return decisionSteps[step].won
	}
	return decisionSteps[step].lost
}

// decision names the step at which a path dropped out or, for the best, that at
// which the last other path did.
func (x *explainer) decision(id rib.PathID) string {
	place := slices.IndexFunc(x.candidates, func(c rib.Candidate) bool { return c.ID == id })
	switch {
	case place < 0:
		return ""
	case len(x.candidates) == 1:
		return OnlyPath
	case id != x.paths[0]:
		return decisionSteps[x.lostOn(place)].lost
	}
	var last rib.Step
	for i := range x.candidates {
		if i != place {
			last = max(last, x.lostOn(i))
		}
	}
	return decisionSteps[last].won
}

func (x *explainer) lostOn(place int) rib.Step {
	return x.stepLostOn(x.rib.Path(x.paths[0]), x.candidates, place)
}

func (e *Engine) stepLostOn(best *rib.Path, candidates []rib.Candidate, place int) rib.Step {
	_, step := e.rib.Compare(best, candidates[place].Path)
	if step > rib.StepMED && e.rib.NextWithLowerMED(candidates, place, -1) >= 0 {
		return rib.StepMED
	}
	return step
}

func whyIdle(p *peer) string { return WhyIdle(p.session != nil && !p.session.closing) }

func (x *explainer) delivery(p *peer) Delivery {
	d := Delivery{Peer: p.config.Address}
	if !p.sending() {
		d.Rule = whyIdle(p)
		return d
	}
	if x.id != 0 {
		for r := range x.out.Routes(x.id, route.AdjOutPost, p.slot) {
			d.Sources = append(d.Sources, x.rib.Source(x.rib.Path(r.Path).Source).Address)
			if d.Rule != "" {
				continue
			}
			v := x.examine(r.Path).Verdict(p.slot)
			d.Rule = v.Rule
			if v.Attrs == nil {
				d.Rule = Outdated
			}
		}
	}
	if d.Rule == "" {
		d.Rule = x.whyNothing(p)
	}
	return d
}

// whyNothing names what stopped the best of the paths that the peer could be offered.
func (x *explainer) whyNothing(p *peer) string {
	if len(x.candidates) == 0 {
		return WhyNoCandidate(len(x.paths) > 0, len(x.paths) > 0 && x.rib.Path(x.paths[0]).Outcome == rib.Accepted)
	}
	choosesForItself := p.config.Type == config.RouteServerClient || p.target.AddPath.Has(x.prefix.Family)
	var closed string
	for _, id := range x.paths {
		if path := x.rib.Path(id); path.Post == 0 || path.Damped() {
			continue
		}
		v := x.examine(id).Verdict(p.slot)
		switch {
		case v.Attrs != nil:
			return Outdated
		case v.Open || !choosesForItself:
			return v.Rule
		}
		closed = cmp.Or(closed, v.Rule)
	}
	return closed
}
