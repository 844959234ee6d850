package importer

import (
	"encoding/json"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"
	"go.yaml.in/yaml/v3"

	"github.com/ribglass/ribglass/internal/config"
)

var update = flag.Bool("update", false, "rewrite the expected results")

func sample(t testing.TB, name string) File {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return File{name, text}
}

// edited returns a sample with one piece of its text replaced.
func edited(t *testing.T, name, old, replacement string) File {
	t.Helper()
	text := string(sample(t, name).Text)
	if !strings.Contains(text, old) {
		t.Fatalf("%s has no %q", name, old)
	}
	return File{name, []byte(strings.Replace(text, old, replacement, 1))}
}

// convert picks the importer, and supplies the other file, by a sample's name.
func convert(t testing.TB, f File) (*Result, error) {
	switch f.Name {
	case "members.json":
		return IXF(f, LAN{VLAN: "peering"}, nil, Options{})
	case "general.yml":
		return ARouteServer([]File{f, sample(t, "clients.yml")}, Extras{}, Options{})
	case "clients.yml":
		return ARouteServer([]File{f, sample(t, "general.yml")}, Extras{}, Options{})
	case "router.conf":
		return likeIXPManager(sample(t, "members.json"), Options{}, f)
	}
	return GoBGP(f, Options{})
}

func TestSamples(t *testing.T) {
	for name, expected := range map[string]string{"members.json": "ixf.want", "general.yml": "arouteserver.want", "gobgpd.toml": "gobgp.want"} {
		result, err := convert(t, sample(t, name))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		expectSample(t, expected, result)
	}
}

