package speaker_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

const queryMembers = 6

// queryChoices are the values that a member's keys take; "" leaves the key out.
var queryChoices = map[string][]string{
	"import":              {"", "[some]", "[prefer]", "[tag]"},
	"export":              {"", "[some]", "[tag]", "[not-west]", "[reject-all]"},
	"labels":              {"", "[region=west]", "[type=wholesale]", "[type=wholesale, region=west]"},
	"type":                {"", "external"},
	"control-communities": {"", "false"},
	"max-as-path":         {"", "{import: 2}", "{export: 2}"},
	"add-path-limit":      {"", "1", "2"},
	"hold-time":           {"", "60s"},
	"absent":              {"", "", "true"},
}

// A queryTrial changes an exchange at random, and holds each plan against the change.
type queryTrial struct {
	*queryExchange
	random   *rand.Rand
	station  *collector.Station
	prefixes int

	members          [queryMembers + 1]map[string]string
	stationKeys, top string
	holding          bool // a limit holds routes back
	refused          int  // the prefixes that the policy "some" rejects
}

func (q *queryTrial) choose(from ...string) string { return from[q.random.IntN(len(from))] }

func (q *queryTrial) text() string {
	text := q.top + fmt.Sprintf(`
policies:
  some: [{match: {prefix: [20.0.0.0/%d le 24]}, action: reject}, {match: {community: "1:1"}, action: reject}, {action: accept}]
  prefer: [{set: {local-pref: 200}, action: accept}]
  tag: [{match: {community: "1:2"}, set: {add-community: ["1:1"], med: 7}}, {action: accept}]
  not-west: [{match: {from: region=west}, action: reject}, {action: accept}]
assertions: [{name: clean, peers: [type=wholesale], never: {community: "1:1"}}]
bmp: {stations: [{name: collector, address: "%v", %s}]}
peers:
`, 24-q.refused, q.station.Addr(), q.stationKeys)
	for n := 1; n <= queryMembers; n++ {
		keys := "add-path: both, "
		for _, key := range slices.Sorted(maps.Keys(q.members[n])) {
			if value := q.members[n][key]; value != "" {
				keys += key + ": " + value + ", "
			}
		}
		if q.members[n]["absent"] == "" {
			text += queryPeer(n, keys)
		}
	}
	return text
}

func (q *queryTrial) mutate() {
	// A limit lasts a round, as it is left to chance which held routes get a little room.
	q.top = strings.Split(q.top, "license")[0]
	for n := 1; n <= queryMembers; n++ {
		delete(q.members[n], "max-prefixes")
	}
	member := func() map[string]string { return q.members[2+q.random.IntN(queryMembers-1)] }
	limit := 1 + q.random.IntN(q.prefixes)
	wasHolding := q.holding
	q.holding = q.random.IntN(4) == 0
	if q.holding {
		q.apply(q.text())
		q.reconnect()
		if q.random.IntN(3) == 0 {
			q.top += fmt.Sprintf("license: {routes: %d}\n", 2*limit)
		} else {
			member()["max-prefixes"] = fmt.Sprintf("{limit: %d, action: discard}", limit)
		}
		return
	}
	for range q.random.IntN(7) {
		switch key := q.choose(slices.Sorted(maps.Keys(queryChoices))...); q.random.IntN(10) {
		case 0:
			q.refused = q.random.IntN(5)
		case 1:
			q.stationKeys = q.choose("", "on-policy-change: diff", "views: [loc-rib, adj-out-post]", "peers: [127.0.7.1]", "filter: [some]")
		case 2:
			q.top = q.choose("", "table-name: other\n")
		case 3:
			if !wasHolding {
				member()["max-prefixes"] = fmt.Sprintf("{limit: %d, action: %s}", limit, q.choose("shutdown", "shutdown", "warn"))
			}
		default:
			member()[key] = q.choose(queryChoices[key]...)
		}
	}
}

