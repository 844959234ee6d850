package engine

import (
	"encoding/hex"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
)

// SimulationSeeds is the value of the flag, for the tests outside the package.
func SimulationSeeds() int { return *simulationSeeds }

// A SimulatedArchive is the archive on a disk that the simulation controls. The archive builds on
// this package, so a test outside it supplies one.
type SimulatedArchive interface {
	// Start opens the directory, as a server does.
	Start() record.Sink
	// Kill ends it as SIGKILL would, and Stop as SIGTERM would.
	Kill()
	Stop()
	SetDiskFull(full bool)
	Recording() bool
	// At returns nil for a moment in a gap.
	At(t time.Time) SimulatedPast
	// Sent replays the changes to what a peer is sent of a prefix between two moments, on top of
	// the routes that it had. It reports whether that span is without a gap.
	Sent(peer netip.Addr, prefix netip.Prefix, since, until time.Time, routes map[uint32]string) (whole bool)
}

// A SimulatedPast is one moment of a SimulatedArchive.
type SimulatedPast interface {
	Routes(q Query) []Route
	Explain(prefix netip.Prefix, peer netip.Addr) Explanation
}

// A rememberedMoment is what held at one time, to compare the archive with later.
type rememberedMoment struct {
	time time.Time
	// mayBeLost says that the disk was full then, or that a kill came within a second.
	mayBeLost bool
	routes    [route.NumViews][]Route // as the tables listed them

	// These are set if the tables had no work left.
	outcomes     map[netip.Addr]*modelOutcome
	reasons      modelReasons
	explanations []Explanation
}

type pastSimulation struct {
	*simulation
	archive  SimulatedArchive
	troubled bool // the disk has been full, and the archive may not have recovered
	moments  []*rememberedMoment
	durable  int // the moments before this one are more than a second old
}

// SimulateWithArchive is the simulation with restarts, kills and a full disk. At the end it
// compares moments from all its past with what the model, and the tables, held then.
func SimulateWithArchive(t *testing.T, seed uint64, archive SimulatedArchive) {
	s := &pastSimulation{simulation: newSimulation(t, seed), archive: archive}
	defer s.close()
	defer archive.Stop()
	if seed%20 == 7 {
		s.flood()
	}
	s.startArchive()
	for range map[bool]int{false: 10, true: 2}[seed%20 == 7] {
		for range 1 + s.random.IntN(80) {
			if s.step(); s.chance(4) {
				s.remember(false)
			}
		}
		s.quiesce()
		s.remember(true)
		switch n := s.random.IntN(10); {
		case s.troubled:
			archive.SetDiskFull(false)
			s.awaitArchive()
		case n == 0:
			time.Sleep(time.Second)
			archive.SetDiskFull(true)
			s.troubled = true
		case n == 1:
			archive.Stop()
			s.restart()
		case n == 2:
			s.crash()
		}
	}
	checked := 0
	for i, m := range s.moments {
		if past := archive.At(m.time); past != nil {
			s.check(m, past)
			s.checkChanges(s.moments[s.random.IntN(i+1)], m)
			checked++
		} else if !m.mayBeLost {
			t.Fatalf("moment %d is not in the archive", i)
		}
		if t.Failed() {
			t.Fatalf("at moment %d, %v", i, m.time)
		}
	}
	if checked == 0 {
		t.Error("no moment was compared")
	}
}

func (s *pastSimulation) startArchive() {
	sink := s.archive.Start()
	s.drive(func(e *Engine) { e.Record(sink) })
	s.awaitArchive()
}

// awaitArchive lets the writer's time pass, until it has a whole snapshot.
func (s *pastSimulation) awaitArchive() {
	for tries := 0; tries == 0 || !s.archive.Recording(); tries++ {
		if tries == 100 {
			s.t.Fatal("the archive does not recover")
		}
		s.catchUp()
		time.Sleep(time.Second)
	}
	s.troubled, s.durable = false, len(s.moments)
}

