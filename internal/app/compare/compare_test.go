package compare

import (
	"context"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
)

const (
	first  = "1 44.1.0.0/16"
	second = "2 44.2.0.0/16"
	long   = "1 44.1.0.0/25"
)

func peer1(keys string) []string { return []string{"asn: 1001,", "asn: 1001, " + keys + ","} }

func TestReceivedAlone(t *testing.T) {
	check(t, []trial{
		{name: "nothing is rejected", received: tableDump(first, second), want: []string{"note: no rpki section"}},
		{name: "a rule", received: tableDump(long, second), want: []string{"1 received rejected 44.1.0.0/25: in/long"}},
		{
			name: "what a session refuses",
			received: tableDump("1 44.1.0.0/16#7", "2 2a0e:2::/32 nexthop=2001:db8::2", second+" nexthop=224.0.0.1",
				"3 44.3.0.0/16 path=1003,64500"),
			want: []string{
				"1 received rejected 44.1.0.0/16: add-path: the route has a path identifier, and we do not offer to receive one",
				"2 received rejected 2a0e:2::/32: families: the session does not carry ipv6-unicast",
				"2 received rejected 44.2.0.0/16: malformed (RFC 7606): next hop 224.0.0.1 is not a host address",
				"3 received rejected 44.3.0.0/16: AS loop: the path holds our AS number",
			},
		},
		{
			name: "only the last state counts", edits: peer1("damping: true"),
			received: slices.Concat(updates(messageIn, long, "-"+long, first, "-"+first, first, "-"+first, first, "-"+first, first, "2 44.2.0.0/25"),
				bgp4mp(stateChange, 2, server, []byte{0, 6, 0, 1})),
			want: []string{"note: begins in the middle of the session with 192.0.2.1:"},
		},
		{
			name:     "OpenBGPD names itself first in a change of state",
			received: slices.Concat(updates(messageIn, long, second), bgp4mp(stateChange, server, 1, []byte{0, 6, 0, 1})),
		},
		{
			name: "ADD-PATH under the plain subtype", edits: peer1("add-path: receive"), received: updates(messageIn, "1 16.0.1.0/25#2"),
			want: []string{"1 received rejected 16.0.1.0/25: in/long", "note: 1 UPDATE was read with path identifiers"},
		},
		{
			name:     "what the recorder sent",
			received: slices.Concat(updates(messageIn, first), updates(messageOut, long)), want: []string{"note: 1 UPDATE is of another direction"},
		},
		{
			name:     "VRPs",
			edits:    []string{"policies:", "rpki: {files: [vrps.json]}\npolicies:", `prefix: "0.0.0.0/0 ge 25"`, "rpki: invalid"},
			received: tableDump(first, "2 44.1.0.0/16"), want: []string{"2 received rejected 44.1.0.0/16: in/long"},
		},
	})
}

func TestAccepted(t *testing.T) {
	check(t, []trial{
		{name: "the same", received: tableDump(first, long, second), accepted: tableDump(first, second)},
		{
			name:     "gained, lost and changed",
			edits:    []string{"{name: rest, action: accept}]\n  out", "{name: tag, match: {prefix: 44.3.0.0/16}, set: {med: 5}}, {name: rest, action: accept}]\n  out"},
			received: tableDump(long, second, "3 44.3.0.0/16 community=1:1"),
			accepted: tableDump(long, first, "3 44.3.0.0/16 community=1:2 localpref=50 origin=egp attr=99:c0:01"),
			want: []string{
				"1 accepted lost 44.1.0.0/25: in/long",
				"1 accepted lost 44.1.0.0/16: the route is not in the received dump",
				"2 accepted gained 44.2.0.0/16: in/rest",
				"3 accepted changed 44.3.0.0/16: in/tag, in/rest (attribute 99 0x01 -> none; community -1:2 +1:1; localpref 50 -> none; med none -> 5; origin egp -> igp)",
				"note: accepted as many routes as it received",
			},
		},
		{
			name:     "what servers are free to differ in",
			received: tableDump(first + " community=1:2,1:1,1:2 large=2:0:0,1:0:0 attr=99:c0:01"),
			accepted: tableDump(first + " community=1:1,1:2 large=1:0:0,2:0:0 attr=99:e0:01 localpref=100"),
		},
		{
			name: "a MED of 0 is not none", received: tableDump(first + " med=0"), accepted: tableDump(first),
			want: []string{"1 accepted changed 44.1.0.0/16: in/rest (med none -> 0)"},
		},
		{name: "except to OpenBGPD", received: tableDump(first + " med=0"), accepted: tableOf("Loc-RIB\x00", everyone, first)},
		{
			name: "paths are matched by their content", edits: peer1("add-path: receive"),
			received: tableDump(first+"#1 med=1", first+"#2 med=2", first+"#3 path=1001,7"),
			accepted: tableDump(first+"#8 med=2", first+"#9 med=1"),
			want:     []string{"1 accepted gained 44.1.0.0/16: in/rest"},
		},
		{
			name: "a limit that closes the session", edits: peer1("max-prefixes: {limit: 1}"),
			received: tableDump(first, "1 44.9.0.0/16"), accepted: tableDump(first, "1 44.9.0.0/16"),
			want: []string{
				"1 accepted lost 44.1.0.0/16: max-prefixes: the session is closed at its limit of 1",
				"1 accepted lost 44.9.0.0/16: max-prefixes: the session is closed at its limit of 1",
				"doubt: no session with 192.0.2.1: max-prefixes: the session is closed at its limit of 1",
			},
		},
	})
}

