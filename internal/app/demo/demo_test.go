package demo

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"go.uber.org/goleak"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func quietLog() *logrus.Logger {
	log := logrus.New()
	log.SetOutput(io.Discard)
	return log
}

func closeAtEnd(t *testing.T, e *Exchange, err error) *Exchange {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	return e
}

func play(t *testing.T, dump []byte) *Exchange {
	t.Helper()
	e, err := PlayDump(t.Context(), bytes.NewReader(dump), "", quietLog(), func(Progress) {})
	return closeAtEnd(t, e, err)
}

func mustAttrs(t *testing.T, text string) route.Attrs {
	t.Helper()
	attrs, err := route.ParseAttrs(text)
	if err != nil {
		t.Fatal(err)
	}
	return attrs
}

// bgp4mp wraps a message or a state change of the peer 192.0.2.N, AS 64500+N.
func bgp4mp(subtype uint16, peer byte, content []byte) []byte {
	be := binary.BigEndian
	record := be.AppendUint32(be.AppendUint16([]byte{0x65, 0, 0, 0, 0, 16}, subtype), uint32(20+len(content)))
	record = be.AppendUint32(be.AppendUint32(record, 64500+uint32(peer)), 64500)
	return append(append(record, 0, 0, 0, 1, 192, 0, 2, peer, 192, 0, 2, 254), content...)
}

func announcement(t *testing.T, peer byte, prefix, attrs string) []byte {
	t.Helper()
	nlri := nlriOf(prefix)
	return bgp4mp(4, peer, new(route.Packer).Announce(nil, nlri.Prefix.Family, mustAttrs(t, attrs), []route.NLRI{nlri}, route.Format{}))
}

func sessionLoss(peer byte) []byte { return bgp4mp(5, peer, []byte{0, 6, 0, 1}) }

// The manual shows the tour's output, so it is the expected value.
func TestTourIsAsDocumented(t *testing.T) {
	e, err := PlayTour(t.Context(), "", quietLog())
	var out strings.Builder
	if err := closeAtEnd(t, e, err).Report(t.Context(), Output{Writer: &out}); err != nil {
		t.Fatal(err)
	}
	manual, err := os.ReadFile("../../../docs/getting-started.md")
	if err != nil || !strings.Contains(string(manual), "```text\n"+out.String()+"```") {
		t.Errorf("docs/getting-started.md does not show this (%v):\n%s", err, &out)
	}
}

func TestStayMovesRoutesAndLeavesNoneBehind(t *testing.T) {
	e, err := PlayTour(t.Context(), "", quietLog())
	before := closeAtEnd(t, e, err).station.Totals()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ticks := make(chan time.Time, 2*beacons)
	for range cap(ticks) {
		ticks <- time.Time{}
	}
	var lines []string
	out := writerFunc(func(text []byte) {
		lines = append(lines, strings.Join(strings.Fields(string(text)), " "))
		if len(lines) > cap(ticks) {
			cancel()
		}
	})
	if err := e.Stay(ctx, ticks, Output{Writer: out}); err != nil {
		t.Fatal(err)
	}
	if lines[1] != "Alder announces 2001:db8:b0::/48 +1 +1 +1 +2 +2" || lines[1+beacons] != "Alder withdraws 2001:db8:b0::/48 -1 -1 -1 -2 -2" || e.station.Totals() != before {
		t.Errorf("totals went from %v to %v:\n%s", before, e.station.Totals(), strings.Join(lines, "\n"))
	}
}

type writerFunc func([]byte)

func (w writerFunc) Write(text []byte) (int, error) {
	w(text)
	return len(text), nil
}

