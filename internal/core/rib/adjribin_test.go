package rib_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestAnnounceReplaceWithdraw(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	assert.Equal(t, 2, h.announce(a, "path=1", first, second))
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, first))

	assert.Equal(t, 1, h.announce(a, "path=1", first, third), "one of them is a duplicate")
	assert.Equal(t, 1, h.announce(a, "path=1,2", first))
	assert.Equal(t, everywhere("path=1,2"), h.lookUp(a, first))
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, second), "it shared its record with the replaced route")
	assert.Equal(t, 3, a.Routes())

	assert.Equal(t, 1, h.withdraw(a, first))
	assert.Equal(t, 0, h.withdraw(a, first, ipv6))
	assert.Zero(t, h.lookUp(a, first))
	assert.Equal(t, rib.Counters{DuplicatePrefixes: 1, DuplicateWithdrawals: 2}, a.Counters)
}

func TestAddPathKeepsEachIdentifierApart(t *testing.T) {
	h := newHarness(t)
	a, one, two := h.addSource(), nlri("192.0.2.0/24", 1), nlri("192.0.2.0/24", 2)
	h.announce(a, "path=1,2", one)
	h.announce(a, "path=1", two)
	assert.Equal(t, inViews{"path=1,2", "path=1,2", "path=1"}, h.lookUp(a, one))

	// ADD-PATH peers know a path by this id, so a replacement must keep it.
	_, before := h.Find(a, two)
	h.announce(a, "path=1,2,3", two)
	_, after := h.Find(a, two)
	assert.Equal(t, before, after)
	assert.Equal(t, everywhere("path=1,2"), h.lookUp(a, one))

	assert.Equal(t, 0, h.withdraw(a, first), "no path has the identifier 0")
	h.withdraw(a, one)
	assert.Equal(t, everywhere("path=1,2,3"), h.lookUp(a, two))
}

func TestRejectionsCountPrefixesAndLoopsCountUpdates(t *testing.T) {
	h := newHarness(t)
	a, outcome := h.addSource(), rib.Rejected
	h.setImport(a, func(route.Prefix, route.Attrs, route.Validity) (route.Attrs, rib.Outcome) { return nil, outcome })
	h.announce(a, "path=1", first, second)
	assert.Equal(t, inViews{pre: "path=1"}, h.lookUp(a, first))
	outcome = rib.ASLoop
	h.announce(a, "path=1,64500", first, second)
	assert.EqualValues(t, 2, a.Counters.Rejections)
	assert.EqualValues(t, 1, a.Counters.Loops[rib.ASLoop])
}

// onlyOrigin makes the routes of one origin valid, and all others invalid.
type onlyOrigin uint32

func (o onlyOrigin) Validate(_ route.Prefix, origin uint32) route.Validity {
	if origin == uint32(o) {
		return route.Valid
	}
	return route.Invalid
}

func TestRevalidation(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	h.setImport(a, func(_ route.Prefix, _ route.Attrs, validity route.Validity) (route.Attrs, rib.Outcome) {
		if validity == route.Invalid {
			return nil, rib.Rejected
		}
		return nil, rib.Accepted
	})
	h.SetValidator(onlyOrigin(2), 64500)
	h.announce(a, "path=1,2", first)
	h.announce(a, "path=", second)
	assert.Equal(t, everywhere("path=1,2"), h.lookUp(a, first))
	assert.Equal(t, inViews{pre: "path="}, h.lookUp(a, second))

	h.SetValidator(onlyOrigin(64500), 64500)
	h.Revalidate(h.Lookup(first.Prefix))
	h.Revalidate(h.Lookup(second.Prefix))
	h.flush()
	assert.Equal(t, inViews{pre: "path=1,2"}, h.lookUp(a, first))
	assert.Equal(t, everywhere("path="), h.lookUp(a, second), "an empty path has our AS as its origin")
	assert.Equal(t, 1, a.Counts(route.IPv4).Validity[route.Valid])
}

func TestALiveRouteIsNotDecidedAgainstAClosedSource(t *testing.T) {
	h := newHarness(t)
	a, b := h.addSource(), h.addSource()
	h.announce(a, "path=1", first, second)
	h.Close(a)
	h.Revising = true
	h.announce(b, "path=2,3", first)
	assert.Equal(t, "path=2,3", h.best(first))
	assert.Equal(t, "path=1", h.best(second), "it waits for its own revision")
}

func TestAPrefixKeepsItsIDUntilItIsReleased(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	h.announce(a, "path=1", first, second, third)
	h.withdraw(a, first, second, third)
	retired := h.TakeRetired()
	assert.Len(t, retired, 3)
	assert.NotZero(t, h.Lookup(first.Prefix))

	h.announce(a, "path=1", second, third)
	h.withdraw(a, third)
	h.Release(retired)
	assert.Zero(t, h.Lookup(first.Prefix))
	assert.NotZero(t, h.Lookup(second.Prefix), "it has a path again")
	assert.Equal(t, []rib.PrefixID{h.Lookup(third.Prefix)}, h.TakeRetired(), "a reader may still owe its second withdrawal")
}

func (o onlyOrigin) AuthorizesOrigin(_ route.Prefix, origin uint32) bool { return origin == uint32(o) }
