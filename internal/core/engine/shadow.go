package engine

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// An original is what a shadow needs of an engine, its routes aside.
type original struct {
	now       time.Time
	policies  *policy.Set
	validator rib.Validator
	vrps      rib.Validator
	resetFor  ResetRule
	drain     bool
	sweepFrom rib.PrefixID
	local     [route.NumFamilies]rib.Counts
	peers     []originalPeer // those with a session or stale routes
}

type originalPeer struct {
	address     netip.Addr
	slot        adjribout.Slot
	session     *peering.Negotiated
	up, sending bool
	counts      [route.NumFamilies]rib.Counts
}

func countsOf(src *rib.Source) (counts [route.NumFamilies]rib.Counts) {
	for f := range route.AllFamilies.All() {
		counts[f] = src.Counts(f)
	}
	return counts
}

func (e *Engine) original() original {
	o := original{
		now: e.now, policies: e.policies, validator: e.validator, vrps: e.vrps, resetFor: e.resetFor, drain: e.settings.Drain,
		sweepFrom: e.sweep.at.next, local: countsOf(e.local),
	}
	for i := range e.config.Peers {
		if p := e.peers[e.config.Peers[i].Address]; p.source != nil {
			o.peers = append(o.peers, originalPeer{p.config.Address, p.slot, p.latest, p.session != nil, p.sending(), countsOf(p.source)})
		}
	}
	return o
}

// A shadowPeer is the copy of a peer in a shadow.
type shadowPeer struct {
	originalPeer
	peer     *peer
	source   *rib.Source  // as before the change, and perhaps closed by it
	flaps    *rib.Damping // likewise
	kind     rib.Kind     // the one that the source does not have at the moment
	reset    bool         // the configuration itself ends its session, and drops its routes
	bounced  bool         // the configuration changes the rules of its views
	returned *rib.Source  // that of its next session, if the shadow simulates one
	accepted difference
}

// ends reports whether the change ends its session, with or without its routes.
func (sp *shadowPeer) ends() bool {
	return sp.source.Closed() || sp.peer.session != nil && sp.peer.session.closing
}

func (sp *shadowPeer) passedLimit() bool {
	return sp.up && !sp.reset && sp.source.Closed() || sp.returned != nil && sp.returned.Closed()
}

func (sp *shadowPeer) mayReturn(cfg *config.Config) bool {
	next := cfg.Peer(sp.address)
	return sp.up && sp.reset && next != nil && !next.Disabled
}

// A shadow is an engine without sessions or stations, which has been given a change
// of configuration. The live prefixes pass through it a page at a time, so its memory
// does not grow with the tables, and the code that predicts is the code that applies.
type shadow struct {
	*Engine
	table    rib.Shadow
	from     *config.Config
	forecast *adjribout.Forecast
	copies   []*shadowPeer
	bySlot   []*shadowPeer // by the slots of the original
	covered  []auditedPeer

	everyPrefix bool                      // else only those of affected sources can change
	covers      []func(route.Prefix) bool // ROAs or ASPA records have changed
	page        page
	waiting     []trialPrefix // prefixes with a held path, which later pages may make room for
	locRIB      difference
}

func newShadow(p *Planner, overLimit map[netip.Addr]bool, withReturns bool) *shadow {
	s := &shadow{Engine: New(p.original.now, func() {}, p.original.resetFor), from: p.From}
	s.table = rib.Shadow{Table: s.rib}
	s.copyState(p)
	s.forecast = adjribout.NewForecast(s.out)

	// An engine with empty tables would not start a sweep.
	placeholder := s.table.Place(route.Prefix{})
	s.Configure(p.To, p.Policies)
	if p.vrps != nil {
		s.SetVRPs(*p.vrps)
	}
	for _, sp := range s.copies {
		sp.reset = sp.source.Closed()
		sp.bounced = sp.peer.session != nil && sp.peer.session.Monitored.Changing > 0
		switch {
		case overLimit[sp.address]:
			c := reconfiguration{engine: s.Engine}
			sp.peer.reset(peering.HardReset)
			c.applyExport(sp.peer)
			c.schedule()
		case withReturns && sp.mayReturn(p.To):
			s.reconnect(sp)
		}
		s.watch(sp, p)
	}
	s.table.Drop(placeholder)
	for _, j := range s.sweep.jobs {
		s.everyPrefix = s.everyPrefix || !j.export.Empty()
		if j.covers != nil {
			s.covers = append(s.covers, j.covers)
		}
		if j.reverify {
			s.covers = append(s.covers, func(route.Prefix) bool { return true })
		}
	}
	return s
}

