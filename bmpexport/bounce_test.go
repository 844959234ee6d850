package bmpexport_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

// A bounceRig has three members, the last without IPv6, and the settings that rows change.
type bounceRig struct {
	*exchangetest.Exchange
	members                  [4]*member
	changing, other, differs *station
	blocked, tableName       string
	med                      int
}

func newBounceRig(t *testing.T, withOthers bool) *bounceRig {
	r := &bounceRig{Exchange: exchange(t, peers{})}
	r.changing = r.Station("")
	if withOthers {
		r.other, r.differs = r.Station(""), r.Station("on-policy-change: diff")
	}
	r.restore()
	r.write()
	r.Start()
	for n := 1; n <= 3; n++ {
		r.members[n] = r.Join(n)
	}
	r.members[1].Announce("", netA, netB, net6)
	r.members[2].Announce("community=65000:1", netA, netC)
	r.Exact()
	return r
}

func (r *bounceRig) restore() {
	r.blocked, r.tableName, r.med = "10.0.0.0/8", "global", 1
	r.changing.Keys, r.changing.Passes = "", nil
	maps.Copy(r.Peers, peers{1: "import: unblocked, labels: [a]", 2: "export: marked", 3: "families: ipv4-unicast"})
}

func (r *bounceRig) write() {
	r.Extra = fmt.Sprintf(`table-name: %s
prefix-sets: {blocked: [%s]}
policies:
  unblocked: [{match: {prefix-set: blocked}, action: reject}, {action: accept}]
  marked: [{match: {prefix: %s}, set: {med: %d}}, {action: accept}]
  untagged: [{match: {community: "65000:1"}, action: reject}, {action: accept}]`, r.tableName, r.blocked, netB, r.med)
}

func (r *bounceRig) reload() {
	r.write()
	r.Reload()
}

func untagged(_ route.Prefix, attrs route.Attrs) bool {
	return !attrs.Communities().Contains(65000<<16 | 1)
}

// In a row's outcomes L is Loc-RIB, a digit is that peer, - is Peer Down and + is Peer Up.
var bounceRows = []struct {
	name                     string
	change                   func(*bounceRig)
	changing, other, differs string
}{
	{"a station's views", func(r *bounceRig) { r.changing.Keys = "views: [adj-in-pre, loc-rib, adj-out-post]" }, "1-+ 2-+ 3-+", "", ""},
	{"a station's Loc-RIB alone", func(r *bounceRig) {
		r.changing.Keys = "views: [adj-in-pre, adj-in-post, adj-out-pre, adj-out-post]"
	}, "L-", "", ""},
	{"a station's families", func(r *bounceRig) { r.changing.Keys = "families: ipv4-unicast" }, "1-+ 2-+ L-+", "", ""},
	{"a station's peers", func(r *bounceRig) { r.changing.Keys = "peers: [64501, 64503]" }, "2-", "", ""},
	{"a station's filter", func(r *bounceRig) { r.changing.Keys, r.changing.Passes = "filter: untagged", untagged }, "1-+ 2-+ 3-+ L-+", "", ""},
	{"a station's statistics", func(r *bounceRig) { r.changing.Keys = "stats-interval: 1h, stats: [7], mirror: in" }, "", "", ""},
	{"a peer's labels", func(r *bounceRig) { r.Peers[1] = "import: unblocked, labels: [b, a]" }, "1-+", "1-+", "1-+"},
	{"the table name", func(r *bounceRig) { r.tableName = "exchange" }, "L-+", "L-+", "L-+"},
	{"a peer's import chain", func(r *bounceRig) { r.Peers[2] += ", import: untagged" }, "2-+", "2-+", ""},
	{"a peer's export chain", func(r *bounceRig) { r.Peers[3] += ", export: untagged" }, "3-+", "3-+", ""},
	{"a policy that a peer uses", func(r *bounceRig) { r.med++ }, "2-+", "2-+", ""},
	{"a set that a peer uses", func(r *bounceRig) { r.blocked = netA }, "1-+", "1-+", ""},
	{"control-communities", func(r *bounceRig) { r.Peers[3] += ", control-communities: true" }, "3-+", "3-+", ""},
	{"no-export", func(r *bounceRig) { r.Peers[3] += ", no-export: pass" }, "3-+", "3-+", ""},
	{"max-as-path.export", func(r *bounceRig) { r.Peers[3] += ", max-as-path: {export: 9}" }, "3-+", "3-+", ""},
	{"max-as-path.import", func(r *bounceRig) { r.Peers[2] += ", max-as-path: {import: 9}" }, "2-+", "2-+", ""},
	{"a station's wire form", func(r *bounceRig) { r.changing.Keys = "path-ids: symmetric" }, "1-+ 2-+ 3-+ L-+", "", ""},
	{"a peer's description", func(r *bounceRig) { r.Peers[2] += ", description: new" }, "", "", ""},
	{"a route", func(r *bounceRig) { r.members[3].Announce("", netC) }, "", "", ""},
}

