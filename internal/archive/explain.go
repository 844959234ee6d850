package archive

import (
	"bytes"
	"cmp"
	"context"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Explain follows the paths of a prefix: to one peer or, for the zero address, to all. Its
// verdicts name what decided, and have no steps.
func (p *Past) Explain(ctx context.Context, prefix netip.Prefix, address netip.Addr) (engine.Explanation, error) {
	result := engine.Explanation{Prefix: prefix, Peer: address}
	key, _ := keysOf(prefix, engine.MatchExact)
	x := explainer{prefixState: prefixState{moment: p.moment, prefix: key.Prefix()}}
	err := p.eachLatest(ctx, key, key, func(rec *store.Record) (bool, error) {
		return true, x.decode(p.moment, &key, rec.Tick, bytes.Clone(rec.Value))
	})
	if err != nil {
		return result, err
	}
	x.gather()
	target, hasTarget := x.find(address)
	for _, path := range x.order {
		c := x.candidate(path)
		if hasTarget && c.Import.Accepted {
			x.follow(&c, path, target)
		}
		result.Candidates = append(result.Candidates, c)
	}
	for slot := range x.slots {
		if slot := record.Slot(slot); !x.peer(slot).Removed && (!hasTarget || slot == target) {
			result.Deliveries = append(result.Deliveries, x.delivery(slot))
		}
	}
	return result, nil
}

// An explainer holds one prefix's paths.
type explainer struct {
	prefixState
	order []int // of the paths that are held, the best first
}

func (x *explainer) gather() {
	for i := range x.Paths {
		switch p := &x.Paths[i]; {
		case !x.held(p):
		case p.Best:
			x.order = slices.Insert(x.order, 0, i)
		default:
			x.order = append(x.order, i)
		}
	}
}

func (x *explainer) candidate(path int) engine.Candidate {
	p := &x.Paths[path]
	return engine.Candidate{
		Route: x.route(p, route.AdjInPre), Decision: decisionOf(p),
		Import: engine.Verdict{Accepted: p.Post != nil, Rule: string(p.Rule), Reason: p.Reason, Attrs: p.Post},
	}
}

func (x *explainer) follow(c *engine.Candidate, path int, slot record.Slot) {
	if to := x.peer(slot); !to.Sending {
		c.Export = &engine.Verdict{Rule: engine.WhyIdle(to.Up)}
		return
	}
	v := x.verdict(&x.Paths[path], slot)
	c.Export = &engine.Verdict{Accepted: v.accepted, Rule: v.rule, Reason: v.reason}
	if !v.open {
		return
	}
	c.Offered = x.entry(path, route.AdjOutPre, slot) != nil
	if e := x.entry(path, route.AdjOutPost, slot); e != nil {
		c.Sent, c.Export.Attrs = true, e.Attrs
	}
}

func (x *explainer) delivery(slot record.Slot) engine.Delivery {
	to := x.peer(slot)
	d := engine.Delivery{Peer: to.Address}
	if !to.Sending {
		d.Rule = engine.WhyIdle(to.Up)
		return d
	}
	for i := range x.Entries {
		if e := &x.Entries[i]; e.Sent && to.Families.Has(x.prefix.Family) && e.To.Has(slot) {
			p := &x.Paths[e.Path]
			d.Sources, d.Rule = append(d.Sources, x.source(p)), cmp.Or(d.Rule, x.verdict(p, slot).rule)
		}
	}
	if d.Rule == "" {
		d.Rule = x.whyNothing(slot)
	}
	return d
}

// whyNothing names what stopped the best of the paths that the peer could be offered.
func (x *explainer) whyNothing(slot record.Slot) string {
	to, closed := x.peer(slot), ""
	choosesForItself := to.Type == config.RouteServerClient || to.AddPathOut.Has(x.prefix.Family)
	for _, path := range x.order {
		if p := &x.Paths[path]; p.Post != nil && !p.Damped {
			switch v := x.verdict(p, slot); {
			case v.accepted:
				return engine.Outdated
			case v.open || !choosesForItself:
				return v.rule
			default:
				closed = cmp.Or(closed, v.rule)
			}
		}
	}
	return cmp.Or(closed, engine.WhyNoCandidate(len(x.order) > 0, len(x.order) > 0 && x.Paths[x.order[0]].Post != nil))
}
