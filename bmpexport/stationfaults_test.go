package bmpexport_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

func TestAStoppedStationCostsBoundedMemoryAndCatchesUp(t *testing.T) {
	x := exchangetest.New(t, peers{1: "", 2: "export: small"})
	x.Extra = "policies: {small: [{match: {prefix: " + netA + "}, action: accept}]}"
	stopped, reading := x.Station(promptReports), x.Station("views: adj-out-post")
	x.Start()
	from, to := x.Join(1), x.Join(2)
	from.Announce("", netB)
	x.Exact()
	stopped.Pause()
	heap, megabytes := liveHeap(), sized(250, 14)
	outrun(from, megabytes)
	from.Withdraw(netB)
	from.Announce("", netA)
	x.ExactAt(reading)
	hasAttrs(t, "a route meanwhile", to.Received().Route(netA), via1)
	if grown := liveHeap() - heap; grown > 128<<20 {
		t.Errorf("%d MB of changes left %d MB in memory", megabytes, grown>>20)
	}
	equal(t, "the lag shows", stopped.Status().Lag > 0, true)
	stopped.Resume()
	x.Exact()
	_, connections := stopped.Conn()
	equal(t, "connections", connections, 1)
}

func TestAStationThatReadsNoPeerUpIsDroppedAloudAndStartsAfresh(t *testing.T) {
	x := exchange(t, peers{})
	var labels []string
	for i := range 64 {
		labels = append(labels, fmt.Sprint(strings.Repeat("x", 1000), i))
	}
	x.Peers[1] = "labels: &long [" + strings.Join(labels, ", ") + "]"
	for n := 2; n <= 40; n++ {
		x.Peers[n] = "labels: *long"
	}
	st := x.Station("")
	x.Start()
	for n := range x.Peers {
		x.Join(n)
	}
	x.Exact()
	st.Pause()
	for i := range 20 { // each is 2.5 MB of Peer Ups, which no table could make up for
		st.Keys = [...]string{"views: adj-in-pre", ""}[i%2]
		x.Reload()
	}
	x.Await("the log line", func() bool { return x.Logged("too far behind", "station-0") > 0 })
	st.Restart()
	x.Exact()
}

// busyExchange has a large table, and a second station that nothing may disturb.
func busyExchange(t *testing.T) (x *exchangetest.Exchange, st *station, from *member) {
	x = exchange(t, peers{1: "", 2: "", 3: ""})
	st = x.Station("")
	innocent := x.Station("views: loc-rib")
	t.Cleanup(func() {
		_, connections := innocent.Conn()
		equal(t, "the other station's connections", connections, 1)
	})
	x.Start()
	from = x.Join(1)
	x.Join(2)
	x.Join(3)
	largeTable(from)
	x.Exact()
	return x, st, from
}

func TestASlowStationEndsExactWhileRoutesKeepChanging(t *testing.T) {
	x, st, from := busyExchange(t)
	stallInDump(t, x, st)
	for round := range sized(20, 4) {
		routes := exchangetest.Block(route.IPv4, round*400, 400)
		flood(from, routes[:200], 300, round+1)
		from.WithdrawRoutes(routes[200:]...)
		left := 2000
		st.Resume()
		st.PauseAt(func(collector.Event) bool { left--; return left == 0 })
		x.Await("the station to read a little", func() bool { return st.Paused() || st.Status().Lag == 0 })
	}
	st.Resume()
	x.Exact()
}

func TestAStationKilledInMidDumpGetsAFreshOneAndNothingOfTheOld(t *testing.T) {
	x, st, from := busyExchange(t)
	stallInDump(t, x, st)
	from.WithdrawRoutes(exchangetest.Block(route.IPv4, 0, 8000)...)
	x.ExactAt()
	st.Restart()
	x.Exact()
	for _, p := range st.Peers() {
		equal(t, "messages that change nothing", p.Redundant, 0)
	}
	equal(t, "Loc-RIB", st.Totals().Of(route.LocRIB), 300)
}

func TestAFlappingStationDisturbsNobody(t *testing.T) {
	x, st, from := busyExchange(t)
	for i := range sized(8, 2) {
		from.Announce(fmt.Sprint("med=", i), netA)
		st.Restart()
	}
	x.Exact()
	equal(t, "the last error is kept", st.Status().LastError != "", true)
}

func TestAStationCanBeRemovedWhileItIsDumpedTo(t *testing.T) {
	x, st, from := busyExchange(t)
	stallInDump(t, x, st)
	st.Removed = true
	x.Reload()
	from.Announce("", netA)
	x.Exact()
	st.Removed = false
	x.Reload()
	st.Restart()
	x.Exact()
}

func TestStoppingDoesNotWaitForAStationThatNeverReads(t *testing.T) {
	x, st, from := busyExchange(t)
	stallInDump(t, x, st)
	x.Stop()
	equal(t, "the NOTIFICATION", from.Leave(), []byte{6, 2})
}

func TestTerminationSaysWhetherWeWillBeBack(t *testing.T) {
	x := exchange(t, peers{1: ""})
	removed := x.Station("").Record()
	address := freeAddress(t)
	changed := x.PassiveStation(address, "").Record()
	x.Start()
	changed.Serve(dialFrom(t, "127.0.0.1", address))
	x.Exact()
	removed.Removed, changed.Keys = true, "allow: 127.0.0.0/24"
	x.Reload()
	for st, reason := range map[*station]uint16{removed: 4, changed: 0} {
		x.Await("Termination", func() bool { return st.Termination() != nil })
		equal(t, "the reason", st.Termination().Reason, reason)
	}
}

func TestWhatAStationSendsIsIgnored(t *testing.T) {
	x := exchange(t, peers{1: ""})
	st := x.Station("")
	x.Start()
	m := x.Join(1)
	x.Exact()
	conn, _ := st.Conn()
	x.Must(conn.SetWriteDeadline(time.Now().Add(time.Minute)))
	for i := range 12 { // more than the buffers between us hold
		_, err := conn.Write(make([]byte, 1<<20))
		x.Must(err)
		m.Announce(fmt.Sprint("med=", i), netA)
		x.Exact()
	}
	_, connections := st.Conn()
	equal(t, "connections", connections, 1)
}
