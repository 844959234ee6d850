package config

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	arinDump = `{"json_schema": "0.1.0", "source": "ARIN-WHOIS", "whois_records": {
"v4": [{"originas": "AS64511", "prefix": "198.51.100.0/24"}, {"prefix": "192.0.2.0/24", "originas": "AS64510", "date": 1}],
"v6": [{"originas": "AS64510", "prefix": "2001:db8::/32"}, {"originas": "AS64510", "prefix": "2001:db8::/32"}]}}
`
	registroBRDump = "AS64511|São Paulo Ltda|01.234.567/0001-89|198.51.100.0/24\nAS64512|--whois err--\nAS64513|No prefixes|1\n\nAS64510|A|2|2001:db8::/32|192.0.2.0/24\n"
	dumpRecords    = "[{64510 192.0.2.0/24} {64510 2001:db8::/32} {64511 198.51.100.0/24}]"
)

func TestTheKeysForMembers(t *testing.T) {
	text := readFile(t, "testdata/members.yaml")
	if err := validator(t)(text); err != nil {
		t.Error(err)
	}
	c := parseIn(t, writeFiles(t, map[string]string{"arin.json": arinDump, "nicbr.txt": registroBRDump}), text)
	control, p, q := &c.Control, &c.Peers[0], &c.Peers[1]
	equal(t, "forms", fmt.Sprint(control.FormsFor(c.ASN)), "[ro:0:64500 65534:0 0:PEER 64500:4200000000:RTT-ABOVE rt:64500:RTT-UP-TO]")
	equal(t, "choices", []any{control.Remove, control.FewestPrepends, control.RTTThresholds}, []any{RemovePublic, true, []uint32{5, 10}})
	equal(t, "first tag", fmt.Sprint(control.Tags[0]), "{origin-registered {[65530:1] [64500:1001:1] [rt:65530:1]} false}")
	equal(t, "last tag", fmt.Sprint(control.Tags[len(resultTags)]), "{west {[] [64500:2000:1] []} true}")
	equal(t, "reserved", control.Reserved[0].MatchesStandard(65520<<16|7), true)

	equal(t, "rtt", []time.Duration{p.RTT, q.RTT}, []time.Duration{12 * time.Millisecond, time.Millisecond})
	equal(t, "tags", [][]string{p.Tags, q.Tags}, [][]string{{"west"}, nil})
	equal(t, "blackholing", []bool{p.Blackholing, p.PassBlackhole, q.Blackholing, q.PassBlackhole}, []bool{true, false, false, true})
	equal(t, "max-prefixes", p.MaxPrefixes, &MaxPrefixes{Limit: 10, CountRejected: true})
	equal(t, "next-hop", []NextHopCheck{p.Filters.NextHop, q.Filters.NextHop}, []NextHopCheck{NextHopListed, NextHopPeer})
	equal(t, "next hops", p.Filters.NextHops, []netip.Addr{p.Address, q.Address})
	equal(t, "filters", p.Filters.OriginBeforeSet && p.Filters.BlackholeByIRRPrefix, true)

	equal(t, "white-listed routes", p.IRR.WhiteList.Routes, []WhiteListedRoutes{
		{0, newPrefixSet(entries(t, "192.0.2.0/24 le 32"))}, {64512, newPrefixSet(entries(t, "203.0.113.0/25", "203.0.113.128/25"))},
	})
	equal(t, "a white list merges", q.IRR.WhiteList, WhiteList{
		Prefixes: []*PrefixSet{newPrefixSet(entries(t, "198.51.100.0/24"))}, Origins: []*ASSet{newASSet([]Range{only(64511)})},
	})
	objects := p.IRR.RouteObjects
	equal(t, "ARIN", fmt.Sprint(objects.ARIN.Records), dumpRecords)
	equal(t, "Registro.br", fmt.Sprint(objects.RegistroBR.Records), dumpRecords)
	equal(t, "a file is read once", q.IRR.RouteObjects == RouteObjects{ROAs: true, ARIN: objects.ARIN}, true)
}

func TestFaultsInCommunitiesAndWhiteLists(t *testing.T) {
	member := "\n" + peerWith("control-communities: true")
	for text, want := range map[string]string{
		"control-communities: {deny: '1:PEER:2'}":                          "is not a form",
		"control-communities: {deny: '65536:PEER'}":                        "is not a form",
		"control-communities: {deny: 'rt:1:2:3'}":                          "is not a form",
		"control-communities: {deny: '1:2:3:4'}":                           "is not a form",
		"control-communities: {deny: 'rt'}":                                "is not a form",
		"control-communities: {deny: 'rt:65536:65536'}":                    "only one of its two numbers",
		"control-communities: {deny: 'RS:1:PEER'}":                         "allow: RS:1:PEER is also a form of deny",
		"control-communities: {deny: ['7:RTT-ABOVE', '7:RTT-UP-TO']}":      "7:RTT-UP-TO cannot be told from 7:RTT-ABOVE",
		"control-communities: {blackhole: '7:PEER'}":                       "may hold only numbers and RS",
		"control-communities: {blackhole: '0:64500'}":                      "blackhole: 0:64500 is also a form of deny",
		"tags: {by-roa: '64500:64510'}" + member:                           "tags.by-roa: 64500:64510 is also a control community, of the form 64500:PEER of allow",
		"tags: {by-roa: '64500:0:0'}" + member:                             "is also a control community",
		"tags: {by-roa: 'rt:0:64510'}" + member:                            "is also a control community",
		"tags: {by-roa: no-export}":                                        "well-known",
		"tags: {by-roa: '1:*'}":                                            "is not one community",
		"tags: {custom: {by-roa: '1:1'}}":                                  "the name of a built-in tag",
		"tags: {by-roa: '1:1', internal: by-rao}":                          `did you mean "by-roa"`,
		"tags: {by-roa: '1:1'}\n" + peerWith("tags: by-roa"):               "is added by the filters",
		peerWith("tags: west"):                                             `no tag "west"`,
		peerWith("rtt: 12"):                                                "needs a unit",
		peerWith("rtt: 2m"):                                                "out of range",
		peerWith("filters: {next-hop: []}"):                                "the list is empty",
		peerWith("filters: {next-hop: listed}"):                            "listed",
		peerWith("irr: {white-list: {routes: [{origin: 1}]}}"):             "prefix: is required",
		peerWith("irr: {white-list: {routes: {prefix: ::/0, origin: 0}}}"): "origin",
		peerWith("irr: {route-objects: {arin: absent.json}}"):              "no such file",
	} {
		if got := problemsOf(t, minimal+text); len(got) != 1 || !strings.Contains(got.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, got, want)
		}
	}
}

