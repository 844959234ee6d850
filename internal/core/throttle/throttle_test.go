package throttle

import (
	"testing"
	"time"
)

func TestLinesPastTheRateAreCountedInTheNextLine(t *testing.T) {
	var throttle Throttle
	start := time.Unix(1_800_000_000, 0)
	for _, step := range []struct {
		second, suppressed int
		allowed            bool
	}{{0, 0, true}, {1, 0, true}, {2, 0, false}, {9, 0, false}, {10, 2, true}, {11, 0, true}, {19, 0, false}} {
		suppressed, allowed := throttle.Allow(start.Add(time.Duration(step.second)*time.Second), Rate{2, 10 * time.Second})
		if suppressed != step.suppressed || allowed != step.allowed {
			t.Errorf("at %+v: got %d, %v", step, suppressed, allowed)
		}
	}
}
