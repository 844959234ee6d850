package config

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

const bgpq4Answer = `{ "NN": [
    { "prefix": "203.0.113.0\/24", "exact": true },
    { "prefix": "198.51.100.0\/22", "exact": false, "less-equal": 24 },
    { "prefix": "2001:db8::\/32", "exact": false,
      "greater-equal": 40, "less-equal": 48 }
] }
`

func setFileWith(t testing.TB, text string) string {
	t.Helper()
	return filepath.Join(writeFiles(t, map[string]string{"set": text}), "set")
}

func TestPrefixSetFiles(t *testing.T) {
	want := newPrefixSet(entries(t, "198.51.100.0/22 le 24", "203.0.113.0/24", "2001:db8::/32 ge 40 le 48"))
	for name, text := range map[string]string{
		"bgpq4":       bgpq4Answer,
		"Windows":     "\ufeff" + strings.ReplaceAll(bgpq4Answer, "\n", "\r\n"),
		"comments":    "# Made by a script.\n// Do not edit: [ever].\n" + bgpq4Answer,
		"escapes":     strings.ReplaceAll(bgpq4Answer, `\/`, `\u002f`),
		"two answers": `{"v6": ["2001:db8::/32 ge 40 le 48"]} {"a": ["203.0.113.0/24"], "b": ["198.51.100.0/22 le 24"]}`,
		"plain":       "# Member A\n2001:DB8::/32\tLE 48 ge 40\n\n203.0.113.0/24  # twice\n\"203.0.113.0/24\",\n 198.51.100.0/22 le 24",
	} {
		got, err := ReadPrefixSet(setFileWith(t, text))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		equal(t, name, got.Entries, want.Entries)
		equal(t, name+": hash", got.Hash, want.Hash)
	}
}

func TestHashCoversEveryField(t *testing.T) {
	seen := map[Hash]string{}
	for _, text := range []string{"0.0.0.0/8 ge 9 le 10", "::/8 ge 9 le 10", "1.0.0.0/8 ge 9 le 10", "0.0.0.0/7 ge 9 le 10", "0.0.0.0/8 ge 8 le 10", "0.0.0.0/8 ge 9 le 11"} {
		hash := newPrefixSet(entries(t, text)).Hash
		if other, clash := seen[hash]; clash {
			t.Errorf("%s has the hash of %s", text, other)
		}
		seen[hash] = text
	}
}

func TestASSetFiles(t *testing.T) {
	for _, text := range []string{
		"{\"NN\": [\n  112,65546,64501,64500,4294967295\n]}", `["AS112", "64500-64501", "1.10", 4294967295]`,
		"AS112\nas64500-AS64501\n64500\n1.10\n4294967295\n",
	} {
		got, err := ReadASSet(setFileWith(t, text))
		if err != nil {
			t.Fatal(err)
		}
		equal(t, text, got.Ranges, []Range{only(112), {64500, 64501}, only(65546), only(4294967295)})
	}
}

func TestRelaxedJSON(t *testing.T) {
	prefixes := entries(t, "192.0.2.0/24", "198.51.100.0/22 le 24")
	for _, text := range []string{
		`["192.0.2.0/24", "198.51.100.0/22 le 24",]`,
		"{\"a#b//c\\\"\": [ # \"one\n\"192.0.2.0/24\", // ]\n\"198.51.100.0/22 le 24\", # last\n],} // end",
		`[192.0.2.0/24, {"prefix": 198.51.100.0/22, "exact": no, "less-equal": 024,}]`,
		"{\"\x01\": [\"192.0.2.0/24\n\", \"198.51.100.0/22\tle 24\"]}",
		`{"\ud800": ["192.0.2.0/24"], "\ud800": [{"prefix": "198.51.100.0/22", "less-equal": "24"}]}`,
	} {
		got, err := ReadPrefixSet(setFileWith(t, text))
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		equal(t, text, got.Entries, prefixes)
	}
	got, err := ReadASSet(setFileWith(t, "[64500-64501, as112, 007, 1.10,]"))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "bare AS numbers", got.Ranges, []Range{only(7), only(112), {64500, 64501}, only(65546)})
}

func TestJSONErrorsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"# one\n[1, // two\n2 3]":  "set:3: not bgpq4's JSON",
		"[\"1\n\",\n\"x\"]":        `set:3: "x" is not an AS number`,
		"[\n,]":                    "set:2: not bgpq4's JSON",
		"[1,\n,]":                  "set:2: not bgpq4's JSON",
		"{\nname: [1]}":            "set:2: not bgpq4's JSON",
		"[1,\n[2]]":                "set:2: not bgpq4's JSON: want a value",
		"[1]\n\n\"more\"":          "set:3: not bgpq4's JSON: want {",
		"[1, # a comment\n2,\n645": "set:3: the JSON ends too soon",
	} {
		_, err := ReadASSet(setFileWith(t, text))
		failsWith(t, err, want)
	}
}

