package config

import (
	"bufio"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/ribglass/ribglass/internal/tooltest"
)

// prefixForms all hold the set of TestPrefixListForms.
var prefixForms = map[string]string{
	"plain": "; Member A\n203.0.113.0/24 ; ticket 7\n198.51.100.0/22 le 24;\n192.0.2.0/24 ge 25 # old; 10.0.0.0/8\n2001:db8::/32 ge 40 le 48\n",
	"JSON":  "; Member A\n" + `["203.0.113.0/24", "198.51.100.0/22 le 24", "192.0.2.0/24 ge 25", "2001:db8::/32 ge 40 le 48"]`,
	"IOS": `! Member A
no ip prefix-list A
ip prefix-list A description all that they may send
ip prefix-list A seq 99 deny 0.0.0.0/0 le 32
ip prefix-list A seq 5 permit 203.0.113.0/24 eq 24
ipv6 prefix-list A6 permit 2001:db8::/32 ge 40 le 48
ip prefix-list A seq 10 permit 198.51.100.0/22 le 24
ip prefix-list A seq 15 permit 192.0.2.0/24 ge 25
end`,
	"IOS XR": "prefix-set A\n # Member A\n 203.0.113.0/24, 198.51.100.0/22 le 24,\n 192.0.2.0/24 ge 25,\n 2001:db8::/32 ge 40 le 48\nend-set",
	"Junos": `/* Member A */
policy-options { route-filter-list A {
  203.0.113.0/24 exact; /* ticket
  7 */ 198.51.100.0/22 upto /24;
  192.0.2.0/24 longer; ## old
  2001:db8::/32 prefix-length-range /40-/48;
} }`,
	"BIRD":     "define A = [ 203.0.113.0/24, 198.51.100.0/22{22,24}, # old\n192.0.2.0/24 { 25, 32 }, 2001:db8::/32{40,48} ]",
	"OpenBGPD": "prefix-set A { 203.0.113.0/24 prefixlen = 24, 198.51.100.0/22 maxlen 24\n192.0.2.0/24 prefixlen >= 25 2001:db8::/32 prefixlen 40 - 48 }",
	"route-set": `% This is the query service.

route-set:  AS64510:RS-A
remarks:    not these:
            10.0.0.0/8
Members:    203.0.113.0/24^24, # ticket 7
+           198.51.100.0/22^22-24,
            192.0.2.0/24^-
mp-members: 2001:db8::/32^40-48
source:     TEST

role:       Network operations
`,
	"IRRd":     "A57\n203.0.113.0/24 198.51.100.0/22^22-24 192.0.2.0/24^25-32\nC\nC\nA20\n2001:db8::/32^40-48\nC",
	"one line": "203.0.113.0/24 198.51.100.0/22^22-24, 192.0.2.0/24^-\t2001:db8::/32^40-48\n",
}

func TestPrefixListForms(t *testing.T) {
	check := func(name, text string, want ...string) {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			got, err := ReadPrefixSet(setFileWith(t, strings.ReplaceAll(text, "\n", lineEnd)))
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			equal(t, name, got.Entries, newPrefixSet(entries(t, want...)).Entries)
		}
	}
	for name, text := range prefixForms {
		check(name, text, "203.0.113.0/24", "198.51.100.0/22 le 24", "192.0.2.0/24 ge 25", "2001:db8::/32 ge 40 le 48")
	}
	for _, text := range []string{
		"A = [192.0.2.0/24+];", "192.0.2.0/24^+", "prefix { 192.0.2.0/24 or-longer }", "prefix { 192.0.2.0/24 prefixlen <= 32 }",
		"policy-statement A { term a { from { route-filter 192.0.2.0/24 orlonger; } } }",
	} {
		check(text, text, "192.0.2.0/24 le 32")
	}
	check("route objects", "route: 192.0.2.0/24\nholes: 192.0.2.0/25\norigin: AS64510\n\nroute: 203.0.113.0/24 # old\nroute6: 2001:db8::/32\n",
		"192.0.2.0/24", "203.0.113.0/24", "2001:db8::/32")
}

func TestASListForms(t *testing.T) {
	for _, text := range []string{
		"; Customers\nAS112 ; 1st line\n64500 - 64501\n",
		"AS112 AS64500, as64501",
		"A23\nAS112 AS64500 AS64501\nC\n",
		"as-set: AS-A\nmembers: AS112,\n\tAS64500\nmembers: AS64501\nmnt-by: AS64999-MNT\n",
		"define A = [112, 64500..64501];",
		"as-set A { 112 64500, 64501 }",
		"as-list-group A { as-list a members 112; as-list b members [ 64500-64501 ]; }",
	} {
		got, err := ReadASSet(setFileWith(t, text))
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		equal(t, text, got.Ranges, []Range{only(112), {64500, 64501}})
	}
	for text, want := range map[string]string{
		"64 500":                                "is not an AS number",
		"64500;64501":                           `"64501" after the ; may be an entry or a comment`,
		"as-set: AS-A\nmembers: AS1, AS1:AS-B":  `set:2: "AS1:AS-B" is another set`,
		"A9\nAS1 AS-B\nC":                       `set:2: "AS-B" is another set`,
		"as-set: AS-A\nmbrs-by-ref: ANY":        "set:2: with mbrs-by-ref",
		" as-set: AS-A\n members: AS1":          "no set with members",
		"A = [1];\nB = [2];":                    `several lists ("A" on line 1, "B" on line 2)`,
		"A = [1+];":                             "yet has a range of lengths",
		"route: 192.0.2.0/24\norigin: AS64510":  `"192.0.2.0/24" is not an AS number`,
		"ip prefix-list A permit 192.0.2.0/24 ": `"192.0.2.0/24" is not an AS number`,
	} {
		_, err := ReadASSet(setFileWith(t, text))
		failsWith(t, err, want)
	}
}

