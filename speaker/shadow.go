package speaker

import (
	"context"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/internal/protocol/session"
	"github.com/ribglass/ribglass/policy"
)

// An original is what a shadow needs of an engine, its routes aside.
type original struct {
	now       time.Time
	policies  *policy.Set
	validator rib.Validator
	vrps      *rpki.Table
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

func countsOf(src *rib.Source) [route.NumFamilies]rib.Counts {
	return [...]rib.Counts{src.Counts(route.IPv4), src.Counts(route.IPv6)}
}

func (e *engine) original() original {
	o := original{
		now: e.now, policies: e.policies, validator: e.validator, vrps: e.vrps, drain: e.settings.Drain,
		sweepFrom: e.sweep.at.next, local: countsOf(e.local),
	}
	for i := range e.config.Peers {
		if p := e.peers[e.config.Peers[i].Address]; p.source != nil {
			o.peers = append(o.peers, originalPeer{p.config.Address, p.slot, p.latest, p.link != nil, p.sending(), countsOf(p.source)})
		}
	}
	return o
}

// A double stands in for a peer in a shadow.
type double struct {
	originalPeer
	peer     *peer
	source   *rib.Source  // as before the change, and perhaps closed by it
	flaps    *rib.Damping // likewise
	kind     rib.Kind     // the one that the source does not have at the moment
	reset    bool         // the configuration itself ends its session
	returned *rib.Source  // that of its next session, if the shadow plays one
	accepted difference
}

// Close has no session to end.
func (*double) Close(session.Notification, time.Duration) {}

func (d *double) passedLimit() bool {
	return d.up && !d.reset && d.source.Closed() || d.returned != nil && d.returned.Closed()
}

func (d *double) mayReturn(cfg *Config) bool {
	next := cfg.Peer(d.address)
	return d.up && d.reset && next != nil && !next.Disabled
}

// A shadow is an engine without sessions or stations, which has been given a change
// of configuration. The live prefixes pass through it a page at a time, so its memory
// does not grow with the tables, and the code that predicts is the code that applies.
type shadow struct {
	*engine
	from     *Config
	forecast *adjribout.Forecast
	doubles  []*double
	bySlot   []*double // by the slots of the original
	covered  []covered

	everyPrefix bool                      // else only those of affected sources can change
	covers      []func(route.Prefix) bool // ROAs have changed
	page        page
	waiting     []trial // prefixes with a held path, which later pages may make room for
	locRIB      difference
}

// nobody hosts a shadow's exporter, which has no stations to ask for anything.
type nobody struct{}

func (nobody) Do(context.Context, func()) error    { return ErrStopped }
func (nobody) Wake()                               {}
func (nobody) Read(*journal.Peer, *gauge.Readings) {}

func newShadow(p *planner, overLimit map[netip.Addr]bool, withReturns bool) *shadow {
	silent := logrus.New()
	silent.SetOutput(io.Discard)
	s := &shadow{engine: newEngine(p.original.now, nobody{}, bmpexport.Identity{}, silent), from: p.from}
	s.imitate(p)
	s.forecast = adjribout.NewForecast(s.out)

	// An engine with empty tables would not trouble to plan a sweep.
	placeholder := s.rib.Place(route.Prefix{})
	s.configure(p.to, p.policies)
	if p.vrps != nil {
		s.revalidate(*p.vrps)
	}
	for _, d := range s.doubles {
		d.reset = d.source.Closed()
		switch {
		case overLimit[d.address]:
			var c change
			s.resetPeer(d.peer)
			s.alignExport(d.peer, &c)
			s.carryOut(&c)
		case withReturns && d.mayReturn(p.to):
			s.bringBack(d)
		}
		s.watch(d, p)
	}
	s.rib.Drop(placeholder)
	for _, j := range s.sweep.jobs {
		s.everyPrefix = s.everyPrefix || j.export
		if j.covers != nil {
			s.covers = append(s.covers, j.covers)
		}
	}
	return s
}

// imitate gives the shadow the configuration and sessions of its original.
func (s *shadow) imitate(p *planner) {
	o := &p.original
	s.startup.deferUntil = o.now // no outbox starts, so nothing is encoded
	s.settings.Drain = o.drain
	s.configure(p.from, o.policies)
	s.vrps = o.vrps
	s.setValidator(o.validator, nil)
	s.rib.Assume(s.local, o.local)
	for _, was := range o.peers {
		d := &double{originalPeer: was, peer: s.peers[was.address]}
		if l := s.up(was.session, d); !was.up {
			s.letGo(l)
			d.peer.link = nil
		}
		d.source, d.flaps, d.kind = d.peer.source, d.peer.damping, d.peer.source.Kind
		s.rib.Assume(d.source, was.counts)
		for len(s.bySlot) <= int(was.slot) {
			s.bySlot = append(s.bySlot, nil)
		}
		s.doubles, s.bySlot[was.slot] = append(s.doubles, d), d
	}
}

// bringBack gives a reset peer a session like its last, less what is no longer offered.
func (s *shadow) bringBack(d *double) {
	next, cfg := *d.session, d.peer.config
	next.ASN, next.Families = cfg.ASN, next.Families&cfg.Families
	s.up(&next, d)
	d.returned = d.peer.source
}

// watch has the forecast follow what a peer is sent.
func (s *shadow) watch(d *double, p *planner) {
	slot := d.peer.slot
	if d.sending {
		s.forecast.Among.Add(slot)
	}
	if !d.up || d.source.Closed() && d.returned == nil {
		return
	}
	was, will := p.original.policies.Assertions(p.from.Peer(d.address)), p.policies.Assertions(d.peer.config)
	s.forecast.Was.Cover(slot, was)
	s.forecast.Will.Cover(slot, will)
	s.covered = append(s.covered, covered{slot, d.address, will})
	for _, a := range will {
		s.everyPrefix = s.everyPrefix || !slices.ContainsFunc(was, func(old policy.Assertion) bool {
			return old.Name == a.Name && old.Chain.Fingerprint() == a.Chain.Fingerprint()
		})
	}
}

func (s *shadow) violations() []Violation { return violationsOf(&s.forecast.Will, s.covered) }

// peerPlans follows the order of the new configuration, and ends with the removed peers.
func (s *shadow) peerPlans() (plans []PeerPlan) {
	doubles := make(map[netip.Addr]*double, len(s.doubles))
	for _, d := range s.doubles {
		doubles[d.address] = d
	}
	add := func(plan PeerPlan) {
		if d := doubles[plan.Peer]; d != nil {
			plan.Reset, plan.Accepted = d.up && d.source.Closed() && !plan.Removed, d.accepted.result()
			var sent difference
			sent.gained, sent.lost, sent.changed = s.forecast.Difference(d.peer.slot)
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
