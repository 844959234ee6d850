// Package engine is the tables and all that decides their content: import, the decision
// process, export and reconfiguration, one batch at a time.
//
// It has no sockets, goroutines, clock or logger. One goroutine uses an Engine and tells it
// the time. What must be logged or closed, it returns as an [Output].
package engine

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/throttle"
	"github.com/ribglass/ribglass/policy"
)

// TickInterval is how often Tick should be called.
const TickInterval = 100 * time.Millisecond

// sliceSize is how many prefixes a piece of background work covers.
const sliceSize = 2048

// An Engine is the tables and all that decides their content. Its caller sets
// the time, makes one call, and then calls Flush and TakeOutput.
type Engine struct {
	resetFor ResetRule
	output   Output
	now      time.Time

	rib     *rib.Table
	out     *adjribout.Table
	journal *journal.Journal
	monitor Monitor

	recorder *recorder // nil unless the archive is on

	config    *config.Config
	policies  *policy.Set
	settings  adjribout.Settings
	features  gauge.Features // those of any peer
	peers     map[netip.Addr]*peer
	slots     []*peer // nil where free; a removed peer keeps its own for a while
	local     *rib.Source
	validator rib.Validator // nil unless RPKI is on
	vrps      rib.Validator // the latest reported, even while RPKI is off
	imports   importCache

	sweep     sweep
	predictor predictor
	reclaim   reclaimer
	startup   startup
	limits    limiter

	unsendableLog throttle.Throttle

	changes       uint64 // prefixes decided, ever
	quietAt       journal.Position
	quietTicks    int
	discontinuity time.Time
	stopping      bool
}

// A ResetRule says what a change of configuration does to a peer's session.
type ResetRule func(oldCfg, newCfg *config.Config, oldPeer, newPeer *config.Peer) peering.Reset

// Do runs a function on the engine's goroutine, between batches, and waits for it.
type Do func(func(*Engine)) error

// New returns an engine that has no configuration yet. wake is called, from any goroutine,
// when there is more for Work to do.
func New(now time.Time, wake func(), resetFor ResetRule) *Engine {
	e := &Engine{resetFor: resetFor, monitor: noMonitor{}, peers: map[netip.Addr]*peer{}}
	e.rib = rib.New((*observer)(e))
	e.journal = journal.New(e.rib, wake)
	e.out = adjribout.ForJournal(e.rib, e.journal)
	e.out.Unsendable = e.logUnsendable
	e.out.Filtered = e.countExportFiltered
	e.local = &rib.Source{Kind: rib.Local, Importer: &localImporter{table: e.rib}}
	e.rib.AddSource(e.local)
	e.sweep.rib, e.limits.engine, e.startup.engine = e.rib, e, e
	e.reclaim = newReclaimer(e, maxRetiredPrefixes)
	e.SetTime(now)
	return e
}

// Journal returns the journal of the five views.
func (e *Engine) Journal() *journal.Journal { return e.journal }

// SetMonitor has a monitor follow the views. It must come before the first configuration.
func (e *Engine) SetMonitor(m Monitor) {
	e.monitor = m
	m.SetTime(e.now)
}

// SetTime gives the time of the calls that follow.
func (e *Engine) SetTime(now time.Time) {
	e.now = now
	e.rib.SetTime(now)
	e.monitor.SetTime(now)
}

// decide runs the decision process and export for the prefixes that have been touched.
func (e *Engine) decide() {
	if e.rib.Redecides() {
		e.journal.Pack(e.now.UnixMicro())
		e.rib.ForgetDecided()
	}
	e.changes += uint64(e.rib.Touched())
	if e.recorder != nil {
		e.rib.Decide(e.recorder.export)
		return
	}
	e.rib.Decide(e.out.Export)
}

// Flush ends a batch: what has changed is decided, exported, encoded and queued.
func (e *Engine) Flush() {
	e.decide()
	e.monitor.Publish(e.journal.Publish(e.now.UnixMicro()))
	e.out.EndBatch()
	e.rib.Collect()
	e.limits.enforce()
	if e.recorder != nil {
		e.recorder.endBatch()
	}
}

// Work does a slice of each kind of background work, and reports whether there may be more.
func (e *Engine) Work() (more bool) {
	if !e.stopping {
		more = e.admit()
		swept := e.sweep.advance(e.beginTurn())
		e.Flush()
		e.sweep.finish()
		more = e.journal.Serve() || more || swept
		more = e.recorder != nil && e.recorder.work() || more
	}
	more = e.monitor.Serve() || more
	return e.reclaim.work() || more
}

// admit lets held routes in for one turn, and reports whether there may be more.
func (e *Engine) admit() (more bool) {
	for t := e.beginTurn(); e.rib.Admit(sliceSize); {
		if !t.decideAndContinue() {
			return true
		}
	}
	return false
}

// Tick runs the timers.
func (e *Engine) Tick() {
	if e.stopping {
		return
	}
	reuse := turn{e, e.journal.Work() + batchWork}
	for _, p := range e.slots {
		if p == nil {
			continue
		}
		p.expireStale()
		for p.damping != nil && !reuse.over() && e.rib.Reuse(p.damping, p.source, sliceSize) {
			e.rib.AddWork(sliceSize)
			e.decide()
		}
		if p.session != nil {
			p.session.assumeEndOfRIB()
			p.session.answerRequests()
			p.logOverflow()
		}
	}
	e.startup.check()
	e.Flush()
	e.limits.recountDue()
	e.reclaim.tick()
	e.trimIfQuiet()
	e.journal.DropIdlePages()
	e.monitor.Tick()
}

// trimIfQuiet gives back working memory after a second without changes.
func (e *Engine) trimIfQuiet() {
	if end := e.journal.End(); end != e.quietAt {
		e.quietAt, e.quietTicks = end, 0
		return
	}
	e.quietTicks++
	if e.quietTicks == int(time.Second/TickInterval) {
		e.journal.Trim()
	}
}

// observer is the engine as the rib sees it.
type observer Engine

func (o *observer) AdjIn(src *rib.Source, change rib.InChange) {
	if o.recorder != nil {
		o.recorder.noteUpdate(src, change)
	}
	if !o.monitor.Watches(route.AdjInPre) && !o.monitor.Watches(route.AdjInPost) {
		return
	}
	if session := o.slots[src.Slot].session; session.Monitored.Watched() {
		o.journal.AdjIn(src.Slot, session.AddPathIn.Has(change.Family), change, o.now.UnixMicro())
	}
}

func (o *observer) LocRIB(prefix rib.PrefixID, f route.Family, attrs rib.AttrID) {
	if o.monitor.Watches(route.LocRIB) {
		o.journal.LocRIB(prefix, f, attrs)
	}
}

func (o *observer) OverLimit(src *rib.Source, x rib.Excess) { o.limits.note(src, x) }
