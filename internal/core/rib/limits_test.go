package rib_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestAHeldRouteEntersWhenThereIsRoom(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	a.Limits.Accepted.Total = 2
	h.announce(a, "path=1", first)
	h.announce(a, "path=1", ipv6)
	assert.True(t, a.Full(route.IPv4))
	assert.Empty(t, h.excesses)

	h.announce(a, "path=1", second)
	assert.Equal(t, inViews{pre: "path=1"}, h.lookUp(a, second))
	want := rib.Excess{Bound: rib.AcceptedBound, Family: route.IPv4, Limit: 2}
	assert.Equal(t, []rib.Excess{want}, h.excesses)
	surplus, _ := a.Surplus()
	assert.Equal(t, want, surplus)

	h.announce(a, "path=1,2", first)
	assert.Equal(t, everywhere("path=1,2"), h.lookUp(a, first), "a replacement needs no room")

	h.withdraw(a, ipv6)
	assert.True(t, h.Admit(0), "a route waits, and the budget is used up")
	assert.False(t, h.Admit(10))
	h.flush()
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, second))
	_, over := a.Surplus()
	assert.False(t, over)
}

func TestAWithdrawnHeldRouteIsNotAdmitted(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	a.Limits.Accepted.Total = 1
	h.announce(a, "path=1", first, second)
	h.withdraw(a, second, first)
	h.Admit(10)
	h.flush()
	assert.Empty(t, h.views)
}

func TestAFamilysLimitLeavesTheOtherFamilyAlone(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	a.Limits.Accepted.Families[route.IPv4] = 1
	h.announce(a, "path=1", first, second)
	h.announce(a, "path=1", ipv6)
	assert.Equal(t, inViews{pre: "path=1"}, h.lookUp(a, second))
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, ipv6))
}

func TestWarnOnlyReportsAndAccepts(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	a.Limits = rib.Limits{Accepted: rib.Limit{Total: 1}, WarnOnly: true}
	h.announce(a, "path=1", first, second)
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, second))
	assert.Len(t, h.excesses, 1)
}

func TestARoutePastTheReceivedLimitIsNotStored(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	a.Limits.Received.Total = 1
	h.announce(a, "path=1", first, second)
	assert.Zero(t, h.lookUp(a, second))
	assert.Equal(t, []rib.Excess{{Bound: rib.ReceivedBound, Family: route.IPv4, Limit: 1}}, h.excesses)
	h.Release(h.TakeRetired())
	assert.Zero(t, h.Lookup(second.Prefix), "its prefix must not use memory either")
}

func TestTheLicenseCountsAllSources(t *testing.T) {
	h := newHarness(t)
	a, b := h.addSource(), h.addSource()
	h.SetLicense(rib.Limit{Total: 1})
	h.announce(a, "path=1", first)
	h.announce(b, "path=2", second)
	assert.Equal(t, inViews{pre: "path=2"}, h.lookUp(b, second))
	assert.Equal(t, []rib.Excess{{Bound: rib.LicenseBound, Family: route.IPv4, Limit: 1}}, h.excesses)

	h.closeSource(a)
	h.Admit(10)
	h.flush()
	assert.Equal(t, everywhere("path=2"), h.lookUp(b, second))
}

func TestPathsToOnePrefixAreBounded(t *testing.T) {
	h := newHarness(t)
	a := h.addSource()
	var routes []route.NLRI
	for id := range uint32(rib.MaxPathsPerPrefix + 1) {
		routes = append(routes, route.NLRI{Prefix: first.Prefix, PathID: id})
	}
	h.announce(a, "path=1", routes...)
	assert.Equal(t, rib.MaxPathsPerPrefix, a.Routes())
	assert.Equal(t, []rib.Excess{{Bound: rib.PathsBound, Family: route.IPv4, Limit: rib.MaxPathsPerPrefix}}, h.excesses)
}
