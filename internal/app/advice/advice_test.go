package advice

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/speaker"
)

var files = map[string]string{
	"AS-ONE.ipv4.json":    `{"list": [{"prefix": "11.1.0.0/16", "exact": true}, {"prefix": "11.2.0.0/16", "exact": false, "less-equal": 32}, {"prefix": "8.0.0.0/7", "exact": true}]}`,
	"AS-ONE.ipv6.json":    `{"list": []}`,
	"AS-ONE.origins.json": `{"list": [1001]}`,
	"two.txt":             "12.0.0.0/16 ge 20 le 22",
	"vrps.json": `{"roas": [{"prefix": "11.2.0.0/22", "maxLength": 22, "asn": 1001}, {"prefix": "11.2.0.0/20", "maxLength": 24, "asn": 2000},
		{"prefix": "11.2.8.0/24", "maxLength": 24, "asn": 0}, {"prefix": "13.0.0.0/8", "maxLength": 8, "asn": 2000}],
		"aspas": [{"customer_asid": 3001, "providers": [3002]}]}`,
}

// The cases go through a real speaker, so that a renamed rule loses its advice here first.
var cases = []struct {
	from          int
	prefix, attrs string
	want          string // a pattern for the import advice, then "|", then the advice on export to peer 4
}{
	{1, "11.1.0.0/16", "", `^\|$`},
	{1, "11.1.1.0/24", "", `AS-ONE does not have 11.1.1.0/24. That data is 5 hours old.*no IRR data for AS-GONE.*11.1.0.0/16 is registered.*` +
		`Announce 11.1.0.0/16 instead, or register a route object for 11.1.1.0/24 with origin AS1001. The change counts once`},
	{1, "2a00::/32", "", `Register a route6 object for 2a00::/32 with origin AS1001`},
	{1, "11.2.100.0/24", "path=1001,3000", `AS-ONE does not have the origin, AS3000.*add it to AS-ONE or AS-GONE`},
	{1, "11.2.1.0/24", "", `^The ROA for 11.2.0.0/22, AS1001, maximum length 22, names this origin but does not allow a /24. ` +
		`The ROA for 11.2.0.0/20, AS2000, maximum length 24, does not name the origin, AS1001. Announce a prefix no longer than /22`},
	{1, "11.2.8.0/24", "", `AS0, maximum length 24, says that nobody.*If AS1001 may originate 11.2.8.0/24`},
	{1, "13.1.0.0/16", "", `AS-ONE does not have.*The ROA for 13.0.0.0/8.*Register a route object.*create a ROA`},
	{1, "11.2.2.1/32", "community=65535:666", `Leave the ROA as it is`},
	{1, "14.0.0.1/32", "community=65535:666", `within a prefix that the member has registered.*AS-ONE does not have.*only for the member's own`},
	{1, "11.2.101.128/25", "", `is a /25, and the exchange accepts /8 to /24.*such as 11.2.101.0/24`},
	{1, "8.0.0.0/7", "", `length /8 or longer`},
	{1, "11.2.102.0/24", "nexthop=192.0.2.99", `is 192.0.2.99, and must be 192.0.2.1 or 2001:db8::1`},
	{1, "11.2.103.0/24", "path=1001,1001,1001,1001,1001", `length of the AS path is 5, and the limit is 4`},
	{1, "11.2.104.0/24", "path=3000", `begins with AS3000, and the session is with AS1001`},
	{1, "11.2.105.0/24", "path=1001,65002,65001", `AS65001 and AS65002 in the path are private`},
	{1, "11.2.106.0/24", "path=1001,3356", `AS3356 in the path is transit-free.*route leak`},
	{1, "11.2.107.0/24", "path=1001,4000", `AS4000 in the path is marked as never`},
	{1, "11.2.108.0/24", "path=1001,5000", `AS5000 in the path is blocked`},
	{1, "11.2.109.0/24", "community=1:1,1:2,1:3", `has 3 communities, and the limit is 2`},
	{1, "11.2.110.0/24", "", `11.2.110.0/24 is blocked`},
	{1, "10.0.0.0/8", "", `private or reserved address space`},
	{1, "11.2.111.0/24", "path=1001,64500", `route server's AS number`},
	{2, "12.0.0.0/16", "", `prefix set "two" does not have 12.0.0.0/16. That data is 5 hours old. It was read from /\S+two.txt.*length /20 to /22 instead`},
	{2, "12.0.0.0/20", "path=1002,3001", `ASPA record lacks its provider`},
	{3, "15.0.0.0/24", "community=1:9", `policy "in/out" rejects the route`},
	{3, "15.0.1.0/24", "community=1:8", `No rule of the import policies`},
	{3, "15.0.2.0/24", "community=0:1004", `^\|The community keeps the route`},
	{3, "15.0.3.0/24", "community=no-export", `^\|The community keeps the route`},
	{3, "13.3.0.0/16", "", `^The ROA for 13.0.0.0/8.*\|$`},
}

