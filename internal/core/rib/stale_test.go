package rib_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ribglass/ribglass/internal/core/route"
)

func TestARestartDropsOnlyTheRoutesThatWereNotRepeated(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	h.announce(a, "path=1", first, second)
	h.announce(a, "path=1", ipv6)
	a.MarkStale(route.IPv4, true)
	h.reviseAll()
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, second))
	assert.Equal(t, 2, h.Totals(route.IPv4).Stale)

	assert.Equal(t, 1, h.announce(a, "path=1", first), "the repetition of a stale route is no duplicate")
	assert.Equal(t, 1, a.Counts(route.IPv4).Stale)
	assert.False(t, a.Stale(route.IPv4, h.BestPath(h.Lookup(first.Prefix))))
	assert.True(t, a.Stale(route.IPv4, h.BestPath(h.Lookup(second.Prefix))))

	a.DropStale(route.IPv4)
	h.reviseAll()
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, first))
	assert.Zero(t, h.lookUp(a, second))
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, ipv6))
	assert.Zero(t, a.Counts(route.IPv4).Stale)
}

func TestTheRoutesOfAClosedSourceAreNotKeptAsStale(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	h.announce(a, "path=1", first)
	a.MarkStale(route.IPv4, true)
	h.Close(a)
	assert.False(t, a.Stale(route.IPv4, h.BestPath(h.Lookup(first.Prefix))))
}

func TestARouteRefreshDropsRoutesButDoesNotCountThemAsStale(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	h.announce(a, "path=1", first)
	a.MarkStale(route.IPv4, false)
	assert.Zero(t, a.Counts(route.IPv4).Stale)
	a.DropStale(route.IPv4)
	h.reviseAll()
	assert.Empty(t, h.views)
}

// The table numbers restarts and refreshes in 16 bits.
func TestStaleRoutesAreStillFoundAfterManyRefreshes(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	for range 1<<16 - 1 {
		a.MarkStale(route.IPv4, false)
		a.DropStale(route.IPv4)
	}
	h.announce(a, "path=1", first, second)
	a.MarkStale(route.IPv4, false)
	h.announce(a, "path=1", first)
	a.DropStale(route.IPv4)
	h.reviseAll()
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, first))
	assert.Zero(t, h.lookUp(a, second))
}

func TestLongLivedStaleRoutesAreMarkedAndComeLast(t *testing.T) {
	const marked = "path=1 community=65535:6"
	h := newHarness(t)
	a, b := h.addSource(), h.addSource()
	h.announce(a, "path=1", first, second)
	h.announce(a, "path=1 community=no-llgr", third)
	h.announce(b, "path=2,3,4", first)
	a.MarkStale(route.IPv4, true)
	a.KeepStale(route.IPv4)
	h.reviseAll()
	assert.Equal(t, inViews{"path=1", marked, "path=2,3,4"}, h.lookUp(a, first))
	assert.Equal(t, inViews{"path=1", marked, marked}, h.lookUp(a, second))
	assert.Zero(t, h.lookUp(a, third))
	assert.Equal(t, 2, a.Counts(route.IPv4).LongLived)
	assert.Equal(t, 1, h.Totals(route.IPv4).LongLived)

	h.announce(a, "path=1", first)
	a.DropStale(route.IPv4)
	h.reviseAll()
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, first))
	assert.Zero(t, h.lookUp(a, second))
	assert.Equal(t, 2, h.Attrs.Len(), "the marked attributes are freed")
}
