package main

import "testing"

func TestCollectorAimsJustAboveWhatIsLive(t *testing.T) {
	const mb = 1 << 20
	for name, c := range map[string]struct {
		live             int64
		goroutines, want int
	}{
		"an empty server":              {0, 20, 300},
		"a small exchange":             {12 * mb, 70, 100},
		"many sessions, few routes":    {12 * mb, 400, 200},
		"many sessions, routes loaded": {48 * mb, 400, 25},
		"thousands of sessions":        {48 * mb, 3072, 100},
		"large tables":                 {1000 * mb, 3000, minGCPercent},
	} {
		if got := gcPercent(c.live, c.goroutines); got != c.want {
			t.Errorf("%s: got %d%%, want %d%%", name, got, c.want)
		}
	}
}
