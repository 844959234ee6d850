package bmpexport_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// promptReports follow any change of a gauge.
const promptReports = "stats-interval: 1s, stats-threshold: {change: 1, min-gap: 100ms}"

// reportedTypes lists a report's types, with the AFI of those that have one.
func reportedTypes(x *exchangetest.Exchange, st *station, peer netip.Addr) string {
	x.Await("a report", func() bool { return st.Peer(peer).Statistics != nil })
	words := statistics(st.Peer(peer).Statistics)
	for i := range words {
		words[i], _, _ = strings.Cut(words[i], "=")
	}
	return strings.Join(words, " ")
}

func TestAReportHasOnlyTheGaugesOfFeaturesAndFamiliesInUse(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st, chosen := x.Station("stats-interval: 1s"), x.Station("stats-interval: 1s, stats: [7, 24-26]")
	silent := x.Station("stats-interval: off")
	x.Start()
	both, one := x.Join(1), x.JoinWith(2, options{Families: onlyIPv6})
	equal(t, "two families", reportedTypes(x, st, both.Address),
		"0 1 2 3 4 5 6 7 9/1 9/2 11 12 13 14 15 16/1 16/2 17/1 17/2 18 19/1 19/2 20 21/1 21/2 22/1 22/2 23/1 23/2 38/1 38/2")
	equal(t, "one family", reportedTypes(x, st, one.Address), "0 1 2 3 4 5 6 7 9/2 11 12 13 14 15 16/2 17/2 18 19/2 20 21/2 22/2 23/2 38/2")
	equal(t, "Loc-RIB", reportedTypes(x, st, collector.LocRIB), "8 10/1 10/2")
	equal(t, "chosen types", reportedTypes(x, chosen, one.Address), "7 24/2 25/2")
	equal(t, "reports with the timer off", silent.Peer(both.Address).Reports, 0)
}

func TestEveryGaugeIsOnTheWire(t *testing.T) {
	cache := newCache(t, roa{netA, 64501}, roa{netB, 64999})
	features := `families: ipv4-unicast, damping: true, graceful-restart: {long-lived: true}, max-as-path: {import: 4, export: 2},
    max-prefixes: {limit: 100, families: {ipv4-unicast: 50}}, import: untagged, `
	x := exchange(t, peers{1: features, 2: features + "export: unmarked"})
	x.Extra = cache.settings("") + `
license: {routes: 1000, families: {ipv4-unicast: 500}}
policies:
  untagged: [{match: {community: "65000:1"}, action: reject}, {action: accept}]
  unmarked: [{match: {community: "65000:2"}, action: reject}, {action: accept}]`
	st := x.Station(promptReports)
	x.Start()
	from, to := x.Join(1), x.Join(2)
	from.Announce("", netA, netB, netC, "10.0.0.0/24")
	from.Announce("community=65000:1", "10.0.1.0/24", "10.0.2.0/24")
	from.Announce("community=65000:2", "10.0.3.0/24")
	from.Announce("path=64501,1,2", "10.0.4.0/24")
	from.Announce("path=64501,1,2,3,4", "10.0.5.0/24")
	for range 8 {
		from.Withdraw("10.0.6.0/24")
		from.Announce("", "10.0.6.0/24")
	}
	awaitStatistics(t, x, st, from.Address, `7=10 9/1=10 18=10 19/1=10 20=7 21/1=7 22/1=2 23/1=7 26/1=1 27/1=0 28/1=0
		29=93 30/1=43 31=993 32/1=493 33=1 34/1=1 35/1=1 36/1=1 37/1=5`)
	awaitStatistics(t, x, st, to.Address, "14=6 15=4 16/1=6 17/1=4 38/1=1 39=1 40/1=1 41/1=1 42/1=1 43/1=2")
	awaitStatistics(t, x, st, collector.LocRIB, "8=6 10/1=6 26/1=1 27/1=0 28/1=0 31=993 32/1=493")
	x.Exact()
	equal(t, "warnings of totals that disagree", x.Logged("disagrees"), 0)
}

