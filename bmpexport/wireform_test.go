package bmpexport_test

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// padded returns a member's attributes with an unknown one of some size.
func padded(m *member, size int) route.Attrs {
	var e route.Editor
	e.Reset(m.Attrs(route.IPv4, ""))
	e.Set(route.FlagOptional|route.FlagTransitive, 200, make([]byte, size))
	return bytes.Clone(e.Attrs())
}

func TestSymmetricPathIdentifiersAreInEveryViewOrInNone(t *testing.T) {
	x := exchange(t, peers{1: "add-path: receive", 2: "add-path: send", 3: "add-path: both", 4: "add-path: send"})
	all, inward := x.Station("path-ids: symmetric"), x.Station("path-ids: symmetric, views: [adj-in-post]")
	x.Start()
	from := x.JoinWith(1, options{AddPathSend: onlyIPv4})
	to := x.JoinWith(2, options{AddPathReceive: route.AllFamilies})
	mixed := x.JoinWith(3, options{AddPathSend: onlyIPv6, AddPathReceive: onlyIPv4})
	// Both sides offer to send, so nothing is negotiated. Its OPEN is too long for RFC 4271's form.
	unmatched := x.JoinWith(4, options{AddPathSend: route.AllFamilies, Extra: sessiontest.Capability(200, make([]byte, 250)...)})
	routes := exchangetest.Block(route.IPv4, 0, 2000) // full messages, which identifiers make too long
	for _, m := range []*member{from, to, mixed, unmatched} {
		m.AnnounceRoutes(m.Attrs(route.IPv4, ""), routes...)
		m.Announce("", net6, "0.0.0.0/0")
		m.WithdrawRoutes(routes[:1500]...)
	}
	from.AnnounceRoutes(from.Attrs(route.IPv4, "med=1"), route.NLRI{Prefix: routes[0].Prefix, PathID: 9})
	x.Exact()
	all.Record().Restart()
	x.Exact()
	for m, want := range map[*member][2]route.Families{
		from: {onlyIPv4, onlyIPv4}, to: {route.AllFamilies, 0}, mixed: {route.AllFamilies, onlyIPv6}, unmatched: {0, 0},
	} {
		for i, st := range []*station{all, inward} {
			up := st.Peer(m.Address).Up
			equal(t, fmt.Sprint("ADD-PATH of ", m.Address), [2]route.Families{up.AddPathIn, up.AddPathOut}, [2]route.Families{want[i], want[i]})
			equal(t, "the length of the parameters, in one octet", int(up.ReceivedOpen[28]), len(up.ReceivedOpen)-29)
		}
	}
	equal(t, "an unmatched offer is left", bytes.Contains(all.Peer(unmatched.Address).Up.ReceivedOpen, []byte{69, 8}), false)
	for _, m := range exchangetest.Events[*collector.Monitoring](all) {
		equal(t, "a message is too long", len(m.Message) > route.MaxMessage, false)
	}
}

func TestFourOctetPathsHaveTheRealNumbersOfATwoOctetPeer(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("four-octet-paths: true").Record()
	x.Start()
	from, old := x.Join(1), x.JoinWith(2, options{TwoOctetAS: true})
	from.Announce("path=64501,200000,7", netA, net6)
	x.Exact()
	sent := monitored(st, old.Address, route.AdjOutPost)
	equal(t, "messages in adj-out-post", len(sent), 2)
	equal(t, "the A flag", sent[0].TwoOctetAS || sent[1].TwoOctetAS, false)
	equal(t, "its OPEN has the capability", bytes.Contains(st.Peer(old.Address).Up.ReceivedOpen, []byte{65, 4, 0, 0, 0xfb, 0xf6}), true)
}

func TestARouteTooLongForAStationIsWithdrawnAndCounted(t *testing.T) {
	x := exchange(t, peers{1: "extended-messages: true", 2: "extended-messages: true"})
	short, long := x.Station("max-message: 4096").Record(), x.Station("")
	short.Passes = func(_ route.Prefix, attrs route.Attrs) bool { return len(attrs) < route.MaxMessage }
	x.Start()
	from, _ := x.JoinWith(1, options{ExtendedMessages: true}), x.JoinWith(2, options{ExtendedMessages: true})
	from.Announce("", netA, netB)
	x.Exact()
	from.AnnounceRoutes(padded(from, 5000), nlri(netA))
	x.Exact()
	equal(t, "omitted from five views", short.Status().Omitted, 5)
	equal(t, "omitted without a limit", long.Status().Omitted, 0)
	equal(t, "warnings", x.Logged("too long for the station", netA), 1)
	short.Restart()
	x.Exact()
	for _, m := range exchangetest.Events[*collector.Monitoring](short) {
		equal(t, "a message is too long", len(m.Message) > route.MaxMessage, false)
	}
	for st, want := range map[*station]bool{short: false, long: true} {
		equal(t, "Loc-RIB declares extended messages", bytes.Contains(st.Peer(collector.LocRIB).Up.SentOpen[29:], []byte{6, 0, 65}), want)
	}
}

func TestImportRejectsARouteThatItHasGrownPastAnyMessage(t *testing.T) {
	x := exchange(t, peers{1: "extended-messages: true, import: grow"})
	x.Extra = "policies: {grow: [{set: {prepend: {asn: 64501, times: 10}}, action: accept}]}"
	st := x.Station(promptReports)
	x.Start()
	from := x.JoinWith(1, options{ExtendedMessages: true})
	from.AnnounceRoutes(padded(from, 65470), nlri(netA))
	from.AnnounceRoutes(padded(from, 65000), nlri(netB))
	x.Exact()
	awaitStatistics(t, x, st, from.Address, "18=2 20=1 22/1=1")
}