// reconnect brings up every member that is down, unless a limit would end it again.
func (q *queryTrial) reconnect() {
	for n := 1; n <= queryMembers; n++ {
		if status := q.status(n); status.Config == nil || status.Session != nil || status.Config.MaxPrefixes != nil {
			continue
		}
		q.await("the old session to end", func() bool { return q.station.Peer(queryAddress(n)).Up == nil })
		q.must(q.Enable(q.t.Context(), queryAddress(n)))
		var o sessiontest.Options
		if n%3 == 0 {
			o.AddPathSend, o.AddPathReceive = route.AllFamilies, route.AllFamilies
		}
		m, count := q.join(n, o), 0
		for some := range slices.Chunk(sessiontest.Routes(queryPrefixes(0, q.prefixes)...), 1+q.prefixes/40) {
			for pathID := range 1 + min(uint32(o.AddPathSend), 1) {
				if q.random.IntN(3) == 0 {
					continue
				}
				for i := range some {
					some[i].PathID = pathID
				}
				m.AnnounceRoutes(q.attrs(fmt.Sprint(
					q.choose("path=100", "path=200", "path=100,7", "path=200,7,8"), q.choose("", " med=3", " med=9"),
					q.choose("", " community=1:1", " community=1:2", " community=0:64512", " large=64500:101:64514"))), some...)
				count += len(some)
			}
		}
		q.await("the member's table", func() bool { return q.status(n).Routes[route.AdjInPre].Total() == uint64(count) })
	}
	q.quiet()
}

// quiet waits until the station has read all that there is to say.
func (q *queryTrial) quiet() {
	q.must(q.Settle(q.t.Context()))
	q.await("the station", func() bool {
		stations, err := q.Stations(q.t.Context())
		q.must(err)
		st := stations[0]
		return st.State != "connecting" && st.Lag == 0 && st.Bytes == q.station.Bytes()
	})
}

type queryKey struct {
	prefix netip.Prefix
	pathID uint32
}

// A queryState is all that a plan speaks of.
type queryState struct {
	config *speaker.Config
	views  [route.NumViews]map[netip.Addr]map[queryKey]route.Attrs
	up     map[netip.Addr]bool
	ups    map[netip.Addr]int // as the station has seen them; 0 while it sees the peer down
}

func (q *queryTrial) state() queryState {
	s := queryState{config: q.Config(), up: map[netip.Addr]bool{}, ups: map[netip.Addr]int{}}
	for _, view := range []route.View{route.AdjInPost, route.LocRIB, route.AdjOutPost} {
		s.views[view] = map[netip.Addr]map[queryKey]route.Attrs{}
		for _, r := range q.routes(speaker.Query{View: view}) {
			if s.views[view][r.Peer] == nil {
				s.views[view][r.Peer] = map[queryKey]route.Attrs{}
			}
			s.views[view][r.Peer][queryKey{r.Prefix, r.PathID}] = r.Attrs
		}
	}
	for n := 1; n <= queryMembers; n++ {
		s.up[queryAddress(n)] = q.status(n).Session != nil
	}
	for _, p := range q.station.Peers() {
		if p.Up != nil {
			s.ups[p.Address] = p.Ups
		}
	}
	return s
}

func querySample(prefixes []netip.Prefix) speaker.Sample {
	count := uint64(len(prefixes))
	slices.SortFunc(prefixes, netip.Prefix.Compare)
	prefixes = slices.Compact(prefixes)
	return speaker.Sample{Count: count, Prefixes: prefixes[:min(5, len(prefixes))]}
}

func queryDifference(before, after map[queryKey]route.Attrs) speaker.Difference {
	var gained, lost, changed []netip.Prefix
	for key, attrs := range after {
		if before[key] == nil {
			gained = append(gained, key.prefix)
		} else if !slices.Equal(before[key], attrs) {
			changed = append(changed, key.prefix)
		}
	}
	for key := range before {
		if after[key] == nil {
			lost = append(lost, key.prefix)
		}
	}
	return speaker.Difference{Gained: querySample(gained), Lost: querySample(lost), Changed: querySample(changed)}
}

func (s *queryState) violates(peer netip.Addr, key queryKey) bool {
	attrs := s.views[route.AdjOutPost][peer][key]
	return attrs != nil && slices.Contains(s.config.Peer(peer).Labels, "type=wholesale") && attrs.Communities().Contains(1<<16|1)
}