func text(a *Advice) string {
	if a == nil {
		return ""
	}
	return strings.Join(slices.Concat(a.Findings, a.Actions), " ")
}

func TestAdvice(t *testing.T) {
	dir, now := t.TempDir(), time.Now()
	for name, content := range files {
		path := filepath.Join(dir, name)
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		require.NoError(t, os.Chtimes(path, now, now.Add(-5*time.Hour-time.Minute)))
	}
	x := exchangetest.New(t, exchangetest.Peers{
		1: ` asn: 1001, irr: {as-set: [AS-ONE, AS-GONE]}, blackholing: true, filters: {next-hop: [192.0.2.1, "2001:db8::1"], max-path-length: 4,
			never-via-route-servers: [4000], block-asns: [5000], block-prefixes: [11.2.110.0/24], max-communities: 2}`,
		2: " asn: 1002, irr: {prefix-set: two}, filters: {next-hop: off, aspa-invalid: true}",
		3: " asn: 1003, import: in/out, control-communities: true",
		4: " asn: 1004, control-communities: true",
	})
	x.Extra = fmt.Sprintf(`irr: {directory: %[1]s}
rpki: {files: [%[1]s/vrps.json]}
prefix-sets: {two: {file: %[1]s/two.txt}}
policies:
  in/out:
    - {match: {community: "1:9"}, action: reject}
    - {match: {not: {community: "1:8"}}, action: accept}
`, dir)
	x.Start()
	members := map[int]*exchangetest.Member{1: x.Join(1), 2: x.Join(2), 3: x.Join(3), 4: x.Join(4)}
	for _, c := range cases {
		members[c.from].Announce(c.attrs, c.prefix)
	}
	x.Await("the routes and the ROAs", func() bool {
		var received uint64
		for n := range members {
			received += x.Peer(n).Routes[speaker.AdjInPre].Total()
		}
		return received == uint64(len(cases)) && x.Peer(4).Routes[speaker.AdjOutPost].Total() > 0 && x.Caches()[0].Reported
	})
	x.Must(x.Settle(t.Context()))

	for _, c := range cases {
		prefix := netip.MustParsePrefix(c.prefix)
		e, err := x.Explain(t.Context(), prefix, exchangetest.Address(4))
		require.NoError(t, err)
		a := Adviser{Config: x.Config(), ROAs: x.ROAs(prefix), Now: now, Audience: Operator}
		path := &e.Candidates[0]
		assert.Regexp(t, c.want, text(a.Import(path))+"|"+text(a.Export(path)), "%s, by %s", c.prefix, path.Import.Rule)
		a.Audience = Public
		assert.NotContains(t, fmt.Sprint(a.Import(path)), dir)
	}
}

func TestTheROAOfTheOriginIsListedAmongThousands(t *testing.T) {
	cfg, err := speaker.ParseConfig([]byte("asn: 64500\nrouter-id: 192.0.2.1\npeers: [{address: 192.0.2.10, asn: 5000}]"), "test", ".")
	require.NoError(t, err)
	attrs, err := speaker.ParseAttrs("path=5000")
	require.NoError(t, err)
	a := Adviser{Config: cfg}
	for asn := range uint32(5000) {
		a.ROAs = append(a.ROAs, speaker.ROA{Prefix: netip.MustParsePrefix("11.0.0.0/8"), MaxLength: 8, ASN: asn + 1})
	}
	got := a.Import(&speaker.Candidate{Route: speaker.Route{
		Prefix: netip.MustParsePrefix("11.0.0.0/9"), Source: cfg.Peers[0].Address, Attrs: attrs, Validity: speaker.Invalid,
	}})
	require.Len(t, got.ROAs, maxListed)
	assert.Equal(t, uint32(5000), got.ROAs[0].ASN)
	assert.Contains(t, text(got), "do not match: 4992.")
}
