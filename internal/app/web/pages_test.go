package web

import (
	"fmt"
	"html"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func TestWhyAMemberIsNotSentARoute(t *testing.T) {
	x := newSampleExchange(t)
	for query, want := range map[string]string{
		"prefix=203.0.113.0/24&peer=cedar":      "203.0.113.0/24 false to-wholesale/retail-only",
		"prefix=203.0.113.9&peer=AS64511":       "203.0.113.0/24 true accept-all",
		"prefix=198.51.100.0/24&peer=127.0.9.2": "198.51.100.0/24 false 0:64511",
		"prefix=198.51.100.0/24&peer=Alder":     "198.51.100.0/24 false the peer's own route",
		"prefix=198.51.100.0/24&peer=64513":     "198.51.100.0/24 false the session is not established",
		"prefix=198.51.100.200&peer=wholesale":  "198.51.100.128/25 false import rejected every path",
		"prefix=10.0.0.0/8&peer=cedar":          "10.0.0.0/8 false there is no path",
	} {
		p := decode[prefixPage](x, "/prefix?format=json&"+query)
		require.Len(t, p.Answers, 1, query)
		want := strings.SplitN(want, " ", 3)
		assert.Equal(t, want[0]+" "+want[1], fmt.Sprint(p.Prefix, p.Answers[0].Sent), query)
		assert.Contains(t, p.Answers[0].Rule, want[2], query)
	}

	p := decode[prefixPage](x, "/prefix?format=json&prefix=198.51.100.128/25&peer=cedar")
	assert.Equal(t, "198.51.100.0/24", p.Covering.String())
	require.Len(t, p.Answers[0].Causes, 1)
	assert.Equal(t, "prefix too long", p.Answers[0].Causes[0].Reason)

	p = decode[prefixPage](x, "/prefix?format=json&prefix=203.0.113.0/24")
	require.Len(t, p.Candidates, 2)
	assert.Equal(t, "Alder shorter AS path, Birch longer AS path", fmt.Sprintf("%s %s, %s %s",
		p.Candidates[0].From.Name(), p.Candidates[0].Decision, p.Candidates[1].From.Name(), p.Candidates[1].Decision))
	sent := map[uint32]bool{}
	for _, a := range p.Audiences {
		for _, m := range a.Peers {
			sent[m.ASN] = a.Sent
		}
	}
	assert.Equal(t, map[uint32]bool{64510: true, 64511: true, 64512: false, 64513: false}, sent)
}

func TestOverviewAndPeer(t *testing.T) {
	x := newSampleExchange(t)
	o := decode[overviewPage](x, "/?format=json&sort=withheld&state=up")
	assert.Equal(t, []int{4, 3, 3}, []int{o.Configured, o.Up, len(o.Peers)})
	assert.Equal(t, counts{4, 3, 1}, o.Prefixes)
	assert.EqualValues(t, 7, o.Revision.Number)
	assert.Equal(t, 2, o.Caches[0].VRPs)
	assert.Equal(t, "listening", o.Stations[0].State)
	require.Len(t, o.Assertions.Failed, 1)
	assert.Equal(t, 2, o.Assertions.Failed[0].Peers)
	assert.NotContains(t, x.get("/?format=json"), "somebody-private")

	for _, peer := range []string{"127.0.9.1", "127.0.9.2", "127.0.9.3", "127.0.9.4"} {
		for i, list := range routeLists {
			p := decode[peerPage](x, "/peer?format=json&peer="+peer+"&view="+list.Name)
			assert.Len(t, p.Listing.Routes, int(p.Flow[i].Routes.Total), "%s %s", peer, list.Name)
		}
	}
	p := decode[peerPage](x, "/peer?format=json&peer=127.0.9.1&view=import-rejected&rule=filters/rpki-invalid")
	assert.Equal(t, []ruleCount{{"filters/prefix-too-long", 1}, {"filters/rpki-invalid", 1}}, p.Flow[1].Rules)
	require.Len(t, p.Listing.Routes, 1)
	assert.Equal(t, "RPKI invalid", p.Listing.Routes[0].Attributes.Meanings["64500:1101:13"])
	assert.Contains(t, p.Gauges, gaugeRow{Type: 22, Name: "import-rejected-routes", Family: "ipv4-unicast", Value: 2})

	for search, want := range map[string]int{
		"198.51.100.0/24": 2, "198.51.100.1": 1, "AS64510 64510:7": 2, "AS64511": 1, "::/0": 1, "no-export": 0,
		"_64511_": 2, "(64510, 7)": 2, "*:64511": 1, "next-hop=192.0.2.99": 1, "rpki=invalid": 1, "rpki=valid [= 64511 * =]": 1, "aspa=invalid": 0,
	} {
		assert.Len(t, decode[routesPage](x, "/routes?format=json&q="+url.QueryEscape(search)).Listing.Routes, want, search)
	}
}

// Every link on a page leads to a page, and no page treats a peer's text as markup.
func TestEveryLinkWorks(t *testing.T) {
	x := newSampleExchange(t)
	links := regexp.MustCompile(`(?:href|src)="([^"#]+)"`)
	seen, queue := map[string]bool{}, []string{"/"}
	for ; len(queue) > 0; queue = queue[1:] {
		from, _ := url.Parse(queue[0])
		r := x.fetch(queue[0])
		require.Equal(t, http.StatusOK, r.status, "%v: %s", from, r.body)
		if !strings.HasPrefix(r.header.Get("Content-Type"), "text/html") {
			continue
		}
		require.NotContains(t, r.body, "<img src=x", from)
		require.NotContains(t, r.body, "ZgotmplZ", from)
		for _, match := range links.FindAllStringSubmatch(r.body, -1) {
			require.NotRegexp(t, `^(/|\w+:)`, match[1], "a link is not relative")
			to, err := from.Parse(html.UnescapeString(match[1]))
			require.NoError(t, err)
			if key := crawlKey(to); !seen[key] {
				seen[key], queue = true, append(queue, to.String())
			}
		}
	}
	assert.Greater(t, len(seen), 100)
}

func TestSearchAndRefusals(t *testing.T) {
	x := newExchange(t, story)
	for query, want := range map[string]string{
		"":                          "./",
		"q=birch":                   "peer?peer=127.0.9.2",
		"peer=AS64512":              "peer?peer=127.0.9.3",
		"q=127.0.9.1":               "peer?peer=127.0.9.1",
		"q=birch&peer=127.0.9.1":    "peer?peer=127.0.9.2",
		"q=members":                 "./?q=members",
		"q=+192.0.2.7+":             "prefix?prefix=192.0.2.7",
		"q=192.0.2.0/24&peer=cedar": "prefix?peer=cedar&prefix=192.0.2.0%2F24",
		"q=AS65000":                 "routes?q=AS65000",
		"q=_3356_":                  "routes?q=_3356_",
		"q=(64501,666)":             "routes?q=%2864501%2C666%29",
		"q=via=192.0.2.0/24":        "routes?q=via%3D192.0.2.0%2F24",
		"q=64510:7":                 "routes?q=64510%3A7",
	} {
		assert.Equal(t, want, x.fetch("/search?"+query).header.Get("Location"), query)
	}
	for path, want := range map[string]string{
		"/prefix?prefix=192.0.2.0/33":          "400 is not a prefix",
		"/prefix?prefix=192.0.2.0/24&peer=elm": "404 no peer has",
		"/peer?peer=127.0.9.9":                 "404 there is no peer 127.0.9.9",
		"/peer?peer=":                          "400 want an address",
		"/peer?peer=127.0.9.1&view=rib":        "400 want one of adj-in-pre",
		"/peer?peer=127.0.9.1&after=x":         "400 previous or next",
		"/routes?view=adj-out-post":            "400 want one of",
		"/routes?q=banana":                     "400 is not a prefix, an address",
		"/routes?q=AS1+AS2":                    "400 one origin AS",
		"/routes?q=rpki=good":                  "400 is not an RPKI state",
		"/routes?q=10.0.0.0/33":                "400 is not a prefix",
		"/?page=0":                             "400 want a number from 1",
		"/?sort=size":                          "400 want address",
		"/?q=%zz":                              "400 malformed",
		"/?q=a&q=b":                            "400 repeated",
		"/?q=" + strings.Repeat("a", 600):      "400 longer than 512",
	} {
		for _, format := range []string{"", "&format=json"} {
			r := x.fetch(path + format)
			assert.Equal(t, want[:3], fmt.Sprint(r.status), path)
			assert.Contains(t, r.body, want[4:], path)
		}
	}
	response, err := x.client.Post(x.url("/"), "text/plain", nil)
	require.NoError(t, err)
	defer response.Body.Close()
	assert.Equal(t, http.StatusMethodNotAllowed, response.StatusCode)
}

func TestAControlCommunityHasAMeaningOnlyWhereItIsObeyed(t *testing.T) {
	for obeyed, want := range map[bool]string{true: "do not announce to AS64511", false: ""} {
		text := fmt.Sprintf("%speers: [{address: 127.0.9.1, asn: 64510, group: members, control-communities: %v}]", preamble, obeyed)
		cfg, err := speaker.ParseConfig([]byte(text), "exchange.yaml", t.TempDir())
		require.NoError(t, err)
		g, err := newGlossary(cfg)
		require.NoError(t, err)
		assert.Equal(t, []string{want, "blackhole", "RPKI invalid"}, []string{g.meaning("0:64511"), g.meaning("65535:666"), g.meaning("64500:1101:13")})
	}
}

func TestAWholeNameBeatsAPart(t *testing.T) {
	cfg := &speaker.Config{Peers: []config.Peer{{Description: "Netway"}, {Description: "Net"}}}
	assert.Equal(t, []member{{Description: "Net"}}, findPeers(newPeerNames(cfg).all, "net"))
	assert.Len(t, findPeers(newPeerNames(cfg).all, "ne"), 2)
}

func TestPagesTurnBothWays(t *testing.T) {
	for _, communities := range []int{0, 800} { // the second makes pages end early
		var sorted []speaker.Route
		for i := range 750 {
			sorted = append(sorted, speaker.Route{
				Prefix: netip.MustParsePrefix(fmt.Sprintf("10.0.%d.0/24", i/3)), PathID: uint32(i % 3), Attrs: make(route.Attrs, 4*communities),
			})
		}
		turn := func(from string, direction int) ([]speaker.Route, paging) {
			w := window{direction: direction}
			if from != "" {
				var err error
				w.from, err = parseCursor(from)
				require.NoError(t, err)
			}
			for _, i := range rand.Perm(len(sorted)) {
				w.add(sorted[i])
			}
			routes, p := w.page()
			require.Equal(t, sorted[p.First-1:p.Last], routes)
			require.LessOrEqual(t, len(routes), min(pageSize, maxPageAttrs/max(4*communities, 1)+1))
			return routes, p
		}
		all, p := turn("", 1)
		for p.Next != "" {
			var routes []speaker.Route
			routes, p = turn(p.Next, 1)
			all = append(all, routes...)
		}
		require.Len(t, all, len(sorted))
		for all = slices.Clone(all[p.First-1:]); p.Previous != ""; {
			var routes []speaker.Route
			routes, p = turn(p.Previous, -1)
			all = append(all, routes...)
		}
		require.Len(t, all, len(sorted))
	}
}

func TestTheOverviewSaysHowTheConfigurationStandsToItsFile(t *testing.T) {
	x := newSampleExchange(t)
	assert.Contains(t, x.get("/"), "The last reload of the configuration failed.")
	assert.Contains(t, x.get("/"), "The running configuration differs from the file.")
	assert.Regexp(t, `"differs": ?true,\s*"reload_failed": ?true`, x.get("/?format=json"))
}
