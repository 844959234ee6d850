package web

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

// askAsIXPManager returns the value of one key, with every time replaced.
func askAsIXPManager(x *exchange, path, key string) string {
	x.t.Helper()
	answer := decode[map[string]json.RawMessage](x, "/birdseye"+path)
	assert.JSONEq(x.t, `{"version": "v1.2.3", "from_cache": false, "max_routes": 10000}`, string(answer["api"]))
	return regexp.MustCompile(`20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d\+00:00`).ReplaceAllString(string(answer[key]), "TIME")
}

// birdseyeRoutes gives each route as its prefix, with !n if it carries RS:1101:n.
func birdseyeRoutes(x *exchange, path string) (listed []string) {
	x.t.Helper()
	var routes []birdseyeRoute
	require.NoError(x.t, json.Unmarshal([]byte(askAsIXPManager(x, path, "routes")), &routes))
	require.NotNil(x.t, routes)
	for _, r := range routes {
		text := r.Network.String()
		for _, c := range r.BGP.LargeCommunities {
			if c[0] == 64500 && c[1] == 1101 {
				text += fmt.Sprint("!", c[2])
			}
		}
		listed = append(listed, text)
	}
	return listed
}

func TestIXPManagerSeesTheSessions(t *testing.T) {
	x := newSampleExchange(t)
	assert.JSONEq(t, `{"version": "ribglass v1.2.3", "router_id": "192.0.2.1", "server_time": "TIME", "last_reboot": "TIME",
		"last_reconfig": "TIME", "message": "running"}`, askAsIXPManager(x, "/ipv4/status?use_cache=0", "status"))
	assert.JSONEq(t, `{"protocol": ["pb_0000_as64510", "pb_0000_as64511", "pb_0000_as64512", "pb_0000_as64513"],
		"routing table": ["master6", "t_0000_as64510", "t_0000_as64511", "t_0000_as64512", "t_0000_as64513"]}`,
		askAsIXPManager(x, "/ipv6/symbols", "symbols"))

	alder := askAsIXPManager(x, "/ipv4/protocol/pb_0012_as64510", "protocol")
	assert.JSONEq(t, `{"protocol": "pb_0000_as64510", "bird_protocol": "BGP", "table": "t_0000_as64510", "state": "up", "state_changed": "TIME",
		"bgp_state": "Established", "connection": "Established", "description": "AS64510 - Alder", "description_short": "Alder",
		"neighbor_address": "127.0.9.1", "neighbor_as": 64510, "routes": {"imported": 4, "filtered": 2, "exported": 2, "preferred": 2},
		"import_limit": 500, "limit_action": "disable", "route_limit_at": 2,
		"neighbor_id": "127.0.9.1", "source_address": "127.0.0.1", "hold_timer": 90, "keepalive": 30}`, alder)
	assert.Contains(t, askAsIXPManager(x, "/ipv4/protocols/bgp", "protocols"), `"pb_0000_as64510":`+alder)
	assert.Contains(t, askAsIXPManager(x, "/ipv6/protocols/bgp", "protocols"),
		`"routes":{"imported":1,"filtered":0,"exported":0,"preferred":1},"import_limit":1000,"limit_action":"disable","route_limit_at":3`)

	left := decode[birdseyeAnswer](x, "/birdseye/ipv4/protocol/pb_0000_as64513").Protocol
	assert.Equal(t, "start", left.State)
	assert.Contains(t, left.Description, "‹img src=x id=injected›")
	assert.NotContains(t, fmt.Sprint(left), "<")
}