func TestAListThatASetCannotHoldIsRefused(t *testing.T) {
	const permit, other = "ip prefix-list A permit 192.0.2.0/24\n", "ip prefix-list B permit 203.0.113.0/24\n"
	for _, c := range [][2]string{
		{"ip prefix-list A deny 192.0.2.0/25\n" + permit, `set:1: deny "192.0.2.0/25": a set cannot hold exceptions`},
		{permit + "ip prefix-list A deny 10.0.0.0/8 le 32", "set:2: deny"},
		{"ip prefix-list A deny 0.0.0.0/0 ge 25\n" + permit, "set:2: a deny line comes before a permit line"},
		{permit + "ip prefix-list A seq 3 deny 0.0.0.0/0 le 32", "set:2: a deny line comes before a permit line"},
		{strings.Repeat("ip prefix-list A seq 5 permit 192.0.2.0/24\n", 2), "set:2: sequence number 5 is used twice"},
		{"! two\n" + permit + other, `set:3: the file holds several lists ("A" on line 2, "B" on line 3)`},
		{permit + "no ip prefix-list A\n" + permit, "set:2: the file holds several lists"},
		{permit + "no " + permit, "set:2: "},
		{permit + "route-map A permit 10", `set:2: "route-map A permit 10" is not permit or deny`},
		{"no ip prefix-list A\n", "half written"},
		{"ip prefix-list A permit 192.0.2.0/24 le 25 le 26", "is not a prefix with ge, le or eq"},
		{"prefix-set A\n192.0.2.0/24\nend-set\n203.0.113.0/24", `set:4: "203.0.113.0/24" is outside a prefix-set`},
		{"A = [];\nB = [];\nC = [];", "set:3: the file holds several lists"},
		{"A = [\n192.0.2.0/24-];", `set:2: "192.0.2.0/24-" matches shorter prefixes too`},
		{"A = [192.0.2.0/24{16,24}];", "lengths 16 to 24 do not fit"},
		{"A = [192.0.2.0/24]; /* B = [", "half written"},
		{"A = [64500];", `"64500" is not a prefix`},
		{"prefix { 192.0.2.0/24 prefixlen != 25 }", `after prefixlen, found "!"`},
		{"prefix { 192.0.2.0/24 }\ndeny from any", `set:2: want prefix, prefix-set or as-set, found "deny"`},
		{"prefix-list A { 192.0.2.0/24; }\nprefix-list B { 203.0.113.0/24; }", "set:2: the file holds several lists"},
		{"prefix-list A { inactive: 192.0.2.0/24; }", `"inactive:" is not a prefix`},
		{"route-filter-list A {\n192.0.2.0/24 exact reject; }", `set:2: "192.0.2.0/24" is rejected: a set cannot hold exceptions`},
		{"route-filter-list A { 192.0.2.0/24 through 192.0.2.0/25; }", `found "through"`},
		{"policy-statement A { from { route-filter 192.0.2.0/24 exact; } then reject; }", `found "then"`},
		{"policy-statement A { from { } }", "matches every route"},
		{"policy-options { }", "holds no list"},
		{"%ERROR:101: no entries found\n", `set:1: whois answered "%ERROR:101: no entries found"`},
		{"route: 192.0.2.0/24\n\n%ERROR:201: access denied\n", "set:3: whois answered"},
		{"route: 192.0.2.0/24\n203.0.113.0/24\n", `set:2: "203.0.113.0/24" is not an RPSL attribute`},
		{"inetnum: 192.0.2.0 - 192.0.2.255", `found "inetnum"`},
		{"route-set: RS-A\nmembers: 192.0.2.0/24\n\nroute-set: RS-B\nmembers: 203.0.113.0/24", "set:5: the file holds several lists"},
		{"route-set: RS-A\nmembers: RS-B^+", `set:2: "RS-B" is another set`},
		{"D\n", "no such object"},
		{"A13\n192.0.2.0/24\nC\nF Invalid query\n", `set:4: the registry answered "F Invalid query"`},
		{"A13\n192.0.2.0/24\n", "half written"},
		{"192.0.2.0/24;203.0.113.0/24", "may be an entry or a comment"},
		{"192.0.2.0/24,24", "is not a prefix"},
		{"!192.0.2.0/25\n192.0.2.0/24", `set:1: "!192.0.2.0/25" is not a prefix`},
	} {
		_, err := ReadPrefixSet(setFileWith(t, c[0]))
		failsWith(t, err, c[1])
	}
}

