package config

import (
	"fmt"
	"strings"
	"testing"
)

// expectWarnings requires one warning for each text, in order.
func expectWarnings(t *testing.T, text string, want ...string) {
	t.Helper()
	got := mustParse(t, text).Warnings
	if len(got) != len(want) {
		t.Errorf("%.300s\nwarns of %v\nwant %q", text, got, want)
		return
	}
	for i, warning := range got {
		if !strings.Contains(warning.String(), want[i]) {
			t.Errorf("got %v, want %q", warning, want[i])
		}
	}
}

func TestSeveralLabelsInOneAreWarnedOf(t *testing.T) {
	const group = minimal + "groups:\n  g:\n    labels: "
	for _, labels := range []string{"a=b, c=d", `"a=b, c=d"`, "a,b", "a=b;c=d", "a=b c=d", "[a=b c=d]", "\n      - a=b, c=d", "\n      a=b\n      c=d", "|\n      a\n      b"} {
		expectWarnings(t, group+labels+"\n", "is one label; for several, write a list")
	}
	for _, labels := range []string{"a=b", "[a=b, c=d]", "site=New York", "key=YQ==", `["city=Washington, DC"]`, "[]"} {
		expectWarnings(t, group+labels+"\n")
	}
}

func TestSeveralItemsInOneAreNeverSilent(t *testing.T) {
	for _, text := range []string{
		"include: a.yaml, *.yml",
		"listen: 127.0.0.1, 127.0.0.2",
		"rpki:\n  files: a.json, b.json",
		"irr:\n  sources: RIPE, ARIN",
		"prefix-sets:\n  s: 192.0.2.0/24, 198.51.100.0/24",
		"as-sets:\n  s: 1, 2",
		"groups:\n  g:\n    import: accept-all, reject-all",
		"groups:\n  g:\n    families: ipv4-unicast, ipv6-unicast",
		"groups:\n  g:\n    irr:\n      as-set: AS-A, AS-B",
		"policies:\n  p:\n    - action: reject\n      match:\n        from: a=b, c=d",
		"policies:\n  p:\n    - action: reject\n      match:\n        community: 1:2, 3:4",
		"policies:\n  p:\n    - action: reject\n      match:\n        origin-as: 174,701",
	} {
		if c, err := Parse([]byte(minimal+text+"\n"), "x.yaml", t.TempDir()); err == nil && len(c.Warnings) == 0 {
			t.Errorf("nothing is said of:\n%s", text)
		}
	}
}

func TestAnExpressionThatNoPathCanMatchIsWarnedOf(t *testing.T) {
	for _, pattern := range []string{"_174_, _701_", "_AS174_", "/_174_/", "<174>"} {
		expectWarnings(t, withASPath(pattern), "no path holds the text")
	}
	for _, pattern := range []string{"_174_", `^1 \{2,3\}$`, `^\d+( \d+){2,}$`} {
		expectWarnings(t, withASPath(pattern))
	}
}

func members(count int, keys string) string {
	text := minimal + "rpki: {caches: [{address: \"127.0.0.1:1\"}]}\nprefix-sets: {s: [192.0.2.0/24]}\n" +
		"groups: {m: {type: route-server-client, export: accept-all, " + keys + "}}\npeers:\n"
	for i := range count {
		text += fmt.Sprintf("  - {address: 10.0.%d.%d, asn: %d, group: m}\n", i/200, 1+i%200, 1+i)
	}
	return text
}

func TestMembersWithoutIRRDataAreWarnedOfOnce(t *testing.T) {
	expectWarnings(t, members(1000, "filters: true"), "x.yaml:7: peers[0].irr: 10.0.0.1 and 999 more: a member with filters but no IRR data")
	expectWarnings(t, members(1, "filters: true"), "irr: 10.0.0.1: a member")
	expectWarnings(t, members(2, "filters: true, irr: {prefix-set: s}"))
	expectWarnings(t, members(2, "filters: {irr-prefix: false}"))
}

func TestBlackholeRoutesWithoutANextHopAreWarnedOfOnce(t *testing.T) {
	const keys = "filters: true, irr: {prefix-set: s}, blackholing: true"
	const both, ipv4 = ", families: [ipv4-unicast, ipv6-unicast]", "blackhole: {next-hop: 192.0.2.66}"
	expectWarnings(t, members(1000, keys), "10.0.0.1 and 999 more: blackhole routes (ipv4-unicast) go out with the announcer's next hop")
	expectWarnings(t, members(2, keys)+ipv4)
	expectWarnings(t, members(2, keys+both)+ipv4, "(ipv6-unicast)")
	expectWarnings(t, members(2, keys+", import: p")+"policies: {p: [{match: {community: blackhole}, set: {next-hop: 192.0.2.66}}]}")
}
