package web

import (
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// Every text that members must not see starts with "zq".
const markedExchange = `
asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
api: off
state-dir: zqstate
archive: true
rpki: {files: [vrps.json, %q]}
prefix-sets:
  registered: {file: %q}
groups:
  zqgroup: {type: route-server-client, families: [ipv4-unicast, ipv6-unicast], passive: true, labels: [zqshared]}
policies:
  outward:
    - {name: retail, match: {to: {label: zqlabel}, prefix: [203.0.113.0/24]}, action: reject}
    - {match: {from: zqgroup}, set: {med: 7}, action: accept}
assertions:
  - {name: zqassertion, never: {prefix: [198.51.100.0/24]}}
bmp:
  stations: [{name: zqstation, listen: "127.0.0.1:0"}]
peers:
  - {address: 127.0.9.1, asn: 64510, group: zqgroup, description: Alder, filters: {bogon-prefixes: false, bogon-asns: false, next-hop: off},
     irr: {prefix-set: registered}, import: [accept-all]}
  - {address: 127.0.9.2, asn: 64511, group: zqgroup, description: Birch, labels: [zqlabel], export: [outward]}
  - {address: 127.0.9.3, asn: 64512, group: zqgroup, description: Cedar}
  - {address: 127.0.9.4, asn: 64513, group: zqgroup, description: Elm}
`

var (
	marker  = regexp.MustCompile(`(?i)zq[a-z]+|vrps\.json`)
	markers = []string{"vrps.json", "zqassertion", "zqgroup", "zqlabel", "zqours", "zqpath", "zqset", "zqshared", "zqstation", "zqtheirs"}
)

func newMarkedExchange(t *testing.T) *exchange {
	dir := t.TempDir()
	vrpFile, setFile := filepath.Join(dir, "zqpath.json"), filepath.Join(dir, "zqset.txt")
	require.NoError(t, os.WriteFile(vrpFile, []byte(vrps), 0o600))
	require.NoError(t, os.WriteFile(setFile, []byte("203.0.113.0/24\n198.51.100.0/24\n192.0.2.0/24\n"), 0o600))
	x := newExchange(t, fmt.Sprintf(markedExchange, vrpFile, setFile))
	alder, _, _ := x.dial(1), x.dial(2), x.dial(3)
	x.dial(4).Notify(6, 2, []byte("\x08zqtheirs")...)
	x.announce(alder, "path=64510 nexthop=127.0.9.1", "203.0.113.0/24", "198.51.100.0/24", "192.0.2.0/24", "198.18.0.0/24")
	x.await(func(peers []speaker.PeerStatus) bool {
		return peers[1].Routes[route.AdjOutPost].Total() == 1 && peers[1].ExportRejected.Total() == 1 && peers[2].Session != nil
	})
	require.NoError(t, x.speaker.Disable(t.Context(), memberAddress(3), "zqours"))
	x.await(func(peers []speaker.PeerStatus) bool {
		return peers[2].Session == nil && peers[3].Session == nil && strings.Contains(peers[2].LastError, "zqours") && peers[3].ShutdownMessage != ""
	})
	require.NoError(t, x.speaker.Apply(speaker.WithRevision(t.Context(), speaker.Revision{Number: 8, Text: "zqrevision"}), x.speaker.Config()))
	_, err := x.server.site.audits.get(t.Context())
	require.NoError(t, err)
	return x
}

func (x *exchange) configure(section config.HTTP) {
	x.t.Helper()
	section.Listen = netip.MustParseAddrPort("127.0.0.1:0")
	finish, err := x.server.Prepare(&config.Config{HTTP: &section})
	require.NoError(x.t, err)
	finish(true)
}

// pathsOf returns requests for a route, with each of the values that its wildcards can have.
func pathsOf(t *testing.T, pattern string) []string {
	wildcard := regexp.MustCompile(`\{[^}]*\}`).FindString(pattern)
	if wildcard == "" {
		path := strings.TrimPrefix(pattern, "GET ")
		if strings.Count(path, "/") > 1 { // not a page
			return []string{path}
		}
		return []string{path, path + "?prefix=203.0.113.0/24&peer=127.0.9.2&q=203.0.113.0/24"}
	}
	values := map[string][]string{
		"{$}": {""}, "{id}": {"peer4_127_0_9_1", "peer4_127_0_9_2"}, "{table}": {"master"}, "{address}": {"203.0.113.0"}, "{bits}": {"24"},
		"{name}": {"glass.css", "master", "t_0000_as64510", "pb_0000_as64510", "pb_0000_as64512"}, "{global}": {"64500"}, "{function}": {"1101"},
	}[wildcard]
	require.NotEmpty(t, values, "%s needs a value for %s here", pattern, wildcard)
	var paths []string
	for _, value := range values {
		paths = append(paths, pathsOf(t, strings.Replace(pattern, wildcard, value, 1))...)
	}
	return paths
}

// crawl asks for every route and follows every link. It returns a path for each marker that it
// saw, and the routes that answered.
func (x *exchange) crawl(t *testing.T) (found map[string]string, answered map[string]bool) {
	mux, links := x.server.site.router(), regexp.MustCompile(`href="([^"#]+)"`)
	found, answered = map[string]string{}, map[string]bool{}
	var queue []string
	seen := map[string]bool{}
	visit := func(path string) {
		link, err := url.Parse(path)
		require.NoError(t, err)
		if key := crawlKey(link); !seen[key] {
			seen[key], queue = true, append(queue, path)
		}
	}
	for _, pattern := range mux.patterns {
		for _, path := range pathsOf(t, pattern) {
			visit(path)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		from, err := url.Parse(queue[0])
		require.NoError(t, err)
		r := x.fetch(queue[0])
		if _, pattern := mux.all.Handler(&http.Request{Method: http.MethodGet, URL: from}); r.status < http.StatusBadRequest {
			answered[pattern] = true
		}
		for _, text := range marker.FindAllString(fmt.Sprint(r.header, r.body), -1) {
			found[text] = queue[0]
		}
		for _, match := range links.FindAllStringSubmatch(r.body, -1) {
			to, err := from.Parse(html.UnescapeString(match[1]))
			require.NoError(t, err)
			query := to.Query()
			for _, narrowing := range []string{"sort", "state", "rule", "q"} { // they only multiply the pages
				query.Del(narrowing)
			}
			to.RawQuery = query.Encode()
			visit(to.String())
		}
	}
	return found, answered
}

func TestAPublicLookingGlassShowsNothingPrivate(t *testing.T) {
	t.Parallel()
	x := newMarkedExchange(t)
	found, private := x.crawl(t)
	for _, text := range markers {
		assert.Contains(t, found, text, "the crawl would not notice it")
	}
	assert.NotContains(t, found, "zqrevision", "who made a revision, and why, is on no page")
	assert.Contains(t, x.get("/changes"), "zqtheirs")
	assert.Len(t, decode[overviewPage](x, "/?format=json&q=zqla").Peers, 1)
	pages := []string{"/prefix?format=json&prefix=203.0.113.0/24&peer=birch&live=1", "/routes?format=json"}
	before := []string{x.get(pages[0]), x.get(pages[1])}

	x.configure(config.HTTP{Public: true, Profiling: true})
	found, public := x.crawl(t)
	assert.Empty(t, found)
	for pattern := range private {
		assert.Equal(t, pattern != "GET /metrics", public[pattern], pattern)
	}
	assert.Len(t, public, len(private)-1, "a route answers only in public")
	assert.Equal(t, before, []string{x.get(pages[0]), x.get(pages[1])}, "members see routes in full")
	assert.NotRegexp(t, `(?i)station|metrics|revision|reload|assertion|gauges|labels|or label`, x.get("/")+x.get("/?format=json")+x.get("/peer?peer=127.0.9.2&live=1"))

	assert.Contains(t, x.get("/prefix?prefix=198.18.0.0/24"), "registered", "the set is named, but not its file")

	// A search must not confirm a guess either.
	for _, guess := range []string{"zqla", "zqlabel", "zqgroup"} {
		assert.Empty(t, decode[overviewPage](x, "/?format=json&q="+guess).Peers)
		assert.Equal(t, "./?q="+guess, x.fetch("/search?q="+guess).header.Get("Location"))
		for _, page := range []string{"/prefix?", "/prefix?at=now&", "/changes?"} {
			assert.Equal(t, http.StatusNotFound, x.fetch(page+"prefix=203.0.113.0/24&peer="+guess).status)
		}
	}
	assert.NotContains(t, failureOf(&access{public: true}, errors.New("open /zqpath: denied")).Message, "zqpath")
}

func TestWhatIsNotDeclaredIsPrivate(t *testing.T) {
	type addedLater struct {
		Path string
		When time.Time
	}
	public, later := &access{public: true}, addedLater{"/var/lib", time.Now()}
	assert.Zero(t, visible(public, later))
	assert.Equal(t, map[string][]*addedLater{"a": {{}, nil}}, visible(public, map[string][]*addedLater{"a": {&later, nil}}))
	assert.Equal(t, []error{nil}, visible(public, []error{io.EOF}))
	assert.Equal(t, "/var/lib", visible(&access{}, later).Path, "the original is unchanged")

	row := peerRow{member: member{ASN: 64510}, Since: later.When, Labels: []string{"a"}}
	assert.Equal(t, peerRow{member: row.member, Since: row.Since}, visible(public, row))
	assert.True(t, whollyPublic(reflect.TypeFor[*aliceRoute]()) && whollyPublic(reflect.TypeFor[*birdseyeRoute]()), "long listings need no copies")
}

func TestTheListOfPublicFieldsIsCurrent(t *testing.T) {
	for structure, names := range publicFields {
		assert.Len(t, publicIndexes()[structure], len(strings.Fields(names)), "%v lacks one of %s", structure, names)
		for _, i := range publicIndexes()[structure] {
			field := structure.Field(i)
			assert.True(t, field.IsExported() || field.Anonymous, "%v.%s cannot be copied", structure, field.Name)
			inner := field.Type
			for slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map}, inner.Kind()) {
				inner = inner.Elem()
			}
			assert.True(t, whollyPublic(inner) || publicFields[inner] != "", "%v.%s is public, but no field of %v is", structure, field.Name, inner)
		}
	}
}

