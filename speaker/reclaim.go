package speaker

import (
	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/session"
)

// What readers that have fallen behind may cost in all, before they lose their connections.
const (
	maxRetiredPrefixes = 2 << 20
	maxOwedPaths       = 4 << 20
)

// reclaim frees the ids of withdrawn prefixes, once no reader can still owe a
// withdrawal for one.
type reclaim struct {
	maxRetired int

	waiting []rib.PrefixID
	before  adjribout.Position // they are in no live batch from here on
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
		r.waiting, r.before = e.rib.TakeRetired(), e.out.End()
	}
	before := max(r.before, e.out.Repaid())
	// Outboxes come first, as they empty into the stations' queues.
	held, owed := false, e.bmp.OwedPaths()
	for l := range e.links() {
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
	e.bmp.DropLaggards()
	for l := range e.links() {
		if l.outbox.Feed().Owes() > 0 {
			e.logOf(l.peer).Error("the peer has fallen too far behind in reading; closing its session")
			e.hangUp(l, session.Notification{Code: session.Cease, Subcode: session.CeaseOutOfResources}, 0)
		}
	}
}
