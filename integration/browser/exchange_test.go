package browser

import (
	"fmt"
	"io"
	"net/netip"
	"testing"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/app/web"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// markup would end an attribute and an element, if a page did not escape it.
const markup = `"><img src=x id=injected>\`

// The members, by their numbers in the exchange.
const (
	alder = iota + 1
	birch
	cedar
	departed
)

// A lookingGlass serves the pages of a running exchange.
type lookingGlass struct {
	server *web.Server
	alder  *exchangetest.Member
}

// newLookingGlass starts an exchange in which Cedar's export policy rejects both
// paths to 203.0.113.0/24, and one member has left with markup as its last words.
func newLookingGlass(t *testing.T) *lookingGlass {
	x := exchangetest.New(t, exchangetest.Peers{
		alder:    "description: Alder, labels: [tier=retail], max-prefixes: {limit: 1000, families: {ipv4-unicast: 500}}",
		birch:    "description: Birch, control-communities: true",
		cedar:    "description: Cedar, labels: [tier=wholesale], export: [to-wholesale]",
		departed: fmt.Sprintf("description: '%s', labels: ['%[1]s']", markup),
	})
	x.Extra = "state-dir: " + t.TempDir() + `
archive: true
policies:
  to-wholesale:
    - {name: retail-only, match: {community: ["64501:7"]}, action: reject}
    - {name: rest, action: accept}
assertions:
  - {name: no-leak, never: {prefix: [198.18.0.0/24]}}
`
	x.Station("")
	x.Start()

	g := &lookingGlass{alder: x.Join(alder)}
	g.alder.Announce("med=5 community=64501:7", "203.0.113.0/24")
	g.alder.Announce("community=0:64502", "198.51.100.0/24", "2001:db8:a::/48")
	second := x.Join(birch)
	second.Announce("path=64502,64501 community=64501:7", "203.0.113.0/24")
	second.Announce("", "198.18.0.0/24")
	x.Join(cedar)
	x.Join(departed).Notify(6, 2, append([]byte{byte(len(markup))}, markup...)...)
	x.Await("the routes and the shutdown message", func() bool {
		return x.Peer(alder).Routes[route.AdjInPre].Total() == 3 && x.Peer(cedar).Routes[route.AdjOutPost].Total() == 3 &&
			x.Peer(departed).Session == nil && x.Peer(departed).ShutdownMessage != ""
	})

	log := logrus.New()
	log.SetOutput(io.Discard)
	g.server = web.NewServer(x.Speaker, web.Options{Version: "v1.2.3", Log: log})
	t.Cleanup(g.server.Close)
	g.configure(t, &config.HTTP{Listen: netip.MustParseAddrPort("127.0.0.1:0")})
	return g
}

// configure starts the web server, or stops it if section is nil.
func (g *lookingGlass) configure(t *testing.T, section *config.HTTP) {
	finish, err := g.server.Prepare(&config.Config{HTTP: section})
	require.NoError(t, err)
	finish(true)
}

func (g *lookingGlass) url(path string) string { return "http://" + g.server.Addr().String() + path }
