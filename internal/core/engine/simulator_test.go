package engine

import (
	"context"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

// A simulation stands in for the loop, the sessions and the stations of an engine.
type simulation struct {
	t      *testing.T
	random *rand.Rand
	now    time.Time
	engine *Engine
	turn   sync.Mutex // held by whoever plays the table's goroutine

	peers      []*modelPeer
	padding    int
	license    int
	roas       modelROAs
	aspas      modelASPAs
	aspaTable  *aspa.Table // the same, for the engine
	staleLimit map[*modelPeer][route.NumFamilies]time.Time
	members    map[*modelPeer]*simulatedMember
	stations   []*simulatedStation
	// written holds every UPDATE that each peer has been sent.
	written sync.Map

	expectsCloses bool
	closes        []Close
}

type writtenUpdate struct {
	peer    netip.Addr
	prefix  route.Prefix
	content string
}

func newSimulation(t *testing.T, seed uint64) *simulation {
	s := &simulation{
		t: t, random: rand.New(rand.NewPCG(seed, 0)), now: time.Unix(1_800_000_000, 0), roas: modelROAs{}, aspas: modelASPAs{},
		staleLimit: map[*modelPeer][route.NumFamilies]time.Time{}, members: map[*modelPeer]*simulatedMember{},
	}
	s.engine = silentEngine(s.now, s)
	s.engine.journal.SetBudget(pick(s, 1000, 8000, 1<<20))
	if seed%2 == 1 {
		s.engine.reclaim.censusAt, s.engine.reclaim.evictAt = 0, 0
	}
	s.padding = pick(s, 0, 60)
	s.inventPeers()
	s.configure()
	s.changeRPKI(func(route.Prefix) bool { return true })
	for _, st := range []*simulatedStation{{}, {diff: true}, {rewritten: true}} {
		st.simulation = s
		st.reconnect()
		s.stations = append(s.stations, st)
	}
	return s
}

func (s *simulation) close() {
	for _, st := range s.stations {
		st.disconnect()
	}
}

func (s *simulation) Do(_ context.Context, f func()) error {
	s.turn.Lock()
	defer s.turn.Unlock()
	f()
	return nil
}

func (s *simulation) Wake() {}

func (s *simulation) Read(p *journal.Peer, into *gauge.Readings) { s.engine.Inspect().Read(p, into) }

func (s *simulation) drive(f func(*Engine)) {
	s.turn.Lock()
	s.engine.SetTime(s.now)
	f(s.engine)
	s.engine.Flush()
	for _, c := range s.engine.TakeOutput().Closes {
		s.closes = append(s.closes, c)
		if !s.expectsCloses {
			s.t.Errorf("the session with %v was closed with subcode %d", c.Session.Address, c.Cause)
		}
	}
	s.turn.Unlock()
	synctest.Wait()
}

func (s *simulation) work() (more bool) {
	s.drive(func(e *Engine) { more = e.Work() })
	return more
}

// A simulatedMember is the far end of a session.
type simulatedMember struct {
	*simulation
	negotiated *peering.Negotiated
	session    *Session
	slow       bool

	table map[route.NLRI]string
	// unrefreshed are the routes that an enhanced route refresh has yet to repeat.
	unrefreshed map[route.NLRI]bool
	ended       route.Families
}

func newSimulatedMember(s *simulation, p *modelPeer, keepsForwarding bool) *simulatedMember {
	var id [4]byte
	binary.BigEndian.PutUint32(id[:], p.routerID)
	negotiated := &peering.Negotiated{
		Address: p.address, Local: netip.MustParseAddrPort(modelSelf + ":179"), Remote: netip.AddrPortFrom(p.address, 40000),
		ASN: p.asn, RouterID: netip.AddrFrom4(id), Established: s.now,
		Families: p.families, TwoOctetAS: p.twoOctet, EnhancedRefresh: s.chance(50), MaxMessage: 4096,
		Restart: peering.Restart{Enabled: p.restarts, Notification: true, Time: modelRestart, Families: p.families, LongLived: p.longLived},
	}
	if keepsForwarding {
		negotiated.Restart.Forwarding, negotiated.Restart.LongLivedForwarding = p.families, p.families
	}
	for f := range p.families.All() {
		negotiated.Restart.LongLivedTime[f] = modelLongLived
	}
	if p.addPath {
		negotiated.AddPathIn, negotiated.AddPathOut = p.families, p.families
	}
	composeOpens(negotiated)
	return &simulatedMember{simulation: s, negotiated: negotiated, table: map[route.NLRI]string{}, slow: s.chance(30)}
}

// composeOpens gives a session the OPENs from which a station learns its families and ADD-PATH.
func composeOpens(n *peering.Negotiated) {
	var capabilities []bgp.ParameterCapabilityInterface
	var tuples []*bgp.CapAddPathTuple
	for f := range n.Families.All() {
		family := bgp.AfiSafiToRouteFamily(f.AFI(), bgp.SAFI_UNICAST)
		capabilities = append(capabilities, bgp.NewCapMultiProtocol(family))
		tuples = append(tuples, bgp.NewCapAddPathTuple(family, bgp.BGP_ADD_PATH_BOTH))
	}
	if n.AddPathOut != 0 {
		capabilities = append(capabilities, bgp.NewCapAddPath(tuples))
	}
	parameters := []bgp.OptionParameterInterface{bgp.NewOptionParameterCapability(capabilities)}
	n.SentOpen, _ = bgp.NewBGPOpenMessage(modelASN, 90, modelSelf, parameters).Serialize()
	n.ReceivedOpen, _ = bgp.NewBGPOpenMessage(uint16(n.ASN), 90, n.RouterID.String(), parameters).Serialize()
}

func (m *simulatedMember) Now() int64 { return m.now.UnixMicro() }

func (m *simulatedMember) WriteRefresh(_ route.Family, subtype uint8) error {
	m.refreshed(peering.RefreshKind(subtype))
	return nil
}

func (m *simulatedMember) read() {
	if err := m.session.Outbox.Drain(m); err != nil {
		m.t.Fatalf("%v: %v", m.negotiated.Address, err)
	}
	synctest.Wait()
}

func (m *simulatedMember) WriteUpdates(messages []byte, count int) error {
	scanner := route.Scanner{ExtendedNextHop: m.negotiated.ExtendedNextHop, Families: m.negotiated.Families, AddPath: m.negotiated.AddPathOut, TwoOctetAS: m.negotiated.TwoOctetAS, Internal: true}
	for len(messages) > 0 {
		message := messages[:binary.BigEndian.Uint16(messages[16:])]
		messages = messages[len(message):]
		count--
		var batch route.Batch
		if err := scanner.Scan(message, &batch); err != nil {
			return err
		}
		if len(batch.Faults) > 0 || len(message) > m.negotiated.MaxMessage {
			m.t.Errorf("%v was sent a bad UPDATE of %d bytes: %v", m.negotiated.Address, len(message), batch.Faults)
		}
		for _, u := range batch.Updates {
			m.apply(u)
		}
	}
	if count != 0 {
		m.t.Errorf("the count of UPDATEs to %v is off by %d", m.negotiated.Address, count)
	}
	return nil
}

func (m *simulatedMember) apply(u route.Update) {
	if u.Kind == route.EndOfRIB {
		m.ended = m.ended.With(u.Family)
	}
	for _, r := range u.Routes {
		delete(m.table, r)
		delete(m.unrefreshed, r)
		if u.Kind == route.Announce {
			m.table[r] = modelAttrsOf(u.Attrs).String()
			m.written.Store(writtenUpdate{m.negotiated.Address, r.Prefix, string(u.Attrs)}, true)
		}
	}
}

// refreshed acts as RFC 7313 has it, so an End that comes too soon loses routes.
func (m *simulatedMember) refreshed(kind peering.RefreshKind) {
	if kind == peering.End {
		for r := range m.unrefreshed {
			delete(m.table, r)
		}
	}
	m.unrefreshed = map[route.NLRI]bool{}
	for r := range m.table {
		if kind == peering.Begin && r.Prefix.Family == route.IPv4 {
			m.unrefreshed[r] = true
		}
	}
}

// A simulatedStation replays a stream, and can stop reading it.
type simulatedStation struct {
	*simulation
	diff       bool
	rewritten  bool // it has the keys that presets use
	replay     *collector.Replay
	disconnect func()
	paused     bool
	gate       chan struct{} // holds a token unless paused
}

func (st *simulatedStation) toggle() {
	st.paused = !st.paused
	if st.paused {
		<-st.gate
	} else {
		st.gate <- struct{}{}
	}
	synctest.Wait()
}

func (st *simulatedStation) reconnect() {
	if st.disconnect != nil {
		st.disconnect()
	}
	ctx, cancel := context.WithCancel(context.Background())
	replay, gate := collector.NewReplay(), make(chan struct{}, 1)
	gate <- struct{}{}
	st.replay, st.gate, st.paused = replay, gate, false
	r, w := io.Pipe()
	cfg := &config.Station{Views: route.AllViews, Families: route.AllFamilies, Diff: st.diff, StatsInterval: time.Second, Stats: ^config.StatTypes(0)}
	cfg.SymmetricPathIDs, cfg.FourOctetPaths, cfg.RepeatPaths = st.rewritten, st.rewritten, st.rewritten
	var running sync.WaitGroup
	running.Go(func() { _ = exporterOf(st.engine).Stream(ctx, cfg, w) })
	running.Go(func() {
		_ = replay.Consume(r, func(event collector.Event) {
			st.checkNotAhead(event)
			gate <- <-gate
		})
	})
	st.disconnect = func() {
		if st.paused {
			st.toggle()
		}
		cancel()
		synctest.Wait()
		_ = w.Close()
		running.Wait()
		if err := replay.Err(); err != nil {
			st.t.Error(err)
		}
	}
	synctest.Wait()
}

func (st *simulatedStation) checkNotAhead(event collector.Event) {
	m, ok := event.(*collector.Monitoring)
	if !ok || m.View != route.AdjOutPost {
		return
	}
	for _, u := range m.Updates {
		for _, r := range u.Routes {
			if _, sent := st.written.Load(writtenUpdate{m.Address, r.Prefix, string(u.Attrs)}); !sent && u.Kind == route.Announce {
				st.t.Errorf("adj-out-post of %v is ahead of the wire: %v %v", m.Address, r.Prefix, u.Attrs)
			}
		}
	}
}
