package journal

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Peer is an established session, as the readers that monitor it see it.
type Peer struct {
	Slot                            Slot
	Outbox                          *Outbox
	Local, Remote                   netip.AddrPort
	ASN                             uint32
	RouterID                        netip.Addr
	SentOpen, ReceivedOpen          []byte
	Established                     time.Time
	Families, AddPathIn, AddPathOut route.Families
	TwoOctetAS                      bool

	// After a change to these two, the readers are asked to reconcile.
	Config *config.Peer
	// Changing counts the changes of policy that the tables are still working in.
	// Stations that want a bounce see the peer as down meanwhile.
	Changing int

	// Received holds the families whose first table is complete.
	Received route.Families

	watchers int
	mirrors  atomic.Pointer[[]Mirror]
}

// AddWatchers counts readers that begin to follow the peer or, with -1, that stop.
func (p *Peer) AddWatchers(n int) { p.watchers += n }

// Watched reports whether any reader follows the peer.
func (p *Peer) Watched() bool { return p.watchers > 0 }

// A Mirror takes copies of a session's messages (RFC 7854 §4.7). It may not wait.
type Mirror interface {
	Mirror(message []byte, sent, errored bool, now time.Time)
}

// SetMirror adds or removes a mirror.
func (p *Peer) SetMirror(m Mirror, on bool) {
	mirrors := slices.DeleteFunc(slices.Clone(p.allMirrors()), func(other Mirror) bool { return other == m })
	if on {
		mirrors = append(mirrors, m)
	}
	p.mirrors.Store(&mirrors)
}

func (p *Peer) allMirrors() []Mirror {
	if mirrors := p.mirrors.Load(); mirrors != nil {
		return *mirrors
	}
	return nil
}

// Mirror copies a message to the readers that want it. Any goroutine may call it, and it
// never waits.
func (p *Peer) Mirror(message []byte, sent, errored bool, now time.Time) {
	for _, m := range p.allMirrors() {
		m.Mirror(message, sent, errored, now)
	}
}
