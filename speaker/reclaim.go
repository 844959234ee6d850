package speaker

import (
	"time"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/session"
)

// What readers that have fallen behind may cost in all, before they lose their connections.
const (
	maxRetiredPrefixes = 2 << 20
	maxOwedPaths       = 4 << 20
)

// stuckTime is how long a reader may sit on a batch while too many prefixes wait for it.
const stuckTime = time.Minute

// reclaim frees the ids of withdrawn prefixes, once no reader can still owe a
// withdrawal for one.
type reclaim struct {
	maxRetired int

	waiting []rib.PrefixID
	before  adjribout.Position // they are in no live batch from here on
	since   time.Time          // when that was the journal's end
	free    []rib.PrefixID
}

func (r *reclaim) release(table *rib.Table) (more bool) {
	n := min(len(r.free), 4*slice)
	table.Release(r.free[:n])
	if r.free = r.free[n:]; len(r.free) == 0 {
		r.free = nil
	}
	return r.free != nil
}

func (e *engine) reclaimPrefixes() {
	r := &e.reclaim
	if r.waiting == nil {
		r.waiting, r.before, r.since = e.rib.TakeRetired(), e.out.End(), e.now
	}
	before := max(r.before, e.out.Repaid())
	// Outboxes come first, as they empty into the stations' queues.
	held, owed := false, e.bmp.OwedPaths()
	for l := range e.links() {
		l.outbox.Evict()
		held = held || r.waiting != nil && l.outbox.Holds(before)
		owed += l.outbox.Feed().OwedPaths()
	}
	if r.waiting != nil && r.free == nil && !held && !e.bmp.Holds(before) {
		r.free, r.waiting = r.waiting, nil
	}
	if e.rib.Retired() > r.maxRetired || owed > maxOwedPaths {
		e.dropLaggards()
	}
}

func (e *engine) dropLaggards() {
	var stuckBefore adjribout.Position
	if r := &e.reclaim; r.waiting != nil && e.now.Sub(r.since) >= stuckTime {
		// A station now misses what it was sitting on, or turns out not to need it.
		stuckBefore, r.before, r.since = r.before, e.out.End(), e.now
		e.out.Expire(stuckBefore)
		e.bmp.Publish(nil)
	}
	e.bmp.DropLaggards()
	for l := range e.links() {
		if l.outbox.Holds(stuckBefore) {
			e.logOf(l.peer).Error("the peer has fallen too far behind in reading; closing its session")
			e.hangUp(l, session.Notification{Code: session.Cease, Subcode: session.CeaseOutOfResources}, 0)
		}
	}
}
