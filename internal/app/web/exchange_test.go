package web

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

// markup would end an attribute, an element and a label's value, if it were not text.
const markup = `"><img src=x id=injected>\`

const preamble = `
asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
api: off
groups:
  members: {type: route-server-client, families: [ipv4-unicast, ipv6-unicast], passive: true, control-communities: true}
`

const story = preamble + `
archive: true
rpki: {files: [vrps.json]}
state-dir: state
policies:
  from-members:
    - {name: tag, set: {add-community: ["64500:100"]}, action: accept}
  to-wholesale:
    - {name: retail-only, match: {community: ["64510:7"]}, action: reject}
    - {name: rest, action: accept}
assertions:
  - {name: no-leak, never: {prefix: [198.18.0.0/24]}}
bmp:
  stations: [{name: collector, listen: "127.0.0.1:0"}]
peers:
  - {address: 127.0.9.1, asn: 64510, group: members, description: Alder, labels: [tier=retail], import: [from-members], export: [accept-all],
     max-prefixes: {limit: 1000, families: {ipv4-unicast: 500}}, filters: {bogon-prefixes: false, bogon-asns: false, next-hop: off, scrub-communities: false}}
  - {address: 127.0.9.2, asn: 64511, group: members, description: Birch, import: [accept-all], export: [accept-all]}
  - {address: 127.0.9.3, asn: 64512, group: members, description: Cedar, labels: [tier=wholesale], import: [accept-all], export: [to-wholesale]}
  - {address: 127.0.9.4, asn: 64513, group: members, description: '` + markup + `', labels: ['` + markup + `'], import: [accept-all], export: [accept-all]}
`

const vrps = `{"roas": [{"prefix": "203.0.113.0/24", "maxLength": 24, "asn": 64510}, {"prefix": "192.0.2.0/24", "maxLength": 24, "asn": 64499}]}`

// An exchange is a running speaker with its web server. Member n is 127.0.9.n in AS 64509+n.
type exchange struct {
	t       testing.TB
	speaker *speaker.Speaker
	server  *Server
	client  *http.Client

	alder, birch *sessiontest.Member
}

func newExchange(t testing.TB, text string) *exchange {
	t.Helper()
	dir, log := t.TempDir(), logrus.New()
	log.SetOutput(io.Discard)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "vrps.json"), []byte(vrps), 0o600))
	cfg, err := speaker.ParseConfig([]byte(text), "exchange.yaml", dir)
	require.NoError(t, err)
	x := &exchange{t: t, client: &http.Client{
		Transport:     &http.Transport{},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	x.speaker, err = speaker.New(cfg, log)
	require.NoError(t, err)
	ctx, stop := context.WithCancel(context.Background())
	done, started := make(chan error), time.Now()
	go func() { done <- x.speaker.Run(ctx) }()
	file := func() FileState { return FileState{Differs: true, ReloadFailed: true} }
	dropped := func() uint64 { return 3 }
	x.server = NewServer(x.speaker, Options{Version: "v1.2.3", Log: log, File: file, DroppedLogLines: dropped, Revision: func() revision.Revision {
		return revision.Revision{Number: 7, Time: started, Caller: "somebody-private"}
	}})
	t.Cleanup(func() {
		x.client.CloseIdleConnections()
		x.server.Close()
		stop()
		require.NoError(t, <-done)
	})
	require.NoError(t, x.listen("127.0.0.1:0", false, true))
	return x
}

func memberAddress(n int) netip.Addr { return netip.AddrFrom4([4]byte{127, byte(n >> 8), 9, byte(n)}) }

func (x *exchange) dial(n int) *sessiontest.Member {
	return sessiontest.Dial(x.t, x.speaker.Addrs()[0], sessiontest.Options{Address: memberAddress(n), ASN: uint32(64509 + n)})
}

func (x *exchange) announce(m *sessiontest.Member, attrs string, prefixes ...string) {
	a, err := route.ParseAttrs(attrs)
	require.NoError(x.t, err)
	m.Announce(a, prefixes...)
}

// newSampleExchange has a route for each reason to be sent or not, and a member that has left.
func newSampleExchange(t testing.TB) *exchange {
	x := newExchange(t, story)
	x.alder, x.birch, _ = x.dial(1), x.dial(2), x.dial(3)
	x.dial(4).Notify(6, 2, append([]byte{byte(len(markup))}, markup...)...)
	x.announce(x.alder, "path=64510 nexthop=127.0.9.1 med=5 community=64510:7", "203.0.113.0/24")
	x.announce(x.alder, "path=64510 nexthop=127.0.9.1 community=0:64511", "198.51.100.0/24")
	x.announce(x.alder, "path=64510 nexthop=192.0.2.99", "198.51.100.128/25")
	x.announce(x.alder, "path=64510 nexthop=127.0.9.1", "192.0.2.0/24")
	x.announce(x.alder, "path=64510 nexthop=2001:db8::a", "2001:db8:a::/48")
	x.announce(x.birch, "path=64511,64510 nexthop=127.0.9.2 community=64510:7", "203.0.113.0/24")
	x.announce(x.birch, "path=64511 nexthop=127.0.9.2", "198.18.0.0/24")
	x.await(func(peers []speaker.PeerStatus) bool {
		return peers[0].Routes[route.AdjInPre].Total() == 5 && peers[0].ImportRejected.Total() == 2 && peers[0].Routes[route.AdjOutPost].Total() == 2 &&
			peers[1].Routes[route.AdjOutPost].Total() == 2 && peers[2].Routes[route.AdjOutPost].Total() == 3 &&
			peers[3].Session == nil && peers[3].ShutdownMessage != ""
	})
	_, err := x.server.site.audits.get(t.Context())
	require.NoError(t, err)
	return x
}

func (x *exchange) await(done func([]speaker.PeerStatus) bool) {
	x.t.Helper()
	require.Eventually(x.t, func() bool {
		peers, err := x.speaker.Peers(x.t.Context())
		return err == nil && done(peers)
	}, 2*sessiontest.Timeout, 5*time.Millisecond)
}

func (x *exchange) url(path string) string { return fmt.Sprintf("http://%v%s", x.server.Addr(), path) }

type reply struct {
	status int
	header http.Header
	body   string
}

func (x *exchange) fetch(path string) reply {
	x.t.Helper()
	return x.fetchFrom(x.server.Addr(), "", path)
}

// fetchFrom sends host as the Host header, unless it is empty.
func (x *exchange) fetchFrom(address netip.AddrPort, host, path string) reply {
	x.t.Helper()
	request, err := http.NewRequestWithContext(x.t.Context(), http.MethodGet, "http://"+address.String()+path, nil)
	require.NoError(x.t, err)
	request.Host = host
	response, err := x.client.Do(request)
	require.NoError(x.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(x.t, err)
	return reply{response.StatusCode, response.Header, string(body)}
}

func (x *exchange) get(path string) string {
	x.t.Helper()
	r := x.fetch(path)
	require.Equal(x.t, http.StatusOK, r.status, "%s: %s", path, r.body)
	return r.body
}

func decode[T any](x *exchange, path string) (v T) {
	x.t.Helper()
	require.NoError(x.t, json.Unmarshal([]byte(x.get(path)), &v))
	return v
}
