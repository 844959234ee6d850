package main

import "testing"

func TestCollectorAimsJustAboveWhatIsLive(t *testing.T) {
	const mb = 1 << 20
	for name, c := range map[string]struct {
		live, tables int64
		peers, want  int
	}{
		"an empty server":           {0, 0, 5, 300},
		"a small exchange":          {12 * mb, 8 * mb, 30, 100},
		"many peers, few routes":    {12 * mb, 12 * mb, 130, 200},
		"large filters, no routes":  {72 * mb, 0, 130, 50},
		"many peers, routes loaded": {48 * mb, 44 * mb, 130, 25},
		"a thousand peers":          {36 * mb, 30 * mb, 1024, 100},
		"large tables":              {1000 * mb, 900 * mb, 1024, minGCPercent},
	} {
		if got := gcPercent(c.live, c.tables, c.peers); got != c.want {
			t.Errorf("%s: got %d%%, want %d%%", name, got, c.want)
		}
	}
}
