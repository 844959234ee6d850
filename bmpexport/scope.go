package bmpexport

import (
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A scope is what a station is told of one peer, or of Loc-RIB. A change to it is a bounce.
type scope struct {
	views    route.Views
	families route.Families
	filter   *policy.Chain // nil: everything
	names    []string      // the Admin Labels, or the table name
	identity header
	form     config.WireForm
}

// scopeOf returns what a station wants of a peer, or of Loc-RIB for nil.
func scopeOf(cfg *config.Config, policies *policy.Set, st *config.Station, peer *config.Peer) (sc scope, wanted bool) {
	sc = scope{views: st.Views &^ locRIBView, families: st.Families, form: st.WireForm}
	if st.Filter != nil {
		if chain := policies.Filter(st, peer); !chain.AcceptsAll() {
			sc.filter = chain
		}
	}
	if peer == nil {
		sc.views, sc.names = locRIBView, []string{cfg.TableName}
		sc.identity, wanted = locRIBHeader(cfg.ASN, cfg.RouterID, sc.filter != nil), st.Views.Has(route.LocRIB)
	} else {
		sc.families &= peer.Families
		sc.names, wanted = peer.Labels, st.Covers(peer)
	}
	if st.OmitPeerUpTLVs {
		sc.names = nil
	}
	return sc, wanted
}

func (sc *scope) equal(other *scope) bool {
	return sc.views == other.views && sc.families == other.families && sc.identity == other.identity && sc.form == other.form &&
		slices.Equal(sc.names, other.names) && (sc.filter == nil) == (other.filter == nil) && !sc.filtersDiffer(other)
}

// filtersDiffer reports whether both scopes have a filter, and not the same.
func (sc *scope) filtersDiffer(other *scope) bool {
	return sc.filter != nil && other.filter != nil && sc.filter.Fingerprint() != other.filter.Fingerprint()
}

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
	if before.filtersDiffer(&after) && config.OnlyDataDiffers(from.Config, to.Config) {
		before.filter = after.filter
	}
	return was && is && (!before.equal(&after) || policyChanged && !to.Station.Diff)
}
