package config

import (
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

func stationOf(t *testing.T, keys string) Station {
	t.Helper()
	return mustParse(t, minimal+"bmp: {stations: [{name: s, address: 192.0.2.9:1, "+keys+"}]}").Stations[0]
}

func TestEachPresetIsItsRowInTheManual(t *testing.T) {
	page := readFile(t, "../../docs/collectors.md")
	for _, name := range collectorNames() {
		row := regexp.MustCompile("(?m)^\\| `" + name + "` \\| (`.*`) \\|$").FindStringSubmatch(page)
		if row == nil {
			t.Fatalf("the manual has no row for %s", name)
		}
		want := stationOf(t, strings.ReplaceAll(row[1], "`", ""))
		want.Collector = name
		equal(t, name, stationOf(t, "collector: "+name), want)
	}
}

func TestKeysOverrideAPresetWhereverTheyStand(t *testing.T) {
	s := mustParse(t, readFile(t, "testdata/stations.yaml")).Stations[0]
	equal(t, "the form", s.WireForm, WireForm{PeerUpPerView: true, FourOctetPaths: true, OmitPeerUpTLVs: true, DistinguishSessions: true, MaxMessage: 5000})
	equal(t, "the views", s.Views, route.Views(0).With(route.AdjInPre).With(route.LocRIB))
	equal(t, "what is left of the preset", s.StatsInterval, 0)
	equal(t, "the pause", s.PeerUpPause, 5*time.Millisecond)
	equal(t, "a key before collector", stationOf(t, "max-message: 65535, collector: bio-rd").MaxMessage, 0)
}

func TestBadStationKeysNameTheCause(t *testing.T) {
	for keys, want := range map[string]string{
		"collector: pmact":             `did you mean "pmacct"`,
		"shard: 0/4":                   "counted from 1",
		"shard: 5/4":                   "not a shard",
		"shard: 2":                     "such as 2/4",
		"shard: 1/65":                  "at most 64",
		"max-message: 1500":            "from 4096 to 65535",
		`local-address: "2001:db8::1"`: "another family",
	} {
		_, err := Parse([]byte(minimal+"bmp: {stations: [{name: s, address: 192.0.2.9:1, "+keys+"}]}"), "main.yaml", ".")
		failsWith(t, err, want)
	}
}

func shardOf(t *testing.T, peer netip.Addr, count int) (found int) {
	for number := 1; number <= count; number++ {
		if (Shard{number, count}).Has(peer) {
			equal(t, "another shard with the peer", found, 0)
			found = number
		}
	}
	return found
}

func TestShardsAreEvenAndStable(t *testing.T) {
	var sizes [5]int
	for i := range 1000 {
		peer := netip.AddrFrom4([4]byte{198, 18, byte(i >> 8), byte(i)})
		of4, of5 := shardOf(t, peer, 4), shardOf(t, peer, 5)
		sizes[of4]++
		equal(t, "a fifth shard takes peers, and moves no others", of5 == of4 || of5 == 5, true)
	}
	// The division is the same in every release. Another program worked these out.
	equal(t, "the sizes", sizes, [5]int{0, 234, 270, 246, 250})
}
