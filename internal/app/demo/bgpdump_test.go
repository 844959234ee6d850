package demo

import (
	"bytes"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/tooltest"
)

var dumps = flag.String("dumps", "", "a pattern of further MRT files to compare with bgpdump")

func compareGivenDumps(t *testing.T) {
	t.Helper()
	paths, err := filepath.Glob(*dumps)
	if err != nil || (*dumps != "" && len(paths) == 0) {
		t.Fatalf("no file matches %q: %v", *dumps, err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { compareWithBgpdump(t, path) })
	}
}

// compareWithBgpdump plays a dump and compares Adj-RIB-In, route by route.
func compareWithBgpdump(t *testing.T, path string) {
	t.Helper()
	want := readWithBgpdump(t, path)
	dump, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	e := play(t, dump)
	totals, equal, wrong := e.station.Totals(), 0, 0
	differs := func(peer, key, got, want string) {
		wrong++
		if wrong <= 10 {
			t.Errorf("%s %s:\nstation %s\nbgpdump %s", peer, key, got, want)
		}
	}
	for peer, m := range e.playback.members {
		name := fmt.Sprint(peer.address, " ", peer.asn)
		for _, r := range e.station.Routes(m.address, route.AdjInPre) {
			key := fmt.Sprint(r.Prefix, " ", r.PathID)
			if got := asBgpdumpPrints(r.Attrs); got != want[name][key] {
				differs(name, key, got, want[name][key])
			} else {
				equal++
			}
			delete(want[name], key)
		}
	}
	for name, routes := range want {
		for key, attrs := range routes {
			differs(name, key, "", attrs)
		}
	}
	t.Logf("%d routes equal, %d not; views %v; not played: %v", equal, wrong, totals, e.playback.skipped)

	// Had the playback returned early, the station would still be changing.
	if err := e.complete(t.Context()); err != nil || e.station.Totals() != totals {
		t.Errorf("the views went from %v to %v: %v", totals, e.station.Totals(), err)
	}
	peers, err := e.speaker.Peers(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, peer := range peers {
		held := e.station.Peer(peer.Config.Address).Routes
		for view := range route.AllViews.All() {
			if view != route.LocRIB && peer.Routes[view].Total() != uint64(held.Of(view)) {
				t.Errorf("%s %s: the speaker counts %d, the station %d", peer.Config.Address, view, peer.Routes[view].Total(), held.Of(view))
			}
		}
	}
}

// readWithBgpdump returns each peer's routes at the end of the dump.
func readWithBgpdump(t *testing.T, path string) map[string]map[string]string {
	t.Helper()
	tooltest.Need(t, "bgpdump")
	output, err := exec.CommandContext(t.Context(), "bgpdump", "-v", "-m", path).Output()
	if err != nil || len(output) == 0 {
		t.Fatalf("bgpdump printed %d bytes: %v", len(output), err)
	}
	peers := map[string]map[string]string{}
	for line := range bytes.Lines(output) {
		fields := strings.Split(string(line), "|")
		name, rest := fmt.Sprint(netip.MustParseAddr(fields[3]), " ", fields[4]), fields[6:]
		if fields[2] == "STATE" {
			if fields[5] == "6" {
				delete(peers, name)
			}
			continue
		}
		pathID := "0"
		if strings.HasSuffix(fields[0], "_AP") {
			pathID, rest = strings.TrimSpace(rest[0]), rest[1:]
		}
		key := fmt.Sprint(netip.MustParsePrefix(strings.TrimSpace(fields[5])).Masked(), " ", pathID)
		// bgpdump makes up this next hop for a route that has none.
		if fields[2] == "W" || rest[2] == "255.255.255.255" {
			delete(peers[name], key)
			continue
		}
		if peers[name] == nil {
			peers[name] = map[string]string{}
		}
		rest[2] = netip.MustParseAddr(rest[2]).String()
		peers[name][key] = strings.Join(rest[:8], "|")
	}
	return peers
}

func asBgpdumpPrints(attrs route.Attrs) string {
	var communities []string
	for i := range attrs.Communities().Len() {
		c := attrs.Communities().At(i)
		name := map[route.Community]string{route.CommunityNoExport: "no-export", route.CommunityNoAdvertise: "no-advertise", route.CommunityNoExportSubconfed: "local-AS"}[c]
		if name == "" {
			name = fmt.Sprintf("%d:%d", uint32(c)>>16, uint16(c))
		}
		communities = append(communities, name)
	}
	localPref, _ := attrs.LocalPref()
	med, _ := attrs.MED()
	decoded, atomic, aggregator := attrs.Decode(), "NAG", ""
	if decoded.AtomicAggregate {
		atomic = "AG"
	}
	if decoded.Aggregator != nil {
		aggregator = fmt.Sprint(decoded.Aggregator.ASN, " ", decoded.Aggregator.Address)
	}
	return fmt.Sprintf("%s|%s|%s|%d|%d|%s|%s|%s", attrs.ASPath(), strings.ToUpper(decoded.Origin), attrs.NextHop(),
		localPref, med, strings.Join(communities, " "), atomic, aggregator)
}
