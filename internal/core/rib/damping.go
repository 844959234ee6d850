package rib

import (
	"container/heap"
	"math"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// RFC 2439 counts a withdrawal as 1; thresholds are customarily a thousand times
// that, with half as much for a change of attributes.
const (
	withdrawalPenalty = 1000
	changePenalty     = 500
	// maxHistories bounds the flapping routes remembered for one peer.
	maxHistories = 1 << 20
)

// DampingRules are the parameters of RFC 2439 §4.2.
type DampingRules struct {
	HalfLife, MaxSuppress time.Duration
	Suppress, Reuse       float64
}

// Damping is one peer's flap history. It may outlive a Source, so that resetting a
// session does not clear it.
type Damping struct {
	Rules     DampingRules
	histories map[route.NLRI]*history
	schedule  schedule
}

type history struct {
	route      route.NLRI
	penalty    float64
	updated    time.Time
	due        time.Time // of reuse if suppressed, else of being forgotten
	place      int
	suppressed bool
}

func (d *Damping) suppresses(r route.NLRI) bool {
	h := d.histories[r]
	return h != nil && h.suppressed
}

func (d *Damping) penalise(r route.NLRI, penalty float64, now time.Time) {
	h := d.histories[r]
	if h == nil {
		if len(d.histories) >= maxHistories {
			return
		}
		if d.histories == nil {
			d.histories = map[route.NLRI]*history{}
		}
		h = &history{route: r, updated: now}
		d.histories[r] = h
		heap.Push(&d.schedule, h)
	}
	// The ceiling is the penalty that decays to the reuse level in MaxSuppress (§4.5).
	ceiling := d.Rules.Reuse * math.Exp2(d.halfLives(d.Rules.MaxSuppress))
	h.penalty = min(ceiling, h.penalty*math.Exp2(-d.halfLives(now.Sub(h.updated)))+penalty)
	h.updated = now
	h.suppressed = h.suppressed || h.penalty >= d.Rules.Suppress
	d.reschedule(h)
}

func (d *Damping) halfLives(span time.Duration) float64 {
	return float64(span) / float64(d.Rules.HalfLife)
}

func (d *Damping) reschedule(h *history) {
	level := d.Rules.Reuse
	if !h.suppressed {
		level /= 2
	}
	h.due = h.updated.Add(time.Duration(math.Log2(h.penalty/level) * float64(d.Rules.HalfLife)))
	heap.Fix(&d.schedule, h.place)
}

// Reuse returns to the decision up to budget routes whose penalty has decayed, and
// reports whether it stopped early, as Admit does. src is nil while the peer has no routes.
func (t *Table) Reuse(d *Damping, src *Source, budget int) (more bool) {
	for len(d.schedule) > 0 && !d.schedule[0].due.After(t.now) {
		budget--
		if budget < 0 || t.Due() {
			return true
		}
		h := d.schedule[0]
		if !h.suppressed {
			heap.Pop(&d.schedule)
			delete(d.histories, h.route)
			continue
		}
		h.suppressed = false
		d.reschedule(h)
		if src == nil {
			continue
		}
		if prefix, id := t.Find(src, h.route); id != 0 {
			t.reimportPath(src, prefix, id, t.Path(id).LongLived())
		}
	}
	if len(d.schedule) == 0 {
		d.histories, d.schedule = nil, nil
	}
	return false
}

// A schedule is a heap of histories, soonest due first.
type schedule []*history

func (s schedule) Len() int           { return len(s) }
func (s schedule) Less(i, j int) bool { return s[i].due.Before(s[j].due) }

func (s schedule) Swap(i, j int) {
	s[i], s[j] = s[j], s[i]
	s[i].place, s[j].place = i, j
}

func (s *schedule) Push(x any) {
	h, _ := x.(*history)
	h.place = len(*s)
	*s = append(*s, h)
}

func (s *schedule) Pop() any {
	last := len(*s) - 1
	h := (*s)[last]
	(*s)[last], *s = nil, (*s)[:last]
	return h
}
