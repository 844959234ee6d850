package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// askAsAlice checks what Alice-LG needs of every answer, and returns its keys as written.
func askAsAlice(x *exchange, path string) map[string]json.RawMessage {
	x.t.Helper()
	answer := decode[map[string]json.RawMessage](x, "/alice"+path)
	assert.Equal(x.t, `{"Version":"v1.2.3","result_from_cache":false,"cache_status":{"cached_at":{"date":"TIME"}}}`, timeless(answer["api"]))
	assert.Equal(x.t, `"TIME"`, timeless(answer["ttl"]))
	return answer
}

func timeless(text []byte) string {
	return regexp.MustCompile(`20\d\d-\d\d-\d\dT\d\d:\d\d:\d\dZ`).ReplaceAllString(string(text), "TIME")
}

func aliceRoutes(x *exchange, path string) (routes []aliceRoute, networks []string) {
	x.t.Helper()
	require.NoError(x.t, json.Unmarshal(askAsAlice(x, path)["routes"], &routes))
	require.NotNil(x.t, routes)
	for _, r := range routes {
		networks = append(networks, r.Network.String())
	}
	return routes, networks
}

func TestAliceSeesAcceptedFilteredAndNotExported(t *testing.T) {
	x := newSampleExchange(t)
	assert.JSONEq(t, `{"current_server": "TIME", "last_reboot": "TIME", "last_reconfig": "TIME",
		"version": "ribglass v1.2.3", "message": "running", "router_id": "192.0.2.1"}`, timeless(askAsAlice(x, "/status")["status"]))
	for _, path := range []string{"/protocols/bgp", "/protocols/short?uncached=true"} {
		var protocols map[string]json.RawMessage
		require.NoError(t, json.Unmarshal(askAsAlice(x, path)["protocols"], &protocols))
		assert.JSONEq(t, `{"bird_protocol": "BGP", "neighbor_address": "127.0.9.1", "neighbor_as": 64510, "description": "Alder",
			"state": "up", "state_changed": "TIME", "since": "TIME", "last_error": "",
			"routes": {"imported": 3, "filtered": 2, "exported": 2, "preferred": 3},
			"channels": {"ipv4": {"routes_count": {"imported": 2, "filtered": 2, "exported": 2, "preferred": 2}},
				"ipv6": {"routes_count": {"imported": 1, "filtered": 0, "exported": 0, "preferred": 1}}}}`, timeless(protocols["peer4_127_0_9_1"]))
		assert.Contains(t, string(protocols["peer4_127_0_9_4"]), `"state":"start"`)
	}

	require.NoError(t, x.speaker.Originate(t.Context(), speaker.Origination{Prefix: netip.MustParsePrefix("2001:db8:f::/48")}))
	for path, want := range map[string]string{
		"protocol/peer4_127_0_9_1": "198.51.100.0/24 203.0.113.0/24 2001:db8:a::/48",
		"protocol/peer4_127_0_9_4": "",
		"filtered/peer4_127_0_9_1": "192.0.2.0/24 198.51.100.128/25",
		"noexport/peer4_127_0_9_2": "198.51.100.0/24",
		"noexport/peer4_127_0_9_3": "203.0.113.0/24",
		"table/master4":            "198.18.0.0/24 198.51.100.0/24 203.0.113.0/24 203.0.113.0/24",
		"table/master6":            "2001:db8:a::/48",
		"table/master/filtered":    "192.0.2.0/24 198.51.100.128/25",
	} {
		_, networks := aliceRoutes(x, "/routes/"+path)
		assert.ElementsMatch(t, strings.Fields(want), networks, path)
	}

	filtered, _ := aliceRoutes(x, "/routes/filtered/peer4_127_0_9_1")
	assert.Equal(t, [][3]uint32{{64500, 1101, 13}, {64500, 1000, 4}}, filtered[0].BGP.LargeCommunities)
	assert.Equal(t, "127.0.9.1 127.0.9.1 192.0.2.99", fmt.Sprint(filtered[1].Gateway, filtered[1].LearntFrom, filtered[1].BGP.NextHop))

	for _, path := range []string{"protocol/peer4_127_0_9_9", "table/main"} {
		r := x.fetch("/alice/routes/" + path)
		assert.Equal(t, http.StatusNotFound, r.status)
		assert.False(t, json.Valid([]byte(r.body)), "Alice-LG would take %s for an empty table", r.body)
	}
}

