package engine

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// verdictsPerBatch is how many verdicts pass before the attributes that they made are freed.
const verdictsPerBatch = 4096

// A Replay is an engine that is given recorded routes in place of sessions, and is then asked
// what became of each. It encodes nothing. The calls come in this order: Up, Announce, Settle,
// and the questions. Every address must be that of a peer that Up has taken.
type Replay struct {
	engine   *Engine
	verdicts int
}

// NewReplay returns a replay of a configuration. Without VRPs, every route is not found.
func NewReplay(now time.Time, cfg *config.Config, policies *policy.Set, vrps rib.Validator) *Replay {
	e := New(now, func() {}, nil)
	e.startup.deferUntil = now // no outbox starts
	e.Configure(cfg, policies)
	if vrps == nil {
		vrps = noVRPs{}
	}
	e.SetVRPs(VRPChange{Table: vrps})
	return &Replay{engine: e}
}

// Up gives a peer a session, and reports whether the engine took it.
func (r *Replay) Up(s *peering.Negotiated) bool {
	session, _ := r.engine.Up(s)
	return session != nil
}

// Announce takes in a route, unless a limit has closed the peer's session.
func (r *Replay) Announce(from netip.Addr, nlri route.NLRI, attrs route.Attrs) {
	e := r.engine
	if src := e.peers[from].source; src != nil {
		e.rib.Announce(src, attrs, []route.NLRI{nlri})
	}
	if e.rib.Due() || len(e.limits.overLimit) > 0 {
		e.Flush()
	}
}

// Settle finishes all work, and returns the sessions that limits have closed.
func (r *Replay) Settle() []Close {
	e := r.engine
	e.Flush()
	e.limits.recountDue()
	for e.Work() {
	}
	return e.TakeOutput().Closes
}

// find returns a path of 0 if the peer has no such route.
func (r *Replay) find(from netip.Addr, nlri route.NLRI) (rib.PrefixID, rib.PathID) {
	if src := r.engine.peers[from].source; src != nil {
		return r.engine.rib.Find(src, nlri)
	}
	return 0, 0
}

// Accepted returns what adj-in-post holds of a route, or nil.
func (r *Replay) Accepted(from netip.Addr, nlri route.NLRI) route.Attrs {
	table := r.engine.rib
	if _, id := r.find(from, nlri); id != 0 && table.Path(id).Post != 0 {
		return table.Attrs.Bytes(table.Path(id).Post)
	}
	return nil
}

// A SentRoute is a route of a peer's adj-out-post.
type SentRoute struct {
	Source netip.Addr
	PathID uint32 // the one that the source gave it
	Attrs  route.Attrs
}

// AppendSent appends what a peer is sent of a prefix.
func (r *Replay) AppendSent(into []SentRoute, to netip.Addr, prefix route.Prefix) []SentRoute {
	e := r.engine
	p, id := e.peers[to], e.rib.Lookup(prefix)
	if p.source == nil || id == 0 {
		return into
	}
	for sent := range e.out.Routes(id, route.AdjOutPost, p.slot) {
		path := e.rib.Path(sent.Path)
		into = append(into, SentRoute{e.rib.Source(path.Source).Address, path.RemoteID, e.rib.Attrs.Bytes(sent.Attrs)})
	}
	return into
}

func (r *Replay) beginVerdict() {
	if r.verdicts++; r.verdicts%verdictsPerBatch == 0 {
		r.engine.Flush()
	}
}

// Import says what import made of a route, with its steps.
func (r *Replay) Import(from netip.Addr, nlri route.NLRI) Verdict {
	r.beginVerdict()
	_, id := r.find(from, nlri)
	if id == 0 {
		return Verdict{Rule: "over a limit on the routes received"}
	}
	return r.engine.importVerdict(nlri.Prefix, r.engine.rib.Path(id), true)
}

// Export says whether a peer is sent a route that import has accepted, and why. It leaves
// out the verdict's attributes.
func (r *Replay) Export(from netip.Addr, nlri route.NLRI, to netip.Addr) Verdict {
	r.beginVerdict()
	prefix, id := r.find(from, nlri)
	x := explainer{Engine: r.engine, prefix: nlri.Prefix, id: prefix}
	target := x.peers[to]
	traced := x.out.Examine(prefix, id).Trace(target.slot)
	v := Verdict{Accepted: x.holds(route.AdjOutPost, target, id), Rule: traced.Rule, Reason: traced.Reason, Steps: stepsOf(traced.Steps)}
	if !traced.Discarded.Empty() {
		note(&v.Steps, "attributes", "discard "+traced.Discarded.String())
	}
	for _, community := range traced.Steering {
		note(&v.Steps, community, "obeyed")
	}
	if !v.Accepted && traced.Attrs != nil {
		v.Rule = x.whyPassedOver(id, target)
	}
	return v
}

// whyPassedOver names what keeps a path from a peer, though export permits it.
func (x *explainer) whyPassedOver(id rib.PathID, p *peer) string {
	if p.target.AddPath.Has(x.prefix.Family) {
		return PathLimit
	}
	x.gather()
	for sent := range x.out.Routes(x.id, route.AdjOutPost, p.slot) {
		x.paths[0] = sent.Path // a route-server client has a best path of its own
	}
	place := slices.IndexFunc(x.candidates, func(c rib.Candidate) bool { return c.ID == id })
	return "not the best path: " + decisionSteps[x.lostOn(place)].lost
}
