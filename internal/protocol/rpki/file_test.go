package rpki

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

const (
	sampleJSON = `{"metadata": {"roas": 2, "talfiles": ["a.tal"]}, "roas": [
  {"asn": 64500, "prefix": "192.0.2.0/24", "maxLength": 25, "ta": "a", "expires": 1},
  {"asn": "AS4200000000", "prefix": "2001:DB8::\/32", "maxLength": "48", "source": [{"asn": 1}]},
  {"asn": 64500, "prefix": "192.0.2.0/24", "maxLength": 25, "ta": "b"}
], "aspas": [{"customer_asid": 1, "providers": [2]}]}`
	sampleCSV = "ASN,IP Prefix,Max Length,Trust Anchor,Expires\nAS64500,192.0.2.0/25,25,a,1\n"
	wholeCSV  = "ASN,IP Prefix,Max Length,Trust Anchor\nAS64500,192.0.2.0/24,25,a\nAS4200000000,2001:db8::/32,48,a\n"
)

func TestFileFormats(t *testing.T) {
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
		text, _ = unicode.UTF16(order, mark).NewEncoder().String(text)
		return text
	}
	want := vrps("192.0.2.0/24 25 64500", "2001:db8::/32 48 4200000000")
	for name, text := range map[string]string{
		"JSON":            sampleJSON,
		"marked":          "\ufeff" + sampleJSON,
		"UTF-16":          utf16(unicode.LittleEndian, unicode.UseBOM, sampleJSON),
		"unmarked UTF-16": utf16(unicode.BigEndian, unicode.IgnoreBOM, wholeCSV),
		"CSV":             wholeCSV,
		"FORT":            "ASN,Prefix,Max prefix length\nAS64500,192.0.2.0/24,25\nAS4200000000,2001:db8::/32,48\n",
		"CR":              strings.ReplaceAll(wholeCSV, "\n", "\r"),
		"spreadsheet":     strings.NewReplacer(",", ";", "\n", "\r\n").Replace("Export\n" + wholeCSV + ",,,\n"),
		"csvext": "URI,ASN,IP Prefix,Max Length,Not Before,Not After\n" +
			"a.roa,AS64500,192.0.2.0/24,25,x,y\n\"b,.roa\",\"4200000000\",2001:db8::/32,48,x,y\n",
	} {
		if got, err := parse(strings.NewReader(text)); err != nil || !slices.Equal(got.vrps, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestBadFiles(t *testing.T) {
	roa := func(fields string) string { return `{"roas": [{` + fields + `}]}` }
	for _, c := range [][2]string{
		{" \n", "empty"},
		{"BZh91AY", "compressed"},
		{"<html>", "neither JSON nor CSV"},
		{`{"metadata": {}}`, `one "roas" list`},
		{`{"roas": [], "roas": []}`, `one "roas" list`},
		{`{"roas": []} {`, "text follows"},
		{roa(`"asn": 1, "prefix": "10.0.0.0/8"`), `roas[0]: needs "asn"`},
		{roa(`"asn": 1, "asn": 2`), "twice"},
		{roa(`"asn": 4294967296, "prefix": "10.0.0.0/8", "maxLength": 8`), "not an AS number"},
		{roa(`"asn": 1, "prefix": "10.0.0.1/8", "maxLength": 8`), "host bits"},
		{roa(`"asn": 1, "prefix": "10.0.0.0/8", "maxLength": 7`), "outside 8 to 32"},
		{roa(`"asn": 1, "prefix": "10.0.0.0/8", "maxLength": 264`), "outside 8 to 32"},
		{roa(`"ta": "` + strings.Repeat("x", 3*maxItemSize) + `"`), "longer than 1 MB"},
		{"ASN,IP Prefix,Max Length\n", "no VRPs"},
		{strings.ReplaceAll(sampleCSV, "\n", "\r\n") + "\rAS1\r", "line 4: 1 fields"},
		{sampleCSV + "AS1,10.0.0.0/8\n", "line 3: 2 fields"},
		{sampleCSV + "AS1,10.0.0/8,8,a,1\n", `line 3: "10.0.0/8" is not a prefix`},
	} {
		if _, err := parse(strings.NewReader(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.80q: got %v, want %q", c[0], err, c[1])
		}
	}
	if _, err := CheckFile(t.TempDir()); err == nil || !strings.Contains(err.Error(), "not a regular file") {
		t.Errorf("a directory: got %v", err)
	}
}

func TestHalfWrittenFilesAreRefused(t *testing.T) {
	for _, text := range []string{sampleJSON, sampleCSV} {
		for cut := range len(text) {
			if got, err := parse(strings.NewReader(text[:cut])); err == nil {
				t.Errorf("%q was read as %v", text[:cut], got)
			}
		}
	}
}

// toSet sorts list in place and drops its duplicates.
func toSet(list []vrp) []vrp {
	slices.SortFunc(list, compareVRPs)
	return slices.Compact(list)
}

func exportJSON(list []vrp) []byte {
	text := []byte(`{"roas": [`)
	for _, v := range list {
		text = fmt.Appendf(text, "\n\t\t"+`{ "asn": %d, "prefix": "%s", "maxLength": %d, "ta": "apnic", "expires": 4000000000 },`, v.asn, v.prefix(), v.maxLength)
	}
	return append(bytes.TrimSuffix(text, []byte(",")), "]}"...)
}

func exportCSV(list []vrp) []byte {
	text := []byte("ASN,IP Prefix,Max Length,Trust Anchor\n")
	for _, v := range list {
		text = fmt.Appendf(text, "AS%d,%s,%d,apnic\n", v.asn, v.prefix(), v.maxLength)
	}
	return text
}

func FuzzFile(f *testing.F) {
	f.Add([]byte(sampleJSON))
	f.Add([]byte(wholeCSV))
	for _, text := range aspaExports {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		set, err := parse(bytes.NewReader(text))
		if err != nil {
			return
		}
		checkPairs(t, set.aspas.unexpired(time.Time{}))
		if again, err := parse(bytes.NewReader(exportJSON(set.vrps))); err != nil || !slices.Equal(again.vrps, set.vrps) {
			t.Fatalf("%v came back as %v, %v", set, again, err)
		}
	})
}

// BenchmarkLoad takes 700,000 VRPs in no order from a file to a table.
func BenchmarkLoad(b *testing.B) {
	for name, export := range map[string]func([]vrp) []byte{"json": exportJSON, "csv": exportCSV} {
		b.Run(name, func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "vrps")
			if err := os.WriteFile(path, export(globalSet()), 0o600); err != nil {
				b.Fatal(err)
			}
			var table *Table
			for b.Loop() {
				set, err := readFile(path)
				table = newTable(set.vrps)
				if table.Len() != 700_000 {
					b.Fatal(table.Len(), err)
				}
			}
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.HeapAlloc)/1e6, "MB-held")
			runtime.KeepAlive(table)
		})
	}
}
