// Package bfd runs Bidirectional Forwarding Detection with adjacent peers: RFC 5880 in
// asynchronous mode, over IPv4 and IPv6 as RFC 5881 says. It reports failures, and knows
// nothing of BGP sessions or routes.
//
// One goroutine runs all sessions. It takes a turn every few milliseconds, in which it
// reads every waiting packet, then judges the timers, and then sends. It never logs or
// calls out: a second goroutine does that, so nothing that blocks can delay a packet.
package bfd

import (
	"crypto/rand"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
)

// controlPort is that of RFC 5881 §4.
const controlPort = 3784

// A Manager owns the sockets and sessions. Any goroutine may call its methods.
type Manager struct {
	log    logrus.FieldLogger
	failed func([]Failure)
	port   uint16 // tests choose another

	start      sync.Once
	tasks      sync.WaitGroup
	wake       chan struct{} // for the turns
	reportsDue chan struct{}
	done       chan struct{}

	// mu is never held while waiting for anything.
	mu        sync.Mutex
	peers     []*peer
	byAddress map[netip.Addr]*peer
	bySource  map[source]*peer
	receivers map[netip.Addr]*receiver
	reserved  []netip.Addr // by Bind
	tick      time.Duration
	lastTurn  time.Time
	anyHeard  bool // in the last turn; if not, a late turn harms nobody
	closing   bool
	inbox     *inbox
	reports   []*peer // that have something to report, each once
	dropped   [numVerdicts]uint64
	stalls    uint64

	// These wait to be logged.
	longestStall time.Duration
	overflowed   bool
}

// A source is where a packet comes from. Only a link-local address has an interface.
type source struct {
	address netip.Addr // without a zone
	ifindex uint32
}

// A peer is a session with its addresses and its history.
type peer struct {
	session
	address  netip.Addr
	source   source
	listenOn []netip.Addr
	// from is our address: the one that the peer's packets come to, or else the
	// configuration's. If it is invalid, the kernel chooses.
	from    netip.Addr
	ifindex uint32 // for a link-local peer
	sender  *sender
	port    uint16 // the sender's; zero before the first

	switchedOff bool
	history
}

// NewManager returns a manager with no sessions, sockets or goroutines. It calls failed
// from one goroutine, and failed may block.
func NewManager(failed func([]Failure), log logrus.FieldLogger) *Manager {
	return &Manager{
		log: log, failed: failed, port: controlPort,
		wake: make(chan struct{}, 1), reportsDue: make(chan struct{}, 1), done: make(chan struct{}),
		byAddress: map[netip.Addr]*peer{}, receivers: map[netip.Addr]*receiver{},
	}
}

// Configure gives a session to each peer of cfg that has BFD, and must follow [Manager.Bind].
// Other sessions tell their peer AdminDown and end. But if keepUp says that a peer would
// take AdminDown for a failure, its session runs until the peer ends it.
func (m *Manager) Configure(cfg *config.Config, keepUp func(netip.Addr) bool) {
	wanted := map[netip.Addr]source{}
	kept := map[netip.Addr]bool{}
	for i := range cfg.Peers {
		if c := &cfg.Peers[i]; c.BFD != nil {
			wanted[c.Address] = sourceOf(c.Address)
		} else if m.has(c.Address) {
			kept[c.Address] = keepUp(c.Address)
		}
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	for _, p := range m.peers {
		if _, stays := wanted[p.address]; !stays {
			p.switchOff(kept[p.address], now)
		}
	}
	taken := m.discriminators()
	for i := range cfg.Peers {
		c := &cfg.Peers[i]
		if c.BFD == nil {
			continue
		}
		settings := *c.BFD
		settings.Passive = settings.Passive || c.Disabled
		p := m.byAddress[c.Address]
		if p == nil {
			p = m.add(c.Address, newSession(settings, freeDiscriminator(taken), now))
		}
		p.source, p.listenOn, p.switchedOff = wanted[c.Address], listenAddresses(cfg, c), false
		if !p.heard() {
			p.sendFrom(ownAddress(p.listenOn), p.source.ifindex)
		}
		p.configure(settings, watching, now)
	}
	m.peersChanged()
}

func (p *peer) switchOff(keepUp bool, now time.Time) {
	next := leaving
	if keepUp && p.state > down {
		next = coasting
	}
	p.switchedOff = true
	p.configure(p.settings, next, now)
}

func (m *Manager) has(address netip.Addr) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.byAddress[address] != nil
}

func (m *Manager) add(address netip.Addr, s session) *peer {
	p := &peer{session: s, address: address}
	m.peers, m.byAddress[address] = append(m.peers, p), p
	return p
}