func TestEveryCutOfAListWithAnEndIsRefused(t *testing.T) {
	path := setFileWith(t, "")
	for _, name := range []string{"IOS XR", "Junos", "BIRD", "OpenBGPD"} {
		for n := range len(prefixForms[name]) {
			writeFile(t, path, prefixForms[name][:n])
			if got, err := ReadPrefixSet(path); err == nil {
				t.Errorf("%q was read as %v", prefixForms[name][:n], got.Entries)
			}
		}
	}
}

// startBgpq4 returns a function that runs bgpq4 against a registry on loopback, and
// returns what it prints.
func startBgpq4(t *testing.T) func(args string) string {
	program := tooltest.Need(t, "bgpq4")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	answers := map[string]string{
		"!s-lc":     "TEST",
		"!iAS-A,1":  "AS112 AS1000 AS1001 AS200000",
		"!gas112":   "192.0.2.0/24 198.51.100.0/23 198.51.100.0/24 198.51.101.0/24 203.0.113.0/25 203.0.113.128/25",
		"!gas1000":  "198.18.0.0/15",
		"!6as112":   "2001:db8::/32 3fff::/48 3fff:0:1::/48",
		"!iAS-A":    "AS112 AS1000 AS1001 AS200000",
		"!iAS-NO,1": "AS1001",
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			for queries := bufio.NewScanner(conn); queries.Scan() && queries.Text() != "!q"; {
				switch query := queries.Text(); {
				case answers[query] != "":
					_, _ = fmt.Fprintf(conn, "A%d\n%s\nC\n", len(answers[query])+1, answers[query])
				case query == "!a":
					_, _ = fmt.Fprintln(conn, "F Unrecognized command")
				case query != "!!":
					_, _ = fmt.Fprintln(conn, "C")
				}
			}
			_ = conn.Close()
		}
	})
	t.Cleanup(func() { _ = listener.Close(); serving.Wait() })
	return func(args string) string {
		t.Helper()
		out, err := exec.CommandContext(t.Context(), program, strings.Fields("-h "+listener.Addr().String()+" "+args)...).Output()
		if err != nil {
			t.Fatalf("bgpq4 %s: %v", args, err)
		}
		return string(out)
	}
}

func TestEveryFormOfBgpq4GivesTheSameSet(t *testing.T) {
	bgpq4 := startBgpq4(t)
	read := func(text string) []PrefixEntry {
		t.Helper()
		set, err := ReadPrefixSet(setFileWith(t, text))
		if err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		return set.Entries
	}
	equal(t, "JSON", read(bgpq4("-j -6 -A AS-A")), entries(t, "2001:db8::/32", "3fff::/47 ge 48 le 48"))
	forms := []string{"", "-s", "-X", "-e", "-b", "-B", "-B -l name", "-B -E", "-J -E", "-J -E -l name/term", "-J -z"}
	for _, options := range []string{"-4", "-6", "-4 -A", "-6 -A", "-4 -R 24", "-6 -A -R 48", "-4 -r 20 -R 25", "-6 -r 40 -R 48"} {
		want := read(bgpq4("-j " + options + " AS-A"))
		for _, form := range forms {
			equal(t, form+" "+options, read(bgpq4(form+" "+options+" AS-A")), want)
		}
	}
	both := read(bgpq4("-j -4 AS-A") + bgpq4("-j -6 AS-A"))
	equal(t, "entries", len(both), 10)
	for _, form := range append(forms, "-J") {
		equal(t, form+", both families", read(bgpq4(form+" -4 AS-A")+bgpq4(form+" -6 AS-A")), both)
		if form != "-b" { // which prints nothing
			equal(t, form+", empty", read(bgpq4(form+" -4 AS-NO")+bgpq4(form+" -6 AS-NO")), nil)
		}
		_, err := ReadPrefixSet(setFileWith(t, bgpq4(form+" AS112")+bgpq4(form+" AS1000")))
		failsWith(t, err, "several lists")
	}
	for _, form := range []string{"-j -t", "-b -t", "-B -t", "-J -H 112", "-J -H 112 -W 2"} {
		got, err := ReadASSet(setFileWith(t, bgpq4(form+" AS-A")))
		if err != nil {
			t.Fatalf("%s: %v", form, err)
		}
		equal(t, form, got.Ranges, []Range{only(112), {1000, 1001}, only(200000)})
	}
	for _, form := range []string{"-E", "-f 112", "-G 112", "-X -f 112", "-J -f 112", "-B -f 112", "-J -E -M protocol", "-K", "-K7", "-N", "-n", "-U", "-u"} {
		path := setFileWith(t, bgpq4(form+" AS-A"))
		_, asPrefixes := ReadPrefixSet(path)
		_, asNumbers := ReadASSet(path)
		if asPrefixes == nil || asNumbers == nil {
			t.Errorf("%s is read: %v, %v", form, asPrefixes, asNumbers)
		}
	}
}