// queryHindsight is the plan that would have been right, its peers in the order of their addresses.
func queryHindsight(before, after *queryState) (plan speaker.Plan) {
	differ := func(view route.View, peer netip.Addr) speaker.Difference {
		return queryDifference(before.views[view][peer], after.views[view][peer])
	}
	bounced := func(peer netip.Addr) bool { return before.ups[peer] > 0 && after.ups[peer] > before.ups[peer] }
	plan.LocRIB = differ(route.LocRIB, netip.Addr{})
	if bounced(collector.LocRIB) {
		plan.Bounces = []speaker.Bounce{{Station: "collector"}}
	}
	for n := 1; n <= queryMembers; n++ {
		peer := queryAddress(n)
		was, is := before.config.Peer(peer) != nil, after.config.Peer(peer) != nil
		p := speaker.PeerPlan{
			Peer: peer, Added: is && !was, Removed: was && !is, Reset: is && before.up[peer] && !after.up[peer],
			Accepted: differ(route.AdjInPost, peer), Sent: differ(route.AdjOutPost, peer),
		}
		if !reflect.DeepEqual(p, speaker.PeerPlan{Peer: peer}) {
			plan.Peers = append(plan.Peers, p)
		}
		if after.up[peer] && bounced(peer) {
			plan.Bounces = append(plan.Bounces, speaker.Bounce{Station: "collector", Peer: peer})
		}
		var news []netip.Prefix
		for key := range after.views[route.AdjOutPost][peer] {
			if after.violates(peer, key) && !before.violates(peer, key) {
				news = append(news, key.prefix)
			}
		}
		if len(news) > 0 {
			plan.Violations = append(plan.Violations, speaker.Violation{Assertion: "clean", Peer: peer, Routes: querySample(news)})
		}
	}
	return plan
}

func (q *queryTrial) round() (plan speaker.Plan) {
	q.mutate()
	before := q.state()
	plan = q.plan(q.text())
	if again := q.state(); !reflect.DeepEqual(before.views, again.views) {
		q.t.Fatal("planning changed the tables")
	}
	q.apply(q.text())
	q.quiet()
	after := q.state()
	want := queryHindsight(&before, &after)

	slices.SortFunc(plan.Peers, func(a, b speaker.PeerPlan) int { return a.Peer.Compare(b.Peer) })
	if slices.ContainsFunc(want.Peers, func(p speaker.PeerPlan) bool { return p.Reset }) {
		want.Violations = plan.Violations // these also cover a return that has not happened yet
	}
	if !reflect.DeepEqual(plan, want) {
		q.t.Fatalf("from\n%s\nto\n%s\nplanned %+v\nhappened %+v", before.config.Text(), q.text(), plan, want)
	}
	q.reconnect()
	return plan
}

func TestPlanIsWhatApplyDoes(t *testing.T) {
	for seed, size := range []struct{ prefixes, rounds int }{{30, 50}, {30, 50}, {1200, 16}} {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			station, err := collector.Listen(nil)
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(station.Close)
			q := &queryTrial{random: rand.New(rand.NewPCG(uint64(seed), 0)), station: station, prefixes: size.prefixes}
			for n := range q.members {
				q.members[n] = map[string]string{}
			}
			q.members[3]["labels"], q.members[4]["labels"], q.members[5]["labels"] = "[type=wholesale]", "[type=wholesale]", "[region=west]"
			q.queryExchange = newQueryExchange(t, q.text())
			q.reconnect()
			if testing.Short() {
				size.rounds /= 2
			}
			var peers, bounces, violations int
			for range size.rounds {
				plan := q.round()
				peers, bounces, violations = peers+len(plan.Peers), bounces+len(plan.Bounces), violations+len(plan.Violations)
			}
			if peers == 0 || bounces == 0 || violations == 0 {
				t.Errorf("too tame: %d peers changed, %d bounces, %d violations", peers, bounces, violations)
			}
		})
	}
}
