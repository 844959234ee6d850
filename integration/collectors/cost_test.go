//go:build collectors

package collectors

import (
	"fmt"
	"testing"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
)

// TestACollectorTakesALargerTable also gives the figures of docs/performance.md.
func TestACollectorTakesALargerTable(t *testing.T) {
	const members, prefixes, perUpdate = 10, 20_000, 5
	for _, p := range programs {
		t.Run(p.preset, func(t *testing.T) {
			peers := exchangetest.Peers{}
			for n := range members {
				peers[n+1] = ""
			}
			x := startTrial(t, p, "collector: "+p.preset, peers)
			for n := range members {
				x.members = append(x.members, x.Join(n+1))
			}
			for i := range prefixes / perUpdate {
				m, f := x.members[i%members], route.IPv4
				if i%50 < 10 {
					f = route.IPv6
				}
				words := fmt.Sprintf("path=%d,3356,%d community=65001:1,65001:2,65001:3,65002:%d", m.ASN, 100+i, i%100)
				m.AnnounceRoutes(m.Attrs(f, words), exchangetest.Block(f, i*perUpdate, perUpdate)...)
			}
			x.agree("the load")
			statuses, err := x.Stations(t.Context())
			x.Must(err)
			routes, used := len(x.given()), x.stop()
			t.Logf("%d routes in %d bytes; the collector took %v of CPU and %d MB", routes, statuses[0].Bytes, used.cpu, used.megabytes)
		})
	}
}