func TestBadSetFiles(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "set: the file is empty",
		"# nothing\n\n":                        "set: the file is empty",
		"192.0.2.0/24\n\x00\x00":               "set:2: a zero byte",
		"192.0.2.0/24\n198.51.100.0/2":         `set:2: "198.51.100.0/2" has host bits set`,
		"<html>":                               "set:1: \"<html>\" is not a prefix",
		"{}":                                   "the object holds no list",
		`{"error": "no such set"}`:             "not bgpq4's JSON: want [",
		`{"NN": []} ERROR`:                     "not bgpq4's JSON",
		`[{"exact": true}]`:                    `the entry has no "prefix"`,
		`[{"prefix": "::/0", "le": 8}]`:        `unknown key "le"`,
		`[{"prefix": "::/0", "exact": false}]`: "is not exact, yet has no",
		`[{"prefix": "::/0", "exact": true, "less-equal": 8}]`: "is exact, yet has a range",
		strings.Replace(bgpq4Answer, "100.0", "101.0", 1):      `set:3: "198.51.101.0/22" has host bits set`,
	} {
		_, err := ReadPrefixSet(setFileWith(t, text))
		failsWith(t, err, want)
	}
	_, err := ReadPrefixSet(t.TempDir())
	failsWith(t, err, "not a regular file")
	_, err = ReadASSet(setFileWith(t, "64,500\n"))
	failsWith(t, err, "is not an AS number")
}

func TestEveryCutOfAJSONFileIsRefused(t *testing.T) {
	path := setFileWith(t, "")
	for n := 1; n < len(strings.TrimSpace(bgpq4Answer)); n++ {
		writeFile(t, path, bgpq4Answer[:n])
		_, err := ReadPrefixSet(path)
		failsWith(t, err, "the file is half written")
	}
}

func TestAnEmptyAnswerIsAnEmptySet(t *testing.T) {
	c := parseIn(t, filepath.Dir(setFileWith(t, "{ \"NN\": [\n] }\n")), minimal+"prefix-sets: {s: {file: set}}")
	equal(t, "entries", c.PrefixSets["s"].Entries, nil)
	failsWith(t, Problems(c.Warnings), "lists nothing, so the set matches no route")
}

// BenchmarkLoad loads an exchange of 1,000 members with 2 million entries, of
// which one member has 1.5 million, in no order.
func BenchmarkLoad(b *testing.B) {
	for _, form := range []struct {
		name, open, entry, between, end string
	}{
		{"json", "{ \"NN\": [\n", `    { "prefix": "%s\/%d", "exact": true }`, ",\n", "\n] }\n"},
		{"plain", "", "%s/%d", "\n", "\n"},
		{"inline", "[", "%s/%d", ", ", "]"},
	} {
		b.Run(form.name, func(b *testing.B) {
			dir := b.TempDir()
			var sets, peers strings.Builder
			n := uint32(0)
			for member := range 1000 {
				list := make([]string, 501)
				if member == 0 {
					list = make([]string, 1_500_000)
				}
				for i := range list {
					n++
					x := n * 2654435761 % (1 << 23)
					if n%5 < 3 {
						list[i] = fmt.Sprintf(form.entry, fmt.Sprintf("%d.%d.%d.0", 11+x>>16, x>>8&255, x&255), 24)
					} else {
						list[i] = fmt.Sprintf(form.entry, fmt.Sprintf("2a00:%x:%x::", x>>12, x&4095), 48)
					}
				}
				text := form.open + strings.Join(list, form.between) + form.end
				if form.name != "inline" {
					writeFile(b, filepath.Join(dir, fmt.Sprint(member)), text)
					text = fmt.Sprintf("{file: %d}", member)
				}
				fmt.Fprintf(&sets, "  m%d: %s\n", member, text)
				fmt.Fprintf(&peers, "  - {address: 198.18.%d.%d, asn: %d, group: g, irr: {prefix-set: m%d}}\n", member>>8, member&255, 1+member, member)
			}
			writeFile(b, filepath.Join(dir, "main.yaml"), minimal+
				"groups: {g: {filters: true, import: accept-all, export: accept-all}}\nprefix-sets:\n"+sets.String()+"peers:\n"+peers.String())
			b.ReportAllocs()
			for b.Loop() {
				equal(b, "entries", len(mustLoad(b, dir).PrefixSets["m0"].Entries), 1_500_000)
			}
		})
	}
}