func TestWarningsOfCommunitiesAndRouteObjects(t *testing.T) {
	const chains = "import: accept-all, export: accept-all, "
	const anyPrefix = "blackholing: true, filters: {rpki-invalid: off, irr-prefix: off, blackhole-prefix: irr-prefix}"
	for text, want := range map[string]string{
		peerWith(chains+"control-communities: true") + "\ncontrol-communities: {deny: '7:RTT-ABOVE'}": "peers without it: 1, of which 192.0.2.10 is the first",
		peerWith(chains+"control-communities: true") + "\ntags: {by-roa: '64500:64512'}":              "",
		peerWith(chains + "irr: {route-objects: {roas: true}}"):                                       "with no rpki section",
		peerWith(chains+anyPrefix) + "\nblackhole: {next-hop: 192.0.2.66}":                            "may blackhole other networks' addresses",
	} {
		got := Problems(mustParse(t, minimal+text).Warnings)
		if len(got) != min(len(want), 1) || !strings.Contains(got.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, got, want)
		}
	}
}

func parseWithDump(t *testing.T, dir, key, content string) (*Config, error) {
	t.Helper()
	writeFile(t, filepath.Join(dir, "dump"), content)
	text := minimal + peerWith("import: accept-all, export: accept-all, irr: {route-objects: {"+key+": dump}}")
	return Parse([]byte(text), "x.yaml", dir)
}

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

func TestAWhoisDumpThatIsCutOffIsRefused(t *testing.T) {
	dir := t.TempDir()
	for _, whole := range []string{strings.TrimSpace(arinDump), gzipped(arinDump)} {
		c, err := parseWithDump(t, dir, "arin", whole)
		if err != nil {
			t.Fatal(err)
		}
		equal(t, "records", fmt.Sprint(c.Peers[0].IRR.RouteObjects.ARIN.Records), dumpRecords)
		for end := range len(whole) {
			if _, err := parseWithDump(t, dir, "arin", whole[:end]); err == nil {
				t.Errorf("accepted %q", whole[:end])
			}
		}
	}
}

func TestBadWhoisDumps(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct{ key, content, want string }{
		{"arin", "", "has no record"},
		{"arin", `{"roas": []}`, `no "whois_records"`},
		{"arin", arinDump + arinDump, "more text after"},
		{"arin", registroBRDump, "dump:1: not ARIN's whois data"},
		{"arin", "BZh91AY&SY", "cut off"},
		{"registro-br", "<html>\n<p>Not found", `dump:1: "<html>" is not a line such as`},
		{"registro-br", arinDump, "no usable record"},
	} {
		_, err := parseWithDump(t, dir, c.key, c.content)
		failsWith(t, err, c.want)
	}
}

func TestABadRecordCostsOnlyItself(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct{ key, content, want string }{
		{"arin", strings.Replace(arinDump, `"v6": [`, `"v6": [{"originas": "AS0", "prefix": "::/0"}, {"originas": 7}, `, 1), "dump:3: "},
		{"registro-br", registroBRDump + "AS64510|A|2|203.0.113.1/24|192.0.2.0/24|x\n", "dump:6: "},
	} {
		cfg, err := parseWithDump(t, dir, c.key, c.content)
		if err != nil {
			t.Fatal(err)
		}
		objects := cfg.Peers[0].IRR.RouteObjects
		equal(t, c.key, fmt.Sprint(cmp.Or(objects.ARIN, objects.RegistroBR).Records), dumpRecords)
		failsWith(t, Problems(cfg.Warnings), c.want)
		failsWith(t, Problems(cfg.Warnings), "records left out: 2")
	}
}

func TestTheDigestCoversAWhoisDump(t *testing.T) {
	dir := t.TempDir()
	digest := func(content string) Hash {
		c, err := parseWithDump(t, dir, "registro-br", content)
		if err != nil {
			t.Fatal(err)
		}
		return c.Digest()
	}
	first := digest(registroBRDump)
	equal(t, "another holder's name", digest(strings.Replace(registroBRDump, "Ltda", "SA", 1)) == first, true)
	equal(t, "another origin", digest(strings.Replace(registroBRDump, "AS64511", "AS64519", 1)) == first, false)
}
