package speaker_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

const pastPreamble = `
state-dir: state
archive: true
policies:
  no-twenty: [{name: twenty, match: {prefix: [20.0.0.0/8]}, action: reject}, {name: rest, action: accept}]
`

var pastPrefix = netip.MustParsePrefix("20.0.0.0/8")

func (x *queryExchange) past(t time.Time) *speaker.Past {
	x.t.Helper()
	p, err := x.At(x.t.Context(), t)
	x.must(err)
	return p
}

// now returns a time that the tables have passed, so that all which follows is later.
func (x *queryExchange) now() time.Time { return x.past(time.Now()).Time }

func (x *queryExchange) pastRoutes(t time.Time, q speaker.Query) (routes []speaker.Route) {
	x.t.Helper()
	x.must(x.past(t).Routes(x.t.Context(), q, func(r speaker.Route) bool {
		routes = append(routes, r)
		return true
	}))
	return routes
}

// changes describes each change as view, kind, peers, AS path, rule and cause.
func (x *queryExchange) changes(q speaker.ChangeQuery) (lines []string) {
	x.t.Helper()
	answer, err := x.Changes(x.t.Context(), q)
	x.must(err)
	for _, c := range answer.Changes {
		var peers []string
		for _, peer := range c.Peers {
			peers = append(peers, queryName(peer))
		}
		lines = append(lines, fmt.Sprintf("%v %v %v %v (%s) %v", c.View, c.Kind, peers, c.Route.Attrs.ASPath(), c.Rule+c.Route.RejectedBy, c.Cause))
	}
	return lines
}

func viewSet(views ...speaker.View) (set speaker.Views) {
	for _, view := range views {
		set = set.With(view)
	}
	return set
}

// pastStory has member 1 announce a prefix, which a revision then keeps from member 2. Member 3
// announces a longer path, and member 1 is reset. It returns the times between those steps.
func pastStory(t *testing.T) (*queryExchange, []time.Time) {
	x := newQueryExchange(t, pastPreamble+queryPeers("", "", "", ""))
	members := x.joinAll(4)
	times := []time.Time{x.now()}
	members[1].Announce(x.attrs("path=64511 community=0:64514"), pastPrefix.String())
	x.received(1)
	times = append(times, x.now())
	named := speaker.WithRevision(t.Context(), speaker.Revision{Number: 12, Text: "a filter"})
	x.must(errors.Join(x.Apply(named, x.parse(pastPreamble+queryPeers("", "export: no-twenty", "", ""))), x.Settle(t.Context())))
	times = append(times, x.now())
	members[3].Announce(x.attrs("path=64513,7"), pastPrefix.String())
	x.received(1, 0, 1)
	times = append(times, x.now())
	x.must(x.Reset(t.Context(), queryAddress(1), "maintenance"))
	x.received(0, 0, 1)
	return x, append(times, x.now())
}

