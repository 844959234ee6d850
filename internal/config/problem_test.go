package config

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func peerWith(keys string) string { return "peers: [{address: 192.0.2.10, asn: 64510, " + keys + "}]" }
func ruleWith(keys string) string { return "policies: {p: [{action: accept, " + keys + "}]}" }
func stationWith(keys string) string {
	return "bmp: {stations: [{name: s, address: '127.0.0.1:11019', " + keys + "}]}"
}

// Each of these has one fault, and must get one error.
var faults = [][2]string{
	{"peer: []", `x.yaml:3: peer: unknown key (did you mean "peers"?)`},
	{"colour: red", "colour: unknown key (known here: include, asn, "},
	{"asn: 64501", `x.yaml:3: the key "asn" is already on line 1`},
	{"---\nasn: 1", "x.yaml:3: a second YAML document"},
	{"peers:\n\t- address: 192.0.2.10", "(line 4: indent with spaces"},
	{"listen: [::1]:179", "put an IPv6 address with a port in quotes"},
	{"table-name:\u00a0a\nstate-dir: b", "(line 3: the line has a curly quote or a no-break space)"},
	{"listen: [*:179]", "starts with * in quotes"},
	{"table-name: !secret x", "x.yaml:3: YAML tags are not supported"},
	{"table-name: a\x01", "x.yaml:3: not valid YAML: control characters"},
	{"table-name: Z\xfcrich", "x.yaml:3: byte 0xfc is not UTF-8"},
	{"table-name: " + strings.Repeat("x", 256), "the text has 256 bytes; want 1 to 255"},
	{"table-name: [a]", "want a single value, not a list"},
	{"table-name: &a [*a]", "nested more than 32 levels deep"},
	{"listen:", "listen: needs a value"},
	{"listen:\n  - 2001:db8::", "a value that ends in a colon must be in quotes"},
	{"listen: ['192.0.2.1:179', 192.0.2.1]", `the listener "192.0.2.1:179" is already at x.yaml:3`},
	{"cluster-id: '2001:db8::1'", "is not an identifier"},
	{"license: {}", "license: needs one of the keys routes, families"},
	{"license: {routes: '2,000'}", `"2,000" is not a whole number`},
	{"api: {listen: '0.0.0.0:50051'}", "api.listen: 0.0.0.0:50051 is not a loopback address"},
	{"api: {listen: ':50051', tokens: [{name: a, token: 0123456789abcdef}]}", "is not a loopback address"},
	{"api: {tokens: [{name: a}]}", "needs one of the keys token, token-file"},
	{"api: {tokens: [{name: a, token: ''}]}", "a token is 1 to 1024 printable"},
	{"api: {tokens: [{name: a, token: same}, {name: b, token: same}]}", `"a" and "b" have the same token`},
	{"api: {certificates: [{name: a, role: admin}]}", "needs tls.client-ca"},
	{"rpki: {caches: [{address: 192.0.2.300:323}]}", "is not a host and port"},
	{"rpki: {caches: [{address: 'a.example:323', refresh: 2h, expire: 1h}]}", "expire: must be longer than refresh"},
	{"irr: {server: -oops}", "is not a host and port"},
	{"prefix-sets: {s: [192.0.2.1/24]}", `prefix-sets.s: "192.0.2.1/24" has host bits set (did you mean "192.0.2.0/24"?)`},
	{"prefix-sets: {s: [192.0.2.1]}", `has no length (did you mean "192.0.2.1/32"?)`},
	{"prefix-sets: {s: [192.0.2.0/24 le 16]}", "lengths 24 to 16 do not fit"},
	{"prefix-sets: {s: [192.0.2.0/24 le 33]}", "lengths 24 to 33 do not fit"},
	{"prefix-sets: {s: [192.0.2.0/24 upto 25]}", "is not a prefix entry"},
	{"prefix-sets: {s: }", "prefix-sets.s: needs a value"},
	{"prefix-sets: {\"a\\nb\": []}", `prefix-sets."a\nb": "a\nb" is not a name`},
	{"as-sets: {s: [9-1]}", "is not an AS number, or a range"},
	{"as-sets: {s: [64500.0]}", "may be a dotted AS number or a formatted one"},
	{"policies: {accept-all: []}", "is built in"},
	{"control-communities: {deny: 'PEER:0'}", "is not a form"},
	{"control-communities: {deny: '64500:PEER'}", "allow: RS:PEER is also a form of deny"},
	{"control-communities: {rs-stand-in: 1}", "needs no stand-in"},
	{"control-communities: {peer-stand-ins: {4200000001: 64510}}\n" + peerWith("port: 1"), "64510 is the AS of peer 192.0.2.10"},
	{"blackhole: {next-hop: [192.0.2.1, 192.0.2.2]}", "already has the next hop 192.0.2.1"},
	{"assertions: [{name: a}]", "assertions[0].never: is required"},
	{"mrt: {dumps: [{path: d, interval: 60}]}", `"60" needs a unit`},

	{"peers: [{address: 192.0.2.10}]", "peers[0].asn: is required"},
	{"peers: [{asn: 64510}]", "peers[0].address: is required"},
	{"peers: [192.0.2.10]", "peers: want a map with keys such as"},
	{"peers: [{address: 192.0.2.010, asn: 1}]", "a leading zero may mean octal"},
	{"peers: [{address: 192.0.2.10/24, asn: 1}]", "leave out the prefix length"},
	{"peers: [{address: 0.0.0.0, asn: 1}]", "is not the address of a host"},
	{"peers: [{address: 192.0.2.10, asn: 0}]", "AS 0 is reserved"},
	{"peers: [{address: 192.0.2.10, asn: 4294967296}]", "is not an AS number"},
	{"peers:\n- {address: 192.0.2.10, asn: 1}\n- {address: '::ffff:192.0.2.10', asn: 2}", `x.yaml:5: peers[1].address: the peer "192.0.2.10" is already at x.yaml:4`},
	{"groups: {g: {address: 192.0.2.10}}", "groups.g.address: unknown key"},
	{"groups: {g: {asn: x}}\npeers: [{address: 192.0.2.10, group: g}]", "groups.g.asn: "},
	{"groups: {members: {}}\n" + peerWith("group: member"), `no group "member" (did you mean "members"?)`},
	{"policies: {to-wholesale: []}\n" + peerWith("export: [to-wholsale]"), `x.yaml:4: peers[0].export: no policy "to-wholsale" (did you mean "to-wholesale"?)`},
	{peerWith("hold_time: 9s"), `(did you mean "hold-time"?)`},
	{peerWith("hold-time: 2s"), "must be 0 or at least 3s"},
	{peerWith("hold-time: 3500ms"), "not a whole number of seconds"},
	{peerWith("hold-time: 19h"), "is out of range"},
	{peerWith("send-hold-time: 90s"), "must be longer than hold-time"},
	{peerWith("passive: maybe"), `"maybe" is not true or false`},
	{peerWith("type: route-server"), `(did you mean "route-server-client"?)`},
	{peerWith("type: internal"), "is for peers in our own AS"},
	{peerWith("type: confederation"), "is not among confederation.members"},
	{"peers: [{address: 192.0.2.10, asn: 64500, type: external}]", "AS 64500 is ours"},
	{"peers: [{address: 192.0.2.10, asn: 64500, role: peer}]", "is for external peers only"},
	{peerWith("strict-role: true"), "needs a role"},
	{peerWith("families: [ipv4]"), `(did you mean "ipv4-unicast"?)`},
	{peerWith("families: []"), "the list is empty"},
	{peerWith("local-address: '2001:db8::1'"), "is not of the same family"},
	{peerWith("next-hop: {ipv6-unicast: 192.0.2.1}"), "is not an ipv6-unicast address"},
	{peerWith("password: off"), `want the secret itself, or "" for none`},
	{peerWith("password: " + Hidden), "stands for a secret that is not known here"},
	{peerWith("max-prefixes: {limit: 10, received: 9}"), "must be at least the limit on accepted routes, 10"},
	{peerWith("bfd: {interval: 300}"), "needs a unit"},
	{peerWith("bfd: {interval: 9ms}"), "is out of range"},
	{peerWith("bfd: {multiplier: 0}"), "from 1 to 255"},
	{peerWith("damping: {reuse: 6000}"), "6000 must be below suppress"},
	{peerWith("damping: {half-life: 15}"), "needs a unit"},
	{peerWith("graceful-restart: {time: 4096s}"), "is out of range"},
	{peerWith("filters: "), "needs a value: true, false or its settings"},
	{peerWith("filters: {prefix-length: {ipv4-unicast: 8-33}}"), "is not a range of prefix lengths"},
	{peerWith("filters: {prefix-length: {ipv4-unicast: 24}}"), "want a range such as 8-24"},
	{peerWith("irr: {as-set: '../AS-X'}"), "is not an IRR object"},

	{ruleWith("match: "), "match: is blank"},
	{ruleWith("match: {community: []}"), "the list is empty"},
	{ruleWith("match: {not: {}}"), "needs a condition"},
	{ruleWith("match: {prefix-set: s}"), `no prefix set "s"`},
	{"as-sets: {customers: [1]}\n" + ruleWith("match: {origin-as: customer}"), `no AS set "customer" (did you mean "customers"?)`},
	{ruleWith("match: {as-path: '(64500'}"), "is not a regular expression: missing closing )"},
	{ruleWith("match: {community: '65536:1'}"), "is not a community"},
	{ruleWith("match: {community: '1:9-1'}"), "is not a community"},
	{ruleWith("match: {community: 'rt:70000:70000'}"), "is not a community"},
	{ruleWith("match: {community: 3870010}"), "base-60 number"},
	{ruleWith("match: {from: nobody}"), `no group "nobody"`},
	{ruleWith("match: {to: local}"), "local is not a peer"},
	{ruleWith("match: {to: {asn: 1, label: a}}"), "want one key in each item"},
	{ruleWith("set: {add-community: '64500:*'}"), "* and ranges are for matching and removing"},
	{ruleWith("set: {prepend: 64500}"), "is not a whole number from 1 to 32"},
	{ruleWith("set: {med: -1}"), "is not a whole number from 0 to 4294967295"},

	{"bmp: {stations: [{name: s}]}", "needs one of the keys address, listen"},
	{"bmp: {stations: [{name: s, listen: '192.0.2.1:1'}]}", "allow: is required"},
	{"bmp: {stations: [{name: s, listen: '127.0.0.1:1', tls: true}]}", "needs cert and key"},
	{"bmp: {stations: [{name: s, address: 'a:1'}, {name: s, address: 'b:1'}]}", `the station "s" is already at`},
	{stationWith("listen: '127.0.0.1:1'"), "cannot be used together with address"},
	{stationWith("tls: {ca: absent.pem}"), "/nowhere/absent.pem: no such file"},
	{stationWith("stats: [7, 44]"), `"44" is not a statistics type`},
	{stationWith("stats-interval: 500ms"), "is out of range: want 1s to"},
	{stationWith("views: [adj-rib-in-pre]"), `(did you mean "adj-in-pre"?)`},
	{stationWith("retry: {min: 9s, max: 2s}"), "min, 9s, is longer than max, 2s"},
	{ruleWith("match: {not: {rpki: valid}}") + "\n" + stationWith("filter: p"), `policy "p" matches on rpki`},
	{ruleWith("match: {from: local}") + "\n" + stationWith("filter: p"), `policy "p" matches on from`},
}

