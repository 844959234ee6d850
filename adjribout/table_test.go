package adjribout_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

func numbered(count int) (prefixes []string) {
	for n := range count {
		prefixes = append(prefixes, fmt.Sprintf("10.%d.%d.0/24", n>>8, n&255))
	}
	return prefixes
}

func TestEachClientGetsTheBestRouteOfTheOthers(t *testing.T) {
	h := newHarness(t)
	a, b, c := h.addPeer(), h.addPeer(), h.addPeer()
	fromA := a.announce("", prefix)
	assert.Empty(t, a.has())
	fromB := b.announce("", prefix)
	assert.Equal(t, []string{fromB}, a.has())
	assert.Equal(t, []string{fromA}, b.has())
	assert.Equal(t, []string{fromA}, c.has())
	assert.Equal(t, 1, c.changes, "a worse route changes nothing for it")

	a.withdraw(prefix)
	assert.Empty(t, b.has())
	assert.Equal(t, []string{fromB}, c.has())
	assert.Equal(t, 2, c.changes, "the route is replaced, with no withdrawal first")
}

// RFC 7947 §2.3.1.
func TestARejectedBestPathHidesNoOther(t *testing.T) {
	h := newHarness(t)
	a, b := h.addPeer(), h.addPeer()
	c := h.addPeer(h.exporting(`{match: {community: "64501:1"}, action: reject}, {action: accept}`))
	a.announce("community=64501:1", prefix)
	fromB := b.announce("", prefix)
	assert.Equal(t, []string{fromB}, c.has())
	assert.Equal(t, 1, h.Counts(c.slot, route.IPv4).Rejected)
	assert.Nil(t, c.verdict().Attrs)
}

func TestAnAddPathPeerGetsTheBestPathsUpToItsLimit(t *testing.T) {
	h := newHarness(t)
	a, b, c := h.addPeer(), h.addPeer(), h.addPeer()
	reader := h.addPeer(func(t *adjribout.Target) { t.AddPath, t.PathLimit = route.AllFamilies, 2 })
	fromC, fromB, fromA := c.announce("", prefix), b.announce("", prefix), a.announce("", prefix)
	assert.ElementsMatch(t, []string{fromA, fromB}, reader.has())
	b.withdraw(prefix)
	assert.ElementsMatch(t, []string{fromA, fromC}, reader.has())
}

func TestOnlyAnOrdinaryExternalPeerSeesOurASAndNextHop(t *testing.T) {
	h := newHarness(t)
	sender, client := h.addPeer(), h.addPeer()
	external := h.addPeer(func(t *adjribout.Target) { t.Style.Type = config.External })
	assert.Equal(t, []string{sender.announce("med=5", prefix)}, client.has())
	want, err := route.ParseAttrs("path=64500,64501 nexthop=192.0.2.254")
	require.NoError(t, err)
	assert.Equal(t, []string{want.String()}, external.has())
}

func TestRefusals(t *testing.T) {
	longList := "community=1:1"
	for n := range 1100 {
		longList += fmt.Sprint(",2:", n)
	}
	for _, c := range []struct {
		want  adjribout.Refusal
		words string
		style func(*adjribout.Style)
	}{
		{adjribout.NoAdvertise, "community=no-advertise", nil},
		{adjribout.NoExport, "community=no-export", nil},
		{adjribout.PathTooLong, "path=64501" + strings.Repeat(",7", 3), func(s *adjribout.Style) { s.MaxASPath = 3 }},
		{adjribout.TooLarge, longList, nil},
		{adjribout.LoopbackNextHop, "nexthop=127.0.0.1", nil},
		{adjribout.PeersOwnNextHop, "nexthop=192.0.2.2", nil},
	} {
		t.Run(c.want.String(), func(t *testing.T) {
			h := newHarness(t)
			sender, reader := h.addPeer(), h.addPeer(func(t *adjribout.Target) {
				if c.style != nil {
					c.style(&t.Style)
				}
			})
			sender.announce("", prefix)
			require.Len(t, reader.has(), 1)
			sender.announce(c.words, prefix)
			assert.Empty(t, reader.has(), "the route that it replaces is withdrawn")
			assert.Equal(t, c.want.String(), reader.verdict().Rule)
		})
	}
}

func TestANewPolicySendsOnlyTheDifference(t *testing.T) {
	h := newHarness(t)
	sender, reader, other := h.addPeer(), h.addPeer(), h.addPeer()
	sender.announce("", numbered(100)...)
	reader.changes, other.changes = 0, 0
	reader.change(h.exporting(`{match: {prefix: [10.0.0.0/22 le 24]}, action: reject}, {action: accept}`))
	assert.Len(t, reader.table, 96)
	assert.Equal(t, 4, reader.changes)
	assert.Zero(t, other.changes)
}

func TestAForecastCountsWhatANewPolicyWouldChange(t *testing.T) {
	h := newHarness(t)
	sender := h.addPeer()
	reader := h.addPeer(h.exporting(`{match: {prefix: [10.0.0.0/24]}, action: reject}, {action: accept}`))
	sender.announce("", numbered(10)...)

	forecast := adjribout.NewForecast(h.Table)
	forecast.Among.Add(reader.slot)
	h.exporting(`{match: {prefix: [10.0.2.0/23 le 24]}, action: reject},
  {match: {prefix: [10.0.4.0/22 le 24]}, set: {med: 7}, action: accept}, {action: accept}`)(&reader.target)
	h.SetTarget(reader.slot, reader.target)
	for id := range h.prefixes() {
		forecast.Compare(id, forecast.Before(id))
	}
	gained, lost, changed := forecast.Difference(reader.slot)
	assert.Equal(t, []uint64{1, 2, 4}, []uint64{gained.Count, lost.Count, changed.Count})
	forecast.EndBatch()

	reader.changes = 0
	reader.change()
	assert.Equal(t, 7, reader.changes)
}

func TestRoutesAreEncodedOnceForAllPeers(t *testing.T) {
	encoded := func(peers int) int {
		h := newHarness(t)
		sender := h.addPeer()
		sender.announce("", prefix) // the sets of peers must grow under a stored route
		for range peers {
			h.addPeer()
		}
		before := h.Journal().End()
		sender.announce("", numbered(300)...)
		require.Len(t, h.peers[peers].table, 301)
		return int(h.Journal().End() - before)
	}
	assert.InEpsilon(t, encoded(1), encoded(130), 0.1)
}

func TestASlowPeerGetsOnlyTheLastState(t *testing.T) {
	h := newHarness(t)
	h.Journal().SetBudget(256 << 10)
	sender, slow := h.addPeer(), h.addPeer()
	prefixes := numbered(2010)
	sender.announce("", prefixes...)
	slow.asleep, slow.changes = true, 0
	sender.withdraw(prefixes[:10]...)
	for med := range 100 {
		sender.announce(fmt.Sprint("med=", med), prefixes[10:]...)
	}
	slow.asleep = false
	h.flush()
	assert.Len(t, slow.table, 2000)
	assert.Less(t, slow.changes, 50_000, "of 200,010")
}