func (s *pastSimulation) crash() {
	time.Sleep(time.Second)
	s.durable = len(s.moments)
	for range s.random.IntN(20) {
		s.step()
	}
	s.remember(false)
	s.archive.Kill()
	for _, m := range s.moments[s.durable:] {
		m.mayBeLost = true
	}
	s.restart()
}

// restart begins with new tables, a minute later.
func (s *pastSimulation) restart() {
	s.close()
	s.now = s.now.Add(time.Minute)
	if s.archive.At(s.now.Add(-time.Second)) != nil {
		s.t.Fatal("the archive answers for a time when the server did not run")
	}
	s.engine = silentEngine(s.now, s)
	clear(s.members)
	clear(s.staleLimit)
	for _, p := range s.peers {
		clear(p.routes)
		clear(p.flaps)
		p.up, p.deadline, p.lingers = false, [route.NumFamilies]time.Time{}, [route.NumFamilies]bool{}
	}
	s.configure()
	s.changeRPKI(func(route.Prefix) bool { return true })
	for _, st := range s.stations {
		st.disconnect = nil
		st.reconnect()
	}
	s.startArchive()
}

func (s *pastSimulation) remember(settled bool) {
	m := &rememberedMoment{time: s.now.Add(500 * time.Microsecond), mayBeLost: s.troubled}
	do := func(f func(*Engine)) error { f(s.engine); return nil }
	for view := range route.AllViews.All() {
		_ = List(do, Query{View: view}, nil, func(r Route) bool {
			m.routes[view] = append(m.routes[view], r)
			return true
		})
	}
	if settled {
		m.outcomes, m.reasons = map[netip.Addr]*modelOutcome{}, s.predictReasons()
		outcomes := predict(s.peers, s.roas, s.aspas, s.held)
		m.outcomes[netip.Addr{}] = outcomes[nil]
		for _, p := range s.peers { // not in the map's order, so that a seed always makes the same run
			if m.outcomes[p.address] = outcomes[p]; p.configured {
				m.explanations = append(m.explanations, s.engine.Inspect().Explain(s.somePrefix(p).Prefix.Netip(), p.address))
			}
		}
	}
	s.moments = append(s.moments, m)
	s.pass(1001 * time.Microsecond)
	time.Sleep(time.Duration(s.random.IntN(200)) * time.Millisecond)
}

// withoutLimit leaves out which limit holds a route back. The tables name one that is full now,
// and the archive the one that was full when it was decided.
func withoutLimit(reason string) string {
	if strings.HasPrefix(reason, HeldBack) {
		return HeldBack
	}
	return reason
}

// describeRoutes leaves out the reasons while the tables have work left. They are then those of
// the new configuration, and the archive's are those that decided.
func describeRoutes(routes []Route, withReasons bool) modelView {
	described := modelView{}
	for _, r := range routes {
		if !withReasons {
			r.RejectedBy, r.Reason = "", 0
		}
		r.RejectedBy = withoutLimit(r.RejectedBy)
		described.add(route.PrefixFrom(r.Prefix), fmt.Sprint(r.Peer, r.PathID, r.Source, r.Validity, r.ASPA, r.Best, r.Stale, r.Damped,
			r.Time.UnixMicro(), r.RejectedBy, r.Reason, " ", hex.EncodeToString(r.Attrs)))
	}
	return described
}

