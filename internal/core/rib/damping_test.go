package rib_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

func (h *harness) addDampedSource() *rib.Source {
	src := h.addSource()
	src.Damping = &rib.Damping{Rules: rib.DampingRules{HalfLife: 15 * time.Minute, MaxSuppress: time.Hour, Suppress: 2000, Reuse: 500}}
	h.announce(src, "path=1", first)
	return src
}

func (h *harness) flap(src *rib.Source, times int) {
	for range times {
		h.withdraw(src, first)
		h.announce(src, "path=1", first)
	}
}

// suppressedAfter moves the clock, and reports whether the route is still suppressed.
func (h *harness) suppressedAfter(src *rib.Source, sinceStart time.Duration) bool {
	h.SetTime(start.Add(sinceStart))
	h.Reuse(src.Damping, src, 10)
	h.flush()
	return h.best(first) != h.lookUp(src, first).post
}

func TestASuppressedRouteLeavesTheDecisionUntilItsPenaltyDecays(t *testing.T) {
	h := newHarness(t)
	a := h.addDampedSource()
	h.announce(h.addSource(), "path=2,3", first)
	h.flap(a, 1)
	assert.Equal(t, everywhere("path=1"), h.lookUp(a, first))
	h.flap(a, 1)
	assert.Equal(t, inViews{"path=1", "path=1", "path=2,3"}, h.lookUp(a, first))
	assert.Equal(t, 1, h.Totals(route.IPv4).Damped)

	// From 2,000 to 500 is two half-lives.
	assert.True(t, h.suppressedAfter(a, 30*time.Minute-time.Second))
	assert.False(t, h.suppressedAfter(a, 30*time.Minute+time.Second))
	assert.Zero(t, h.Totals(route.IPv4).Damped)
}

func TestAChangeOfAttributesCostsHalfAWithdrawal(t *testing.T) {
	h := newHarness(t)
	a := h.addDampedSource()
	for _, attrs := range []string{"path=1 med=1", "path=1 med=2", "path=1 med=2", "path=1 med=3"} {
		h.announce(a, attrs, first)
		assert.Equal(t, attrs, h.best(first))
	}
	h.announce(a, "path=1 med=4", first)
	assert.Empty(t, h.best(first))
}

func TestThePenaltyDecaysBetweenFlaps(t *testing.T) {
	h := newHarness(t)
	a := h.addDampedSource()
	h.flap(a, 1)
	h.SetTime(start.Add(time.Minute))
	h.flap(a, 1)
	assert.Equal(t, "path=1", h.best(first))
}

func TestNoRouteIsSuppressedForLongerThanMaxSuppress(t *testing.T) {
	h := newHarness(t)
	a := h.addDampedSource()
	h.flap(a, 100)
	assert.True(t, h.suppressedAfter(a, time.Hour-time.Second))
	assert.False(t, h.suppressedAfter(a, time.Hour+time.Second))
}

func TestTheFlapHistoryOutlivesTheSession(t *testing.T) {
	h := newHarness(t)
	a := h.addDampedSource()
	h.flap(a, 2)
	h.closeSource(a)
	again := h.addSource()
	again.Damping = a.Damping
	h.announce(again, "path=1", first)
	assert.Equal(t, inViews{pre: "path=1", post: "path=1"}, h.lookUp(again, first))
}
