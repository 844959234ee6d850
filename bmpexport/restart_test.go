package bmpexport_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// restartable offers graceful restart with a time that no test outlasts.
func restartable(adjust func(*sessiontest.Restart)) options {
	r := &sessiontest.Restart{Time: time.Hour, Forwarding: true}
	if adjust != nil {
		adjust(r)
	}
	return options{Restart: r}
}

func TestStaleRoutesStayAndAreReportedAgainAfterTheNewPeerUp(t *testing.T) {
	x := exchange(t, peers{1: "graceful-restart: true", 2: ""})
	st := x.Station(promptReports)
	x.Start()
	m, other := x.JoinWith(1, restartable(nil)), x.Join(2)
	m.Announce("", netA, netB, net6)
	x.Exact()
	written := x.Peer(2).Sent.Update
	m.Crash()
	awaitStatistics(t, x, st, collector.LocRIB, "8=3 27/1=2 27/2=1")
	x.Exact()

	back := x.Connect(1, restartable(func(r *sessiontest.Restart) { r.Restarting = true }))
	back.Announced = m.Announced
	x.Await("the stale routes", func() bool { return st.Peer(m.Address).Routes.Of(route.AdjInPost) == 3 })
	back.Announce("", netA, net6)
	x.ExactAt()
	equal(t, "End-of-RIB before the peer's own", st.Peer(m.Address).EndOfRIB[route.AdjInPre], 0)
	equal(t, "UPDATEs that the restart cost another peer", x.Peer(2).Sent.Update-written, 0)

	back.EndOfRIB()
	delete(back.Announced, nlri(netB))
	x.Exact()
	equal(t, "routes at the other peer", len(other.Received().Routes), 2)
	awaitStatistics(t, x, st, m.Address, "7=2 27/1=0 27/2=0")
}

func TestWhichEndingsKeepRoutes(t *testing.T) {
	t.Parallel()
	withN := func(r *sessiontest.Restart) { r.Notification = true }
	for name, c := range map[string]struct {
		options      options
		notification []byte
		kept         bool
	}{
		"a crash without the capability": {options{}, nil, false},
		"a NOTIFICATION":                 {restartable(nil), []byte{6, 4}, false},
		"a NOTIFICATION with the N bit":  {restartable(withN), []byte{6, 4}, true},
		"a hard reset":                   {restartable(withN), []byte{6, 9, 6, 4}, false},
		"a restart time that runs out":   {restartable(func(r *sessiontest.Restart) { r.Time = time.Second }), nil, false},
	} {
		t.Run(name, func(t *testing.T) {
			x := exchange(t, peers{1: "graceful-restart: true", 2: ""})
			x.Station("")
			x.Start()
			m, other := x.JoinWith(1, c.options), x.Join(2)
			m.Announce("", netA)
			x.Exact()
			if n := c.notification; n != nil {
				m.Notify(n[0], n[1], n[2:]...)
			}
			m.Crash()
			x.Exact()
			if c.kept {
				hasAttrs(t, "the stale route", other.Received().Route(netA), via1)
				// It comes back, but has lost its forwarding state.
				back := x.Connect(1, restartable(func(r *sessiontest.Restart) { r.Forwarding = false }))
				other.Wait("the withdrawal before End-of-RIB", func(r *sessiontest.Received) bool { return len(r.Routes) == 0 })
				back.EndOfRIB()
			}
			other.Wait("the withdrawal", func(r *sessiontest.Received) bool { return len(r.Routes) == 0 })
			x.Exact()
		})
	}
}

func TestLongLivedStaleRoutesAreMarkedAndLeastPreferred(t *testing.T) {
	const keys = "graceful-restart: {long-lived: 1h}"
	x := exchange(t, peers{1: keys, 2: keys, 3: ""})
	st := x.Station(promptReports)
	x.Start()
	longLived := restartable(func(r *sessiontest.Restart) { r.Time, r.LongLived = time.Second, time.Hour })
	m, capable, plain := x.JoinWith(1, longLived), x.JoinWith(2, longLived), x.Join(3)
	m.Announce("", netA, netB)
	m.Announce("community=no-llgr", netC)
	plain.Announce("path=64503,1,2,3", netB)
	x.Exact()
	m.Crash()
	awaitStatistics(t, x, st, collector.LocRIB, "8=2 27/1=0 28/1=1")
	x.Exact()
	hasAttrs(t, "the only path", capable.Received().Route(netA), via1+"community=llgr-stale")
	hasAttrs(t, "one with a rival", capable.Received().Route(netB), "path=64503,1,2,3 nexthop=192.0.2.3")
	hasAttrs(t, "one with NO_LLGR", capable.Received().Route(netC), "")
	equal(t, "routes at a peer without the capability", len(plain.Received().Routes), 0)

	back := x.Connect(1, longLived)
	back.Announce("", netA)
	back.EndOfRIB()
	x.Exact()
	hasAttrs(t, "after its return", plain.Received().Route(netA), via1)
}

