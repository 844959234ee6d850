package engine

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/policy"
)

func TestClosingASessionKeepsRoutesOnlyAfterAGracefulCease(t *testing.T) {
	cfg, err := config.Parse([]byte(`{asn: 64500, router-id: 192.0.2.1,
  peers: [{address: 192.0.2.10, asn: 64510, graceful-restart: true, import: [accept-all]}]}`), "test.yaml", t.TempDir())
	require.NoError(t, err)
	policies, err := policy.Compile(cfg)
	require.NoError(t, err)
	for name, c := range map[string]struct {
		cause              CloseCause
		notification, kept bool
	}{
		"out of resources":  {OutOfResources, true, true},
		"without the N bit": {OutOfResources, false, false},
		"max-prefixes":      {OverLimit, true, false},
	} {
		t.Run(name, func(t *testing.T) {
			e := New(time.Now(), func() {}, session.ResetFor)
			e.Configure(cfg, policies)
			address := cfg.Peers[0].Address
			up, _ := e.Up(&peering.Negotiated{
				Address: address, ASN: 64510, RouterID: address, Local: netip.MustParseAddrPort("192.0.2.1:179"),
				Families: route.AllFamilies, MaxMessage: 4096,
				Restart: peering.Restart{Enabled: true, Notification: c.notification, Time: time.Minute, Families: route.AllFamilies},
			})
			e.rib.Announce(up.peer.source, sessiontest.Attrs("192.0.2.10", 64510), sessiontest.Routes("203.0.113.0/24"))
			inLocRIB := func() bool {
				for e.Tick(); e.Work(); {
				}
				return e.rib.Totals(route.IPv4).Routes == 1
			}
			require.True(t, inLocRIB())

			up.close(Close{Cause: c.cause})
			require.Equal(t, c.kept, inLocRIB(), "before the session is down")
			e.Down(up, Ending{Reason: byte(session.SentNotification), Graceful: c.kept})
			require.Equal(t, c.kept, inLocRIB(), "after it")
			e.SetTime(e.now.Add(time.Minute))
			require.False(t, inLocRIB(), "after the restart time")
		})
	}
}
