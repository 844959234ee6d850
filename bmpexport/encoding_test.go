package bmpexport_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

func endOfTable(families route.Families) func(*sessiontest.Received) bool {
	return func(r *sessiontest.Received) bool {
		return (r.EndOfRIB[route.IPv4] > 0) == families.Has(route.IPv4) && (r.EndOfRIB[route.IPv6] > 0) == families.Has(route.IPv6)
	}
}

func TestPathIdentifiersFollowEachDirectionAndFamily(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		ours          string
		send, receive route.Families
		in, out       route.Families
	}{
		"inwards only":        {"receive", route.AllFamilies, route.AllFamilies, route.AllFamilies, 0},
		"outwards only":       {"send", route.AllFamilies, route.AllFamilies, 0, route.AllFamilies},
		"one family each way": {"both", onlyIPv4, onlyIPv6, onlyIPv4, onlyIPv6},
		"offered by us alone": {"both", 0, 0, 0, 0},
		"offered by the peer": {"off", route.AllFamilies, route.AllFamilies, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			x := exchange(t, peers{1: "add-path: " + c.ours, 2: "", 3: ""})
			st := x.Station("")
			x.Start()
			m := x.JoinWith(1, options{AddPathSend: c.send, AddPathReceive: c.receive})
			x.Join(2).Announce("", netA, net6)
			x.Join(3).Announce("", netA, net6)
			for f := range route.AllFamilies.All() {
				r := exchangetest.Block(f, 0, 1)[0]
				if c.in.Has(f) {
					r.PathID = 7
					m.AnnounceRoutes(m.Attrs(f, "med=7"), r)
					r.PathID = 8
				}
				m.AnnounceRoutes(m.Attrs(f, ""), r)
			}
			for _, how := range []string{"live", "dumped"} {
				x.Exact()
				p, locRIB := st.Peer(m.Address), st.Peer(collector.LocRIB)
				equal(t, how+" Peer Up", [2]route.Families{p.Up.AddPathIn, p.Up.AddPathOut}, [2]route.Families{c.in, c.out})
				equal(t, how+" Loc-RIB's OPEN", locRIB.Up.AddPathIn, 0)
				equal(t, how+" Loc-RIB", locRIB.Routes[route.LocRIB], [2]int{2, 2})
				for view, several := range map[route.View]route.Families{route.AdjInPre: c.in, route.AdjInPost: c.in, route.AdjOutPre: c.out, route.AdjOutPost: c.out} {
					for f := range route.AllFamilies.All() {
						equal(t, fmt.Sprint(how, " ", view, " ", f, " has two paths"), p.Routes[view][f] == 2, several.Has(f))
					}
				}
				st.Restart()
			}
		})
	}
}

func TestTheAFlagDescribesThePathInItsOwnMessage(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("").Record()
	x.Start()
	old := x.JoinWith(1, options{TwoOctetAS: true})
	old.Announce("path=64501,4200000001", netA)
	x.Join(2).Announce("path=64502,4200000002", netB)
	x.Exact()
	st.Restart()
	x.Exact()
	hasAttrs(t, "Loc-RIB", st.Lookup(collector.LocRIB, route.LocRIB, nlri(netA)), "path=64501,4200000001 nexthop=192.0.2.1")
	hasAttrs(t, "adj-out-post", st.Lookup(old.Address, route.AdjOutPost, nlri(netB)), "path=64502,4200000002 nexthop=192.0.2.2")
	transitional := []byte{2, 2, 0xfb, 0xf6, 0x5b, 0xa0} // 64502, AS_TRANS
	for _, m := range exchangetest.Events[*collector.Monitoring](st) {
		if m.Updates[0].Kind == route.Announce && m.Updates[0].Routes[0] == nlri(netB) {
			equal(t, fmt.Sprint("the A flag in ", m.Name(), " ", m.View), m.TwoOctetAS, bytes.Contains(m.Message, transitional))
		}
	}
	equal(t, "the A flag on what the old peer was sent", monitored(st, old.Address, route.AdjOutPost)[0].TwoOctetAS, true)
}

func TestOriginatedRoutesBelongToLocRIBAndToNoPeer(t *testing.T) {
	x := exchange(t, peers{1: external, 2: ourHops})
	st := x.Station("")
	x.Start()
	outside, routeServerClient := x.Join(1), x.Join(2)
	routes := []speaker.Origination{{Prefix: netip.MustParsePrefix(netA)}, {Prefix: netip.MustParsePrefix(net6)}}
	x.Must(x.Originate(t.Context(), routes...))
	x.Exact()
	equal(t, "peers at the station", len(st.Peers()), 3)
	equal(t, "routes in", st.Totals().Of(route.AdjInPre)+st.Totals().Of(route.AdjInPost), 0)
	equal(t, "Loc-RIB", st.Totals()[route.LocRIB], [2]int{1, 1})
	for _, m := range []*member{outside, routeServerClient} {
		hasAttrs(t, "IPv4", m.Received().Route(netA), "path=64500 nexthop=192.0.2.254")
		hasAttrs(t, "IPv6", m.Received().Route(net6), "path=64500 nexthop=2001:db8::fe")
	}
	x.Must(x.Withdraw(t.Context(), routes...))
	x.Exact()
	equal(t, "after the withdrawal", st.Totals(), collector.Counts{})
}