func TestARouteHasTheTypesThatAliceReads(t *testing.T) {
	x := newExchange(t, preamble+"peers: [{address: 127.0.9.1, asn: 64510, group: members, import: [accept-all]}]")
	var e route.Editor
	attrs, err := route.ParseAttrs("path=64510,4200000001 nexthop=192.0.2.9 med=5 community=64510:7")
	require.NoError(t, err)
	e.Reset(attrs)
	e.SetOTC(64510)
	e.AddLargeCommunity(route.LargeCommunity{Global: 64500, Local1: 1000, Local2: 1}) // the peer's claim
	e.AddLargeCommunity(route.LargeCommunity{Global: 4200000001, Local1: 2, Local2: 3})
	for _, c := range []route.ExtCommunity{0x0002_fbf4_00000001, 0x0103_c0000201_0002, 0x030c_0000_00000008} {
		e.AddExtCommunity(c)
	}
	member := x.dial(1)
	member.Announce(e.Attrs(), "2.0.0.0/24")
	x.await(func(p []speaker.PeerStatus) bool { return p[0].Routes[route.LocRIB].Total() == 1 })
	assert.JSONEq(t, `[{"network": "2.0.0.0/24", "from_protocol": "peer4_127_0_9_1", "gateway": "127.0.9.1", "learnt_from": "127.0.9.1",
		"interface": "", "metric": 100, "primary": true, "age": "TIME", "type": ["BGP", "univ"],
		"bgp": {"origin": "IGP", "as_path": ["64510", "4200000001"], "next_hop": "192.0.2.9", "local_pref": "100", "med": "5", "otc": "64510",
			"communities": [[64510, 7]], "large_communities": [[4200000001, 2, 3], [64500, 1000, 3]],
			"ext_communities": [["rt", "64500", "1"], ["ro", "3221225985", "2"], ["generic", "51118080", "8"]]}}]`,
		timeless(askAsAlice(x, "/routes/table/master")["routes"]))

	// A table of many pieces arrives whole.
	prefixes := make([]string, 3000)
	for i := range prefixes {
		prefixes[i] = fmt.Sprintf("2.%d.%d.0/24", i/256, i%256)
	}
	member.Announce(attrs, prefixes...)
	x.await(func(p []speaker.PeerStatus) bool { return p[0].Routes[route.LocRIB].Total() == 3000 })
	_, networks := aliceRoutes(x, "/routes/table/master")
	assert.Equal(t, prefixes, networks)
}

func TestAliceIsToldWhyARouteIsNotExported(t *testing.T) {
	x := newExchange(t, preamble+`
control-communities: {deny: ["0:PEER", "0:RS", "64531:RTT-ABOVE"]}
policies:
  picky: [{match: {community: ["64510:7"]}, action: reject}, {action: accept}]
peers:
  - {address: 127.0.9.1, asn: 64510, group: members, import: [accept-all]}
  - {address: 127.0.9.2, asn: 64511, group: members, export: [picky], max-as-path: {export: 2}, rtt: 12ms}
`)
	sender, conf := x.dial(1), readExample(t, "alice.conf")
	x.dial(2)
	cases := []struct{ attrs, reason string }{
		{"path=64510 community=0:64511", "a community of the announcing member excludes this peer"},
		{"path=64510 large=64500:0:64511,64500:1102:5", "a community of the announcing member excludes this peer"},
		{"path=64510 community=64510:7", "the export policy for this peer"},
		{"path=64510 community=0:64500", "a community of the announcing member excludes all peers that it does not name"},
		{"path=64510 community=64531:10", "a community of the announcing member excludes peers with this round-trip time"},
		{"path=64510 community=no-advertise", "NO_ADVERTISE"},
		{"path=64510,64510,64510", "AS path too long"},
	}
	for i, c := range cases {
		x.announce(sender, "nexthop=127.0.9.1 "+c.attrs, fmt.Sprintf("2.0.%d.0/24", i))
	}
	x.await(func(p []speaker.PeerStatus) bool { return p[1].ExportRejected.Total() == uint64(len(cases)) })
	routes, _ := aliceRoutes(x, "/routes/noexport/peer4_127_0_9_2")
	require.Len(t, routes, len(cases))
	for _, r := range routes {
		reasons := slices.DeleteFunc(r.BGP.LargeCommunities, func(c [3]uint32) bool { return c[1] != 1102 })
		require.Len(t, reasons, 1)
		assert.Contains(t, conf, fmt.Sprintf("\n64500:1102:%d = %s\n", reasons[0][2], cases[r.Network.Addr().As4()[2]].reason), r.RejectedBy)
	}
	for refusal := adjribout.NoAdvertise; refusal <= adjribout.PeersOwnNextHop; refusal++ {
		n := whyNotExported(refusal.String() + ": details")
		assert.NotEqual(t, byExportPolicy, n, refusal)
		assert.Contains(t, conf, fmt.Sprintf("\n64500:1102:%d = ", n))
	}
}

func TestProtocolIDsAreDistinctAndPlain(t *testing.T) {
	ids := map[string]bool{}
	for _, address := range []string{"1.2.3.4", "1:2:3::4", "1:2::3:4", "fe80::1", "fe80::1%eth0.1", "fe80::1%eth0_1"} {
		id := protocolID(netip.MustParseAddr(address))
		assert.Regexp(t, `^\w+$`, id)
		assert.False(t, ids[id], id)
		ids[id] = true
	}
}

func TestTheSampleAliceConfAgrees(t *testing.T) {
	conf := readExample(t, "alice.conf")
	for _, key := range []string{"servertime", "servertime_short", "servertime_ext"} {
		assert.Contains(t, conf, "\n"+key+" = "+time.RFC3339+"\n")
	}
	cfg, err := speaker.ParseConfig([]byte(preamble), "exchange.yaml", t.TempDir())
	require.NoError(t, err)
	g, err := newGlossary(cfg)
	require.NoError(t, err)
	for n := uint32(1); n == 1 || g.reason(n) != ""; n++ {
		assert.Contains(t, conf, fmt.Sprintf("\n64500:1101:%d = %s\n", n, g.reason(n)))
	}
}

func TestEveryValidationStateHasACommunity(t *testing.T) {
	for state, n := range birdValidities {
		if n == 0 {
			t.Errorf("birdValidities has no row for %v", route.Validity(state))
		}
	}
}