func TestChangesSayWhatHappenedForWhomAndWhy(t *testing.T) {
	x, times := pastStory(t)
	const lost = `session with 127.0.7.1 lost: sent cease, administrative reset: "maintenance"`
	got := x.changes(speaker.ChangeQuery{Prefix: pastPrefix, Views: viewSet(speaker.AdjInPre, speaker.LocRIB, speaker.AdjOutPost)})
	queryExpect(t, "the prefix", got,
		"adj-in-pre announced [1] 64511 () update from 127.0.7.1",
		"loc-rib announced [] 64511 (the only path) update from 127.0.7.1",
		"adj-out-post announced [2 3] 64511 (accept-all) update from 127.0.7.1",
		"adj-out-post withdrawn [2] 64511 (no-twenty/twenty) revision 12",
		"adj-in-pre announced [3] 64513 7 () update from 127.0.7.3",
		"adj-out-post announced [1 4] 64513 7 (accept-all) update from 127.0.7.3",
		"adj-in-pre withdrawn [1] 64511 () "+lost,
		"loc-rib replaced [] 64513 7 (the only path) "+lost,
		"adj-out-post withdrawn [3] 64511 () "+lost)
	queryExpect(t, "what member 4 was offered", x.changes(speaker.ChangeQuery{Peers: []netip.Addr{queryAddress(4)}, Until: times[3], Views: viewSet(speaker.AdjOutPre)}),
		"adj-out-pre announced [4] 64511 (community 0:64514: do not announce to AS64514) update from 127.0.7.1")
	queryExpect(t, "a member's own loss", x.changes(speaker.ChangeQuery{Prefix: pastPrefix, Peers: []netip.Addr{queryAddress(1)}, Since: times[3], Views: viewSet(speaker.AdjOutPost)}),
		"adj-out-post withdrawn [1] 64513 7 () "+lost)

	all, paged := x.changes(speaker.ChangeQuery{}), []string(nil)
	for q := (speaker.ChangeQuery{Limit: 1}); ; {
		paged = slices.Concat(x.changes(q), paged)
		page, err := x.Changes(t.Context(), q)
		if x.must(err); page.Older == "" {
			break
		}
		q.Cursor = page.Older
	}
	queryExpect(t, "page by page", paged, all...)
}

func TestTheArchiveKnowsPeersThatWereRemoved(t *testing.T) {
	x, times := pastStory(t)
	x.must(errors.Join(x.Apply(t.Context(), x.parse(pastPreamble+queryPeers("description: Alder"))), x.Settle(t.Context())))
	peers, err := x.ArchivedPeers(t.Context())
	x.must(err)
	var names []string
	for _, p := range peers {
		names = append(names, queryName(p.Address)+p.Description)
	}
	queryExpect(t, "the peers", names, "1Alder", "2", "3", "4")

	// Both lose their views at one moment, which a page may divide.
	q := speaker.ChangeQuery{Prefix: pastPrefix, Peers: []netip.Addr{queryAddress(2), queryAddress(4)}, Since: times[4], Views: viewSet(speaker.AdjOutPre), Limit: 1}
	var lost []netip.Addr
	for more := true; more; more = q.Cursor != "" {
		page, err := x.Changes(t.Context(), q)
		x.must(err)
		for _, c := range page.Changes {
			lost = append(lost, c.Peers...)
		}
		q.Cursor = page.Older
	}
	require.ElementsMatch(t, q.Peers, lost)
	_, err = x.Changes(t.Context(), speaker.ChangeQuery{Cursor: "x"})
	require.ErrorIs(t, err, speaker.ErrCursor)
}

func TestThePastHasItsOwnViewsAndReasons(t *testing.T) {
	x, times := pastStory(t)
	for step, want := range [][]string{nil, {"2<1", "3<1"}, {"3<1"}, {"3<1", "1<3", "4<3"}, {"4<3"}} {
		var got []string
		for _, r := range x.pastRoutes(times[step], speaker.Query{View: speaker.AdjOutPost}) {
			got = append(got, queryName(r.Peer)+"<"+queryName(r.Source))
		}
		queryExpect(t, fmt.Sprint("step ", step), got, want...)
	}
	for step, want := range []string{"there is no path", "accept-all", "no-twenty/twenty"} {
		explanation, err := x.past(times[step]).Explain(t.Context(), pastPrefix, queryAddress(2))
		require.NoError(t, err)
		require.Equal(t, want, explanation.Deliveries[0].Rule)
	}
	require.Zero(t, x.past(times[1]).Revision)
	require.EqualValues(t, 12, x.past(times[2]).Revision)

	var dump bytes.Buffer
	x.must(x.past(times[1]).DumpMRT(t.Context(), speaker.AdjOutPost, queryAddress(2), &dump))
	path := filepath.Join(x.dir, "past.mrt")
	x.must(os.WriteFile(path, dump.Bytes(), 0o600))
	queryExpect(t, "the dump", queryBgpdump(t, path), "127.0.7.2|64512|20.0.0.0/8|64511|192.0.2.9")

	x.apply(pastPreamble + queryPeers(""))
	require.Len(t, x.pastRoutes(times[1], speaker.Query{View: speaker.AdjOutPost, Peer: queryAddress(2)}), 1, "a peer that has been removed")
	require.ErrorIs(t, x.past(time.Now()).Routes(t.Context(), speaker.Query{Peer: queryAddress(2)}, nil), speaker.ErrNotFound)

	for when, kind := range map[time.Duration]speaker.GapKind{-time.Hour: speaker.GapBefore, time.Hour: speaker.GapFuture} {
		_, err := x.At(t.Context(), time.Now().Add(when))
		missing, _ := errors.AsType[*speaker.NotRecordedError](err)
		require.ErrorIs(t, err, speaker.ErrNotRecorded)
		require.Equal(t, kind, missing.Gap.Kind)
	}
}

