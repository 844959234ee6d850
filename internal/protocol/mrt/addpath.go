package mrt

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Recorders that predate RFC 8050, such as BIRD 1.6, write the UPDATEs of an ADD-PATH session
// under the plain subtypes. Read as plain, a path identifier becomes prefixes: 2 is three
// default routes and a /2. A dump lacks the recorder's own OPEN, so only the routes can tell.

const (
	// shortestRealPrefix is the length below which only the default route is announced.
	shortestRealPrefix = 8
	// maxMislabelled bounds the sessions that a Reader remembers. Each UPDATE of any
	// further session is judged by itself.
	maxMislabelled = 1 << 16
)

// A direction is the messages that one side of a session sends.
type direction struct {
	peer, local netip.Addr
	sent        bool
}

// A reading sums up an UPDATE's routes as they come out with, or without, path identifiers.
type reading struct {
	valid    bool
	families route.Families
	defaults [route.NumFamilies]int
	short    int // prefixes below shortestRealPrefix, default routes included
}

func readingOf(updates []route.Update, err error) reading {
	r := reading{valid: err == nil}
	for i := range updates {
		for j := range updates[i].Routes {
			prefix := &updates[i].Routes[j].Prefix
			r.families = r.families.With(prefix.Family)
			if prefix.Bits < shortestRealPrefix {
				r.short++
			}
			if prefix.Bits == 0 {
				r.defaults[prefix.Family]++
			}
		}
	}
	return r
}

// hasPathIDs decides between the two readings of an UPDATE. before holds the families in which
// its session has shown path identifiers.
func hasPathIDs(plain, withIDs reading, before route.Families) bool {
	switch {
	case !withIDs.valid || withIDs.families == 0:
		return false
	case !plain.valid:
		return withIDs.short == withIDs.defaults[route.IPv4]+withIDs.defaults[route.IPv6]
	case before&withIDs.families != 0:
		return withIDs.short <= plain.short
	case max(plain.defaults[route.IPv4], plain.defaults[route.IPv6]) > 1:
		return withIDs.short < plain.short
	}
	return plain.short > 1 && withIDs.short == 0
}

// scanUnlabelled scans an UPDATE whose subtype says that it has no path identifiers.
func (r *Reader) scanUnlabelled(message []byte) error {
	e := &r.entry
	session := direction{e.Peer.Address, e.Local.Address, e.Sent}
	before := r.mislabelled[session]
	err := r.scanWith(message, 0)
	plain := readingOf(r.batch.Updates, err)
	if plain.valid && plain.short == 0 && before&plain.families == 0 {
		return nil
	}
	err = r.scanWith(message, route.AllFamilies)
	withIDs := readingOf(r.batch.Updates, err)
	if !hasPathIDs(plain, withIDs, before) {
		if before != 0 {
			r.mislabelled[session] = before &^ plain.families
		}
		return r.scanWith(message, 0)
	}
	e.Peer.AddPath, e.Mislabelled = true, true
	if before != 0 || len(r.mislabelled) < maxMislabelled {
		r.mislabelled[session] = before | withIDs.families
	}
	return nil
}

// forgetSession is called when a session starts or ends: the next may negotiate otherwise.
func (r *Reader) forgetSession() {
	peer, local := r.entry.Peer.Address, r.entry.Local.Address
	// OpenBGPD names the two sides of a state change the other way round.
	for _, session := range []direction{{peer, local, false}, {peer, local, true}, {local, peer, false}} {
		delete(r.mislabelled, session)
	}
}