func TestSent(t *testing.T) {
	const rules = "import: in/rest; export: out/rest"
	one := tableDump(first)
	rivals := tableDump("1 44.0.0.0/16 path=1001,7", "2 44.0.0.0/16 path=1002,7") // 2 has the lower router ID
	asOpenBGPD := func(text string) []byte {
		n, message := updateOf(text)
		return bgp4mp(messageIn, server, n, message)
	}
	check(t, []trial{
		{name: "by receiver", received: one, sent: tableDump("2 44.1.0.0/16 from=1", "3 44.1.0.0/16 from=1 localpref=7")},
		{
			name: "a member with no route in the dump", received: one, sent: tableDump("2 44.1.0.0/16 from=1"),
			want: []string{"3 sent gained 44.1.0.0/16: " + rules, "note: as sent to 192.0.2.1, 192.0.2.3: the session may have been down"},
		},
		{
			name:     "each cause of a loss",
			received: tableDump(long, second+" community=0:1003"), sentTo: 3,
			sent: tableOf("", []int{server}, "254 44.1.0.0/25 from=1", "254 44.2.0.0/16 from=2", "254 44.9.0.0/16 from=2"),
			want: []string{
				"3 sent lost 44.2.0.0/16: export: community 0:1003: do not announce to AS1003",
				"3 sent lost 44.1.0.0/25: import: in/long",
				"3 sent lost 44.9.0.0/16: the route is not in the received dump",
				"note: no dump says what was sent to 192.0.2.1, 192.0.2.2",
			},
		},
		{
			name: "another path wins", received: rivals, sentTo: 3, sent: tableOf("t_3", everyone, "1 44.0.0.0/16 path=1001,7", "2 44.0.0.0/16 path=1002,7"),
			want: []string{"3 sent changed 44.0.0.0/16: export: not the best path: higher router ID (nexthop 192.0.2.1 -> 192.0.2.2; path 1001,7 -> 1002,7)"},
		},
		{
			name:     "router IDs from the sent dump",
			received: updates(messageIn, "1 44.0.0.0/16 path=1001,7", "2 44.0.0.0/16 path=1002,7"),
			sentTo:   3, sent: tableOf("t_3", everyone, "2 44.0.0.0/16 path=1002,7"),
		},
		{
			name: "the member's own route in a shared table", received: rivals, sentTo: 2,
			sent: tableOf("master4", everyone, "2 44.0.0.0/16 path=1002,7", "1 44.0.0.0/16 path=1001,7"), want: []string{`note: only with "secondary"`},
		},
		{
			name: "and in a table of its own", received: rivals, sentTo: 2,
			sent: tableOf("t_2", everyone, "2 44.0.0.0/16 path=1002,7", "1 44.0.0.0/16 path=1001,7"), want: []string{"2 sent gained 44.0.0.0/16: " + rules},
		},
		{
			name: "the best path in the later record", edits: peer1("add-path: receive"), received: tableDump("2 44.1.0.0/16 path=1002,1001", first+"#4"),
			sentTo: 3, sent: tableOf("t_3", everyone, "2 44.1.0.0/16 path=1002,1001", first+"#4"), want: []string{"note: loses their rank"},
		},
		{
			name: "which the old server did not prefer", edits: peer1("add-path: receive"), received: tableDump("2 44.1.0.0/16 path=1002,1001", first+"#4"),
			sentTo: 3, sent: tableOf("t_3", everyone, "2 44.1.0.0/16 path=1002,1001", first+"#4 localpref=50"),
			want: []string{"3 sent changed 44.1.0.0/16: export: not the best path: longer AS path (nexthop 192.0.2.2 -> 192.0.2.1; path 1002,1001 -> 1001)"},
		},
		{name: "one peer of our own dump", received: one, sentTo: 2, sent: tableOf("adj-out-post", everyone, "2 44.1.0.0/16 from=1", "3 44.9.0.0/16")},
		{name: "a nameless table under the receiver", received: rivals, sentTo: 2, sent: tableOf("", []int{2}, "2 44.0.0.0/16 from=1 path=1001,7")},
		{name: "a member's table with other peers", received: one, sentTo: 2, sent: tableOf("", []int{0, 9, server}, "254 44.1.0.0/16 from=1", "9 44.9.0.0/16")},
		{name: "sent UPDATEs", received: one, sent: updates(messageOut, "2 44.1.0.0/16 from=1", "2 44.9.0.0/16", "-2 44.9.0.0/16")},
		{name: "as OpenBGPD records them", received: one, sent: slices.Concat(asOpenBGPD("2 44.1.0.0/16 from=1"), updates(messageIn, first))},
		{
			name: "ADD-PATH that the member took", edits: []string{"asn: 1003,", "asn: 1003, add-path: send,"}, received: rivals,
			sent: tableOf("", []int{3}, "3 44.0.0.0/16#5 from=2 path=1002,7"), want: []string{"3 sent gained 44.0.0.0/16: " + rules},
		},
		{
			name: "and that it did not", edits: []string{"asn: 1003,", "asn: 1003, add-path: send,"}, received: rivals,
			sent: tableOf("", []int{3}, "3 44.0.0.0/16 from=2 path=1002,7"),
		},
		{
			name: "Only-to-Customer on the wire", edits: []string{"asn: 1002,", "asn: 1002, role: rs,"}, received: one,
			sent: updates(messageOut, "2 44.1.0.0/16 from=1"), want: []string{"2 sent changed 44.1.0.0/16: " + rules + " (otc none -> 64500)"},
		},
		{name: "and in the server's table", edits: []string{"asn: 1002,", "asn: 1002, role: rs,"}, received: one, sentTo: 2, sent: one},
		{
			name: "a receiver that is not configured", received: one, sent: tableOf("", []int{9}, "9 44.1.0.0/16 from=1"),
			want: []string{"9 sent lost 44.1.0.0/16: the peer is not in the configuration", "doubt: no session with 192.0.2.9: the peer is not in the configuration"},
		},
	})
}