func problemsOf(t *testing.T, text string) Problems {
	t.Helper()
	_, err := Parse([]byte(text), "x.yaml", "/nowhere")
	problems, ok := errors.AsType[Problems](err)
	if !ok {
		t.Errorf("got error %v, want Problems, from:\n%.500s", err, text)
	}
	return problems
}

func TestEachFaultGetsOneError(t *testing.T) {
	for _, fault := range faults {
		if got := problemsOf(t, minimal+fault[0]); len(got) != 1 || !strings.Contains(got.Error(), fault[1]) {
			t.Errorf("%s\n got %v\nwant %s", fault[0], got, fault[1])
		}
	}
}

func TestAllErrorsComeAtOnceInOrder(t *testing.T) {
	got := problemsOf(t, `peers:
  - address: 192.0.2.10
    asn: ten
    import: [acept-all]
routerid: 192.0.2.1
asn: 64500
`)
	equal(t, "errors", got.Error(), `x.yaml:1: router-id: is required
x.yaml:3: peers[0].asn: "ten" is not an AS number: want one up to 4294967295, such as 64500, AS64500 or 1.10
x.yaml:4: peers[0].import: no policy "acept-all" (did you mean "accept-all"?)
x.yaml:5: routerid: unknown key (did you mean "router-id"?)`)
	equal(t, "an empty file", problemsOf(t, "").Error(), "x.yaml:1: asn: is required\nx.yaml:1: router-id: is required")
}

