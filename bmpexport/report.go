package bmpexport

import (
	"math"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// firstReportWait is how long reports wait for End-of-RIB markers that depend on
	// the peer, as when it restarts. They wait for all of a dump, and of our own restart.
	firstReportWait = 5 * time.Second
	// quietWait is how long a report waits for a moment when its peer has been written
	// everything, so that it agrees with the routes before it.
	quietWait = time.Second
)

// report queues the statistics that are due.
func (s *stream) report() {
	if s.exporter.Converging || s.config.StatsInterval == 0 && s.config.StatsThreshold == nil {
		return
	}
	now := s.exporter.now
	for w := range s.all() {
		s.schedule(w)
		// A station that has not read the last report is sent no other.
		if w.reportQueued.Load() || !w.complete() && (w.dumping() || now.Sub(w.began) < firstReportWait) {
			continue
		}
		late := now.Sub(w.nextReport)
		timed, threshold := w.interval > 0 && late >= 0, s.config.StatsThreshold
		if !timed && (threshold == nil || now.Sub(w.lastReport) < threshold.MinGap) {
			continue
		}
		statistics := s.read(w)
		if !timed && !moved(w.reported, statistics, threshold.Change) {
			w.heldSince = time.Time{}
			continue
		}
		if w.holdsReport(now) {
			continue
		}
		if timed {
			w.nextReport = w.nextReport.Add(late.Truncate(w.interval) + w.interval)
		}
		s.send(w, statistics)
	}
}

// holdsReport reports whether one that is due should wait for a quiet moment.
func (w *watch) holdsReport(now time.Time) bool {
	if w.heldSince.IsZero() {
		w.heldSince = now
	}
	if quiet := !w.behind() && (w.peer == nil || w.peer.Outbox.Idle()); !quiet && now.Sub(w.heldSince) < quietWait {
		return true
	}
	w.heldSince = time.Time{}
	return false
}

// schedule spreads the watches over the interval. Steps of the golden ratio do so
// evenly, however many there turn out to be.
func (s *stream) schedule(w *watch) {
	if w.interval != s.config.StatsInterval {
		_, s.phase = math.Modf(s.phase + math.Phi)
		w.interval = s.config.StatsInterval
		w.nextReport = s.exporter.now.Add(time.Duration(s.phase * float64(w.interval)))
	}
}

func (s *stream) read(w *watch) []Statistic {
	e := s.exporter
	e.readings = Readings{}
	e.host.Read(w.peer, &e.readings)
	if w.peer == nil {
		e.readings.Families &= w.families
		for f := range (route.AllFamilies &^ w.families).All() {
			e.readings.Totals[f].Routes = 0
		}
	}
	e.statistics = e.readings.Append(e.statistics[:0], s.config.Stats)
	return e.statistics
}

func (s *stream) send(w *watch, statistics []Statistic) {
	e := s.exporter
	if len(statistics) == 0 {
		return // a report holds at least one (RFC 7854 §4.8)
	}
	if total := gauge.Disagreement(statistics); total != 0 {
		log := e.log.WithField("type", total)
		if w.peer != nil {
			log = log.WithField("peer", w.peer.Config.Address)
		}
		log.Warn("a statistic's total disagrees with its per-family parts")
	}
	w.lastReport = e.now
	if s.config.StatsThreshold != nil {
		w.reported = append(w.reported[:0], statistics...)
	}
	w.reportQueued.Store(true)
	s.push(item{kind: reportItem, watch: w, message: statisticsMessage(w.header, e.now.UnixMicro(), statistics)})
}

// moved reports whether a gauge differs by at least change from its last report, or
// from zero if it has had none.
func moved(last, now []Statistic, change uint64) bool {
	for i, s := range now {
		same := func(other Statistic) bool { return other.Type == s.Type && other.Family == s.Family }
		var before uint64
		if i < len(last) && same(last[i]) {
			before = last[i].Value
		} else if j := slices.IndexFunc(last, same); j >= 0 {
			before = last[j].Value
		}
		if !s.Counter && max(before, s.Value)-min(before, s.Value) >= change {
			return true
		}
	}
	return false
}