// In each of these, the routes that can be compared are the same.
func TestDoubts(t *testing.T) {
	one, two := tableDump(first), tableDump(first, second)
	withRPKI := func(section string) []string { return []string{"policies:", "rpki: " + section + "\npolicies:"} }
	check(t, []trial{
		{
			name: "no routes", received: tableDump(), accepted: tableDump(),
			want: []string{"doubt: received: it holds no route that was received", "doubt: accepted: it holds no route that was accepted"},
		},
		{name: "the wrong direction", received: tableDump(long), sent: updates(messageIn, long), want: []string{"doubt: sent: it holds no route that was sent"}},
		{name: "cut off", received: two[:len(two)-1], accepted: one, want: []string{"doubt: received: the dump is cut off in the record at byte 108"}},
		{
			name: "a record that is skipped", received: one, accepted: append(slices.Clone(one), 0x65, 0, 0, 0, 0, 13, 0, 3, 0, 0, 0, 4, 0, 0, 0, 0),
			want: []string{"doubt: accepted: 1 record was not used, in whole or in part: another address family (AFI 1, SAFI 2) (first at byte 108)"},
		},
		{
			name: "two dumps in a file", received: slices.Concat(one, one), sentTo: 2, sent: slices.Concat(one, one),
			want: []string{
				"doubt: received: 1 route comes twice, in this dump or with an earlier one; BIRD appends to a file that exists, so remove it and dump again",
				"doubt: sent: 1 route comes twice, in this dump or with an earlier one; BIRD appends to a file that exists, so remove it and dump again",
			},
		},
		{
			name: "a missing member that announces nothing", received: tableOf("", []int{1, 9}, first), accepted: one,
			want: []string{"doubt: no session with 192.0.2.9: the peer is not in the configuration"},
		},
		{
			name: "a wrong AS number, and a disabled peer", edits: []string{"asn: 1002", "asn: 1020", "asn: 1003", "asn: 1003, disabled: true"}, received: one, accepted: one,
			want: []string{"doubt: no session with 192.0.2.2: the peer is AS1002, and is configured as AS1020", "doubt: no session with 192.0.2.3: the peer is disabled"},
		},
		{
			name: "the old server's own routes", received: one, accepted: tableOf("", []int{0, 1}, first, "0 44.9.0.0/16 from=9"),
			want: []string{"doubt: accepted: 1 route comes from no peer, but from the old server itself; ribglass does not send such routes until you announce them"},
		},
		{
			name: "RPKI caches", edits: withRPKI(`{caches: [{address: "127.0.0.1:3323"}], files: [vrps.json]}`), received: one, accepted: one,
			want: []string{"doubt: the VRPs of the RPKI caches are missing, because compare opens no socket: give the validator's export with --vrps FILE"},
		},
		{
			name:     "registry data that the server has yet to fetch",
			edits:    []string{"policies:", "irr: {directory: irr, refresh: 1h}\npeeringdb: true\npolicies:", "asn: 1002,", "asn: 1002, filters: true, irr: {as-set: [AS-TWO]},"},
			received: one, accepted: one,
			want: []string{"doubt: there is no IRR data for AS-TWO: run ribglass irr refresh", "doubt: there is no data from PeeringDB: run ribglass irr refresh"},
		},
		{
			name: "expired VRPs", edits: withRPKI("{files: [expired.json]}"), received: one, accepted: one,
			want: []string{"doubt: the RPKI files hold no VRP that is in force, so every route is not-found"},
		},
	})
}

