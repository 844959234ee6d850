package mrt

import (
	"bytes"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/tooltest"
)

var testPeers = []Peer{
	{Address: netip.MustParseAddr("192.0.2.10"), ASN: 64510, RouterID: netip.MustParseAddr("10.0.0.10")},
	{Address: netip.MustParseAddr("2001:db8::1"), ASN: 4200000000, RouterID: netip.MustParseAddr("10.0.0.11"), AddPath: true},
	{ASN: 64500},
}

func prefixOf(text string) route.Prefix { return route.PrefixFrom(netip.MustParsePrefix(text)) }

func write(t *testing.T, peers []Peer, prefix route.Prefix, routes ...Route) []byte {
	t.Helper()
	var dump bytes.Buffer
	writer, err := NewWriter(&dump, Table{Time: time.Unix(1700000000, 0), Name: "global", Peers: peers})
	if err != nil {
		t.Fatal(err)
	}
	if err := writer.Write(prefix, routes); err != nil || writer.Flush() != nil {
		t.Fatal(err)
	}
	return dump.Bytes()
}

func TestBgpdumpReadsWhatIsWritten(t *testing.T) {
	tooltest.Need(t, "bgpdump")
	rest := path4 + "800404 0000000a d008 0104" + strings.Repeat("fbfe0001", 65)
	ipv4, ipv6 := unhex("04", address4, rest), unhex("20", address6, "fe800000000000000000000000000001", rest)
	tail := "|0|10|" + strings.Repeat("64510:1 ", 64) + "64510:1|NAG||\n"
	for _, test := range []struct {
		prefix string
		routes []Route
		want   string
	}{
		{
			"203.0.113.0/24",
			[]Route{{Peer: 1, PathID: 7, Attrs: ipv4}, {Peer: 0, Attrs: ipv4}, {Peer: 2, Attrs: ipv4}},
			"TABLE_DUMP2|1700000000|B|192.0.2.10|64510|203.0.113.0/24|64510|IGP|192.0.2.10" + tail +
				"TABLE_DUMP2|1700000000|B|0.0.0.0|64500|203.0.113.0/24|64510|IGP|192.0.2.10" + tail +
				"TABLE_DUMP2_AP|1700000000|B|2001:db8::1|4200000000|203.0.113.0/24|7|64510|IGP|192.0.2.10" + tail,
		},
		{
			"2001:db8:8000::/33",
			[]Route{{Peer: 0, Attrs: ipv6}, {Peer: 1, PathID: 8, Attrs: ipv6}},
			"TABLE_DUMP2|1700000000|B|192.0.2.10|64510|2001:db8:8000::/33|64510|IGP|2001:db8::1" + tail +
				"TABLE_DUMP2_AP|1700000000|B|2001:db8::1|4200000000|2001:db8:8000::/33|8|64510|IGP|2001:db8::1" + tail,
		},
	} {
		path := filepath.Join(t.TempDir(), "table.mrt")
		if err := os.WriteFile(path, write(t, testPeers, prefixOf(test.prefix), test.routes...), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := exec.CommandContext(t.Context(), "bgpdump", "-v", "-m", path).Output(); err != nil || string(got) != test.want {
			t.Errorf("%v\ngot\n%swant\n%s", err, got, test.want)
		}
	}
}

func TestMorePathsThanARecordHolds(t *testing.T) {
	routes := slices.Repeat([]Route{{Attrs: unhex("04", address4, path4)}}, 70000)
	lines, err := readAll(write(t, testPeers, prefixOf("203.0.113.0/24"), routes...))
	if err != nil || len(lines) != len(routes) || !slices.Equal(slices.Compact(lines), []string{route4}) {
		t.Errorf("read %d routes: %v", len(lines), err)
	}
}

func TestWriterRefusesWhatItCannotSay(t *testing.T) {
	attrs := route.Attrs(unhex("04", address4, path4))
	writer, err := NewWriter(io.Discard, Table{Peers: testPeers})
	if err != nil {
		t.Fatal(err)
	}
	for want, bad := range map[string]Route{
		"not among":    {Peer: 3, Attrs: attrs},
		"no ADD-PATH":  {PathID: 1, Attrs: attrs},
		"65,535 bytes": {Attrs: slices.Concat(attrs, unhex("d008 fffc"), make([]byte, 0xfffc))},
	} {
		if err := writer.Write(prefixOf("203.0.113.0/24"), []Route{bad}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEveryFamilyHasItsSubtypes(t *testing.T) {
	for f := range route.AllFamilies.All() {
		if subtypes := ribSubtypes[f]; subtypes.plain == 0 || subtypes.addPath == 0 {
			t.Errorf("ribSubtypes has no row for %v", f)
		}
	}
}
