package collector

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

func mustReplay(t *testing.T, messages ...string) *Replay {
	t.Helper()
	replay, err := replayOf(messages...)
	if err != nil || replay.Err() != nil {
		t.Fatal(err, replay.Err())
	}
	return replay
}

func show(replay *Replay, peer netip.Addr, view route.View) string {
	var lines []string
	for _, r := range replay.Routes(peer, view) {
		lines = append(lines, fmt.Sprintf("%s#%d %s", r.Prefix, r.PathID, r.Attrs.ASPath()))
	}
	return strings.Join(lines, ", ")
}

// We offer ADD-PATH both ways for both families. The peer sends IPv4 paths and
// receives IPv6 ones, and its OPEN has the extended parameters of RFC 9072.
var addPathStream = []string{
	initiation,
	memberUp(ourOpen(bothFamilies+"4508 00010103 00020103"),
		bgp(1, "04 fbfe 005a 0a00000a ff ff 0019 02 0016", bothFamilies, "4508 00010102 00020101")),
	locRIBUp(bothFamilies + "4504 00010101"),
	bmp(0, memberHeader(0x00), updateOf("", attributes, "00000007"+prefix4+"00000008"+prefix4)),
	bmp(0, memberHeader(0x00), announce6(prefix6)),
	bmp(0, memberHeader(0x60), updateOf("", "40010100 400206 0202 fbfe fbff 400304 c000020a", "00000007"+prefix4)),
	bmp(0, locRIBHeader(0), updateOf("", attributes, "00000001"+prefix4)),
	bmp(0, memberHeader(0x10), updateOf("", pathAttributes+"400304 00000000", prefix4)),
	bmp(0, memberHeader(0x50), announce6("00000009"+prefix6)),
}

func TestEncodingFollowsPeerUpAndFlags(t *testing.T) {
	replay := mustReplay(t, addPathStream...)
	for view, want := range map[route.View]string{
		route.AdjInPre:   "203.0.113.0/24#7 64510, 203.0.113.0/24#8 64510, 2001:db8::/32#0 64510",
		route.AdjInPost:  "203.0.113.0/24#7 64510 64511",
		route.AdjOutPre:  "203.0.113.0/24#0 64510",
		route.AdjOutPost: "2001:db8::/32#9 64510",
	} {
		if got := show(replay, member, view); got != want {
			t.Errorf("%s: got %q, want %q", view, got, want)
		}
	}
	if got := show(replay, LocRIB, route.LocRIB); got != "203.0.113.0/24#1 64510" {
		t.Errorf("loc-rib: %q", got)
	}
	if got, want := replay.Totals(), (Counts{{2, 1}, {1, 0}, {1, 0}, {1, 0}, {0, 1}}); got != want {
		t.Errorf("totals %v, want %v", got, want)
	}
}

func TestPeerLifecycle(t *testing.T) {
	inPre := route.Views(0).With(route.AdjInPre).With(route.LocRIB)
	stream := []string{initiation, plainUp, bmp(0, memberHeader(0), announce4), bmp(0, memberHeader(0), updateOf("", "", ""))}
	if mustReplay(t, stream...).Peer(member).Complete(inPre) {
		t.Error("complete without an End-of-RIB for IPv6")
	}
	stream = append(stream, bmp(0, memberHeader(0), updateOf("", "800f03 000201", "")),
		bmp(1, memberHeader(0), "00000001", item(9, "000101 0000000000000001")), bmp(0, memberHeader(0), announce6(prefix6)))
	peer := mustReplay(t, stream...).Peer(member)
	if !peer.Complete(inPre) || peer.Complete(route.AllViews) {
		t.Errorf("End-of-RIB marks: %v", peer.EndOfRIB)
	}
	if value, _ := peer.Statistics.FamilyValue(9, route.IPv4); value != 1 || peer.RoutesAtReport.Of(route.AdjInPre) != 1 || peer.Routes.Of(route.AdjInPre) != 2 {
		t.Errorf("after a report: %+v", peer)
	}
	for range maxHistory {
		stream = append(stream, bmp(2, memberHeader(0), "02 0012"), plainUp)
	}
	replay := mustReplay(t, stream...)
	peer = replay.Peer(member)
	if peer.Ups != maxHistory+1 || peer.Downs != maxHistory || len(peer.History) != maxHistory || peer.History[maxHistory-1] != Event(peer.Up) {
		t.Errorf("%d ups, %d downs, %d remembered", peer.Ups, peer.Downs, len(peer.History))
	}
	if peer.Complete(inPre) || peer.Statistics != nil || show(replay, member, route.AdjInPre) != "" {
		t.Error("the old session's state outlived its Peer Down")
	}
}

func TestStoreAgainstPlainMaps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s := newStore()
	var tables [3]table
	models := [3]map[route.NLRI]string{{}, {}, {}}
	for step := range 20000 {
		which, attrs := random.IntN(3), fmt.Sprint(random.IntN(50))
		nlri := route.NLRI{PathID: random.Uint32N(200)}
		table, model := &tables[which], models[which]
		switch choice := random.IntN(1000); {
		case choice == 0:
			s.empty(table)
			clear(model)
		case choice < 500:
			if repeated := s.announce(table, route.Attrs(attrs), []route.NLRI{nlri}); (repeated == 1) != (model[nlri] == attrs) {
				t.Fatalf("step %d: repeated = %d", step, repeated)
			}
			model[nlri] = attrs
		default:
			if absent := s.withdraw(table, []route.NLRI{nlri}); (absent == 1) != (model[nlri] == "") {
				t.Fatalf("step %d: absent = %d", step, absent)
			}
			delete(model, nlri)
		}
		seen := 0
		for destination, id := range table.all() {
			seen++
			if model[s.destinations.values[destination]] != s.attrs.values[id] {
				t.Fatalf("step %d: %v is wrong", step, s.destinations.values[destination])
			}
		}
		if seen != len(model) || table.counts[route.IPv4] != len(model) {
			t.Fatalf("step %d: holds %d, counts %v, want %d", step, seen, table.counts, len(model))
		}
	}
	for i := range tables {
		s.empty(&tables[i])
	}
	if len(s.attrs.ids)+len(s.destinations.ids) != 0 || len(s.destinations.values) > 201 {
		t.Error("ids leaked or were not reused")
	}
}

func TestStationStartsOverWithEachConnection(t *testing.T) {
	station, err := Listen(nil)
	if err != nil {
		t.Fatal(err)
	}
	defer station.Close()
	for _, update := range []struct{ message, want string }{{announce4, "203.0.113.0/24#0 64510"}, {announce6(prefix6), "2001:db8::/32#0 64510"}} {
		conn, err := net.DialTCP("tcp", nil, net.TCPAddrFromAddrPort(station.Addr()))
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = conn.Close() }()
		if _, err := conn.Write(unhex(initiation, plainUp, bmp(0, memberHeader(0), update.message))); err != nil {
			t.Fatal(err)
		}
		if err := station.Wait(t.Context(), func() bool { return show(station.Replay, member, route.AdjInPre) == update.want }); err != nil {
			t.Fatal(err)
		}
		station.Disconnect()
	}
	if count, open := station.Connections(); count != 2 || open || station.Err() != nil {
		t.Errorf("%d connections, open %v, violations: %v", count, open, station.Err())
	}
}