// peersChanged brings all that follows from the list of peers up to date.
func (m *Manager) peersChanged() {
	m.bySource, m.tick = make(map[source]*peer, len(m.peers)), longestTick
	for _, p := range m.peers {
		if !p.switchedOff || m.bySource[p.source] == nil {
			m.bySource[p.source] = p
		}
		m.tick = min(m.tick, p.settings.Interval/ticksPerInterval)
	}
	m.closeUnusedReceivers()
	if len(m.peers) > 0 {
		m.start.Do(func() {
			m.inbox = newInbox()
			m.tasks.Go(m.takeTurns)
			m.tasks.Go(m.report)
		})
		signal(m.wake)
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// sourceOf accepts a link-local peer on every interface if its address names none.
func sourceOf(address netip.Addr) source {
	const noSuchInterface = 1<<31 - 1
	s := source{address: address.WithZone("")}
	if zone := address.Zone(); zone != "" && address.IsLinkLocalUnicast() {
		s.ifindex = noSuchInterface
		if device, err := net.InterfaceByName(zone); err == nil {
			s.ifindex = uint32(device.Index)
		} else if index, err := strconv.ParseUint(zone, 10, 31); err == nil {
			s.ifindex = uint32(index)
		}
	}
	return s
}

func (m *Manager) discriminators() map[uint32]bool {
	taken := make(map[uint32]bool, len(m.peers))
	for _, p := range m.peers {
		taken[p.discriminator] = true
	}
	return taken
}

// freeDiscriminator is random, so that it is hard to forge a packet (RFC 5880 §6.8.1).
func freeDiscriminator(taken map[uint32]bool) uint32 {
	for {
		var random [4]byte
		_, _ = rand.Read(random[:]) // it never fails
		if d := binary.BigEndian.Uint32(random[:]); d != 0 && !taken[d] {
			taken[d] = true
			return d
		}
	}
}

// Status describes a peer's session, or is nil if it has none.
func (m *Manager) Status(address netip.Addr) *peering.BFDStatus {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.byAddress[address]
	if p == nil {
		return nil
	}
	status := &peering.BFDStatus{
		State: p.state.String(), Since: p.since, SwitchedOff: p.switchedOff, Problem: p.problem, Sent: p.sent, Received: p.received,
		Failures: p.failures, LastFailure: p.lastFailure, LastFailureReason: p.lastFailureReason,
	}
	if p.heard() {
		status.RemoteState = p.remote.state.String()
		status.TransmitInterval, status.ReceiveInterval = p.transmitInterval(), p.receiveInterval()
		status.DetectionTime, status.RemoteDetectionTime = p.detectionTime(), p.remoteDetectionTime()
	}
	return status
}

// Counters returns what is counted for all sessions together.
func (m *Manager) Counters() peering.BFDCounters {
	m.mu.Lock()
	dropped, stalls := m.dropped, m.stalls
	m.mu.Unlock()
	c := peering.BFDCounters{Dropped: map[string]uint64{}, Stalls: stalls}
	for v := accepted + 1; v < numVerdicts; v++ {
		c.Dropped[verdicts[v].name] = dropped[v]
	}
	return c
}

// Close tells every peer AdminDown, and returns when the goroutines have ended. Call it, or
// [Manager.CloseForRestart], once.
func (m *Manager) Close() {
	m.windDown(leaving, func(p *peer) bool { return p.urgent > 0 })
}

// closePatience is how long the peers have to confirm our last packets.
const closePatience = time.Second

// windDown puts all sessions in a mode, lets them run while any is busy, and stops.
func (m *Manager) windDown(last mode, busy func(*peer) bool) {
	m.mu.Lock()
	m.closing = true
	running := m.inbox != nil // not so if the first configuration has failed
	for _, p := range m.peers {
		if p.mode != leaving {
			p.configure(p.settings, last, time.Now())
		}
	}
	signal(m.wake)
	// This counts turns, not time, so that a starved process still sends its packets.
	for turns := int(closePatience / longestTick); running && turns > 0 && slices.ContainsFunc(m.peers, busy); {
		before := m.lastTurn
		m.mu.Unlock()
		time.Sleep(longestTick)
		m.mu.Lock()
		if m.lastTurn != before {
			turns--
		}
	}
	m.mu.Unlock()

	close(m.done)
	m.tasks.Wait()
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range m.peers {
		p.closeSender()
	}
	for _, r := range m.receivers {
		r.close()
	}
	clear(m.receivers)
}
