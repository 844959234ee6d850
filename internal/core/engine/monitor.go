package engine

import (
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A Monitor reads the journal for others than the peers, such as BMP stations. The engine
// calls it on its own goroutine, and it may not wait.
type Monitor interface {
	SetTime(now time.Time)
	// Configure takes a new configuration. Reconcile follows it, and follows a change to a
	// journal.Peer.
	Configure(cfg *config.Config, policies *policy.Set)
	Reconcile()
	// SetConverging says whether selection deferral is on.
	SetConverging(on bool)

	PeerUp(p *journal.Peer)
	PeerDown(p *journal.Peer, reason byte, data []byte)

	// Watches reports whether changes to a view must be recorded.
	Watches(view route.View) bool
	// Publish takes a batch, which may be nil.
	Publish(b *journal.Batch)
	// Serve does a slice of catching up, and reports whether there may be more.
	Serve() (more bool)
	Tick()

	// Holds reports whether it may still need a prefix id from before a position.
	Holds(before journal.Position) bool
	Backlogs() []journal.Reader
}

// noMonitor watches nothing.
type noMonitor struct{}

func (noMonitor) SetTime(time.Time)                     {}
func (noMonitor) Configure(*config.Config, *policy.Set) {}
func (noMonitor) Reconcile()                            {}
func (noMonitor) SetConverging(bool)                    {}
func (noMonitor) PeerUp(*journal.Peer)                  {}
func (noMonitor) PeerDown(*journal.Peer, byte, []byte)  {}
func (noMonitor) Watches(route.View) bool               { return false }
func (noMonitor) Publish(*journal.Batch)                {}
func (noMonitor) Serve() bool                           { return false }
func (noMonitor) Tick()                                 {}
func (noMonitor) Holds(journal.Position) bool           { return false }
func (noMonitor) Backlogs() []journal.Reader            { return nil }