func TestThePrivateListenerServesEverything(t *testing.T) {
	x := newExchange(t, story)
	x.configure(config.HTTP{Public: true, PrivateListen: netip.MustParseAddrPort("127.0.9.9:0")})
	assert.Equal(t, http.StatusNotFound, x.fetch("/metrics").status)
	private := x.server.endpoints[1].address()
	assert.Contains(t, x.fetchFrom(private, "", "/metrics").body, "collector")
	assert.Contains(t, x.fetchFrom(private, "", "/").body, "tier=retail")

	// One reload can exchange the two addresses.
	finish, err := x.server.Prepare(&config.Config{HTTP: &config.HTTP{Listen: private, Public: true, PrivateListen: x.server.Addr()}})
	require.NoError(t, err)
	finish(true)
	x.client.CloseIdleConnections()
	assert.Equal(t, http.StatusNotFound, x.fetchFrom(private, "", "/metrics").status)
	assert.Equal(t, http.StatusOK, x.fetchFrom(x.server.endpoints[1].address(), "", "/metrics").status)
}

func TestOtherHostsAreRefused(t *testing.T) {
	x := newExchange(t, preamble)
	assert.Equal(t, http.StatusOK, x.fetchFrom(x.server.Addr(), "rebound.example", "/").status)
	x.configure(config.HTTP{Hosts: &[]string{"lg.example.net", "2001:db8::1"}})
	for host, answered := range map[string]bool{
		"lg.example.net": true, "LG.Example.Net.:8080": true, "[2001:db8::1]": true, "[2001:DB8:0::1]:443": true,
		"rebound.example": false, "lg.example.net.rebound.example": false, "x.lg.example.net": false, "localhost": false, "127.0.0.1": false, ":80": false,
	} {
		want := http.StatusMisdirectedRequest
		if answered {
			want = http.StatusOK
		}
		for _, path := range []string{"/", "/metrics", "/healthz", "/alice/status", "/static/glass.css"} {
			assert.Equal(t, want, x.fetchFrom(x.server.Addr(), host, path).status, "%s%s", host, path)
		}
	}
}
