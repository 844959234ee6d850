//go:build linux

package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestRibglassPassesEveryPhase(t *testing.T) {
	program := filepath.Join(t.TempDir(), "ribglass")
	if err := buildRibglass(t.Context(), program); err != nil {
		t.Fatal(err)
	}
	for flags, wanted := range map[string][]string{
		"-stagger 50ms -churn 200ms":                       {"10 sessions", "| Reload: s |", "| Start: a session's first route, median ms |", "| Churn: CPU s |"},
		"-stagger 0 -churn 100ms -add-path -control=false": {"10 sessions", "| Mass flap: s to recover |"},
		"-plain -policies -add-path -packing 1":            {"no filters", "| The biggest client flaps: CPU s |"},
	} {
		t.Run(flags, func(t *testing.T) {
			svg := filepath.Join(t.TempDir(), "chart.svg")
			arguments := strings.Fields(flags + " -loopback -busy -clients 5 -prefixes 2500 -vrps 2000 -runs 1 -probes 3 -quiet 10ms -limit 2m")
			o, err := parseOptions(append(arguments, "-chart", svg, "ribglass="+program, "ribglass+bmp="+program), io.Discard)
			if err != nil {
				t.Fatal(err)
			}
			var out strings.Builder
			if err := run(t.Context(), o, &out, t.Output()); err != nil {
				t.Fatal(err)
			}
			for _, want := range append(wanted, "5 clients, 2,500 prefixes", "| ribglass | 1 |", "| ribglass + BMP | 1 |", "| a station is sent all five views |") {
				if !strings.Contains(out.String(), want) {
					t.Errorf("no %q in:\n%s", want, &out)
				}
			}
			if strings.Contains(out.String(), "none") {
				t.Errorf("a figure is missing in:\n%s", &out)
			}
			if drawn, err := os.ReadFile(svg); err != nil || !strings.Contains(string(drawn), ">ribglass + BMP</text>") {
				t.Errorf("chart: %v\n%s", err, drawn)
			}
		})
	}
}

func TestPlainChangesOnlyTheDefaults(t *testing.T) {
	day := shape{Clients: 100, Prefixes: 100_000, Packing: 5, VRPs: 700_000, Seed: 1}
	plain := day
	day.Control, day.RealLengths, day.Stagger, day.Churn = true, true, 20*time.Second, 10*time.Second
	plain.Plain = true
	steered := plain
	steered.Control, steered.Stagger = true, time.Second
	for arguments, want := range map[string]shape{
		"":                            day,
		"-control ribglass bird=/b":   day,
		"-plain":                      plain,
		"ribglass gobgp=/g":           plain,
		"-plain=false frr":            day,
		"-plain -control -stagger 1s": steered,
	} {
		if o, err := parseOptions(strings.Fields(arguments), io.Discard); err != nil || o.shape != want {
			t.Errorf("%q: got %+v, %v; want %+v", arguments, o, err, want)
		}
	}
}

