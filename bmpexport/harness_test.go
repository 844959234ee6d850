package bmpexport_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// These tests drive the whole speaker over TCP. Every station among them fails its test
// on any breach of BMP, so a test states only what goes beyond that.
func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type (
	peers   = exchangetest.Peers
	member  = exchangetest.Member
	station = exchangetest.Station
	options = sessiontest.Options
)

const (
	netA, netB, netC = "203.0.113.0/24", "198.51.100.0/24", "198.18.0.0/24"
	net6             = "2001:db8:a::/48"

	onlyIPv4 = route.Families(1) << route.IPv4
	onlyIPv6 = route.Families(1) << route.IPv6

	ourHops  = `next-hop: [192.0.2.254, "2001:db8::fe"], `
	external = "type: external, " + ourHops
	internal = "type: internal, asn: 64500, "
	client   = "type: reflector-client, asn: 64500, "

	rejectTagged = `policies: {untagged: [{match: {community: "65000:1"}, action: reject}, {action: accept}]}`
)

func exchange(t *testing.T, p peers) *exchangetest.Exchange {
	t.Parallel()
	return exchangetest.New(t, p)
}

// sized picks the small size under -short, which is for the race detector.
func sized(full, small int) int {
	if testing.Short() {
		return small
	}
	return full
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// hasAttrs compares attributes with words; "" stands for no route.
func hasAttrs(t *testing.T, what string, got route.Attrs, words string) {
	t.Helper()
	want, err := route.ParseAttrs(words)
	if err != nil {
		t.Fatal(err)
	}
	if words == "" && got != nil || words != "" && !bytes.Equal(got, want) {
		t.Errorf("%s: got %q, want %q", what, describe(got), words)
	}
}

func describe(attrs route.Attrs) string {
	if attrs == nil {
		return "no route"
	}
	return attrs.String()
}

func nlri(prefix string) route.NLRI { return sessiontest.Routes(prefix)[0] }

func monitored(st *station, peer netip.Addr, view route.View) []*collector.Monitoring {
	return slices.DeleteFunc(exchangetest.Events[*collector.Monitoring](st), func(m *collector.Monitoring) bool {
		return m.Address != peer || m.View != view || m.Updates[0].Kind == route.EndOfRIB
	})
}

// statistics gives a report as words: "7=3" for a global type, "9/2=1" for one with AFI 2.
func statistics(report *collector.Statistics) (words []string) {
	if report == nil {
		return nil
	}
	for _, s := range report.Stats {
		words = append(words, strings.Replace(fmt.Sprintf("%d/%d=%d", s.Type, s.AFI, s.Value), "/0", "", 1))
	}
	return words
}

// awaitStatistics waits for a report that has all the words.
func awaitStatistics(t *testing.T, x *exchangetest.Exchange, st *station, peer netip.Addr, words string) {
	t.Helper()
	x.Eventually(func() error {
		got := statistics(st.Peer(peer).Statistics)
		for word := range strings.FieldsSeq(words) {
			if !slices.Contains(got, word) {
				return fmt.Errorf("the report of %v lacks %s: %v", peer, word, got)
			}
		}
		return nil
	})
}

// flood announces routes that are an UPDATE each, padded to about size bytes. Another
// version changes them all.
func flood(m *member, routes []route.NLRI, size, version int) {
	var editor route.Editor
	plain, padding := m.Attrs(route.IPv4, ""), make([]byte, size)
	for i, r := range routes {
		binary.BigEndian.PutUint32(padding, uint32(version))
		editor.Reset(plain)
		editor.SetMED(uint32(i))
		editor.Set(route.FlagOptional|route.FlagTransitive, 200, padding)
		m.AnnounceRoutes(bytes.Clone(editor.Attrs()), r)
	}
}

// largeTable announces a table whose dump has several slices and outgrows the sockets' buffers.
func largeTable(m *member) []route.NLRI {
	routes := exchangetest.Block(route.IPv4, 0, 8300)
	flood(m, routes[:2000], 700, 0)
	m.AnnounceRoutes(m.Attrs(route.IPv4, ""), routes[2000:]...)
	return routes
}

// stallInDump has the station connect again, and stop reading at the first route.
func stallInDump(t *testing.T, x *exchangetest.Exchange, st *station) {
	t.Helper()
	conn, before := st.Conn()
	anew := false
	st.PauseAt(func(event collector.Event) bool {
		_, initiation := event.(*collector.Initiation)
		_, monitoring := event.(*collector.Monitoring)
		anew = anew || initiation
		return anew && monitoring
	})
	x.Must(conn.Close())
	x.Await("the dump to stall", func() bool { _, count := st.Conn(); return count > before && st.Paused() })
	equal(t, "the station's state", st.Status().State, "dumping")
}

func liveHeap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // for the pools
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}