func TestIXPManagerSeesTheRoutes(t *testing.T) {
	x := newSampleExchange(t)
	for path, want := range map[string]string{
		"ipv4/routes/protocol/pb_0012_as64510":                     "198.51.100.0/24 203.0.113.0/24 192.0.2.0/24!13 198.51.100.128/25!1",
		"ipv6/routes/protocol/pb_0012_as64510":                     "2001:db8:a::/48",
		"ipv4/routes/protocol/pb_0000_as64513":                     "",
		"ipv4/routes/export/pb_0013_as64511":                       "203.0.113.0/24",
		"ipv4/routes/table/t_0013_as64511":                         "198.18.0.0/24 203.0.113.0/24 203.0.113.0/24",
		"ipv4/routes/table/master4":                                "198.18.0.0/24 198.51.100.0/24 203.0.113.0/24 203.0.113.0/24",
		"ipv6/routes/table/master":                                 "2001:db8:a::/48",
		"ipv4/routes/lc-zwild/protocol/pb_0012_as64510/64500/1101": "192.0.2.0/24!13 198.51.100.128/25!1",
		"ipv6/routes/lc-zwild/protocol/pb_0012_as64510/64500/1101": "",
		"ipv6/routes/lc-zwild/protocol/pb_0012_as64510/64500/1000": "2001:db8:a::/48",
		"ipv4/routes/lc-zwild/protocol/pb_0012_as64510/64501/1101": "",

		"ipv4/route/198.51.100.0%2F24/protocol/pb_0012_as64510":   "198.51.100.0/24",
		"ipv4/route/198.51.100.200%2F32/protocol/pb_0012_as64510": "198.51.100.128/25!1",
		"ipv4/route/198.51.100.200/table/master4":                 "198.51.100.0/24",
		"ipv4/route/203.0.113.9/24/table/master4":                 "203.0.113.0/24 203.0.113.0/24",
		"ipv4/route/198.51.100.0%2F24/export/pb_0013_as64511":     "",
		"ipv4/route/198.51.100.0%2F24/export/pb_0014_as64512":     "198.51.100.0/24",
		"ipv6/route/2001%3Adb8%3Aa%3A%3A1%2F128/table/master6":    "2001:db8:a::/48",
		"ipv6/route/198.51.100.0%2F24/table/master6":              "",
	} {
		assert.ElementsMatch(t, strings.Fields(want), birdseyeRoutes(x, "/"+path), path)
	}
	assert.JSONEq(t, `[{"network": "198.51.100.128/25", "from_protocol": "pb_0000_as64510", "gateway": "192.0.2.99", "learnt_from": "127.0.9.1",
		"interface": "", "metric": 100, "primary": false, "age": "TIME", "type": ["BGP", "univ"], "rejected_by": "filters/prefix-too-long",
		"bgp": {"origin": "IGP", "as_path": ["64510"], "next_hop": "192.0.2.99", "local_pref": "100", "communities": [],
			"large_communities": [[64500, 1101, 1], [64500, 1000, 2]]}}]`,
		askAsIXPManager(x, "/ipv4/route/198.51.100.128%2F25/protocol/pb_0012_as64510", "routes"))
	sent := askAsIXPManager(x, "/ipv4/routes/export/pb_0013_as64511", "routes")
	assert.Contains(t, sent, `"large_communities":[],"med":5`)

	for path, want := range map[string]int{
		"protocol/pb_0012_as64599":                             http.StatusNotFound,
		"routes/protocol/t_0012_as64510":                       http.StatusNotFound,
		"routes/table/master6":                                 http.StatusNotFound,
		"route/198.51.100.0%2F33/table/master4":                http.StatusBadRequest,
		"routes/lc-zwild/protocol/pb_0012_as64510/64500/any":   http.StatusBadRequest,
		"routes/lc-zwild/protocol/pb_0012_as64599/64500/1101/": http.StatusNotFound,
	} {
		assert.Equal(t, want, x.fetch("/birdseye/ipv4/"+path).status, path)
	}
}

