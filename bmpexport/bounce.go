package bmpexport

import (
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/route"
	"github.com/ribglass/ribglass/policy"
)

// A Setting is one station's view of one peer, or of Loc-RIB, under a configuration.
type Setting struct {
	Config   *config.Config
	Policies *policy.Set
	Station  *config.Station
	Peer     *config.Peer // nil: Loc-RIB
}

// Bounces reports whether going from one setting to another is a bounce on a station
// that stays connected. negotiated are the session's families.
func Bounces(from, to Setting, negotiated route.Families, policyChanged bool) bool {
	before, was := scopeOf(from.Config, from.Policies, from.Station, from.Peer)
	after, is := scopeOf(to.Config, to.Policies, to.Station, to.Peer)
	before.families &= negotiated
	after.families &= negotiated
	return was && is && (!before.equal(&after) || policyChanged && !to.Station.Diff)
}
