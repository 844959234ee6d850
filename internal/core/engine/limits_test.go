package engine

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestMaxPrefixesCountsTheResultOfAChangeOfPolicy(t *testing.T) {
	harness := &benchHarness{}
	e := silentEngine(time.Now(), harness)
	allow := func(prefixes string) {
		cfg, policies := compileConfig(t, ".", fmt.Sprintf(`
asn: 64500
router-id: 192.0.2.1
policies: {in: [{match: {prefix: [%s]}, action: accept}]}
peers: [{address: 192.0.2.10, asn: 64510, import: [in], max-prefixes: {limit: 2, action: shutdown}}]
`, prefixes))
		e.Configure(cfg, policies)
		for range 4 {
			e.Work()
		}
	}
	allow("10.0.2.0/23 le 24")
	address := netip.MustParseAddr("192.0.2.10")
	up, _ := e.Up(&peering.Negotiated{Address: address, ASN: 64510, RouterID: address, Families: route.AllFamilies})
	u := route.Update{Kind: route.Announce}
	u.Attrs, _ = route.ParseAttrs("path=64510 nexthop=192.0.2.10")
	for i := range byte(4) {
		u.Routes = append(u.Routes, route.NLRI{Prefix: route.Prefix{Addr: [16]byte{10, 0, i}, Bits: 24}})
	}
	e.receive(up, &route.Batch{Updates: []route.Update{u}}, nil)
	e.Flush()

	// The two new routes are met before the two old ones have gone.
	allow("10.0.0.0/23 le 24")
	if up.closing {
		t.Fatal("swapping two routes for two others ended the session")
	}
	if accepted := up.peer.source.Counts(route.IPv4).Outcomes[rib.Accepted]; accepted != 2 {
		t.Errorf("%d routes are accepted, want 2", accepted)
	}
	allow("10.0.0.0/22 le 24")
	if !up.closing {
		t.Error("four routes passed a limit of two")
	}
}