func TestNothingIsSaidOfAPeerThatIsNotUp(t *testing.T) {
	x := exchange(t, peers{1: "", 2: "", 3: ""})
	st := x.Station("stats-interval: 1s")
	x.Start()
	stays, goes := x.Join(1), x.Join(2)
	x.Exact()
	goes.Crash()
	x.Exact()
	reports := st.Peer(stays.Address).Reports
	x.Await("a whole round of reports", func() bool { return st.Peer(stays.Address).Reports >= reports+2 })
	delete(x.Peers, 2)
	delete(x.Peers, 3)
	x.Reload()
	x.Exact()
	equal(t, "Peer Downs of the one that went", st.Peer(goes.Address).Downs, 1)
	equal(t, "peers ever named, with Loc-RIB", len(st.Peers()), 3)
}

func TestPeerDownHasItsReasonAndData(t *testing.T) {
	x := exchange(t, peers{1: "", 2: "", 3: "", 4: "", 5: "graceful-restart: true"})
	st := x.Station("")
	x.Start()
	disabled, notifying, crashing, removed := x.Join(1), x.Join(2), x.Join(3), x.Join(4)
	restart := options{Address: exchangetest.Address(5), ASN: 64505, Restart: &sessiontest.Restart{Time: time.Minute}}
	replaced := x.JoinWith(5, restart)
	x.Exact()

	x.Must(x.Disable(t.Context(), disabled.Address, "bye"))
	equal(t, "the shutdown message", disabled.Leave(), []byte("\x06\x02\x03bye"))
	notifying.Notify(6, 4)
	notifying.Crash()
	crashing.Wait("End-of-RIB", endOfTable(route.AllFamilies))
	crashing.Crash()
	delete(x.Peers, 4)
	x.Reload()
	equal(t, "the Cease of a removed peer", removed.Leave(), []byte{6, 3})
	successor := sessiontest.Dial(t, x.Addrs()[0], restart)
	replaced.Leave()
	successor.Close()
	x.Exact()

	for m, want := range map[*member]collector.PeerDown{
		disabled:  {Reason: collector.SentNotification, Notification: sessiontest.Message(3, []byte("\x06\x02\x03bye")...)},
		notifying: {Reason: collector.ReceivedNotification, Notification: sessiontest.Message(3, 6, 4)},
		crashing:  {Reason: collector.RemoteClose},
		removed:   {Reason: collector.Deconfigured},
		replaced:  {Reason: collector.LocalClose, FSMEvent: 17},
	} {
		got, _ := st.Peer(m.Address).History[1].(*collector.PeerDown)
		want.Header = got.Header
		equal(t, m.Address.String(), *got, want)
	}
}

func TestPeerUpHasBothRealOpensHoweverStationAndPeerRace(t *testing.T) {
	x := exchange(t, peers{1: "labels: [z=1, a=2]"})
	st := x.Station("").Record()
	x.Start()
	var ours []byte
	theirs := map[string]bool{}
	for i := range 40 {
		if conn, _ := st.Conn(); conn != nil && i%3 == 0 {
			_ = conn.Close() // perhaps for the second time
		}
		o := options{Address: exchangetest.Address(1), ASN: 64501, HoldTime: time.Duration(100+i) * time.Second}
		theirs[string(o.Open())] = true
		m := x.JoinWith(1, o)
		ours = m.Open
		if i < 39 {
			m.Crash()
		}
	}
	x.Await("the latest OPEN", func() bool {
		up := st.Peer(exchangetest.Address(1)).Up
		return up != nil && bytes.Equal(up.ReceivedOpen, x.Peer(1).Session.ReceivedOpen)
	})
	x.Exact()
	for _, up := range exchangetest.Events[*collector.PeerUp](st) {
		if up.Address != collector.LocRIB {
			equal(t, "the sent OPEN", up.SentOpen, ours)
			equal(t, "the received OPEN is one of the peer's", theirs[string(up.ReceivedOpen)], true)
			equal(t, "the labels", up.Labels, []string{"z=1", "a=2"})
		}
	}
	up := st.Peer(exchangetest.Address(1)).Up
	equal(t, "our end", up.Local, x.Addrs()[0])
	equal(t, "the peer's port", up.RemotePort, x.Peer(1).Session.Remote.Port())
}