func TestARestartingSpeakerSendsNothingUntilItsPeersHave(t *testing.T) {
	x := exchange(t, peers{1: "graceful-restart: true", 2: "graceful-restart: true"})
	x.Extra = "graceful-restart: {selection-deferral: 1h}"
	st := x.Station(promptReports)
	x.Start()
	first, last := x.Connect(1, restartable(nil)), x.Connect(2, restartable(nil))
	// The capability, with R and N, 120 s, and F for IPv4.
	equal(t, "the OPEN says that we restart", bytes.Contains(first.Open, []byte{64, 10, 0xc0, 120, 0, 1, 1, 0x80}), true)
	first.Announce("path=64501,1", netA)
	first.EndOfRIB()
	x.Await("the route", func() bool { return st.Peer(first.Address).EndOfRIB[route.AdjInPost] == route.AllFamilies })
	last.Announce("", netA, netB)
	x.Await("the routes", func() bool { return st.Totals().Of(route.LocRIB) == 2 })
	equal(t, "UPDATEs sent", x.Peer(1).Sent.Update+x.Peer(2).Sent.Update, 0)
	equal(t, "adj-out-post", st.Totals().Of(route.AdjOutPost), 0)
	equal(t, "Loc-RIB's End-of-RIB", st.Peer(collector.LocRIB).EndOfRIB[route.LocRIB], 0)
	equal(t, "reports", st.Peer(collector.LocRIB).Reports+st.Peer(first.Address).Reports, 0)

	last.EndOfRIB()
	x.Exact()
	equal(t, "routes once all have been heard", len(first.Received().Routes), 2)
	awaitStatistics(t, x, st, collector.LocRIB, "8=2")
}

func TestARestartingSpeakerWaitsOnlySoLong(t *testing.T) {
	x := exchange(t, peers{1: "", 2: "", 3: "graceful-restart: true"})
	x.Extra = "graceful-restart: {selection-deferral: 1s}"
	x.Station("")
	x.Start()
	x.Join(1).Announce("", netA)
	to := x.Join(2)
	x.Exact()
	hasAttrs(t, "the route", to.Received().Route(netA), via1)
	equal(t, "log lines", x.Logged("selection deferral is over"), 1)
}

func TestAGracefulCeaseOfOursKeepsThePeersRoutes(t *testing.T) {
	t.Parallel()
	const before = "graceful-restart: true"
	for name, c := range map[string]struct {
		notification bool
		after        string
		kept         bool
	}{
		"a new hold time":         {true, before + ", hold-time: 30s", true},
		"without the N bit":       {false, before + ", hold-time: 30s", false},
		"graceful restart is off": {true, "", false},
		"disabled":                {true, before + ", hold-time: 30s, disabled: true", false},
	} {
		t.Run(name, func(t *testing.T) {
			x := exchange(t, peers{1: before, 2: ""})
			st := x.Station(promptReports)
			x.Start()
			offer := restartable(func(r *sessiontest.Restart) { r.Notification = c.notification })
			m, other := x.JoinWith(1, offer), x.Join(2)
			m.Announce("", netA, netB)
			x.Exact()
			written := x.Peer(2).Sent.Update
			x.Peers[1] = c.after
			x.Reload()
			m.Leave()
			if !c.kept {
				other.Wait("the withdrawal", func(r *sessiontest.Received) bool { return len(r.Routes) == 0 })
				return
			}
			awaitStatistics(t, x, st, collector.LocRIB, "8=2 27/1=2")
			x.Exact()
			equal(t, "UPDATEs that the reset cost another peer", x.Peer(2).Sent.Update-written, 0)

			back := x.Connect(1, offer)
			back.Announce("", netA)
			back.EndOfRIB()
			x.Exact()
			equal(t, "routes after its End-of-RIB", len(other.Received().Routes), 1)
		})
	}
}

func TestRoutesKeptAfterOurCeaseMeetTheNewPolicy(t *testing.T) {
	x := exchange(t, peers{1: "graceful-restart: true", 2: ""})
	x.Extra = "policies: {not-b: [{match: {prefix: " + netB + "}, action: reject}, {action: accept}]}"
	x.Station("")
	x.Start()
	m, other := x.JoinWith(1, restartable(func(r *sessiontest.Restart) { r.Notification = true })), x.Join(2)
	m.Announce("", netA, netB)
	x.Exact()
	x.Peers[1] = "graceful-restart: true, hold-time: 30s, import: [not-b]"
	x.Reload()
	m.Leave()
	x.Exact()
	hasAttrs(t, "the route that still passes", other.Received().Route(netA), via1)
	hasAttrs(t, "the route that does not", other.Received().Route(netB), "")
}
