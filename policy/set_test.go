package policy

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

const sharedExchange = `asn: 64500
prefix-sets: {one: [11.0.0.0/16 le 24], two: [12.0.0.0/16]}
policies:
  out:
    - {name: private, match: {to: AS13, prefix-set: two}, action: reject}
    - {name: rest, action: accept}
  in:
    - {name: tagged, match: {prefix-set: one, community: ["1:1", "1:2"]}, set: {med: 1}, action: accept}
  same: [{action: accept}]
peers:
  - {address: 192.0.2.11, asn: 11, export: [out], import: [in], filters: true}
  - {address: 192.0.2.12, asn: 12, export: [out, reject-all]}
  - {address: 192.0.2.13, asn: 13, export: [out]}
  - {address: 192.0.2.14, asn: 14, export: [same]}
`

func TestPeersShareAChain(t *testing.T) {
	cfg, set := compileText(t, sharedExchange)
	chains := each([]int{0, 1, 2, 3}, func(i int) *Chain { return set.Export(&cfg.Peers[i]) })
	if chains[0] != chains[1] || !chains[0].AcceptsAll() || chains[0].PerPrefix() {
		t.Error("peers that no rule singles out must share a chain that accepts all")
	}
	if chains[2] == chains[0] || chains[2].AcceptsAll() || !chains[2].PerPrefix() {
		t.Error("the peer that a rule names must have a chain of its own")
	}
	if chains[3] == chains[0] || chains[3].Fingerprint() != chains[0].Fingerprint() {
		t.Error("like rules with other names must differ in chain, but not in fingerprint")
	}
	if copied := cfg.Peers[2]; set.Export(&copied) != chains[2] {
		t.Error("a copy of a peer must get the same chain")
	}
	if set.Filter(&config.Station{}, &cfg.Peers[0]) != nil {
		t.Error("a station with no filter must have no chain")
	}
}

func TestFingerprintFollowsBehaviour(t *testing.T) {
	fingerprint := func(text string) Fingerprint {
		cfg, set := compileText(t, text)
		return set.Import(&cfg.Peers[0]).Fingerprint()
	}
	before := fingerprint(sharedExchange)
	for _, c := range []struct {
		change, old, with string
		same              bool
	}{
		{"a rule's name", "tagged", "other", true},
		{"a set's name", "one", "uno", true},
		{"a list's order", `"1:1", "1:2"`, `"1:2", "1:1"`, true},
		{"a redundant entry", "le 24]", "le 24, 11.0.1.0/24]", true},
		{"an unused set", "12.0.0.0/16", "13.0.0.0/16", true},
		{"a spelt-out end", "import: [in]", "import: [in, reject-all, same]", true},
		{"another member", "asn: 14", "asn: 15", true},
		{"a used set", "le 24", "le 23", false},
		{"a value", "med: 1", "med: 2", false},
		{"a filter", "filters: true", "filters: {max-path-length: 31}", false},
		{"a second router", "asn: 14", "asn: 11", false},
		{"our namespace", "asn: 64500", "asn: 64501", false},
	} {
		changed := strings.ReplaceAll(sharedExchange, c.old, c.with)
		if same := fingerprint(changed) == before; same != c.same || changed == sharedExchange {
			t.Errorf("%s: fingerprint kept %t, want %t", c.change, same, c.same)
		}
	}
}

func TestControlFingerprint(t *testing.T) {
	seen := map[Fingerprint]bool{}
	for _, text := range []string{
		"asn: 1", "asn: 2",
		"asn: 1\ncontrol-communities: {deny: ['9:PEER']}",
		"asn: 1\ncontrol-communities: {deny: ['9:RTT-ABOVE']}", "asn: 1\ncontrol-communities: {deny: ['rt:9:PEER']}",
		"asn: 1\ncontrol-communities: {usual-forms: false}", "asn: 1\ncontrol-communities: {remove: ours}",
		"asn: 1\ncontrol-communities: {several-prepends: fewest}", "asn: 1\ncontrol-communities: {rtt-thresholds: 5}",
		"asn: 1\ntags: {by-roa: '7:7'}", "asn: 1\ntags: {by-roa: '7:8'}", "asn: 1\ntags: {by-roa: '7:7', internal: by-roa}",
		"asn: 1\ncontrol-communities: {peer-stand-ins: {70000: 7, 80000: 8}}",
	} {
		_, first := compileText(t, text)
		_, second := compileText(t, text)
		f := first.Control().Fingerprint()
		if seen[f] || f != second.Control().Fingerprint() {
			t.Errorf("%q has no fingerprint of its own", text)
		}
		seen[f] = true
	}
}

func TestStripKeepsWhatARuleAdded(t *testing.T) {
	_, set := compileText(t, "asn: 64500")
	original := must(route.ParseAttrs("community=0:1,0:2,1:1 large=64500:0:1 ext=rt:0:1"))
	exported := must(route.ParseAttrs("community=0:2,64500:7,1:1,0:1 large=64500:0:1,64500:1:2 ext=rt:0:3,rt:0:1"))
	var editor route.Editor
	var directives []Directive
	allocations := testing.AllocsPerRun(3, func() {
		directives = set.Control().Read(original, directives[:0])
		editor.Reset(exported)
		set.Control().Strip(&editor, original)
	})
	if got, want := editor.Attrs().String(), "path= community=64500:7,1:1 ext=rt:0:3 large=64500:1:2"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if allocations != 0 {
		t.Errorf("Read and Strip allocate %v times", allocations)
	}
}