func TestCountersCountWhatTheRFCSays(t *testing.T) {
	x := exchange(t, peers{1: "import: untagged", 2: client, 3: "type: confederation, asn: 65001"})
	x.Extra = rejectTagged + "\nconfederation: {id: 64999, members: [64500, 65001]}"
	st := x.Station("stats-interval: 1s")
	x.Start()
	m, reflected, confederate := x.Join(1), x.Join(2), x.Join(3)
	three := exchangetest.Block(route.IPv4, 0, 3)
	announce := func(m *member, words string) { m.AnnounceRoutes(m.Attrs(route.IPv4, words), three...) }
	announce(m, "community=65000:1")
	announce(m, "")
	announce(m, "")
	m.WithdrawRoutes(three...)
	m.WithdrawRoutes(three[:2]...)
	announce(m, "path=64501,64999")
	m.Send(rawUpdate([]byte{24, 10, 0, 1, 24, 10, 0, 2}, origin, asPath(m.ASN)))
	announce(reflected, "localpref=1 originator=192.0.2.254")
	announce(reflected, "localpref=1 originator=10.0.0.1 cluster=192.0.2.254")
	announce(reflected, "localpref=2 originator=10.0.0.1 cluster=192.0.2.254")
	announce(confederate, "localpref=1 path=(65001,64500)")

	// Type 7 is received routes, although none is accepted; 3 to 6 are UPDATEs.
	awaitStatistics(t, x, st, m.Address, "0=3 1=3 2=4 3=0 4=1 5=0 6=0 7=3 11=1 12=2 13=1 20=0")
	awaitStatistics(t, x, st, reflected.Address, "0=0 3=2 4=0 5=1 6=0 11=0 12=0")
	awaitStatistics(t, x, st, confederate.Address, "3=0 4=0 5=0 6=1")

	clearing := time.Now()
	x.Must(x.ClearCounters(t.Context(), m.Address))
	awaitStatistics(t, x, st, m.Address, "0=0 1=0 2=0 4=0 7=3 11=0 12=0 13=0")
	equal(t, "the discontinuity is logged", x.Logged("discontinuity", m.Address.String()), 1)
	equal(t, "its time is kept", between(x.Peer(1).Discontinuity, clearing, time.Now()), true)
	equal(t, "another peer has none", x.Peer(2).Discontinuity.IsZero(), true)
	awaitStatistics(t, x, st, reflected.Address, "3=2")
}

func TestAThresholdReportsEarlyButNeverTooOften(t *testing.T) {
	x := exchange(t, peers{1: ""})
	st := x.Station("stats-interval: off, stats: [7], stats-threshold: {change: 10, min-gap: 300ms}").Record()
	witness := x.Station("stats-interval: 1s")
	x.Start()
	m := x.Join(1)
	routes := exchangetest.Block(route.IPv4, 0, 40)
	m.AnnounceRoutes(m.Attrs(route.IPv4, ""), routes[:9]...)
	awaitStatistics(t, x, witness, m.Address, "7=9")
	x.Exact()
	equal(t, "reports below the threshold", st.Peer(m.Address).Reports, 0)
	for _, count := range []int{10, 20, 40} {
		m.AnnounceRoutes(m.Attrs(route.IPv4, ""), routes[:count]...)
		awaitStatistics(t, x, st, m.Address, fmt.Sprint("7=", count))
	}
	m.WithdrawRoutes(routes[:10]...)
	awaitStatistics(t, x, st, m.Address, "7=30")
	x.Exact()
	reports := exchangetest.Events[*collector.Statistics](st)
	equal(t, "reports", len(reports), 4)
	for i := 1; i < len(reports); i++ {
		if gap := reports[i].Time.Sub(reports[i-1].Time); gap < 290*time.Millisecond {
			t.Errorf("report %d came %v after the one before", i, gap)
		}
	}
}

