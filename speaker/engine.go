package speaker

import (
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/policy"
)

// slice is how many prefixes a piece of background work covers.
const slice = 2048

// An engine is the tables and all that decides their content. Whoever drives it sets
// the time, makes one call, and then calls flush.
type engine struct {
	log logrus.FieldLogger
	now time.Time

	rib     *rib.Table
	out     *adjribout.Table
	journal *journal.Journal
	bmp     *bmpexport.Exporter

	config    *config.Config
	policies  *policy.Set
	settings  adjribout.Settings
	features  gauge.Features // those of any peer
	peers     map[netip.Addr]*peer
	slots     []*peer // nil where free; a removed peer keeps its own for a while
	local     *rib.Source
	validator rib.Validator // nil unless RPKI is on
	vrps      *rpki.Table   // the latest reported, even while RPKI is off
	imports   importCache

	sweep   sweep
	reclaim reclaim
	startup startup
	// overLimit are the sessions to close, once the table is done with their routes.
	overLimit                  []excess
	unsendable, localExcessLog throttle

	changes       uint64 // prefixes decided, ever
	quietAt       journal.Position
	quietTicks    int
	discontinuity time.Time
	stopping      bool
}

func newEngine(now time.Time, h bmpexport.Host, identity bmpexport.Identity, log logrus.FieldLogger) *engine {
	e := &engine{log: log, peers: map[netip.Addr]*peer{}}
	e.rib = rib.New((*observer)(e))
	e.journal = journal.New(e.rib, h.Wake)
	e.out = adjribout.ForJournal(e.rib, e.journal)
	e.out.Unsendable = e.logUnsendable
	e.out.Filtered = e.countExportFiltered
	e.bmp = bmpexport.ForJournal(h, e.journal, identity, log)
	e.local = &rib.Source{Kind: rib.Local, Importer: &localImporter{table: e.rib}}
	e.rib.AddSource(e.local)
	e.sweep.rib, e.reclaim = e.rib, newReclaim(maxRetiredPrefixes)
	e.setTime(now)
	return e
}

func (e *engine) setTime(now time.Time) {
	e.now = now
	e.rib.SetTime(now)
	e.bmp.SetTime(now)
}

// decide runs the decision process and export for the prefixes that have been touched.
func (e *engine) decide() {
	if e.rib.Redecides() {
		e.journal.Pack(e.now.UnixMicro())
		e.rib.ForgetDecided()
	}
	e.changes += uint64(e.rib.Touched())
	e.rib.Decide(e.out.Export)
}

// flush ends a batch: what has changed is decided, exported, encoded and queued.
func (e *engine) flush() {
	e.decide()
	e.bmp.Publish(e.journal.Publish(e.now.UnixMicro()))
	e.out.EndBatch()
	e.rib.Collect()
	e.enforceLimits()
}

// work does a slice of each kind of background work, and reports whether there may be more.
func (e *engine) work() (more bool) {
	if !e.stopping {
		more = e.admit()
		swept := e.sweep.advance(e.beginTurn())
		e.flush()
		e.sweep.finish()
		more = e.journal.Serve() || more || swept
	}
	more = e.bmp.Serve() || more
	return e.reclaimSome() || more
}

// admit lets held routes in for one turn, and reports whether there may be more.
func (e *engine) admit() (more bool) {
	for t := e.beginTurn(); e.rib.Admit(slice); {
		if !t.proceed() {
			return true
		}
	}
	return false
}

// tick runs the timers.
func (e *engine) tick() {
	if e.stopping {
		return
	}
	reuse := turn{e, e.journal.Work() + batchWork}
	for _, p := range e.slots {
		if p == nil {
			continue
		}
		e.expireStale(p)
		for p.damping != nil && !reuse.over() && e.rib.Reuse(p.damping, p.source, slice) {
			e.rib.AddWork(slice)
			e.decide()
		}
		if p.link != nil {
			e.presumeEnd(p.link)
			e.answerRequests(p.link)
			e.noticeOverflow(p)
		}
	}
	e.checkStartup()
	e.flush()
	e.recountDuePeers()
	e.reclaimPrefixes()
	e.trimIfQuiet()
	e.bmp.Tick()
}

// trimIfQuiet gives back working memory after a second without changes.
func (e *engine) trimIfQuiet() {
	if end := e.journal.End(); end != e.quietAt {
		e.quietAt, e.quietTicks = end, 0
		return
	}
	e.quietTicks++
	if e.quietTicks == int(time.Second/tickInterval) {
		e.journal.Trim()
	}
}

// observer is the engine as the rib sees it.
type observer engine

func (o *observer) AdjIn(src *rib.Source, change rib.InChange) {
	if !o.bmp.Watches(route.AdjInPre) && !o.bmp.Watches(route.AdjInPost) {
		return
	}
	if l := o.slots[src.Slot].link; l.monitor.Watched() {
		o.journal.AdjIn(src.Slot, l.AddPathIn.Has(change.Family), change, o.now.UnixMicro())
	}
}

func (o *observer) LocRIB(prefix rib.PrefixID, f route.Family, attrs rib.AttrID) {
	if o.bmp.Watches(route.LocRIB) {
		o.journal.LocRIB(prefix, f, attrs)
	}
}

func (o *observer) OverLimit(src *rib.Source, x rib.Excess) { (*engine)(o).noteExcess(src, x) }