func TestDescribe(t *testing.T) {
	_, set := compileText(t, "asn: 64500")
	for community, want := range map[string]string{
		"0:10": "do not announce to AS10", "rt:65502:64500": "prepend twice to any peer", "64500:65281:7": "add NO_EXPORT to AS7",
		"64500:1000:4": "RPKI invalid", "64500:1101:14": "transit-free AS in the path",
		"64500:1101:16": "", "1:1101:1": "", "0:0": "", "1:1": "", "text": "",
	} {
		if got := set.Control().Describe(community); got != want {
			t.Errorf("%s: got %q, want %q", community, got, want)
		}
	}
}

func TestEveryValueCountsInTheFingerprint(t *testing.T) {
	const rule, filter = "import: [p], export: [p]}]\npolicies: {p: [{action: accept, %s}]}", "irr: {prefix-set: [a], origin-set: [1]}, filters: {%s}}]"
	const irr = "filters: true, irr: {prefix-set: [a], origin-set: [1], %s}}]"
	seen := map[[2]Fingerprint]string{}
	for _, c := range []struct{ frame, key, values string }{
		{rule, "match", "prefix: [1.0.0.0/8]|prefix: [1.0.0.0/8 le 9]|prefix-set: a|family: ipv4-unicast|family: ipv6-unicast"},
		{rule, "match", "origin-as: 1|origin-as: 1-2|neighbor-as: 1|neighbor-as: 2|as-path-contains: 1|as-path-contains: 2"},
		{rule, "match", "as-path-length: 1|as-path-length: 1-2|as-path: _1_|as-path: _2_|next-hop: 192.0.2.2|next-hop: 192.0.2.2/31"},
		{rule, "match", "community: '1:1'|community: '1:2'|community: '1:1:0'|community: 'rt:1:1'|rpki: valid|rpki: invalid|not: {rpki: valid}"},
		{rule, "match", "rpki: [valid, invalid]|rpki: valid, origin-as: 1|from: AS1|from: AS2|from: local|from: a=1|from: a=2|from: 192.0.2.2|from: 192.0.2.3|from: g|from: h"},
		{rule, "set", "med: 1|med: 2|med: remove|local-pref: 1|local-pref: 2|prepend: 1|prepend: 2|prepend: {asn: 1}|prepend: {asn: leftmost}"},
		{rule, "set", "next-hop: self|next-hop: 192.0.2.2|next-hop: 192.0.2.3|replace-community: []|replace-community: '1:1'"},
		{rule, "set", "add-community: '1:1'|add-community: '1:2'|add-community: '1:1:1'|add-community: 'rt:1:1'|remove-community: '1:1'|remove-community: '1:*'"},
		{filter, "", "|scrub-communities: no|next-hop: off|max-path-length: 9|first-as: no|as-set: no|bogon-asns: [1]|transit-free: [1]|max-communities: 1|max-communities: 2"},
		{filter, "", "never-via-route-servers: [1]|block-asns: [1]|block-prefixes: [a]|bogon-prefixes: [a]|irr-origin: no|irr-prefix: no|irr-more-specifics: yes|rpki-valid-passes: yes|rpki-invalid: no"},
		{filter, "", "next-hop: [192.0.2.2]|next-hop: [192.0.2.3]|origin-before-as-set: yes"},
		{irr, "white-list", "prefixes: 3.0.0.0/8|prefixes: 4.0.0.0/8|origins: 2|origins: 3|routes: {prefix: 3.0.0.0/8}|routes: {prefix: 3.0.0.0/8, origin: 2}|routes: {prefix: 3.0.0.0/8, origin: 3}"},
		{irr, "route-objects", "roas: true"},
		{filter, "", "prefix-length: {ipv4-unicast: 9-24}|prefix-length: {ipv4-unicast: 8-25}|prefix-length: {ipv6-unicast: 13-48}|prefix-length: {ipv6-unicast: 12-49}"},
	} {
		for value := range strings.SplitSeq(c.values, "|") {
			if c.key != "" {
				value = c.key + ": {" + value + "}"
			}
			const head = "asn: 64500\nprefix-sets: {a: [2.0.0.0/8]}\ngroups: {g: {}, h: {}}\npeers: [{address: 192.0.2.10, asn: 10, "
			cfg, set := compileText(t, head+fmt.Sprintf(c.frame, value))
			both := [...]Fingerprint{set.Import(&cfg.Peers[0]).Fingerprint(), set.Export(&cfg.Peers[0]).Fingerprint()}
			if other, ok := seen[both]; ok {
				t.Errorf("%q and %q have one fingerprint", other, value)
			}
			seen[both] = value
		}
	}
}
