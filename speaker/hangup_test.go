package speaker

import (
	"net/netip"
	"testing"
	"time"

	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

type unheardLine struct{}

func (unheardLine) Close(session.Notification, time.Duration) {}

func TestHangingUpKeepsRoutesOnlyAfterAGracefulCease(t *testing.T) {
	cfg, err := ParseConfig([]byte(`{asn: 64500, router-id: 192.0.2.1,
  peers: [{address: 192.0.2.10, asn: 64510, graceful-restart: true, import: [accept-all]}]}`), "test.yaml", t.TempDir())
	require.NoError(t, err)
	policies, err := compile(cfg)
	require.NoError(t, err)
	for name, c := range map[string]struct {
		subcode            uint8
		notification, kept bool
	}{
		"out of resources":  {session.CeaseOutOfResources, true, true},
		"without the N bit": {session.CeaseOutOfResources, false, false},
		"max-prefixes":      {session.CeaseMaxPrefixes, true, false},
	} {
		t.Run(name, func(t *testing.T) {
			log, _ := test.NewNullLogger()
			e := newEngine(time.Now(), nobody{}, bmpexport.Identity{}, log)
			e.configure(cfg, policies)
			address := cfg.Peers[0].Address
			l := e.up(&peering.Negotiated{
				Address: address, ASN: 64510, RouterID: address, Local: netip.MustParseAddrPort("192.0.2.1:179"),
				Families: route.AllFamilies, MaxMessage: 4096,
				Restart: peering.Restart{Enabled: true, Notification: c.notification, Time: time.Minute, Families: route.AllFamilies},
			}, unheardLine{})
			e.rib.Announce(l.peer.source, sessiontest.Attrs("192.0.2.10", 64510), sessiontest.Routes("203.0.113.0/24"))
			inLocRIB := func() bool {
				for e.tick(); e.work(); {
				}
				return e.rib.Totals(route.IPv4).Routes == 1
			}
			require.True(t, inLocRIB())

			e.hangUp(l, session.Notification{Code: session.Cease, Subcode: c.subcode}, 0)
			require.Equal(t, c.kept, inLocRIB(), "before the session is down")
			e.down(l, session.Reason{Kind: session.SentNotification, Graceful: c.kept})
			require.Equal(t, c.kept, inLocRIB(), "after it")
			e.setTime(e.now.Add(time.Minute))
			require.False(t, inLocRIB(), "after the restart time")
		})
	}
}