func TestHeadersDescribeThePeerAndNotTheRoute(t *testing.T) {
	x := exchange(t, peers{1: "", 2: `address: "::1"`})
	st := x.Station("").Record()
	x.Start()
	x.Join(1).Announce("", netA, net6)
	x.Join(2).Announce("", netB, "2001:db8:b::/48")
	x.Exact()
	want := map[netip.Addr]collector.Header{
		exchangetest.Address(1): {ASN: 64501, RouterID: exchangetest.Address(1)},
		netip.IPv6Loopback():    {ASN: 64502, RouterID: netip.MustParseAddr("0.0.0.1"), Flags: 0x80},
		collector.LocRIB:        {ASN: 64500, RouterID: netip.MustParseAddr("192.0.2.254"), Type: collector.LocRIBPeer},
	}
	for _, m := range exchangetest.Events[*collector.Monitoring](st) {
		equal(t, m.Name(), collector.Header{ASN: m.ASN, RouterID: m.RouterID, Type: m.Type, Flags: m.Flags & 0x80}, want[m.Address])
	}
	equal(t, "Loc-RIB's table name", st.Peer(collector.LocRIB).Up.TableName, "global")
}

func TestStoppingSendsCeaseThenPeerDownThenTermination(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("stats-interval: off")
	x.Start()
	members := []*member{x.Join(1), x.Join(2)}
	members[0].Announce("", netA)
	members[1].Announce("", netB)
	x.Exact()
	if i := st.Initiation(); i.Name == "" || i.Description == "" {
		t.Errorf("Initiation lacks sysName or sysDescr: %+v", i)
	}
	st.Record()
	x.Stop()
	for _, m := range members {
		equal(t, "the NOTIFICATION", m.Leave(), []byte{6, 2})
		equal(t, "routes not withdrawn first", len(m.Received().Routes), 1)
	}
	x.Await("the connection to end", func() bool { conn, _ := st.Conn(); return conn == nil })
	var reasons []collector.DownReason
	for _, down := range exchangetest.Events[*collector.PeerDown](st) {
		reasons = append(reasons, down.Reason)
	}
	equal(t, "Peer Downs", reasons, []collector.DownReason{1, 1, 6})
	equal(t, "messages in all", len(exchangetest.Events[collector.Event](st)), 4)
	equal(t, "Termination", st.Termination(), &collector.Termination{Reason: 0})
}

func TestAdjOutPostHasThePeersOwnBytes(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("").Record()
	x.Start()
	from := x.Join(1)
	from.Announce("", netA, net6)
	x.Exact()
	to := x.JoinWith(2, options{TwoOctetAS: true})
	x.Exact()
	from.Announce("med=1", netA, netB)
	from.Withdraw(netA)
	x.Exact()
	to.Refresh(route.IPv4, 0)
	from.Announce("", netC)
	x.Eventually(func() error {
		var reported [][]byte
		for _, m := range exchangetest.Events[*collector.Monitoring](st) {
			if m.Address == to.Address && m.View == route.AdjOutPost {
				reported = append(reported, m.Message)
			}
		}
		got := to.Received()
		if got.Route(netC) == nil || st.Peer(to.Address).Redundant == 0 || !slices.EqualFunc(reported, got.Updates, bytes.Equal) {
			return fmt.Errorf("with the first table and a refresh, the peer has %x\nand the station %x", got.Updates, reported)
		}
		return nil
	})
}

// between reports whether a stamp is within a span, but for the store's 16 µs.
func between(stamp, from, to time.Time) bool {
	return !stamp.Before(from.Add(-17*time.Microsecond)) && !stamp.After(to)
}

func TestTimesAreWhenThingsHappened(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("")
	x.Start()
	x.Join(1).Crash()
	to := x.Join(2)
	x.Exact()

	joining := time.Now()
	m := x.Join(1)
	joined := time.Now()
	m.Announce("", netA)
	x.Exact()
	st.Record()
	replacing := time.Now()
	m.Announce("med=1", netA)
	x.Exact()
	replaced := time.Now()
	owners := [route.NumViews]netip.Addr{m.Address, m.Address, collector.LocRIB, to.Address, to.Address}
	for _, dumped := range []bool{false, true} {
		equal(t, "Peer Up has this session's time", between(st.Peer(m.Address).Up.Time, joining, joined), true)
		for view := range route.AllViews.All() {
			stamp := monitored(st, owners[view], view)[0].Time
			if !between(stamp, replacing, replaced) {
				t.Errorf("%v, dumped %t: %v is not from %v to %v", view, dumped, stamp, replacing, replaced)
			}
		}
		st.Record().Restart()
		x.Exact()
	}
}
