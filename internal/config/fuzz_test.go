package config

import (
	"errors"
	"strings"
	"testing"
	"unicode"
)

// FuzzParse checks that any text gets a Config or printable errors, and that a
// Config survives being redacted, written and read again.
func FuzzParse(f *testing.F) {
	f.Add(strings.Replace(readFile(f, "testdata/everything.yaml"), "include:", "#", 1))
	f.Add(withSecrets)
	for _, test := range textsWithRuns {
		f.Add(minimal + test.text)
	}
	for _, fault := range faults {
		f.Add(minimal + fault[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		// With no include, an outline opens no file.
		doc, err := parseDocument([]byte(text), "x.yaml")
		if err == nil && keyIndex(doc.root, includeKey) >= 0 || err != nil && strings.Contains(text, includeKey) {
			return
		}
		c, err := ParseOutline([]byte(text), "x.yaml", "/nowhere")
		if err != nil {
			problems, _ := errors.AsType[Problems](err)
			equal(t, "the error is Problems", len(problems) > 0, true)
			for _, p := range problems {
				equal(t, p.String()+" is printable", strings.ContainsFunc(p.String(), unicode.IsControl), false)
			}
			return
		}
		sameWithoutFolding(t, string(c.Text()))
		written, err := c.RestoreSecrets([]byte(redacted(t, c)))
		if err != nil {
			t.Fatal(err)
		}
		again, err := ParseOutline(written, "x.yaml", "/nowhere")
		if err != nil {
			t.Fatalf("%v\nin:\n%s", err, written)
		}
		equal(t, "settings of\n"+string(written), settings(again), settings(c))
	})
}

// FuzzSetFile checks that what a set's file yields is well formed.
func FuzzSetFile(f *testing.F) {
	f.Add(bgpq4Answer)
	f.Add(`{"NN": [112, "AS1-AS9"]} ["192.0.2.0\u002f24"]`)
	f.Add("# A list.\n192.0.2.0/24 ge 25 le 26,\nAS1.10\n")
	for _, text := range prefixForms {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		prefixes := setFile[PrefixEntry]{syntax: prefixSyntax}
		prefixes.read([]byte(text))
		for _, e := range newPrefixSet(prefixes.entries).Entries {
			if p := e.Prefix.Netip(); p != p.Masked() || e.Min < e.Prefix.Bits || e.Max < e.Min || int(e.Max) > p.Addr().BitLen() {
				t.Errorf("entry %+v", e)
			}
		}
		asns := setFile[Range]{syntax: asSyntax}
		asns.read([]byte(text))
		set := newASSet(append([]Range(nil), asns.entries...))
		for _, r := range asns.entries {
			if !set.Contains(r.Min) || !set.Contains(r.Max) {
				t.Errorf("%v lacks %v", set.Ranges, r)
			}
		}
	})
}