func TestEventsCountsAndFlaps(t *testing.T) {
	x, times := pastStory(t)
	one := x.join(1, sessiontest.Options{})
	for range 3 {
		one.Announce(x.attrs("path=64511"), "30.0.0.0/8")
		x.received(1)
		one.Withdraw("30.0.0.0/8")
		x.received(0)
	}
	events, err := x.Events(t.Context(), speaker.EventQuery{Peers: []netip.Addr{queryAddress(1)}})
	require.NoError(t, err)
	var kinds []string
	for _, e := range events.Events {
		kinds = append(kinds, fmt.Sprint(e.Kind, " ", e.Revision))
	}
	queryExpect(t, "events", kinds, "started 0", "session-up 0", "revision 12", "session-down 0", "session-up 0")
	require.Contains(t, events.Events[3].Text, "maintenance")

	flaps, err := x.Flaps(t.Context(), times[0], time.Time{}, 1)
	require.NoError(t, err)
	require.Equal(t, speaker.Flaps{
		Prefixes: []speaker.PrefixFlaps{{Prefix: netip.MustParsePrefix("30.0.0.0/8"), Updates: 6, Withdrawals: 3, Peer: queryAddress(1)}},
		Peers:    []speaker.PeerFlaps{{Peer: queryAddress(1), Updates: 7, Withdrawals: 3, SessionLosses: 1}},
	}, flaps)

	history, err := x.CountHistory(t.Context(), queryAddress(1), times[0], time.Time{}, 0)
	require.NoError(t, err)
	var ups []bool
	for _, sample := range history.Samples {
		ups = append(ups, sample.Up)
	}
	require.Equal(t, []bool{true, false, true}, slices.Compact(ups))
	require.EqualValues(t, 1, history.Samples[len(history.Samples)-1].Sent)
}

func TestTheArchiveIsSwitchedWhileTheServerRuns(t *testing.T) {
	const off = "state-dir: state\n"
	x := newQueryExchange(t, off+queryPeers("", ""))
	members := x.joinAll(2)
	members[1].Announce(x.attrs("path=64511"), pastPrefix.String())
	x.received(1)
	_, err := x.At(t.Context(), time.Now())
	require.ErrorIs(t, err, speaker.ErrNoArchive)
	require.Zero(t, x.ArchiveStatus())

	switchOn := func() time.Time {
		x.apply(pastPreamble + queryPeers("", ""))
		x.await("the snapshot", func() bool { _, err := x.At(t.Context(), time.Now()); return err == nil })
		return x.now()
	}
	first := switchOn()
	x.apply(off + queryPeers("", ""))
	between := time.Now()
	second := switchOn()
	for _, when := range []time.Time{first, second} {
		require.Len(t, x.pastRoutes(when, speaker.Query{View: speaker.AdjOutPost, Peer: queryAddress(2)}), 1)
	}
	_, err = x.At(t.Context(), between)
	require.ErrorContains(t, err, "the archive was switched off")
	require.Empty(t, x.changes(speaker.ChangeQuery{}), "a snapshot is no change")
}
