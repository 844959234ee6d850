package speaker

import (
	"iter"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A throttle lets a repeating warning into the log once in a while.
type throttle struct {
	next       time.Time
	suppressed int
}

// pass returns how many were held back since the last that passed.
func (t *throttle) pass(now time.Time, gap time.Duration) (suppressed int, ok bool) {
	if now.Before(t.next) {
		t.suppressed++
		return 0, false
	}
	suppressed, *t = t.suppressed, throttle{next: now.Add(gap)}
	return suppressed, true
}

func (e *engine) logUnsendable(prefix route.Prefix, why adjribout.Refusal, to iter.Seq[adjribout.Slot]) {
	suppressed, ok := e.unsendable.pass(e.now, time.Second)
	if !ok {
		return
	}
	slots := slices.Collect(to)
	e.logOf(e.slots[slots[0]]).
		WithFields(logrus.Fields{"prefix": prefix, "other-peers": len(slots) - 1, "suppressed": suppressed}).
		Warnf("route is not sent, or is withdrawn: %v", why)
}
