package collector

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"sync"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	maxViolations = 100  // the first are kept, as later ones tend to follow from them
	maxHistory    = 1024 // for each peer; the latest are kept
)

// A Replay holds the state that a stream has built so far for the global instance. Peers
// with a distinguisher are ignored. It is safe for concurrent use.
type Replay struct {
	mu          sync.Mutex
	store       store
	peers       map[netip.Addr]*replayedPeer
	initiation  *Initiation
	termination *Termination
	violations  []error
	offset      int64
	changed     chan struct{} // nil while nobody waits
}

type replayedPeer struct {
	Peer
	tables [route.NumViews]table
}

// Counts has a number of routes for each view and family.
type Counts [route.NumViews][route.NumFamilies]int

// Of sums one view's families.
func (c Counts) Of(view route.View) (sum int) {
	for _, count := range c[view] {
		sum += count
	}
	return sum
}

// Peer is a snapshot of one peer, or of the Loc-RIB. Peer Down clears everything except
// Address, History, Ups and Downs.
type Peer struct {
	Address    netip.Addr
	Up         *PeerUp // nil while down
	Ups, Downs int
	History    []Event // *PeerUp and *PeerDown, oldest first

	Routes   Counts
	EndOfRIB [route.NumViews]route.Families
	// Redundant counts announcements that changed nothing and withdrawals of
	// what was not there. They are legal, but show a wasteful sender.
	Redundant int

	Statistics     *Statistics // the latest; nil if there is none
	Reports        int
	RoutesAtReport Counts // what Routes was when Statistics arrived
}

// NewReplay returns an empty Replay.
func NewReplay() *Replay {
	return &Replay{store: newStore(), peers: map[netip.Addr]*replayedPeer{}}
}

// Consume clears all routes and peers, because a new stream starts empty, and applies the
// stream to its end. Earlier violations are kept. If observe is not nil, it is called
// after each event has been applied, and may query the Replay.
func (r *Replay) Consume(stream io.Reader, observe func(Event)) error {
	r.reset()
	defer r.wake()

	decoder := NewDecoder(stream)
	for {
		// Waking per read, not per message, keeps waiters from slowing a dump.
		if !decoder.ready() {
			r.wake()
		}
		event, err := decoder.Next()
		if err != nil {
			if violation, ok := errors.AsType[*Violation](err); ok {
				r.apply(violation, decoder.offset)
			} else if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		r.apply(event, decoder.offset)
		if observe != nil {
			observe(event)
		}
	}
}

func (r *Replay) reset() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.store, r.peers = newStore(), map[netip.Addr]*replayedPeer{}
	r.initiation, r.termination, r.offset = nil, nil, 0
}

// Wait blocks until done returns true, trying it again whenever the stream has
// advanced. A state that passes quickly may be missed.
func (r *Replay) Wait(ctx context.Context, done func() bool) error {
	for {
		r.mu.Lock()
		if r.changed == nil {
			r.changed = make(chan struct{})
		}
		changed := r.changed
		r.mu.Unlock()
		if done() {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return errors.Join(context.Cause(ctx), r.Err())
		}
	}
}

func (r *Replay) wake() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.changed != nil {
		close(r.changed)
		r.changed = nil
	}
}

func (r *Replay) apply(event Event, offset int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.offset = offset
	switch event := event.(type) {
	case *Initiation:
		r.initiation = event
	case *Termination:
		r.termination = event
	case *Violation:
		if len(r.violations) < maxViolations {
			r.violations = append(r.violations, event)
		}
	case *PeerUp:
		if peer := r.peerOf(event.Header); peer != nil {
			r.resetPeer(peer, event)
			peer.Up = event
			peer.Ups++
		}
	case *PeerDown:
		if peer := r.peerOf(event.Header); peer != nil {
			r.resetPeer(peer, event)
			peer.Downs++
		}
	case *Monitoring:
		if peer := r.peerOf(event.Header); peer != nil {
			r.monitor(peer, event)
		}
	case *Statistics:
		if peer := r.peerOf(event.Header); peer != nil {
			peer.Statistics, peer.RoutesAtReport = event, peer.Routes
			peer.Reports++
		}
	}
}

func (r *Replay) peerOf(header Header) *replayedPeer {
	if header.Distinguisher != 0 || header.Type == RDPeer || header.Type == LocalPeer {
		return nil
	}
	peer := r.peers[header.Address]
	if peer == nil {
		peer = &replayedPeer{Peer: Peer{Address: header.Address}}
		r.peers[header.Address] = peer
	}
	return peer
}

func (r *Replay) resetPeer(peer *replayedPeer, cause Event) {
	for view := range peer.tables {
		r.store.empty(&peer.tables[view])
	}
	// Snapshots share the history, so its elements are never overwritten.
	history := append(peer.History[max(0, len(peer.History)-maxHistory+1):], cause)
	peer.Peer = Peer{Address: peer.Address, Ups: peer.Ups, Downs: peer.Downs, History: history}
}

func (r *Replay) monitor(peer *replayedPeer, m *Monitoring) {
	table := &peer.tables[m.View]
	for _, update := range m.Updates {
		switch update.Kind {
		case route.Announce:
			peer.Redundant += r.store.announce(table, update.Attrs, update.Routes)
		case route.Withdraw:
			peer.Redundant += r.store.withdraw(table, update.Routes)
		case route.EndOfRIB:
			peer.EndOfRIB[m.View] = peer.EndOfRIB[m.View].With(update.Family)
		}
	}
	peer.Routes[m.View] = table.counts
}