// The figures mean nothing unless a server that hands out wrong routes fails.
func TestTableNoticesWrongRoutes(t *testing.T) {
	l := newLoad(shape{Clients: 4, Prefixes: 300, Packing: 3, FullTables: true, Control: true, Seed: 1})
	const client = 0
	// due returns a bundle's offers that the client may have, best first.
	due := func(b bundle) []offer {
		return slices.DeleteFunc(slices.Clone(l.offersOf(b)), func(o offer) bool {
			return o.client == client || o.fault != sound || !o.steeredTo(client)
		})
	}
	find := func(test func(o offer) bool) offer { return l.offers[slices.IndexFunc(l.offers, test)] }
	spoilt := l.bundles[find(func(o offer) bool { return o.bundle > 2 && len(due(l.bundles[o.bundle])) > 1 }).bundle]
	for _, test := range []struct {
		name  string
		spoil func(o *offer, prefixes *[]prefix, session *int)
		wrong int
		fault string
	}{
		{"nothing", func(*offer, *[]prefix, *int) {}, 0, ""},
		{"a missing route", func(_ *offer, p *[]prefix, _ *int) { *p = (*p)[1:] }, 1, ""},
		{"the second best", func(o *offer, _ *[]prefix, _ *int) { *o = due(spoilt)[1] }, int(spoilt.end - spoilt.first), ""},
		{"next hop", func(o *offer, _ *[]prefix, _ *int) { o.nextHop = nextHop(client, spoilt.family) }, 0, "the next hop is"},
		{"communities", func(o *offer, _ *[]prefix, _ *int) { o.exported.standard = nil }, 0, "the communities are"},
		{"large communities", func(o *offer, _ *[]prefix, _ *int) { o.exported.large = nil }, 0, "the communities are"},
		{"path", func(o *offer, _ *[]prefix, _ *int) { o.path = append(encodePath([]uint32{serverAS}), o.path...) }, 0, "the AS path is"},
		{"prefix", func(_ *offer, p *[]prefix, _ *int) { *p = []prefix{(*p)[0].after(1)} }, 0, "another prefix"},
		{"session", func(_ *offer, _ *[]prefix, session *int) { *session = 1 - *session }, 0, "the other family"},
		{"unfiltered", func(o *offer, _ *[]prefix, _ *int) {
			*o = find(func(o offer) bool { return o.fault.lasting() && l.bundles[o.bundle].family == spoilt.family })
		}, 0, "the filters passed"},
		{"not steered", func(o *offer, _ *[]prefix, _ *int) {
			*o = find(func(o offer) bool {
				return o.fault == sound && !o.steeredTo(client) && l.bundles[o.bundle].family == spoilt.family
			})
		}, 0, "control communities keep it"},
	} {
		c := newClient(l, client, nil)
		c.expect(scenario{})
		var err error
		for _, b := range l.bundles {
			i := slices.IndexFunc(l.offersOf(b), func(o offer) bool {
				return o.client != client && scenario{}.accepts(&o) && o.steeredTo(client)
			})
			if i < 0 || err != nil {
				continue
			}
			o, prefixes, session := l.offersOf(b)[i], l.prefixesOf(b), b.family
			if b == spoilt {
				test.spoil(&o, &prefixes, &session)
			}
			o.announced = o.exported
			_, err = c.consumeBGP(session, appendAnnouncement(nil, &o, prefixes))
		}
		if test.fault != "" && (err == nil || !strings.Contains(err.Error(), test.fault)) {
			t.Errorf("%s: error %v, want %q", test.name, err, test.fault)
		}
		if wrong := c.tables[0].wrong; test.fault == "" && (err != nil || wrong != test.wrong) {
			t.Errorf("%s: %d wrong, error %v; want %d", test.name, wrong, err, test.wrong)
		}
	}
}

// A phase that changes no route, or a filter that meets no bad route, would be measured but not checked.
func TestTheLoadTestsEveryFilterAndPhase(t *testing.T) {
	l := newLoad(shape{Clients: 10, Prefixes: 20_000, Packing: 2, Control: true, RealLengths: true, Churn: time.Second, Seed: 1})
	var seen [removedByReload + 1][numFamilies]bool
	for _, o := range l.offers {
		seen[o.fault][l.bundles[o.bundle].family] = true
		if n := len(o.announced.standard)/4 + len(o.announced.large)/12; n < 10 || n > 20 {
			t.Fatalf("a route has %d communities", n)
		}
	}
	for f, families := range seen {
		if slices.Contains(families[:], false) {
			t.Errorf("routes with %v, by family: %v", fault(f), families)
		}
	}
	held := newTable(l, adjOutPost, 1)
	for _, s := range []scenario{{}, {fresh: true}, {fresh: true, flapped: true}, {fresh: true}, {fresh: true, churned: true}} {
		if held.expect(s); held.wrong == 0 {
			t.Errorf("%+v changes no route", s)
		}
		for _, at := range l.places {
			held.store(at, held.goals[at.bundle].want)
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
