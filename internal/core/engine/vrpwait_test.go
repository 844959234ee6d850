package engine

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
)

// newVRPStart is a start with a file that has loaded and a cache that has refused.
func newVRPStart(t *testing.T, keys string) (s *script, cache *VRPSource) {
	sources := []VRPSource{{Failed: true}, {Reported: true}}
	s = &script{simulation: &simulation{t: t, now: time.Now()}}
	s.engine = silentEngine(s.now, s.simulation)
	s.load(`rpki: {caches: [{address: "127.0.0.1:1"}], ` + keys + `}`)
	s.drive(func(e *Engine) { e.Begin(e.config, Start{VRPSources: func() []VRPSource { return sources }}) })
	s.sender, s.reader = s.join("192.0.2.10", 64510), s.join("192.0.2.20", 64520)
	return s, &sources[0]
}

func TestAStartWaitsUntilEverySourceHasBeenApplied(t *testing.T) {
	path := filepath.Join(t.TempDir(), "vrps.csv")
	if err := os.WriteFile(path, []byte("ASN,IP Prefix,Max Length\nAS64999,10.0.0.0/8,24\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	loaded, _, err := rpki.Preview(nil, []string{path})
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		const routes = 3 * sliceSize
		s, cache := newVRPStart(t, "")
		s.announce("", numbered(0, routes))
		s.expectHolding(9*time.Second, true)
		cache.Reported = true
		s.drive(func(e *Engine) { e.SetVRPs(vrpChangeOf(loaded)); e.Tick() })
		for s.engine.startup.vrps.pending() {
			if s.reader.session.Outbox.Started() || !s.work() && s.engine.startup.vrps.pending() {
				t.Fatal("the wait does not end with the validation of the routes")
			}
		}
		if got := s.sender.session.peer.source.Counts(route.IPv4).Validity[route.Invalid]; got != routes {
			t.Errorf("the wait ended with %d of %d routes validated", got, routes)
		}
		s.expectHolding(0, false)
	})
}

func TestAStartWaitsForASourceOnlySoLong(t *testing.T) {
	for keys, wait := range map[string]time.Duration{"": 10 * time.Second, "wait: 1m": time.Minute, "wait: off": 0, "wait-for: first": 0} {
		synctest.Test(t, func(t *testing.T) {
			s, _ := newVRPStart(t, keys)
			if wait > 0 {
				s.expectHolding(wait-TickInterval, true)
			}
			s.expectHolding(TickInterval, false)
		})
	}
}
