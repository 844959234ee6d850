package bmpexport_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

type viewEntry struct {
	peer netip.Addr
	view route.View
	route.NLRI
}

// entryTimes gives the time of the latest announcement of each route that a station holds.
func entryTimes(st *station) map[viewEntry]time.Time {
	times := map[viewEntry]time.Time{}
	for _, m := range exchangetest.Events[*collector.Monitoring](st) {
		for _, u := range m.Updates {
			for _, r := range u.Routes {
				if times[viewEntry{m.Address, m.View, r}] = m.Time; u.Kind == route.Withdraw {
					delete(times, viewEntry{m.Address, m.View, r})
				}
			}
		}
	}
	return times
}

// A station that has followed every change knows when each route last changed. A dump must say the same.
func TestADumpHasTheTimesOfTheChanges(t *testing.T) {
	const steered = "control-communities: true"
	x := exchange(t, peers{1: steered, 2: steered, 3: steered + ", add-path: send", 4: steered})
	x.Extra = `policies: {marked: [{set: {med: 7}, action: accept}], only-b: [{match: {prefix: ` + netB + `}, action: accept}]}`
	live, late := x.Station("on-policy-change: diff").Record(), x.Station("on-policy-change: diff")
	x.Start()
	members := []*member{x.Join(1), x.Join(2), x.JoinWith(3, options{AddPathReceive: route.AllFamilies})}
	x.Exact()
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for step := range 60 {
		m, prefix := members[random.IntN(len(members))], pick(netA, netB, net6)
		switch {
		case step == 25:
			members = append(members, x.Join(4))
		case step%7 == 6:
			x.Peers[2] = steered + pick("", ", import: [marked]", ", export: [only-b]", ", export: [marked]")
			x.Reload()
		case step%3 == 2:
			m.Withdraw(prefix)
		default:
			m.Announce(pick("", "community=0:64501", "community=0:64502,0:64503", "med=1"), prefix)
		}
		x.Exact()
		if step%4 != 3 {
			continue
		}
		late.Record().Restart()
		x.Exact()
		want, got := entryTimes(live), entryTimes(late)
		equal(t, "routes dumped", len(got), len(want))
		for entry, changed := range want {
			from := changed
			if entry.view == route.AdjOutPost {
				// Live, it has the time of writing. It changed no earlier than it was offered.
				from = want[viewEntry{entry.peer, route.AdjOutPre, entry.NLRI}]
				if from.After(changed) || x.Peer(2).Config.Address == entry.peer {
					from = live.Peer(entry.peer).Up.Time
				}
			}
			if !between(got[entry], from, changed) {
				t.Fatalf("step %d: %v of %v in %v is dated %v; it changed at %v", step, entry.Prefix, entry.peer, entry.view, got[entry], changed)
			}
		}
	}
}

func TestAStoreOrderedByTimeSeesBouncesInOrder(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("").Record()
	x.Start()
	from, _ := x.Join(1), x.Join(2)
	from.Announce("", netA)
	x.Exact()
	for i := range 40 {
		// A label or a name bounces at once, and a policy after a sweep.
		x.Peers[2], x.Extra = fmt.Sprintf("labels: [n%d], max-as-path: {export: %d}", i/2, 10+(i+1)/2), fmt.Sprint("table-name: t", i)
		x.Reload()
		from.Announce(fmt.Sprint("med=", i), netB)
		if i%10 == 9 {
			x.Exact()
			st.Restart()
		}
	}
	x.Exact()

	type times struct{ up, latest, down time.Time }
	seen, bounces := map[netip.Addr]times{}, 0
	for _, event := range exchangetest.Events[collector.Event](st) {
		switch e := event.(type) {
		case *collector.PeerUp:
			equal(t, "Peer Up is after Peer Down", e.Time.After(seen[e.Address].down), true)
			seen[e.Address] = times{e.Time, e.Time, seen[e.Address].down}
		case *collector.PeerDown:
			equal(t, "Peer Down is after all before it", e.Time.After(seen[e.Address].latest), true)
			seen[e.Address], bounces = times{down: e.Time}, bounces+1
		case *collector.Monitoring:
			s := seen[e.Address]
			equal(t, "a route is before Peer Up", e.Time.Before(s.up), false)
			if e.Time.After(s.latest) {
				s.latest = e.Time
			}
			seen[e.Address] = s
		}
	}
	equal(t, "there were bounces", bounces > 40, true)
}

func TestTwoChangesToARouteNeverShareATime(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("").Record()
	x.Start()
	from, _ := x.Join(1), x.Join(2)
	x.Exact()
	for i := range 500 {
		from.Announce(fmt.Sprint("med=", i), netA)
		from.Withdraw(netA)
	}
	from.Announce("", netB)
	x.Exact()
	latest := map[viewEntry]time.Time{}
	for _, m := range exchangetest.Events[*collector.Monitoring](st) {
		for _, r := range m.Updates[0].Routes {
			entry := viewEntry{m.Address, m.View, r}
			if !m.Time.After(latest[entry]) {
				t.Fatalf("%v: %v follows %v", m.View, m.Time, latest[entry])
			}
			latest[entry] = m.Time
		}
	}
}
