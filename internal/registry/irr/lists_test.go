package irr

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/registry/registrytest"
)

// entries returns a set's prefixes as a reload reads them.
func (r *registry) entries(name string) (entries []string) {
	files := r.Files(name)
	set, err := config.ReadPrefixSet(files.IPv4, files.IPv6)
	require.NoError(r.t, err)
	for _, e := range set.Entries {
		entries = append(entries, fmt.Sprintf("%s %d-%d", e.Prefix, e.Min, e.Max))
	}
	return entries
}

func TestOneFamilyMayBecomeEmpty(t *testing.T) {
	for _, c := range []struct{ emptied, other, now, want string }{
		{"!6as64510", "!gas64510", "192.0.2.0/24", "192.0.2.0/24 24-24"},
		{"!gas64510", "!6as64510", "2001:db8:b::/48", "2001:db8:b::/48 48-48"},
	} {
		r := newRegistry(t)
		r.refresh(usual, "AS-A")
		r.Set(map[string]string{c.emptied: registrytest.NotFound, c.other: data(c.now)})
		require.NoError(t, r.refresh(usual, "AS-A")["AS-A"].Err)
		assert.Equal(t, []string{c.want}, r.entries("AS-A"))

		r.Set(map[string]string{c.other: registrytest.NotFound})
		require.ErrorContains(t, r.refresh(usual, "AS-A")["AS-A"].Err, "no prefixes, where there were 1")
		assert.Equal(t, []string{c.want}, r.entries("AS-A"))
	}
}

func TestDataLostBetweenTwoAnswersEmptiesNothing(t *testing.T) {
	r := newRegistry(t)
	r.refresh(usual, "AS-A")
	before := r.files()
	r.Set(map[string]string{"!6as64510": registrytest.NotFound})
	r.Before(func(query string) {
		if query == "!6as64510" {
			r.Set(map[string]string{"!gas64510": registrytest.NotFound})
		}
	})
	require.ErrorContains(t, r.refresh(usual, "AS-A")["AS-A"].Err, "no prefixes")
	assert.Equal(t, before, r.files())
}

func TestFailuresAndAgesAreOnDisk(t *testing.T) {
	r, names := newRegistry(t), []string{"AS-A", "AS-B", "AS-NEW"}
	r.refresh(usual, "AS-A", "AS-B")
	longAgo := time.Unix(1e9, 0)
	fetched := func(name string) time.Time {
		info, err := os.Stat(r.Files(name).IPv4)
		require.NoError(t, err)
		return info.ModTime()
	}
	for _, name := range names[:2] {
		require.NoError(t, os.Chtimes(r.Files(name).IPv4, longAgo, longAgo))
	}
	r.Set(map[string]string{"!iAS-B,1": registrytest.HangUp})
	r.refresh(usual, names...)
	failures := Failures(r.IRR, names)
	assert.Len(t, failures, 2)
	assert.Contains(t, failures["AS-NEW"], "does not know it")
	assert.True(t, fetched("AS-A").After(longAgo), "the same answer again is fresh data")
	assert.True(t, fetched("AS-B").Equal(longAgo))

	r.Set(map[string]string{"!iAS-B,1": data("AS64511"), "!iAS-NEW,1": data("AS64511")})
	r.refresh(usual, names...)
	assert.Empty(t, Failures(r.IRR, names))
}

func TestRouteSets(t *testing.T) {
	r := newRegistry(t)
	members := data("192.0.2.128/25 198.51.100.0/24^+ 203.0.113.0/24^25-26 2001:db8:a::/48")
	r.Set(map[string]string{"!iRS-A,1": members, "!iAS64510:RS-A,1": members})
	for _, name := range []string{"RS-A", "AS64510:RS-A", "RIPE::RS-A"} {
		require.Equal(t, Result{ASSet: name, IPv4: 3, IPv6: 1, Changed: true}, r.refresh(usual, name)[name])
		assert.Equal(t, []string{"192.0.2.128/25 25-25", "198.51.100.0/24 24-32", "203.0.113.0/24 25-26", "2001:db8:a::/48 48-48"}, r.entries(name))
	}
	assert.Contains(t, r.Asked(), "!sRIPE")
	assert.ErrorIs(t, r.refresh(usual, "RS-TYPO")["RS-TYPO"].Err, errUnknown)
}

func TestAnEndlessRangeStopsAtTheUsualLength(t *testing.T) {
	r := newRegistry(t)
	r.Set(map[string]string{"!iRS-A,1": data("2001:db8::/40^+")})
	require.NoError(t, r.refresh(usual, "RS-A")["RS-A"].Err)
	assert.Equal(t, []string{"2001:db8::/40 40-48"}, r.entries("RS-A"))
}

func TestAnASNumberMayNameItsSource(t *testing.T) {
	r := newRegistry(t)
	r.Sources = []string{"RADB", "RIPE"}
	require.NoError(t, r.refresh(usual, "RIPE::AS64511")["RIPE::AS64511"].Err)
	assert.Equal(t, []string{"203.0.113.0/24 24-24"}, r.entries("RIPE::AS64511"))
	assert.Contains(t, r.Asked(), "!sRIPE,RADB")
}
