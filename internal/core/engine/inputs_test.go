package engine

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// bulky returns the sender's attributes with that many communities.
func bulky(communities int) route.Attrs {
	attrs, _ := route.ParseAttrs("path=64510 nexthop=192.0.2.10")
	var list []byte
	for i := range communities {
		list = binary.BigEndian.AppendUint32(list, uint32(3000<<16+i))
	}
	var editor route.Editor
	editor.Reset(attrs)
	editor.Set(0xc0, route.AttrCommunities, list)
	return editor.Attrs()
}

func inputOf(m *simulatedMember, attrs route.Attrs, routes []route.NLRI) Event {
	batch := route.Batch{Updates: []route.Update{{Kind: route.Announce, Attrs: attrs, Routes: routes}}}
	return Event{Session: m.session, Batch: &batch, Buffer: unpooled{}}
}

type unpooled struct{}

func (unpooled) Detach()  {}
func (unpooled) Release() {}

// Each of these routes fills a message of its own, so one UPDATE makes 20 MB.
func TestACostlyInputGetsBoundedTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.settle()
		var inputs Scheduler
		runBatch := func() {
			before := s.engine.journal.End()
			s.drive(func(e *Engine) { inputs.RunBatch(e, func() {}) })
			require.Less(t, int(s.engine.journal.End()-before), 2<<20, "bytes in one batch")
		}
		inputs.Add(inputOf(s.sender, bulky(1011), numbered(0, 5000)))
		ordered := false
		inputs.Add(Event{Run: func(*Engine) { ordered = true }})
		attrs, _ := route.ParseAttrs("path=64520 nexthop=192.0.2.20")
		inputs.Add(inputOf(s.reader, attrs, numbered(9000, 1)))

		runBatch()
		s.sender.read()
		require.Len(t, s.sender.table, 1, "the other peer's route is in the first batch")
		require.True(t, ordered, "a session that comes or goes does not wait either")
		require.False(t, inputs.Busy(), "the costly peer pauses")
		require.True(t, s.engine.journal.PeersCatchingUp())

		for len(inputs.queues) > 0 {
			s.reader.read()
			require.False(t, s.engine.journal.PeersCatchingUp())
			inputs.Resume()
			runBatch()
		}
		s.settle()
		require.Len(t, s.reader.table, 5000)
	})
}

func TestOrderedWorkFollowsOrdinaryInput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		var inputs Scheduler
		inputs.Add(inputOf(s.sender, bulky(1), numbered(0, 30_000)))
		seen, batches := -1, 0
		inputs.Add(Event{Run: func(*Engine) { seen = s.sender.session.peer.source.Routes() }})
		for ; inputs.Busy(); batches++ {
			s.drive(func(e *Engine) { inputs.RunBatch(e, func() {}) })
		}
		require.Equal(t, 30_000, seen)
		require.Greater(t, batches, 1)
	})
}

func TestEarlyWorkDoesNotWaitForInput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		var inputs Scheduler
		inputs.Add(inputOf(s.sender, bulky(1), numbered(0, 30_000)))
		ran := false
		inputs.Add(Event{Early: true, Run: func(*Engine) { ran = true }})
		s.drive(func(e *Engine) { inputs.RunBatch(e, func() {}) })
		require.True(t, ran)
		require.Less(t, s.sender.session.peer.source.Routes(), 30_000)
	})
}

func TestADumpOfCostlyRoutesComesInSlices(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.say(route.Update{Kind: route.Announce, Attrs: bulky(1011), Routes: numbered(0, 2000)})
		s.drive(func(e *Engine) { e.Down(s.reader.session, Ending{Reason: byte(session.RemoteClose)}) })
		s.reader = s.join("192.0.2.20", 64520)
		for len(s.reader.table) < 2000 {
			before := s.engine.journal.End()
			require.True(t, s.work())
			require.Less(t, int(s.engine.journal.End()-before), 5<<20, "bytes in one slice")
			s.reader.read()
		}
	})
}

func TestLargeAttributesAreReadOnceInWhateverOrderTheirPrefixesCome(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.settle()
		sets := []route.Attrs{bulky(500), bulky(501)}
		for i := range 40 {
			s.say(route.Update{Kind: route.Announce, Attrs: sets[i%2], Routes: numbered(i, 1)})
		}
		s.drive(func(e *Engine) {
			workOf := func(prefixes int) int {
				before := e.rib.Work()
				for i := range prefixes {
					e.rib.Revalidate(e.rib.Lookup(numbered(i, 1)[0].Prefix))
				}
				e.Flush()
				return e.rib.Work() - before
			}
			perPrefix := (workOf(40) - workOf(2)) / 38
			require.Less(t, perPrefix, sets[0].Work(), "a prefix costs less than one pass over its attributes")
		})
	})
}

func TestTheAttributesOfOnePrefixAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.expectsCloses = true
		for id := range uint32(9) {
			require.Empty(t, s.closes, fmt.Sprint("after ", id, " paths of 64 KB"))
			s.say(route.Update{Kind: route.Announce, Attrs: bulky(16_000), Routes: []route.NLRI{{Prefix: numbered(0, 1)[0].Prefix, PathID: id}}})
		}
		require.Len(t, s.closes, 1)
		require.Equal(t, OverLimit, s.closes[0].Cause)
	})
}

// Long lists of entries are compared through an index, which short ones never use.
func TestAnAddPathPeerFollowsManyPaths(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.rejoinReader(true)
		path := func(id int) []route.NLRI { return []route.NLRI{{Prefix: numbered(0, 1)[0].Prefix, PathID: uint32(id)}} }
		want := map[int]string{}
		for i := range 600 {
			id, med := i*37%60, i*11%70
			if i%7 == 0 {
				s.withdraw(path(id))
				delete(want, id)
			} else {
				s.announce(fmt.Sprint("med=", med), path(id))
				want[id] = modelAttrs{path: []uint32{64510}, nextHop: s.sender.negotiated.Address, med: med, localPref: -1}.String()
			}
			s.settle()
			require.ElementsMatch(t, slices.Collect(maps.Values(want)), slices.Collect(maps.Values(s.reader.table)))
		}
	})
}
