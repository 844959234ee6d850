//go:build linux

package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRibglassPassesEveryPhase(t *testing.T) {
	dir := t.TempDir()
	program := filepath.Join(dir, "ribglass")
	if err := buildRibglass(t.Context(), program); err != nil {
		t.Fatal(err)
	}
	for _, flags := range []string{"-control -real-lengths", "-policies -add-path -packing 1"} {
		t.Run(flags, func(t *testing.T) {
			svg := filepath.Join(t.TempDir(), "chart.svg")
			arguments := strings.Fields(flags + " -loopback -busy -clients 5 -prefixes 500 -runs 1 -probes 3 -quiet 10ms -limit 2m")
			o, err := parseOptions(append(arguments, "-chart", svg, "ribglass="+program, "ribglass+bmp="+program), io.Discard)
			if err != nil {
				t.Fatal(err)
			}
			var out strings.Builder
			if err := run(t.Context(), o, &out, t.Output()); err != nil {
				t.Fatal(err)
			}
			for _, want := range []string{"5 clients, 500 prefixes", "| ribglass | 1 |", "| ribglass + BMP | 1 |", "| a station is sent all five views |"} {
				if !strings.Contains(out.String(), want) {
					t.Errorf("no %q in:\n%s", want, &out)
				}
			}
			if drawn, err := os.ReadFile(svg); err != nil || !strings.Contains(string(drawn), ">ribglass + BMP</text>") {
				t.Errorf("chart: %v\n%s", err, drawn)
			}
		})
	}
}

// The figures mean nothing unless a server that hands out wrong routes fails.
func TestTableNoticesWrongRoutes(t *testing.T) {
	l := newLoad(shape{Clients: 4, Prefixes: 300, Packing: 3, FullTables: true, Seed: 1})
	const client = 0
	// others returns a bundle's offers from other clients, best first.
	others := func(b bundle) (ranked []offer) {
		for _, o := range l.offers[b.firstOffer:b.endOffer] {
			if o.client != client {
				ranked = append(ranked, o)
			}
		}
		return ranked
	}
	first, last := l.bundles[0], l.bundles[len(l.bundles)-1]
	for _, test := range []struct {
		name  string
		spoil func(o *offer, prefixes *[]prefix)
		wrong int
		fault string
	}{
		{"nothing", func(*offer, *[]prefix) {}, 0, ""},
		{"a missing route", func(_ *offer, p *[]prefix) { *p = (*p)[1:] }, 1, ""},
		{"the second best", func(o *offer, _ *[]prefix) { *o = others(last)[1] }, int(last.end - last.first), ""},
		{"next hop", func(o *offer, _ *[]prefix) { o.nextHop = nextHop(client, last.ipv6) }, 0, "the next hop is"},
		{"communities", func(o *offer, _ *[]prefix) { o.communities = nil }, 0, "the communities are"},
		{"path", func(o *offer, _ *[]prefix) { o.path = append(encodePath([]uint32{serverAS}), o.path...) }, 0, "the AS path is"},
		{"prefix", func(o *offer, _ *[]prefix) { *o = others(first)[0] }, 0, "another prefix"},
	} {
		var stream []byte
		for _, b := range l.bundles {
			o, prefixes := others(b)[0], l.prefixes[b.first:b.end]
			if b == last {
				test.spoil(&o, &prefixes)
			}
			stream = appendAnnouncement(stream, &o, prefixes)
		}
		held := newTable(l, adjOutPost, client)
		held.expect(scenario{absent: nobody})
		_, err := held.consumeBGP(stream)
		if test.fault != "" && (err == nil || !strings.Contains(err.Error(), test.fault)) {
			t.Errorf("%s: error %v, want %q", test.name, err, test.fault)
		}
		if test.fault == "" && (err != nil || held.wrong != test.wrong) {
			t.Errorf("%s: %d wrong, error %v; want %d", test.name, held.wrong, err, test.wrong)
		}
	}
}

func TestPercentile(t *testing.T) {
	var values []float64
	for n := 200; n > 0; n-- {
		values = append(values, float64(n))
	}
	if median, tail, only := percentile(values, 50), percentile(values, 99), percentile(values[:1], 99); median != 100 || tail != 198 || only != 200 {
		t.Errorf("got %v, %v and %v; want 100, 198 and 200", median, tail, only)
	}
}