func TestIXPManagersNames(t *testing.T) {
	x := newExchange(t, preamble+`
policies: {none: [{action: reject}]}
peers:
  - {address: 127.0.9.1, asn: 64510, group: members, import: [none], max-prefixes: {limit: 9, count-rejected: true}}
  - {address: 127.0.9.2, asn: 64510, group: members, import: [none]}
  - {address: 127.0.9.3, asn: 64512, labels: [vlan-interface=7]}
  - {address: "::1", asn: 64512, labels: [vlan-interface=7]}
  - {address: 127.0.9.4, asn: 64512, labels: [tier=retail, vlan-interface=12345]}
`)
	for family, want := range map[string]string{
		"ipv4": "pb_0000_as64510_peer4_127_0_9_1 pb_0000_as64510_peer4_127_0_9_2 pb_0007_as64512 pb_12345_as64512",
		"ipv6": "pb_0000_as64510_peer4_127_0_9_1 pb_0000_as64510_peer4_127_0_9_2 pb_0007_as64512",
	} {
		protocols := decode[birdseyeAnswer](x, "/birdseye/"+family+"/protocols/bgp").Protocols
		assert.Equal(t, strings.Fields(want), slices.Sorted(maps.Keys(protocols)))
	}
	assert.Equal(t, "::1", decode[birdseyeAnswer](x, "/birdseye/ipv6/protocol/pb_0007_as64512").Protocol.Address.String())
	assert.Equal(t, http.StatusNotFound, x.fetch("/birdseye/ipv4/protocol/pb_0008_as64512").status)
	assert.Contains(t, x.fetch("/birdseye/ipv4/protocol/pb_0003_as64510").body, "any of 2 peers of AS64510: give each its own label vlan-interface=ID")

	// Without labels, the page of filtered prefixes still gets those of both routers.
	x.announce(x.dial(1), "path=64510 nexthop=127.0.9.1", "2.0.1.0/24")
	second := sessiontest.Dial(t, x.speaker.Addrs()[0], sessiontest.Options{Address: memberAddress(2), ASN: 64510})
	x.announce(second, "path=64510 nexthop=127.0.9.2", "2.0.2.0/24")
	x.await(func(p []speaker.PeerStatus) bool { return p[0].ImportRejected.Total()+p[1].ImportRejected.Total() == 2 })
	assert.Equal(t, []string{"2.0.1.0/24!0", "2.0.2.0/24!0"}, birdseyeRoutes(x, "/ipv4/routes/lc-zwild/protocol/pb_0003_as64510/64500/1101"))
	assert.Equal(t, []string{"2.0.2.0/24!0"}, birdseyeRoutes(x, "/ipv4/routes/protocol/pb_0000_as64510_peer4_127_0_9_2"))
	peers, err := x.speaker.Peers(t.Context())
	require.NoError(t, err)
	limit, counted := nearestLimit(&peers[0], route.IPv4)
	assert.Equal(t, "1 of 9", fmt.Sprint(counted, " of ", limit))
}

func TestALongListIsRefusedButCanBeSearched(t *testing.T) {
	x := newExchange(t, preamble+"peers: [{address: 127.0.9.1, asn: 64510, group: members, import: [accept-all]}]")
	prefixes := make([]string, birdseyeMaxRoutes+1)
	for i := range prefixes {
		prefixes[i] = fmt.Sprintf("2.%d.%d.0/24", i/256, i%256)
	}
	// The peer's claim that its routes are filtered is not shown.
	x.announce(x.dial(1), "path=64510 nexthop=127.0.9.1 large=64500:1101:9,64510:1:1", prefixes...)
	x.await(func(p []speaker.PeerStatus) bool { return p[0].Routes[route.LocRIB].Total() == birdseyeMaxRoutes+1 })
	for _, path := range []string{"table/master4", "table/t_0000_as64510", "protocol/pb_0000_as64510"} {
		r := x.fetch("/birdseye/ipv4/routes/" + path)
		assert.Equal(t, http.StatusForbidden, r.status)
		assert.Contains(t, r.body, "10001 routes are more than the limit of 10000")
	}
	assert.Equal(t, []string{"2.39.16.0/24"}, birdseyeRoutes(x, "/ipv4/route/2.39.16.1/table/master4"))
	assert.Empty(t, birdseyeRoutes(x, "/ipv4/routes/lc-zwild/protocol/pb_0000_as64510/64500/1101"))
	assert.Equal(t, prefixes, birdseyeRoutes(x, "/ipv4/routes/lc-zwild/protocol/pb_0000_as64510/64510/1"))
}