func TestWhatCannotBePlayedIsCountedAndNamed(t *testing.T) {
	good := announcement(t, 1, "203.0.113.0/24", "path=64501 nexthop=192.0.2.1")
	sent := slices.Clone(good)
	sent[7] = 7
	dump := slices.Concat(good,
		announcement(t, 1, "198.51.100.0/24", "path=64501 nexthop=192.0.2.1"),
		announcement(t, 1, "198.51.100.0/24", "path=64501 nexthop=224.0.0.1"), // replaces the one before
		announcement(t, 2, "2001:db8::/32", "path=64502 nexthop=2001:db8::2"),
		announcement(t, 3, "2001:db8::/32", "path=64503 nexthop=2001:db8::3"), sessionLoss(3),
		sent, sent, []byte{0x65, 0, 0, 0, 0, 11, 0, 0, 0, 0, 0, 0}, good[:20])
	e := play(t, dump)
	var out, notes, report strings.Builder
	if err := errors.Join(e.ReportJSON(&out, &notes), e.Report(t.Context(), Output{Writer: &report})); err != nil {
		t.Fatal(err)
	}
	if want := `{"adj-in-pre": 2, "adj-in-post": 2, "loc-rib": 2, "adj-out-pre": 2, "adj-out-post": 2}` + "\n"; out.String() != want {
		t.Errorf("got %swant %s", &out, want)
	}
	for reason, count := range map[string]string{
		"next hop 224.0.0.1": "1 record: ", "an UPDATE that the recording router sent": "2 records: ", "a record that is not BGP (type 11)": "1 record: ",
		"the dump is cut off in the record at byte " + strconv.Itoa(len(dump)-20): "1 record: ",
	} {
		if !strings.Contains(notes.String(), count+reason) || !strings.Contains(report.String(), reason) {
			t.Errorf("%q is missing from:\n%s\n%s", count+reason, &notes, &report)
		}
	}
	if !strings.Contains(report.String(), "4 announcements, 0 withdrawals and 1 session loss.") || !strings.Contains(report.String(), "down\n") {
		t.Error(report.String())
	}
}

func TestZeroASIsPlayedAndLeftToImport(t *testing.T) {
	e := play(t, slices.Concat(
		announcement(t, 1, followedPrefix, "path=64501,0 nexthop=192.0.2.1"),
		announcement(t, 1, retailPrefix, "path=64501 nexthop=192.0.2.1 aggregator=0:0.0.0.0")))
	totals, kept := e.station.Totals(), e.station.Lookup(memberAddress(0), route.AdjInPre, nlriOf(retailPrefix))
	if _, whole := kept.Find(route.AttrAggregator); !whole || totals.Of(route.AdjInPre) != 2 || totals.Of(route.AdjInPost) != 1 || e.playback.skipped != nil {
		t.Errorf("views %v; AGGREGATOR kept: %v; not played: %v", totals, whole, e.playback.skipped)
	}
}

// dumpWithManyPeers gives each peer prefixes of its own.
func dumpWithManyPeers(t *testing.T, peers, prefixesEach int) []byte {
	t.Helper()
	var dump bytes.Buffer
	var table mrt.Table
	for i := range peers {
		table.Peers = append(table.Peers, mrt.Peer{Address: memberAddress(i), ASN: 4200000000 + uint32(i)})
	}
	attrs := mustAttrs(t, "path=64501 nexthop=192.0.2.1")
	writer, err := mrt.NewWriter(&dump, table)
	for n := 0; n < peers*prefixesEach && err == nil; n++ {
		err = writer.Write(route.Prefix{Addr: [16]byte{10, byte(n >> 16), byte(n >> 8), byte(n)}, Bits: 32}, []mrt.Route{{Peer: n % peers, Attrs: attrs}})
	}
	if err != nil || writer.Flush() != nil {
		t.Fatal(err)
	}
	return dump.Bytes()
}

func TestMoreMembersThanOneSubnetHolds(t *testing.T) {
	const peers = 260
	if got, want := play(t, dumpWithManyPeers(t, peers, 1)).station.Totals().Of(route.AdjOutPost), peers*(peers-1); got != want {
		t.Errorf("adj-out-post has %d routes, want %d", got, want)
	}
}

