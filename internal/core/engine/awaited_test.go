package engine

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// newRestart is a start after a run in which the sender advertised a restart time of
// 30 s. The reader has no graceful restart, and is up.
func newRestart(t *testing.T, extra string) *script {
	cfg, policies := compileConfig(t, t.TempDir(), `
asn: 64500
router-id: 192.0.2.1
state-dir: .
groups: {members: {type: route-server-client, import: [accept-all], export: [accept-all]}}
peers:
  - {address: 192.0.2.10, asn: 64510, group: members, graceful-restart: true}
  - {address: 192.0.2.20, asn: 64520, group: members}
`+extra)
	s := &script{simulation: &simulation{t: t, now: time.Now()}}
	s.engine = silentEngine(s.now, s.simulation)
	s.drive(func(e *Engine) {
		e.Begin(cfg, Start{Awaited: []AwaitedPeer{{netip.MustParseAddr("192.0.2.10"), s.now.Add(30 * time.Second)}}})
		e.Configure(cfg, policies)
	})
	s.reader = s.join("192.0.2.20", 64520)
	return s
}

func (s *script) senderReturns() {
	s.sender = s.join("192.0.2.10", 64510)
	s.sender.negotiated.Restart = peering.Restart{Enabled: true, Time: 30 * time.Second, Families: route.AllFamilies}
}

// expectHolding lets time pass, and checks whether the reader's first table is still held back.
func (s *script) expectHolding(after time.Duration, want bool) {
	s.t.Helper()
	s.now = s.now.Add(after)
	s.drive(func(e *Engine) { e.SetTime(s.now); e.Tick() })
	for s.work() {
	}
	if got := !s.reader.session.Outbox.Started(); got != want {
		s.t.Fatalf("after another %v: holding is %v, want %v", after, got, want)
	}
}

func TestAPeerThatDoesNotReturnIsAwaitedForItsRestartTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newRestart(t, "")
		s.expectHolding(29*time.Second, true)
		s.expectHolding(time.Second, false)
	})
}

func TestAPeerWithoutEndOfRIBIsAwaitedWhileItSends(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newRestart(t, "")
		s.expectHolding(20*time.Second, true)
		s.senderReturns()
		s.expectHolding(29*time.Second, true)
		s.announce("", numbered(0, 1))
		s.expectHolding(29*time.Second, true)
		s.expectHolding(time.Second, false)
	})
}

func TestAnAbsentPeerCanBeAwaitedForTheWholeDeferral(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newRestart(t, "graceful-restart: {peer-wait: selection-deferral}")
		s.expectHolding(359*time.Second, true)
		s.expectHolding(2*time.Second, false)
	})
}