func (s *pastSimulation) check(m *rememberedMoment, past SimulatedPast) {
	for view := range route.AllViews.All() {
		routes := past.Routes(Query{View: view})
		s.compare(fmt.Sprint("the tables' ", view), describeRoutes(routes, m.outcomes != nil), describeRoutes(m.routes[view], m.outcomes != nil))
		for address, outcome := range m.outcomes {
			got := modelView{}
			for _, r := range routes {
				switch prefix := route.PrefixFrom(r.Prefix); {
				case r.Peer != address:
				case view < route.LocRIB:
					got.add(prefix, fmt.Sprint(r.PathID, modelAttrsOf(r.Attrs)))
				default:
					got.add(prefix, modelAttrsOf(r.Attrs).String())
				}
			}
			s.compare(fmt.Sprintf("the model's %v of %v", view, address), got, outcome.views[view])
		}
	}
	for address, want := range m.reasons {
		s.checkReasons(past, address, want)
	}
	for _, want := range m.explanations {
		s.checkExplanation(past.Explain(want.Prefix, want.Peer), want)
	}
}

func (s *pastSimulation) checkReasons(past SimulatedPast, peer netip.Addr, want *[2]modelView) {
	prefixes := slices.Concat(slices.Collect(maps.Keys(want[onImport])), slices.Collect(maps.Keys(want[onExport])))
	slices.SortFunc(prefixes, route.Prefix.Compare)
	prefixes = slices.Compact(prefixes)
	for _, prefix := range prefixes[:min(20, len(prefixes))] {
		got := modelReasons{peer: {{}, {}}}
		for _, c := range past.Explain(prefix.Netip(), peer).Candidates {
			if c.Route.Source == peer {
				got.add(peer, onImport, prefix, peer, c.Route.PathID, c.Import.Rule)
			}
			if c.Offered || c.Sent {
				got.add(peer, onExport, prefix, c.Route.Source, c.Route.PathID, c.Export.Rule)
			}
		}
		for side, name := range [...]string{onImport: "import from", onExport: "export to"} {
			if !slices.Equal(got[peer][side][prefix], want[side][prefix]) {
				s.t.Errorf("the reasons of %s %v, %v:\n got %q\nwant %q", name, peer, prefix, got[peer][side][prefix], want[side][prefix])
			}
		}
	}
}

// checkExplanation allows for what the archive does not keep: steps, and what export would have
// made of a path that it did not send.
func (s *pastSimulation) checkExplanation(got, want Explanation) {
	describe := func(x Explanation) (lines []string) {
		for i, c := range x.Candidates {
			c.Import.Steps, c.Import.Rule = nil, withoutLimit(c.Import.Rule)
			line := fmt.Sprintf("%v %d %+v %q %v %v", c.Route.Source, c.Route.PathID, c.Import, c.Decision, c.Offered, c.Sent)
			if i < len(got.Candidates) && got.Candidates[i].Export != nil && got.Candidates[i].Export.Rule != NotExamined {
				line += fmt.Sprint(c.Export.Accepted, c.Export.Rule, c.Export.Reason)
			}
			if c.Sent {
				line += fmt.Sprint(c.Export.Attrs)
			}
			lines = append(lines, line)
		}
		return append(lines, fmt.Sprint(x.Deliveries))
	}
	if a, b := describe(got), describe(want); !slices.Equal(a, b) {
		s.t.Errorf("the explanation of %v to %v:\n got %q\nwant %q", want.Prefix, want.Peer, a, b)
	}
}

// checkChanges holds that the changes between two moments lead from the one to the other.
func (s *pastSimulation) checkChanges(from, to *rememberedMoment) {
	for range 4 {
		p := pick(s.simulation, s.peers...)
		prefix := s.somePrefix(p).Prefix.Netip()
		sent := func(m *rememberedMoment) map[uint32]string {
			routes := map[uint32]string{}
			for _, r := range m.routes[route.AdjOutPost] {
				if r.Peer == p.address && r.Prefix == prefix {
					routes[r.PathID] = r.Attrs.String()
				}
			}
			return routes
		}
		if got, want := sent(from), sent(to); s.archive.Sent(p.address, prefix, from.time, to.time, got) && !maps.Equal(got, want) {
			s.t.Errorf("the changes of %v to %v since %v lead to %v, want %v", prefix, p.address, from.time, got, want)
		}
	}
}