func TestRefusals(t *testing.T) {
	one := tableDump(first)
	check(t, []trial{
		{name: "an empty file", received: []byte{}, want: []string{"error: received: not an MRT dump: it is empty"}},
		{name: "an unknown PEER", received: one, sentTo: 9, sent: one, want: []string{"error: --sent 192.0.2.9=sent: exchange.yaml has no peer 192.0.2.9"}},
		{
			name: "peers that differ in their zone alone", edits: []string{"192.0.2.1,", `"fe80::1%a",`, "192.0.2.2,", `"fe80::1%b",`}, received: one,
			want: []string{"error: a dump has no interface names, so it cannot tell the peers fe80::1%a and fe80::1%b apart"},
		},
		{
			name: "another view of ours", received: one, accepted: tableOf("loc-rib", everyone, first),
			want: []string{"error: accepted: it is a dump of loc-rib, which does not hold the routes that were accepted"},
		},
	})
}

func TestLimitShortensTheListButNotTheCount(t *testing.T) {
	report := must(trial{received: tableDump(long, "1 44.1.1.0/25", "1 44.1.2.0/25", "2 44.2.0.0/25"), limit: 2}.run(t))
	d := report.Members[0].Differences[0]
	if want := []RuleTotal{{Cause{Received, Rejected, "in/long"}, 4, 2}}; d.Count != 3 || len(d.Routes) != 2 || !slices.Equal(report.Rules, want) {
		t.Errorf("%+v, in all %+v", d, report.Rules)
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	path := t.TempDir() + "/received"
	must(0, os.WriteFile(path, tableDump(first), 0o600))
	if _, err := Run(ctx, Input{Config: must(config.Parse([]byte(exchange), "", "/")), Received: []string{path}}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