func TestWithoutPeerUpTLVsNamesAreNotSentAndBounceNobody(t *testing.T) {
	x := exchange(t, peers{1: "labels: [a]"})
	st := x.Station("peer-up-tlvs: false")
	x.Start()
	m := x.Join(1)
	x.Exact()
	x.Peers[1], x.Extra = "labels: [b]", "table-name: other"
	x.Reload()
	x.Exact()
	equal(t, "labels", st.Peer(m.Address).Up.Labels, nil)
	equal(t, "the table name", st.Peer(collector.LocRIB).Up.TableName, "")
	equal(t, "bounces", st.Status().Bounces, 0)
}

func TestLocRIBCanWaitForARealPeer(t *testing.T) {
	x := exchange(t, peers{1: ""})
	st := x.Station("loc-rib-after-peer: true, peer-up-pause: 1ms").Record()
	x.Start()
	x.Await("Initiation", func() bool { return st.Initiation() != nil })
	m := x.Join(1)
	x.Exact()
	st.Restart()
	x.Exact()
	var order []netip.Addr
	for _, up := range exchangetest.Events[*collector.PeerUp](st) {
		order = append(order, up.Address)
	}
	equal(t, "Peer Ups of two connections", order, []netip.Addr{m.Address, collector.LocRIB, m.Address, collector.LocRIB})
	m.Crash()
	x.Exact() // Loc-RIB stays
}

// A pause is at least its length however slow the machine is.
func TestAPeerUpPauseKeepsRoutesFromTheirPeerUp(t *testing.T) {
	x := exchange(t, peers{1: ""})
	st := x.Station("peer-up-pause: 100ms, views: [adj-in-pre]")
	x.Start()
	x.Join(1).Announce("", netA)
	x.Exact()
	began := time.Now()
	x.Peers[1] = "labels: [a]"
	x.Reload()
	x.Await("the bounce", func() bool {
		p := st.Peer(exchangetest.Address(1))
		return p.Ups == 2 && p.Routes.Of(route.AdjInPre) == 1
	})
	equal(t, "Peer Down, Peer Up and the route were apart", time.Since(began) >= 200*time.Millisecond, true)
}

func TestSessionsOfOneRouterCanBeDistinguished(t *testing.T) {
	x := exchange(t, peers{1: "add-path: send", 2: "", 3: "", 4: ""})
	st := x.Station("distinguish-sessions: true").Record()
	x.Start()
	x.Exact()
	one, other := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.3")
	x.JoinWith(1, options{RouterID: one, AddPathReceive: onlyIPv4})
	x.JoinWith(2, options{RouterID: one})
	x.JoinWith(3, options{RouterID: other})
	x.JoinWith(4, options{RouterID: other})
	x.Await("Peer Ups", func() bool { return len(exchangetest.Events[*collector.PeerUp](st)) == 5 })
	for _, up := range exchangetest.Events[*collector.PeerUp](st) {
		want := up.Address == exchangetest.Address(2)
		equal(t, up.Name()+" is a Local Instance Peer", [2]bool{up.Type == collector.LocalPeer, up.Distinguisher != 0}, [2]bool{want, want})
	}
}

func TestShardsDivideThePeersAndTheFirstHasLocRIB(t *testing.T) {
	all := peers{}
	for n := range 9 {
		all[n+1] = ""
	}
	x := exchange(t, all)
	shards := []*station{x.Station("shard: 1/3"), x.Station("shard: 2/3"), x.Station("shard: 3/3, mirror: in")}
	x.Start()
	for n := range all {
		x.Join(n).Announce("", netA)
	}
	x.Exact()
	stations := map[netip.Addr]int{}
	for i, st := range shards {
		equal(t, "it has Loc-RIB", st.Peer(collector.LocRIB).Up != nil, i == 0)
		for _, address := range st.Status().Peers() {
			equal(t, "a listed peer is up", st.Peer(address).Up != nil, true)
			stations[address]++
		}
	}
	for n := range all {
		equal(t, "stations with the peer", stations[exchangetest.Address(n)], 1)
	}
}

func TestInitiationTellsTwoServersApart(t *testing.T) {
	x := exchange(t, peers{1: ""})
	st := x.Station("sys-name: rs1, local-address: 127.0.0.77")
	x.Start()
	x.Exact()
	conn, _ := st.Conn()
	from, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
	equal(t, "our address", from, "127.0.0.77")
	equal(t, "sysName", st.Initiation().Name, "rs1")
	equal(t, "sysDescr has the router id", strings.HasSuffix(st.Initiation().Description, "router id 192.0.2.254"), true)
	st.Keys = "sys-name: rs2"
	x.Reload()
	x.Await("the new name", func() bool { i := st.Initiation(); return i != nil && i.Name == "rs2" })
}

func TestRepeatPathsFollowsAWithdrawalWithWhatIsLeft(t *testing.T) {
	x := exchange(t, peers{1: "add-path: receive"})
	st := x.Station("repeat-paths: true")
	x.Start()
	from, first, second := x.JoinWith(1, options{AddPathSend: onlyIPv4}), nlri(netA), nlri(netA)
	first.PathID, second.PathID = 1, 2
	from.AnnounceRoutes(from.Attrs(route.IPv4, ""), first, second)
	x.Exact()
	st.Record()
	from.WithdrawRoutes(second)
	x.Exact()
	messages := monitored(st, from.Address, route.AdjInPost)
	equal(t, "messages", len(messages), 2)
	last := messages[len(messages)-1].Updates[0]
	equal(t, "the last announces the other path", last.Kind == route.Announce && last.Routes[0] == first, true)
}