func TestReportsAreSpreadOverTheInterval(t *testing.T) {
	const count = 24
	x := exchange(t, peers{})
	for n := 1; n <= count; n++ {
		x.Peers[n] = ""
	}
	x.Start()
	for n := range x.Peers {
		x.Join(n)
	}
	st := x.Station("stats-interval: 1s, views: adj-in-pre")
	x.Reload()
	// A busy machine may bunch one round, but only a bunched schedule bunches them all.
	x.Eventually(func() error {
		byTime := map[time.Time]int{}
		for _, p := range st.Peers() {
			if p.Reports > 0 {
				byTime[p.Statistics.Time]++
			}
		}
		if len(byTime) < 6 {
			return fmt.Errorf("the latest reports are at %v", byTime)
		}
		return nil
	})
}

func TestAReportAgreesWithTheRoutesBeforeIt(t *testing.T) {
	x := exchange(t, peers{1: "import: untagged", 2: ""})
	x.Extra = rejectTagged
	st := x.Station(promptReports)
	x.Start()
	from, to := x.Join(1), x.Join(2)
	x.Exact()
	reports := 0
	st.PauseAt(func(event collector.Event) bool {
		if report, is := event.(*collector.Statistics); is {
			held := st.Peer(report.Address).Routes
			for statType, view := range map[uint16]route.View{18: route.AdjInPre, 20: route.AdjInPost, 8: route.LocRIB, 14: route.AdjOutPre} {
				if value, reported := report.Value(statType); reported {
					equal(t, fmt.Sprint(report.Name(), " type ", statType), int(value), held.Of(view))
				}
			}
			reports++
		}
		return false
	})
	for i := 0; st.Peer(collector.LocRIB).Reports < 8; i++ {
		routes := exchangetest.Block(route.IPv4, i%997, 1+i%50)
		if i%3 == 0 {
			from.WithdrawRoutes(routes...)
		} else {
			from.AnnounceRoutes(from.Attrs(route.IPv4, fmt.Sprint("community=65000:", i%4)), routes...)
		}
		x.Must(x.Settle(t.Context()))
	}
	st.Resume()
	equal(t, "reports were checked", reports >= 7, true)
	x.Exact()
	awaitStatistics(t, x, st, to.Address, fmt.Sprint("15=", len(to.Received().Routes)))
}

func TestAnEarlyReportWaitsUntilThePeerHasBeenWritten(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("stats-interval: off, stats: [15], stats-threshold: {change: 1, min-gap: 100ms}, views: adj-out-post")
	clock := x.Station("stats-interval: 1s, views: loc-rib, peers: [64501]")
	x.Start()
	from, to := x.Join(1), x.JoinWith(2, options{ReadBuffer: 200 << 10})
	to.Wait("End-of-RIB", endOfTable(route.AllFamilies))
	x.Exact()
	to.Pause()
	routes := exchangetest.Block(route.IPv4, 0, 3000)
	flood(from, routes, 3500, 0)
	awaitStatistics(t, x, st, to.Address, "15=3000") // a peer that does not read delays its report only so long

	// The wait counts from the change, however old the last report is.
	ticks := clock.Peer(collector.LocRIB).Reports
	x.Await("the report to age", func() bool { return clock.Peer(collector.LocRIB).Reports > ticks+2 })
	changing := time.Now()
	from.WithdrawRoutes(routes[0])
	awaitStatistics(t, x, st, to.Address, "15=2999")
	if waited := st.Peer(to.Address).Statistics.Time.Sub(changing); waited < 990*time.Millisecond {
		t.Errorf("the report waited only %v for the peer", waited)
	}
	to.Resume()
	x.Exact()
	from.WithdrawRoutes(routes[1])
	awaitStatistics(t, x, st, to.Address, "15=2998")
	equal(t, "adj-out-post at the report", st.Peer(to.Address).RoutesAtReport.Of(route.AdjOutPost), 2998)
}