// copyState gives the shadow the configuration and sessions of its original.
func (s *shadow) copyState(p *Planner) {
	o := &p.original
	s.startup.deferUntil = o.now // no outbox starts, so nothing is encoded
	s.predictor.off = true
	s.settings.Drain = o.drain
	s.Configure(p.From, o.policies)
	s.vrps = o.vrps
	s.setValidator(o.validator, nil)
	s.table.Assume(s.local, o.local)
	for _, was := range o.peers {
		sp := &shadowPeer{originalPeer: was, peer: s.peers[was.address]}
		session, _ := s.Up(was.session)
		if !was.up {
			session.detach()
			sp.peer.session = nil
		}
		sp.source, sp.flaps, sp.kind = sp.peer.source, sp.peer.damping, sp.peer.source.Kind
		s.table.Assume(sp.source, was.counts)
		for len(s.bySlot) <= int(was.slot) {
			s.bySlot = append(s.bySlot, nil)
		}
		s.copies, s.bySlot[was.slot] = append(s.copies, sp), sp
	}
}

// reconnect gives a reset peer a session like its last, less what is no longer offered.
func (s *shadow) reconnect(sp *shadowPeer) {
	next, cfg := *sp.session, sp.peer.config
	next.ASN, next.Families = cfg.ASN, next.Families&cfg.Families
	s.Up(&next)
	sp.returned = sp.peer.source
}

// watch has the forecast follow what a peer is sent.
func (s *shadow) watch(sp *shadowPeer, p *Planner) {
	slot := sp.peer.slot
	if sp.sending {
		s.forecast.Among.Add(slot)
	}
	if !sp.up || sp.source.Closed() && sp.returned == nil {
		return
	}
	was, will := p.original.policies.Assertions(p.From.Peer(sp.address)), p.Policies.Assertions(sp.peer.config)
	s.forecast.Was.Cover(slot, was)
	s.forecast.Will.Cover(slot, will)
	s.covered = append(s.covered, auditedPeer{slot, sp.address, will})
	for _, a := range will {
		s.everyPrefix = s.everyPrefix || !slices.ContainsFunc(was, func(old policy.Assertion) bool {
			return old.Name == a.Name && old.Chain.Fingerprint() == a.Chain.Fingerprint()
		})
	}
}

func (s *shadow) violations() []Violation { return violationsOf(&s.forecast.Will, s.covered) }

// peerPlans follows the order of the new configuration, and ends with the removed peers.
func (s *shadow) peerPlans() (plans []PeerPlan) {
	byAddress := make(map[netip.Addr]*shadowPeer, len(s.copies))
	for _, sp := range s.copies {
		byAddress[sp.address] = sp
	}
	add := func(plan PeerPlan) {
		if sp := byAddress[plan.Peer]; sp != nil {
			plan.Reset, plan.Accepted = sp.up && sp.ends() && !plan.Removed, sp.accepted.result()
			var sent difference
			sent.gained, sent.lost, sent.changed = s.forecast.Difference(sp.peer.slot)
			plan.Sent = sent.result()
		}
		if plan.Added || plan.Removed || plan.Reset || !plan.Accepted.none() || !plan.Sent.none() {
			plans = append(plans, plan)
		}
	}
	for i := range s.config.Peers {
		address := s.config.Peers[i].Address
		add(PeerPlan{Peer: address, Added: s.from.Peer(address) == nil})
	}
	for i := range s.from.Peers {
		if address := s.from.Peers[i].Address; s.config.Peer(address) == nil {
			add(PeerPlan{Peer: address, Removed: true})
		}
	}
	return plans
}

// A difference is a Difference being counted.
type difference struct{ gained, lost, changed adjribout.Sample }

func (d *difference) add(prefix route.Prefix, before, after rib.AttrID) {
	switch {
	case before == after:
	case before == 0:
		d.gained.Add(prefix)
	case after == 0:
		d.lost.Add(prefix)
	default:
		d.changed.Add(prefix)
	}
}

func (d *difference) result() Difference {
	return Difference{sampleOf(d.gained), sampleOf(d.lost), sampleOf(d.changed)}
}

func (d *Difference) none() bool { return d.Gained.Count+d.Lost.Count+d.Changed.Count == 0 }