// spans puts the recorded Peer Downs and Peer Ups in the form of a row.
func spans(t *testing.T, st *station) string {
	t.Helper()
	byPeer := map[netip.Addr]string{}
	for _, event := range exchangetest.Events[collector.Event](st) {
		switch e := event.(type) {
		case *collector.PeerUp:
			byPeer[e.Address] += "+"
		case *collector.PeerDown:
			// The decoder has checked Loc-RIB's reason and table name.
			byPeer[e.Address] += "-"
			if e.Address != collector.LocRIB {
				equal(t, "the reason for a bounce", e.Reason, collector.Deconfigured)
			}
		}
	}
	var words []string
	for address, signs := range byPeer {
		if address == collector.LocRIB {
			words = append(words, "L"+signs)
		} else {
			words = append(words, fmt.Sprint(address.As4()[3], signs))
		}
	}
	slices.Sort(words)
	return strings.Join(words, " ")
}

func TestEachChangeBouncesOnlyWhomItShould(t *testing.T) {
	t.Parallel()
	for _, row := range bounceRows {
		t.Run(row.name, func(t *testing.T) {
			r := newBounceRig(t, true)
			want := map[*station]string{r.changing.Record(): row.changing, r.other.Record(): row.other, r.differs.Record(): row.differs}
			row.change(r)
			r.write()
			equal(t, "bounces in the plan", len(r.PlanReload().Bounces), strings.Count(row.changing+row.other+row.differs, "-+"))
			r.reload()
			r.Exact()
			for st, outcome := range want {
				status := st.Status()
				equal(t, status.Config.Name, spans(t, st), outcome)
				equal(t, "its count of bounces", int(status.Bounces), strings.Count(outcome, "-+"))
				equal(t, "the table name", st.Peer(collector.LocRIB).Up == nil || st.Peer(collector.LocRIB).Up.TableName == r.tableName, true)
				equal(t, "the labels", st.Peer(r.members[1].Address).Up.Labels, r.Peer(1).Config.Labels)
			}
		})
	}
}

func TestAChangeDuringADumpBouncesTheSame(t *testing.T) {
	r := newBounceRig(t, false)
	largeTable(r.members[1])
	r.Exact()
	for i, row := range bounceRows {
		if row.changing == "" || testing.Short() && i%8 != 0 {
			continue
		}
		r.restore()
		r.reload()
		r.Must(r.Settle(t.Context()))
		stallInDump(t, r.Exchange, r.changing)
		r.changing.Record()
		row.change(r)
		r.reload()
		r.Must(r.Settle(t.Context()))
		r.changing.Resume()
		r.Exact()
		equal(t, row.name, spans(t, r.changing), row.changing)
	}
}

func TestChangesInQuickSuccessionEndExact(t *testing.T) {
	r := newBounceRig(t, true)
	routes := exchangetest.Block(route.IPv4, 0, 5000)
	random := rand.New(rand.NewPCG(8671, 7))
	for round := range sized(120, 30) {
		some := routes[random.IntN(len(routes)-2500):][:2500]
		m := r.members[1+round%2]
		if round%5 == 4 {
			m.WithdrawRoutes(some...)
		} else {
			m.AnnounceRoutes(m.Attrs(route.IPv4, fmt.Sprint("community=65000:", round%3)), some...)
		}
		r.restore()
		bounceRows[random.IntN(len(bounceRows))].change(r)
		r.reload()
		if round%30 == 29 {
			r.Exact()
		}
	}
	equal(t, "bounces of a peer whose labels never changed, with diff", r.differs.Peer(r.members[2].Address).Downs, 0)
}

func TestPeersGetOnlyTheDifferencesOfABounce(t *testing.T) {
	r := newBounceRig(t, true)
	before := [4]int{}
	for n := 1; n <= 3; n++ {
		r.members[n].Wait("End-of-RIB", endOfTable(r.Peer(n).Session.Families))
		before[n] = len(r.members[n].Received().Updates)
	}
	r.differs.Record()
	r.med++
	r.reload()
	r.Exact()
	equal(t, "messages to the diff station", len(exchangetest.Events[*collector.Monitoring](r.differs)), 1)
	for n, want := range map[int]int{1: 0, 2: 1, 3: 0} {
		equal(t, fmt.Sprint("UPDATEs to peer ", n), int(r.Peer(n).Sent.Update)-before[n], want)
	}
	hasAttrs(t, "the changed route", r.members[2].Received().Route(netB), "path=64501 nexthop=192.0.2.1 med=2")
}

func TestAReloadThatChangesNothingSendsNothing(t *testing.T) {
	r := newBounceRig(t, false)
	r.changing.Keys, r.changing.Passes = "filter: untagged, mirror: out, stats-interval: off", untagged
	r.reload()
	r.Exact()
	r.changing.Record()
	for range 3 {
		r.reload()
		r.Exact()
	}
	for _, event := range exchangetest.Events[collector.Event](r.changing) {
		if m, mirrored := event.(*collector.Mirroring); !mirrored || len(m.Message) > 19 { // all but keepalives
			t.Errorf("sent %T %v", event, event)
		}
	}
}

func TestOnlyThePeerWhoseOpenChangesIsReset(t *testing.T) {
	r := newBounceRig(t, true)
	r.Peers[2] += ", hold-time: 120s"
	r.reload()
	equal(t, "the NOTIFICATION", r.members[2].Leave(), []byte{6, 6})
	r.Join(2).Announce("", netC)
	r.Exact()
	for n, want := range map[int]int{1: 0, 2: 1, 3: 0} {
		equal(t, fmt.Sprint("Peer Downs of ", n), r.other.Peer(exchangetest.Address(n)).Downs, want)
	}
}