func TestErrorsShowNoPassword(t *testing.T) {
	for _, keys := range []string{"password:hunter2", "password: *hunter2", "password: !hunter2 x", "password: [hunter2]", "password: 'hunter2", "password: hunter2" + strings.Repeat("x", 80)} {
		if got := problemsOf(t, minimal+peerWith(keys)).Error(); strings.Contains(got, "hunter2") {
			t.Errorf("%s: %s", keys, got)
		}
	}
}

func TestAnAssertionOnAControlCommunityIsAWarning(t *testing.T) {
	for community, blind := range map[string]bool{
		"64500:666": true, "0:*": true, "65501:64500": true, "64500:1:7": true,
		"64511:666": false, "*:666": false, "65501:1": false, "64500:2000:1": false,
	} {
		for _, control := range []string{"true", "false"} {
			text := peerWith("import: accept-all, export: accept-all, control-communities: "+control) +
				"\nassertions: [{name: a, never: {community: '" + community + "'}}]"
			if got := mustParse(t, minimal+text).Warnings; len(got) > 0 != (blind && control == "true") {
				t.Errorf("%s with control-communities: %s gives %v", community, control, got)
			}
		}
	}
}

func TestWarnings(t *testing.T) {
	const chains = "import: accept-all, export: accept-all, "
	for text, want := range map[string]string{
		peerWith("import: accept-all"):                                                    "x.yaml:3: peers[0].export: 192.0.2.10 has no export policy, so it is sent no route (RFC 8212)",
		peerWith("export: accept-all"):                                                    "has no import policy",
		peerWith("export: accept-all, filters: {irr-prefix: false}"):                      "the rpki-invalid filter rejects nothing",
		peerWith(chains + "irr: {as-set: AS-X}"):                                          "until irr.directory is set",
		peerWith(chains + "irr: {origin-set: 1}"):                                         "only with filters: true",
		peerWith(chains+"blackholing: true") + "\nblackhole: {next-hop: 192.0.2.66}":      "has no irr prefixes",
		peerWith(chains + "bfd: {interval: 50ms}"):                                        "a short pause of this host",
		peerWith(chains + "bfd: {multiplier: 1}"):                                         "one lost packet",
		peerWith(chains + "bfd: true, ttl-security: 2"):                                   "only with an adjacent peer",
		peerWith(chains + "add-path-limit: 2"):                                            "has no effect",
		peerWith(chains + "damping: {max-suppress: 20m}"):                                 "no route is ever suppressed",
		peerWith(chains+"passive: true") + "\nlisten: []":                                 "passive peers cannot connect",
		ruleWith("match: {rpki: invalid}"):                                                "this never matches",
		ruleWith("set: {med: 1}") + "\n" + stationWith("filter: p"):                       "are ignored here",
		"policies: {p: [{action: reject}, {action: accept}]}":                             "policies.p[1]: is never reached",
		"policies: {p: [{match: {family: ipv4-unicast}}]}":                                "does nothing",
		stationWith("peers: 192.0.2.99"):                                                  "no peer has the address 192.0.2.99",
		peerWith(chains+"labels: type=retail") + "\n" + stationWith("peers: type=retial"): `(did you mean "type=retail"?)`,
		"api: {listen: ':1', insecure: true}":                                             "is not protected",
		"rpki: {files: absent.json}":                                                      "no such file",
		"peers: [{address: 192.0.2.10, asn: 64500}]":                                      "",
	} {
		got := Problems(mustParse(t, minimal+text).Warnings)
		if len(got) != min(len(want), 1) || !strings.Contains(got.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, got, want)
		}
	}
}

