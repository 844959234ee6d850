package main

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/internal/registry/registrytest"
)

// registries starts both stand-ins, and returns a configuration that uses them. The
// member in AS 64510 names its AS-SET, 64520 mistypes it, and 64530 leaves it to PeeringDB.
func registries(t *testing.T, irrKeys string) (*registrytest.IRRd, *registrytest.PeeringDB, string) {
	useOwnSocket(t)
	irrd, peeringDB, data := registrytest.NewIRRd(t), &registrytest.PeeringDB{}, registrytest.Data
	irrd.Set(map[string]string{
		"!iAS-A,1": data("AS64510"), "!gas64510": data("198.18.1.0/24"), "!6as64510": data("2001:db8:a::/48"),
		"!iRS-C,1": data("198.18.30.0/23^24-24"),
	})
	peeringDB.Set(config.Network{ASN: 64530, ASSet: "rs-c", Prefixes4: 100}, config.Network{ASN: 64666, NeverViaRouteServers: true})
	return irrd, peeringDB, fmt.Sprintf(`asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
http: {listen: "127.0.0.1:0"}
irr: {directory: irr, server: %q, %s}
peeringdb: {url: %q, api-key-file: %q}
groups:
  members: {type: route-server-client, passive: true, filters: {bogon-prefixes: false, bogon-asns: false, next-hop: off}}
peers:
  - {address: 127.0.1.1, asn: 64510, group: members, irr: {as-set: AS-A}}
  - {address: 127.0.1.2, asn: 64520, group: members, irr: {as-set: AS-TYPO}}
  - {address: 127.0.1.3, asn: 64530, group: members}
`, irrd.Address, irrKeys, peeringDB.Listen(t), writeTemporary(t, "key", "key-of-the-exchange\n"))
}

func writeTemporary(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestTheServerKeepsRegistryDataFresh(t *testing.T) {
	irrd, _, text := registries(t, "refresh: 1s")
	station, err := net.Listen("tcp", "127.0.0.1:0") // its backlog holds the little that it is sent
	require.NoError(t, err)
	t.Cleanup(func() { _ = station.Close() })
	p := startServe(t, text+fmt.Sprintf("bmp: {stations: [{name: s, address: %q}]}\n", station.Addr()))
	site := "http://" + p.expectLog("the looking glass is up").Address
	server := p.expectLog("serving").Listen[0]
	member := func(n byte) func(path string, prefixes ...string) {
		m := sessiontest.Dial(t, server, sessiontest.Options{Address: netip.AddrFrom4([4]byte{127, 0, 1, n}), ASN: 64500 + 10*uint32(n)})
		return func(path string, prefixes ...string) {
			attrs, err := route.ParseAttrs("nexthop=192.0.2.9 path=" + path)
			require.NoError(t, err)
			m.Announce(attrs, prefixes...)
		}
	}
	a, b, c := member(1), member(2), member(3)
	a("64510", "198.18.1.0/24", "198.18.2.0/24")
	b("64520", "198.18.20.0/24")
	c("64530", "198.18.30.0/24", "198.18.32.0/24")
	c("64530,64666,64530", "198.18.31.0/24")

	awaitCommand(t, "routes", `^PREFIX.*\n198.18.1.0/24 .*\n198.18.30.0/24 .*\n$`)
	awaitCommand(t, "routes --rejected import", "198.18.2.0/24 .*irr-prefix", "198.18.20.0/24 .*irr-origin", "198.18.31.0/24 .*never-via", "198.18.32.0/24 .*irr-prefix")
	expectCommand(t, "gauges 127.0.1.3", 0, `max-prefixes-left ipv4-unicast 229\n`)
	awaitCommand(t, "status", "IRR 4 sets, 1 failing", "PeeringDB data from",
		`! 127.0.1.2 \(AS64520\): it has no registered prefixes.*AS-TYPO: the registry does not know it`)
	expectCommand(t, "status --json", 0, `"set": "AS-TYPO",\s*"effect": "nothing"`)
	expectCommand(t, "reload", 0)
	expectPage(t, site+"/metrics", `ribglass_peer_irr_problem{peer="127.0.1.2",asn="64520",set="AS-TYPO",effect="nothing"} 1`)
	expectPage(t, site+"/metrics", `ribglass_registry_data_age_seconds{source="irr",name="RS-C"} `)
	expectPage(t, site+"/metrics", `ribglass_registry_data_age_seconds{source="peeringdb"} `)
	expectPage(t, site+"/", "<code>AS-TYPO</code>: it has no registered prefixes")
	expectPage(t, site+"/peer?peer=127.0.1.2", "no current data from <code>AS-TYPO</code>")

	// A deletes its last route6 object and moves to another prefix, while C's set vanishes.
	irrd.Set(map[string]string{"!gas64510": registrytest.Data("198.18.2.0/24"), "!6as64510": registrytest.NotFound, "!iRS-C,1": registrytest.NotFound})
	awaitCommand(t, "status", `127.0.1.3 \(AS64530\): its last good data stays in force; RS-C: no prefixes`)
	awaitCommand(t, "routes", `^PREFIX.*\n198.18.2.0/24 .*\n198.18.30.0/24 .*\n$`)
	expectCommand(t, "history", 0, "registry refresh")
	expectCommand(t, "status", 0, "3 of 3 established")
	expectCommand(t, "stations --json", 0, `"state": "up"`, `"bounces": "0"`)
}

func TestIRRRefreshAsksPeeringDBFirst(t *testing.T) {
	_, peeringDB, text := registries(t, "")
	path := writeTemporary(t, "exchange.yaml", text)
	expectCommand(t, "check -c "+path, exitFailure, "run `ribglass irr refresh`")
	require.Empty(t, peeringDB.TakeRequests())

	expectCommand(t, "irr refresh -c "+path, exitFailure, "PeeringDB: refreshed", "RS-C: 1 IPv4", "left as they were: AS-TYPO\n")
	require.Equal(t, "Api-Key key-of-the-exchange", peeringDB.TakeRequests()[0].Header.Get("Authorization"))
	expectCommand(t, "irr refresh -c "+path, exitFailure, "PeeringDB: not due", "3 unchanged")
	require.Empty(t, peeringDB.TakeRequests())
	expectCommand(t, "check -c "+path, 0, "AS-TYPO has no usable data")
}

func TestStatusSaysThatBgpq4IsMissing(t *testing.T) {
	useOwnSocket(t)
	t.Setenv("PATH", t.TempDir())
	startServe(t, `asn: 64500
router-id: 192.0.2.1
listen: []
irr: {directory: irr, server: 127.0.0.1, refresh: 1h}
peers: [{address: 127.0.1.1, asn: 64510, passive: true, filters: true, irr: {as-set: AS-A}}]
`).expectLog("serving")
	awaitCommand(t, "status", "Refresh bgpq4 is needed", "127.0.1.1 .* accepts nothing")
}