func TestDumpsThatAreRefused(t *testing.T) {
	for want, dump := range map[string][]byte{
		"than the 2000 peers":   dumpWithManyPeers(t, maxMembers+1, 1),
		"times 100001 prefixes": dumpWithManyPeers(t, maxMembers, 51),
		"announces no":          sessionLoss(1),
		"not an MRT dump":       []byte("asn: 64500\nrouter-id: 192.0.2.1\n"),
	} {
		if _, err := PlayDump(t.Context(), bytes.NewReader(dump), "", quietLog(), func(Progress) {}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// randomDump is a table with and without ADD-PATH, and then updates with
// session losses.
func randomDump(t *testing.T, random *rand.Rand) []byte {
	t.Helper()
	const peers, prefixes = 6, 400
	pick := func(n int) (route.Prefix, route.Attrs) {
		prefix, nextHop := "10."+strconv.Itoa(n/2)+".0.0/16", "192.0.2.9"
		if n%2 == 1 {
			prefix, nextHop = "2001:db8:"+strconv.Itoa(n)+"::/48", "2001:db8::9"
		}
		return nlriOf(prefix).Prefix, mustAttrs(t, "community=64496:"+strconv.Itoa(random.IntN(3))+" nexthop="+nextHop+
			" med="+strconv.Itoa(random.IntN(9))+" path=64496"+strings.Repeat(",4200000000", random.IntN(4)))
	}
	var dump bytes.Buffer
	var table mrt.Table
	for peer := range byte(peers) {
		table.Peers = append(table.Peers, mrt.Peer{Address: netip.AddrFrom4([4]byte{192, 0, 2, peer + 1}), ASN: 64501 + uint32(peer), AddPath: peer == 0})
	}
	writer, err := mrt.NewWriter(&dump, table)
	for n := 0; n < prefixes && err == nil; n++ {
		prefix, attrs := pick(n)
		_, other := pick(n)
		err = writer.Write(prefix, []mrt.Route{{PathID: 1, Attrs: attrs}, {PathID: 2, Attrs: other}, {Peer: 1 + n%(peers-1), Attrs: attrs}})
	}
	if err != nil || writer.Flush() != nil {
		t.Fatal(err)
	}
	var packer route.Packer
	for range 4000 {
		peer := byte(2 + random.IntN(peers-1))
		prefix, attrs := pick(random.IntN(prefixes))
		switch choice, routes := random.IntN(200), []route.NLRI{{Prefix: prefix}}; {
		case choice == 0:
			dump.Write(sessionLoss(peer))
		case choice < 60:
			dump.Write(bgp4mp(4, peer, packer.Withdraw(nil, prefix.Family, routes, route.Format{})))
		default:
			dump.Write(bgp4mp(4, peer, packer.Announce(nil, prefix.Family, attrs, routes, route.Format{})))
		}
	}
	return dump.Bytes()
}

func TestAgainstBgpdump(t *testing.T) {
	for seed := range uint64(3) {
		path := filepath.Join(t.TempDir(), "dump.mrt")
		if err := os.WriteFile(path, randomDump(t, rand.New(rand.NewPCG(seed, 0))), 0o600); err != nil {
			t.Fatal(err)
		}
		compareWithBgpdump(t, path)
	}
	compareGivenDumps(t)
}

func TestMeterIsPaced(t *testing.T) {
	var out strings.Builder
	meter, start := NewMeter(&out, false), time.Unix(1e9, 0)
	for second := range 4 {
		meter.Show(start.Add(time.Duration(second)*time.Second), Progress{Stage: "playing", Done: 1000 * second, Total: 4000, Held: 1234567 * second})
	}
	meter.Clear()
	if want := "playing: 0% of 4,000 entries, 0 routes at the station\nplaying: 50% of 4,000 entries, 2,469,134 routes at the station\n"; out.String() != want {
		t.Errorf("got %q", &out)
	}
}