func TestMirroringIsVerbatimAndMarksWhatWasTreatedAsWithdraw(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	inwards, outwards := x.Station("mirror: in").Record(), x.Station("mirror: out, peers: [64502]").Record()
	x.Start()
	x.Exact()
	from, to := x.Connect(1, options{}), x.Join(2)
	good := rawUpdate(rawNetA, nextHop, asPath(from.ASN), origin) // not in the order that we would write
	bad := rawUpdate([]byte{24, 10, 0, 1}, origin, asPath(from.ASN))
	from.Send(good, bad)
	from.Announced[nlri(netA)] = from.Attrs(route.IPv4, "")
	from.EndOfRIB()
	x.Exact()
	mirrored := func(st *station, peer *member, sent bool) (updates, errored [][]byte) {
		for _, m := range exchangetest.Events[*collector.Mirroring](st) {
			equal(t, "the O flag", m.Sent, sent)
			if m.Address == peer.Address && m.Message[sessiontest.HeaderSize-1] == sessiontest.TypeUpdate {
				updates = append(updates, m.Message)
				if m.Errored {
					errored = append(errored, m.Message)
				}
			}
		}
		return updates, errored
	}
	updates, errored := mirrored(inwards, from, false)
	equal(t, "received", updates[:2], [][]byte{good, bad})
	equal(t, "errored", errored, [][]byte{bad})
	to.Wait("End-of-RIB", endOfTable(route.AllFamilies))
	updates, _ = mirrored(outwards, to, true)
	equal(t, "sent", updates, to.Received().Updates)
}

func TestMirroringPastItsBudgetSaysInEachDirectionThatMessagesWereLost(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("mirror: [in, out], views: loc-rib, peers: [64501]")
	x.Start()
	from, other := x.Join(1), x.Join(2)
	x.Exact()
	st.Record().Pause()
	routes := exchangetest.Block(route.IPv4, 0, 500)
	for version := range 12 {
		flood(from, routes, 3500, version)
	}
	x.ExactAt()
	other.Announce("", netA)
	x.ExactAt()
	st.Resume()
	x.Exact()
	from.Announce("", netB)
	x.Exact()
	lost, events := map[bool]bool{}, exchangetest.Events[*collector.Mirroring](st)
	for _, m := range events {
		lost[m.Sent] = lost[m.Sent] || m.Lost
	}
	equal(t, "notices, by O flag", lost, map[bool]bool{false: true, true: true})
	equal(t, "mirroring goes on afterwards", events[len(events)-1].Lost, false)
}

func TestTheMemberFiltersPathLimitIsInGauges33And34(t *testing.T) {
	x := exchange(t, peers{1: "filters: {max-path-length: 2, next-hop: off, bogon-asns: off, bogon-prefixes: off, irr-origin: false, irr-prefix: false}"})
	st := x.Station(promptReports)
	x.Start()
	m := x.Join(1)
	m.Announce("path=64501,1", netA)
	m.Announce("path=64501,1,2", netB, netC)
	awaitStatistics(t, x, st, m.Address, "20=1 22/1=2 33=2 34/1=2 34/2=0")
}

func TestLocRIBReportsOnlyTheFamiliesInUse(t *testing.T) {
	x := exchange(t, peers{1: ""})
	st := x.Station(promptReports)
	x.Start()
	x.JoinWith(1, options{Families: onlyIPv4}).Announce("", netA)
	awaitStatistics(t, x, st, collector.LocRIB, "8=1")
	equal(t, "the report", statistics(st.Peer(collector.LocRIB).Statistics), []string{"8=1", "10/1=1"})
}

func TestANewSessionIsADiscontinuity(t *testing.T) {
	x := exchange(t, peers{1: ""})
	x.Start()
	discontinuity := func(m *member) time.Time {
		reports, err := x.Gauges(t.Context(), m.Address)
		x.Must(err)
		return reports[0].Discontinuity
	}
	first := x.Join(1)
	equal(t, "the first session is one", discontinuity(first).IsZero(), true)
	first.Crash()
	began := time.Now()
	equal(t, "the second is dated", between(discontinuity(x.Join(1)), began, time.Now()), true)
	equal(t, "lines in the log", x.Logged("discontinuity"), 1)
}
