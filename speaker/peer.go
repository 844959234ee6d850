package speaker

import (
	"encoding/binary"
	"iter"
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// A peer is a configured neighbour.
type peer struct {
	config  *config.Peer
	slot    adjribout.Slot
	removed bool

	// latest is its latest session, which may be over. The Adj-RIB-Out is kept as if
	// that were still up, so a peer that comes back the same needs no new evaluation.
	latest *peering.Negotiated
	target adjribout.Target
	origin adjribout.Origin
	// exporting counts the sweeps that must end before its Adj-RIB-Out is right.
	exporting int

	link     *link       // nil unless established
	source   *rib.Source // nil unless it has a session or stale routes
	importer *importer   // that of source
	damping  *rib.Damping
	stale    [route.NumFamilies]staleness

	excessLog     [rib.PathsBound + 1]throttle
	filtered      map[filterKey]uint64
	discontinuity time.Time
	// recountDue says that it passed max-prefixes while its count was not final.
	recountDue bool
}

// A line is the means to end a session.
type line interface {
	Close(n session.Notification, idleFor time.Duration)
}

// A link is an established session.
type link struct {
	*peering.Negotiated
	line    line
	peer    *peer
	outbox  *journal.Outbox
	monitor *journal.Peer

	// ending is set once the tables have let go of it, and only Peer Down is left.
	ending    bool
	lastInput time.Time
	ended     route.Families // End-of-RIB has come, or is presumed
	purges    int            // sweeps that are removing its stale routes
	requests  refreshRequests

	withdrawnUpdates, withdrawnPrefixes, duplicateUpdates uint64
	overflows                                             uint64
}

func (e *engine) logOf(p *peer) logrus.FieldLogger { return e.log.WithField("peer", p.config.Address) }

// links yields the sessions that are exchanging routes.
func (e *engine) links() iter.Seq[*link] {
	return func(yield func(*link) bool) {
		for _, p := range e.slots {
			if p != nil && p.link != nil && !p.link.ending && !yield(p.link) {
				return
			}
		}
	}
}

func idOf(address netip.Addr) uint32 {
	id := address.As4()
	return binary.BigEndian.Uint32(id[:])
}

var sourceKinds = [...]rib.Kind{
	config.External:          rib.External,
	config.RouteServerClient: rib.External,
	config.Internal:          rib.Internal,
	config.ReflectorClient:   rib.ReflectorClient,
	config.ConfederationPeer: rib.Confederation,
}

// up starts exchanging routes with a session. It returns nil for one that cannot be used.
func (e *engine) up(s *peering.Negotiated, line line) *link {
	p := e.peers[s.Address]
	if p == nil || p.config.ASN != s.ASN {
		// The configuration changed as it came up.
		line.Close(session.Notification{Code: session.Cease, Subcode: session.CeaseConfigChange}, 0)
		return nil
	}
	if p.source != nil {
		e.resumeStale(p, s)
	}
	if p.source == nil {
		src := &rib.Source{Slot: p.slot, Kind: sourceKinds[p.config.Type], Address: s.Address, RouterID: idOf(s.RouterID)}
		if !e.rib.AddSource(src) {
			line.Close(session.Notification{Code: session.Cease, Subcode: session.CeaseOutOfResources}, 0)
			return nil
		}
		p.source = src
	}
	p.latest, p.source.Watched, p.source.Counters = s, true, rib.Counters{}
	l := &link{Negotiated: s, line: line, peer: p, lastInput: e.now}
	l.outbox = e.journal.Open(p.slot, s.Families, s.AddPathOut, s.TwoOctetAS)
	l.monitor = &journal.Peer{
		Slot: p.slot, Outbox: l.outbox, Config: p.config,
		Local: s.Local, Remote: s.Remote, ASN: s.ASN, RouterID: s.RouterID,
		SentOpen: s.SentOpen, ReceivedOpen: s.ReceivedOpen, Established: s.Established,
		Families: s.Families, AddPathIn: s.AddPathIn, AddPathOut: s.AddPathOut, TwoOctetAS: s.TwoOctetAS,
	}
	p.link = l
	e.bmp.PeerUp(l.monitor)

	var c change
	e.alignImport(p, &c)
	e.alignExport(p, &c)
	e.carryOut(&c)
	e.startIfReady(p)
	return l
}

func (e *engine) startIfReady(p *peer) {
	if l := p.link; l != nil && !l.ending && !l.outbox.Started() && p.exporting == 0 && !e.startup.holding() {
		l.outbox.Start()
	}
}

// hangUp ends a session from our side. Its routes go at once, unless the notification
// is a graceful one (RFC 8538 §4).
func (e *engine) hangUp(l *link, n session.Notification, idleFor time.Duration) {
	l.line.Close(n, idleFor)
	e.letGo(l)
	if !l.Restart.SurvivesCease() || n.Subcode == session.CeaseMaxPrefixes {
		e.closeSource(l.peer)
	}
}

func (e *engine) letGo(l *link) {
	if !l.ending {
		l.ending = true
		l.outbox.Close()
		l.peer.source.Watched = false
	}
}

// down ends a link.
func (e *engine) down(l *link, why session.Reason) {
	p := l.peer
	e.letGo(l)
	data := why.Notification
	if why.Kind == session.LocalClose {
		data = binary.BigEndian.AppendUint16(nil, why.Event)
	} else if why.Kind != session.SentNotification && why.Kind != session.ReceivedNotification {
		data = nil
	}
	e.bmp.PeerDown(l.monitor, byte(why.Kind), data)
	p.link = nil
	switch {
	case p.source == nil || e.stopping:
	case why.Graceful && p.config.GracefulRestart != nil:
		e.keepStale(p, l.Negotiated)
	default:
		e.closeSource(p)
	}
	e.freeSlot(p)
}

func (e *engine) closeSource(p *peer) {
	if src := p.source; src != nil {
		p.source, p.stale = nil, [route.NumFamilies]staleness{}
		e.rib.Close(src)
		if src.Routes() > 0 {
			e.sweep.add(job{revise: true})
		}
	}
}

// freeSlot lets a removed peer's slot be used again, once no route or stream names it.
func (e *engine) freeSlot(p *peer) {
	if p.removed && p.link == nil && p.exporting == 0 && e.slots[p.slot] == p {
		e.slots[p.slot] = nil
	}
}