func manyPeers(n int, keys string) string {
	var b strings.Builder
	b.WriteString(minimal + "peers:\n")
	for i := range n {
		fmt.Fprintf(&b, "- {address: 198.18.%d.%d, asn: 64500%s}\n", i>>8, i&255, keys)
	}
	return b.String()
}

func TestLimits(t *testing.T) {
	equal(t, "peers", len(mustParse(t, manyPeers(MaxPeers, "")).Peers), MaxPeers)
	failsWith(t, problemsOf(t, manyPeers(MaxPeers+1, "")), "16385 items are more than the limit of 16384")

	got := problemsOf(t, manyPeers(maxProblems+7, ", port: 0"))
	equal(t, "the last of many errors", got[maxProblems:].Error(), "x.yaml: and 7 more")

	doubling := minimal + "groups:\n  a0: &a0 [" + strings.Repeat("x", 1<<16) + "]\n"
	for i := 1; i < 14; i++ {
		doubling += fmt.Sprintf("  a%d: &a%[1]d [*a%d, *a%[2]d]\n", i, i-1)
	}
	failsWith(t, problemsOf(t, doubling), "aliases expand to more than 64 MiB")

	failsWith(t, problemsOf(t, "listen: ["+strings.Repeat("1,", maxValues)+"]"), "more than the limit of 4000000 values")

	_, err := Parse(make([]byte, MaxTextSize+1), "x.yaml", "/nowhere")
	failsWith(t, err, "larger than the limit")
}