// expectSample compares a result, and the two parts of its report, with a file.
func expectSample(t *testing.T, expected string, result *Result) {
	t.Helper()
	got := fmt.Sprintf("%s---- route changes\n%s\n---- notes\n%s\n", result.Text, result.part(routeChange), result.part(harmless))
	if *update {
		if err := os.WriteFile(filepath.Join("testdata", expected), []byte(got), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if got != string(sample(t, expected).Text) {
		t.Errorf("the result is no longer %s, but:\n%s", expected, got)
	}
}

func TestGoBGPSyntaxesAgree(t *testing.T) {
	source := sample(t, "gobgpd.toml")
	var tree map[string]any
	if err := toml.Unmarshal(source.Text, &tree); err != nil {
		t.Fatal(err)
	}
	asYAML, _ := yaml.Marshal(tree)
	asJSON, _ := json.Marshal(tree)
	want := string(sample(t, "gobgp.want").Text)
	for _, text := range [][]byte{source.Text, asYAML, asJSON} {
		result, err := GoBGP(File{"gobgpd.conf", text}, Options{})
		if err != nil || !strings.HasPrefix(want, string(result.Text)+"----") {
			t.Errorf("%.40q gives %+v, %v", text, result, err)
		}
	}
}

func TestGoBGPSyntaxIsToldByTheFirstLine(t *testing.T) {
	for _, text := range []string{
		"# a = b\nglobal:\n  config:\n    as: 64500\n    router-id: 192.0.2.1\n    local-address-list:\n      [192.0.2.1]\n",
		"# a: b\n\nglobal.config = {as = 64500, router-id = '192.0.2.1', local-address-list = ['192.0.2.1']}\n",
		"[ global.config ]\nas = 64500\nrouter-id = '192.0.2.1'\nlocal-address-list = ['192.0.2.1']\n",
	} {
		result, err := GoBGP(File{"gobgpd.conf", []byte(text)}, Options{})
		if err != nil || !strings.Contains(string(result.Text), "192.0.2.1:179") {
			t.Errorf("%q gives %+v, %v", text, result, err)
		}
	}
}

func TestBadInputNamesItsPlace(t *testing.T) {
	for _, c := range [][4]string{
		{"members.json", `"192.0.2.10"`, `"192.0.2.300"`, `members.json:13: member_list[1].connection_list[0].vlan_list[0].ipv4.address: "192.0.2.300" is not an IP address`},
		{"members.json", `"192.0.2.20"`, `"192.0.2.10"`, "192.0.2.10 belongs to both AS64510 and AS4200000001"},
		{"members.json", `"asnum": 64510,`, "", "needs an address and an AS number"},
		{"members.json", `"routeserver": false`, `"routeserver": "maybe"`, "neither true nor false"},
		{"members.json", `"name": "Member B",`, `"name": "Member B"`, "line 17: bad JSON"},
		{"members.json", `"asnum": 64510`, `"asnum": 23456`, "members.json:13: member_list[1].connection_list[0].vlan_list[0].ipv4: asn: "},
		{"members.json", `"max_prefix": "20"`, `"max_prefix": "2.000"`, "not a whole number"},
		{"members.json", `"ixrouteserver"`, `"other"`, "use --asn"},
		{"members.json", `"Peering"`, `"Other"`, `--exchange "1" --vlan "20"`},
		{"members.json", "member_list", "members", "not an IX-F member export"},
		{"members.json", `"1.0"`, strings.Repeat("[", 100), "nested more than 64 deep"},
		{"general.yml", "policy: same-as", "policy: same", `general.yml:7: cfg.filtering.next_hop.policy: "same" is not a known choice`},
		{"general.yml", "length: 24", "length: 16", "without host bits"},
		{"general.yml", "router_id: 192.0.2.1", "router_id: [192.0.2.1, 192.0.2.2]", "use --router-id"},
		{"general.yml", "add_path:", "gtsm:", `line 5: the key "gtsm" appears twice`},
		{"general.yml", "cfg:", "a: &a {<<: *a}\ncfg:", "aliases expand"},
		{"general.yml", "cfg:", "a: &a [*a]\ncfg:", "nested more than"},
		{"general.yml", "  add_path:", "\tadd_path:", "line 5 has a tab"},
		{"general.yml", "router_id: ", "router_id:\u00a0", "line 3 has a tab or a no-break space"},
		{"clients.yml", "[west]", "[east]", `custom_communities has no "east"`},
		{"clients.yml", "    ip: 192.0.2.20\n", "", "needs an ip"},
		{"gobgpd.toml", `["registered"]`, `["regstered"]`, `policy-definitions has no "regstered"`},
		{"gobgpd.toml", `"reject-route", export`, `"reject", export`, `"reject" is not a known choice`},
		{"gobgpd.toml", "peer-as = 64510", "peer-as = 1.10", "ambiguous"},
		{"gobgpd.toml", `"23..24"`, `"23-24"`, "not a range"},
		{"gobgpd.toml", "port =", strings.Repeat("a.", 100) + "a =", "more than 64 parts"},
		{"gobgpd.toml", "port = 1790", "port = ", "line 4"},
		{"gobgpd.toml", "hold-time = 30.0", "hold-time = 2", "at least 3s"},
	} {
		if _, err := convert(t, edited(t, c[0], c[1], c[2])); err == nil || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("%s with %q: got %v, want %q", c[0], c[2], err, c[3])
		}
	}
}

func TestOneMemberCannotStopTheImport(t *testing.T) {
	var sets string
	for i := range 100 {
		sets += fmt.Sprint(" AS", i+1)
	}
	for _, c := range [][3]string{{"Member B", strings.Repeat("界", 5000), "is cut"}, {"as-a,", sets, "after the first 63"}} {
		result, err := convert(t, edited(t, "members.json", c[0], c[1]))
		if err != nil || result.Peers != 4 || !strings.Contains(fmt.Sprint(result.Report), c[2]) {
			t.Errorf("got %+v, %v; want %q", result, err, c[2])
		}
	}
}

func TestAMaskLengthWithAPointStillBlocksTheLAN(t *testing.T) {
	result, err := convert(t, edited(t, "members.json", `"mask_length": 24`, `"mask_length": 24.0`))
	if err != nil || !strings.Contains(string(result.Text), "block-prefixes: [192.0.2.0/24 le 32") {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestLANsAreNeverMerged(t *testing.T) {
	options := Options{ASN: 64499, RouterID: netip.MustParseAddr("192.0.2.2")}
	if _, err := IXF(sample(t, "members.json"), LAN{}, nil, options); err == nil || !strings.Contains(err.Error(), "choose one") {
		t.Errorf("with no choice: got %v", err)
	}
	result, err := IXF(sample(t, "members.json"), LAN{"example-ix", "20"}, nil, options)
	if err != nil || result.Peers != 1 || !strings.Contains(string(result.Text), "asn: 64499\nrouter-id: 192.0.2.2\n") {
		t.Errorf("got %+v, %v", result, err)
	}
}

// Whatever in a statement is not understood, its routes must not slip past it.
func TestUnknownPolicyRejects(t *testing.T) {
	for _, statement := range []string{
		`conditions: {call-policy: other}, actions: {route-disposition: accept-route}`,
		`conditions: {bgp-conditions: {community-count: {operator: ge, value: 3}}}, actions: {route-disposition: reject-route}`,
		`conditions: {bgp-conditions: {origin-eq: igp}}, actions: {bgp-actions: {set-med: 1}}`,
		`condtions: {match-prefix-set: {prefix-set: a}}, actions: {route-disposition: accept-route}`,
		`actions: {route-verdict: reject-route}`,
		`actions: {bgp-actions: {set-next-hop: peer-address}}`,
		`actions: {bgp-actions: {set-community: {options: remove, set-community-method: {communities-list: ["1:2|3:4"]}}}}`,
	} {
		result, err := GoBGP(File{"g.yaml", []byte(`
global: {config: {as: 1, router-id: 192.0.2.1}, apply-policy: {config: {import-policy-list: [p], export-policy-list: [p]}}}
neighbors: [{config: {neighbor-address: 192.0.2.2, peer-as: 2}}]
policy-definitions: [{name: p, statements: [{` + statement + `}]}]`)}, Options{})
		if err != nil {
			t.Fatal(statement, err)
		}
		p := check(t, result).Peers[0]
		for _, chain := range []config.Chain{p.Import, p.Export} {
			if chain[0].Name != "p" || chain[0].Rules[0].Action != config.Reject {
				t.Errorf("%s gives\n%s", statement, result.Text)
			}
		}
		if !slices.ContainsFunc(result.RouteChanges, func(n string) bool { return strings.Contains(n, "rejects every route") }) {
			t.Errorf("%s: notes %q", statement, result.RouteChanges)
		}
	}
}

func TestCommunityPatterns(t *testing.T) {
	for kind, cases := range []map[string]string{
		{
			"100:1": "100:1", "^100:1$": "100:1", "6553601": "100:1", "NO_EXPORT": "65535:65281", "^100:": "100:*", ":666$": "*:666",
			`^100:\d+$`: "100:*", "64500:.*": "64500:*", "100:.*": "", "^100:1": "", "^100:1.$": "", "^70000:1$": "", "^1:01$": "", "^1:$": "",
		},
		{"rt:100:1": "rt:100:1", "SOO:^100:.*$": "soo:100:*", "rt:192.0.2.1:1": "", "encap:vxlan": ""},
		{"1:2:3": "1:2:3", "^200:": "200:*:*", "^1:2:.*$": "1:2:*", "64500:1:.*": "", "1:2": ""},
	} {
		for text, want := range cases {
			if got, ok := communityKinds[kind].pattern(text); ok != (want != "") || ok && got != want {
				t.Errorf("%q gives %q, %v; want %q", text, got, ok, want)
			}
		}
	}
}

// check requires a result to load as `ribglass check` loads it, with passive peers.
func check(t *testing.T, result *Result) *config.Config {
	t.Helper()
	cfg, err := config.Parse(result.Text, "result", ".")
	if err != nil {
		t.Fatalf("%v\n%s", err, result.Text)
	}
	for _, p := range cfg.Peers {
		if !p.Passive || p.Import == nil || p.Export == nil {
			t.Fatalf("%s is active or has no policy:\n%s", p.Address, result.Text)
		}
	}
	return cfg
}

func FuzzImport(f *testing.F) {
	names := []string{"members.json", "general.yml", "clients.yml", "gobgpd.toml", "router.conf"}
	for i, name := range names {
		f.Add(uint8(i), sample(f, name).Text)
	}
	f.Fuzz(func(t *testing.T, which uint8, text []byte) {
		result, err := convert(t, File{names[int(which)%len(names)], text})
		if err != nil {
			return
		}
		check(t, result)
		for _, note := range slices.Concat(result.RouteChanges, result.Notes) {
			if strings.ContainsAny(note, "\x1b\n\r") {
				t.Fatalf("a note holds a control character: %q", note)
			}
		}
	})
}
