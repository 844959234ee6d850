package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/app/compare"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// enterComparison changes to a directory with the files of the example in docs/migrating.md.
func enterComparison(t *testing.T, description string) {
	t.Chdir(t.TempDir())
	write := func(name string, content []byte) {
		if err := os.WriteFile(name, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("exchange.yaml", []byte(`asn: 64500
router-id: 192.0.2.1
rpki: {caches: [{address: "127.0.0.1:3323"}]}
policies:
  in: [{name: too-long, match: {prefix: "0.0.0.0/0 ge 25"}, action: reject}, {name: rest, action: accept}]
groups:
  members: {type: route-server-client, import: [in], export: [accept-all]}
peers:
  - {address: 192.0.2.10, asn: 64510, group: members, description: `+description+`}
  - {address: 192.0.2.11, asn: 64511, group: members, description: Birch}
`))
	write("vrps.json", []byte(`{"roas": [{"prefix": "203.0.113.0/24", "maxLength": 24, "asn": 64511}]}`))
	alder, birch := netip.MustParseAddr("192.0.2.10"), netip.MustParseAddr("192.0.2.11")
	peers := []mrt.Peer{{Address: alder, ASN: 64510, RouterID: alder}, {Address: birch, ASN: 64511, RouterID: birch}}
	const long, tagged, plain = "198.51.100.0/25", "203.0.113.0/24 community=64511:1", "203.0.113.0/24"
	for name, routes := range map[string][]string{
		"received.mrt": {long, tagged, "10.0.0.0/32"}, "accepted.mrt": {long, tagged}, "as64510.mrt": {long, plain}, "a=b.mrt": {tagged},
	} {
		var dump bytes.Buffer
		writer, err := mrt.NewWriter(&dump, mrt.Table{Name: "table", Peers: peers})
		for _, text := range routes {
			prefix, more, _ := strings.Cut(text, " ")
			attrs, bad := route.ParseAttrs("path=64511 nexthop=192.0.2.11 " + more)
			err = errors.Join(err, bad, writer.Write(route.PrefixFrom(netip.MustParsePrefix(prefix)), []mrt.Route{{Peer: 1, Attrs: attrs}}))
		}
		if err := errors.Join(err, writer.Flush()); err != nil {
			t.Fatal(err)
		}
		write(name, dump.Bytes())
	}
}

func TestCompareIsAsDocumented(t *testing.T) {
	page := manualPages(t)["../../docs/migrating.md"]
	enterComparison(t, "Alder")
	commands := shownCommands(page)
	args := commands[slices.IndexFunc(commands, func(args []string) bool { return args[0] == "compare" && len(args) > 1 })]
	if status, stdout, stderr := runLine(t, args...); status != 1 || !strings.Contains(page, "```text\n"+stdout+"```") || stderr != "" {
		t.Errorf("status %d, and docs/migrating.md does not show this:\n%s%s", status, stdout, stderr)
	}
}

func TestCompareExitStatus(t *testing.T) {
	enterComparison(t, "Alder")
	for _, test := range []struct {
		flags  string
		status int
		want   string
	}{
		{"--vrps vrps.json --received received.mrt --accepted a=b.mrt --sent 192.0.2.10=a=b.mrt", 0, "Nothing differs."},
		{"--received received.mrt --accepted a=b.mrt", 1, "The doubts above may hide a difference."},
		{"--vrps vrps.json --received a=b.mrt", 0, "Rejected: 0. Nothing was compared"},
		{"--vrps vrps.json --received received.mrt --limit 1", 1, "1 more"},
		{"--received received.mrt --sent a=b.mrt", 1, "give a table of the routes for one member as PEER=DUMP"},
		{"--received received.mrt --sent AS64599=as64510.mrt", 2, `no peer has the name "AS64599"`},
		{"--received missing.mrt", 1, "missing.mrt: no such file"},
		{"--received exchange.yaml", 1, "exchange.yaml: not an MRT dump"},
		{"--received received.mrt --sent 192.0.2.10=", 2, "need the name of a file"},
		{"--accepted accepted.mrt", 2, `"received" not set`},
	} {
		status, stdout, stderr := runLine(t, strings.Fields("compare -c exchange.yaml "+test.flags)...)
		if status != test.status || !strings.Contains(stdout+stderr, test.want) {
			t.Errorf("%s: status %d, want %d and %q:\n%s%s", test.flags, status, test.status, test.want, stdout, stderr)
		}
	}
}

func TestComparePrintsDescriptionsAsText(t *testing.T) {
	const description = "Alder\u202e"
	enterComparison(t, `"`+description+`"`)
	args := strings.Fields("compare -c exchange.yaml --received received.mrt --sent 192.0.2.10=as64510.mrt")
	_, text, stderr := runLine(t, args...)
	_, object, _ := runLine(t, append(args, "--json")...)
	var report compare.Report
	err := json.Unmarshal([]byte(object), &report)
	if err != nil || report.Members[0].Description != description || !strings.Contains(text, `Alder\u202e`) || strings.Contains(text+object, description) {
		t.Errorf("%v\n%s%s%s", err, text, object, stderr)
	}
}
