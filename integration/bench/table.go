//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// A view is one of BMP's five. A client's own table is its adjOutPost.
type view uint8

const (
	adjInPre view = iota
	adjInPost
	locRIB
	adjOutPre
	adjOutPost
)

func (v view) String() string {
	return [...]string{"adj-in-pre", "adj-in-post", "loc-rib", "adj-out-pre", "adj-out-post"}[v]
}

const nobody = -1

// A scenario holds what decides the correct routes, besides the load.
type scenario struct {
	flapped  bool // the clients that flap have left
	fresh    bool // the fresh IRR data are in force
	churned  bool // the churn is over
	policies bool // each client has its own export policy
	// lenient ignores legitimate differences between servers: whether a client gets its
	// own path back, and what it gets when its own path is the best.
	lenient bool
}

// sent says whether the server has been sent the offer.
func (s scenario) sent(l *load, o *offer) bool {
	return (o.life == always || (o.life == fromChurn) == s.churned) && (!s.flapped || !l.flaps(int(o.client)))
}

// accepts says whether the filters pass the offer.
func (s scenario) accepts(o *offer) bool { return !o.fault.lasting() && o.fault.registered(s.fresh) }

// exports says whether the client may have the offer.
func (s scenario) exports(o *offer, client int) bool {
	return o.steeredTo(client) && (!s.policies || int(o.refuser) != client)
}

// A goal says which of a bundle's offers a table must hold: bit n is the offer of rank n.
type goal struct{ want, care uint8 }

func (g goal) misses(held uint8) int {
	if (held^g.want)&g.care != 0 {
		return 1
	}
	return 0
}

// A table follows a stream of UPDATEs, and knows at each moment how many prefixes are wrong.
// It takes a byte for each prefix, so that the clients cost the machine little.
type table struct {
	load    *load
	view    view
	client  int // nobody in loc-rib, and in the inward views, which hold all clients' routes
	held    []uint8
	goals   []goal
	pathIDs map[pathKey]uint8 // with ADD-PATH: the offer that each identifier stands for
	wrong   int
	onProbe func(prefix)
}

type pathKey struct {
	index  int32
	pathID uint32
}

func newTable(l *load, v view, client int) *table {
	t := &table{load: l, view: v, client: client, held: make([]uint8, len(l.prefixes)), goals: make([]goal, len(l.bundles))}
	if l.AddPath && v >= adjOutPre {
		t.pathIDs = map[pathKey]uint8{}
	}
	return t
}

func (t *table) expect(s scenario) {
	t.wrong = 0
	for i, b := range t.load.bundles {
		t.goals[i] = t.goalFor(t.load.offersOf(b), s)
		for _, held := range t.held[b.first:b.end] {
			t.wrong += t.goals[i].misses(held)
		}
	}
}

func (t *table) goalFor(offers []offer, s scenario) goal {
	g := goal{care: 0xff}
	if t.view >= adjOutPre && s.flapped && t.load.flaps(t.client) {
		return g
	}
	everyPath := t.view < locRIB || t.pathIDs != nil
	for i := range offers {
		o := &offers[i]
		switch {
		case !s.sent(t.load, o):
		case t.view != adjInPre && !s.accepts(o):
		case int(o.client) == t.client:
			if s.lenient && !everyPath {
				return goal{}
			} else if s.lenient {
				g.care &^= 1 << o.rank
			}
		case t.view == adjOutPost && !s.exports(o, t.client):
		default:
			g.want |= 1 << o.rank
			if !everyPath {
				return g
			}
		}
	}
	return g
}

func (t *table) store(at place, held uint8) {
	g := t.goals[at.bundle]
	t.wrong += g.misses(held) - g.misses(t.held[at.index])
	t.held[at.index] = held
}

// replaced returns the offers that a new route from peer, or its withdrawal, replaces.
func (t *table) replaced(at place, pathID uint32, peer int) uint8 {
	switch {
	case t.pathIDs != nil:
		return t.pathIDs[pathKey{at.index, pathID}]
	case t.view >= locRIB:
		return 0xff
	}
	var ranks uint8
	offers := t.load.offersOf(t.load.bundles[at.bundle])
	for i := range offers {
		if int(offers[i].client) == peer {
			ranks |= 1 << offers[i].rank
		}
	}
	return ranks
}

// drop removes the routes that are lost with one of peer's sessions.
func (t *table) drop(peer, session int) {
	lost := func(family int) bool { return t.load.session(family) == session }
	maps.DeleteFunc(t.pathIDs, func(k pathKey, _ uint8) bool { return lost(t.load.prefixes[k.index].family()) })
	for i, b := range t.load.bundles {
		gone := uint8(0xff)
		if t.view < locRIB {
			gone = t.replaced(place{bundle: int32(i)}, 0, peer)
		}
		for index := b.first; index < b.end && gone != 0 && lost(b.family); index++ {
			t.store(place{index, int32(i)}, t.held[index]&^gone)
		}
	}
}

// apply takes one UPDATE of one of peer's sessions, and says whether it announced a route.
// A route that nobody announced in that form is an error, and so is one that must never be there.
func (t *table) apply(body []byte, peer, session int) (announced bool, err error) {
	var u update
	err = u.parse(body)
	for family := 0; family < numFamilies && err == nil; family++ {
		err = t.withdraw(u.withdrawn[family], family, peer)
		if err != nil || len(u.announced[family]) == 0 {
			continue
		}
		announced = true
		if t.view != locRIB && t.load.session(family) != session {
			err = errors.New("a route is on the session of the other family")
		} else {
			err = t.announce(&u, family, peer)
		}
	}
	if err != nil {
		return false, fmt.Errorf("%v: %w: %x", t, err, body)
	}
	return announced, nil
}

func (t *table) withdraw(routes []byte, family, peer int) error {
	for len(routes) > 0 {
		p, pathID, rest, ok := cutRoute(routes, family, t.pathIDs != nil)
		if !ok {
			return errMalformed
		}
		if at, known := t.load.places[p]; known {
			t.store(at, t.held[at.index]&^t.replaced(at, pathID, peer))
			delete(t.pathIDs, pathKey{at.index, pathID})
		}
		routes = rest
	}
	return nil
}

func (t *table) announce(u *update, family, peer int) error {
	o, err := t.identify(u, family, peer)
	if err != nil {
		return err
	}
	for routes := u.announced[family]; len(routes) > 0; {
		p, pathID, rest, ok := cutRoute(routes, family, t.pathIDs != nil)
		if !ok {
			return errMalformed
		}
		routes = rest
		if o == nil {
			if t.onProbe != nil {
				t.onProbe(p)
			}
			continue
		}
		b := &t.load.bundles[o.bundle]
		i, found := slices.BinarySearch(t.load.prefixes[b.first:b.end], p)
		if !found {
			return fmt.Errorf("%v has the attributes of another prefix", p)
		}
		at := place{b.first + int32(i), o.bundle}
		t.store(at, t.held[at.index]&^t.replaced(at, pathID, peer)|1<<o.rank)
		if t.pathIDs != nil {
			t.pathIDs[pathKey{at.index, pathID}] = 1 << o.rank
		}
	}
	return nil
}

// identify finds the offer by its AS path and compares the other attributes. A probe has no offer.
func (t *table) identify(u *update, family, peer int) (*offer, error) {
	if len(u.path) < 6 {
		return nil, fmt.Errorf("the AS path %x is too short", u.path)
	}
	origin := be.Uint32(u.path[len(u.path)-4:])
	if origin == probeOriginAS {
		return nil, nil
	}
	if origin-firstOriginAS >= uint32(len(t.load.bundles)) {
		return nil, fmt.Errorf("nobody announced a route from AS%d", origin)
	}
	var o *offer
	offers := t.load.offersOf(t.load.bundles[origin-firstOriginAS])
	for i := 0; i < len(offers) && o == nil; i++ {
		if bytes.Equal(u.path, offers[i].path) {
			o = &offers[i]
		}
	}
	if o == nil {
		return nil, fmt.Errorf("the AS path is %x, which nobody announced", u.path)
	}
	communities := o.announced
	if t.view == adjOutPost {
		communities = o.exported
	}
	switch {
	case t.view != adjInPre && o.fault.lasting():
		return nil, fmt.Errorf("the filters passed a route with %v", o.fault)
	case t.view == adjOutPost && !o.steeredTo(t.client):
		return nil, errors.New("the route's control communities keep it from this client")
	case !bytes.Equal(u.nextHop[family], o.nextHop):
		return nil, fmt.Errorf("the next hop is %x, not %x", u.nextHop[family], o.nextHop)
	case !u.communities.equal(communities):
		return nil, fmt.Errorf("the communities are %v, not %v", u.communities, communities)
	case t.view < locRIB && int(o.client) != peer:
		return nil, fmt.Errorf("a route of client %d is shown as client %d's", o.client, peer)
	}
	return o, nil
}

// wanted counts the prefixes that the table must hold.
func (t *table) wanted() (prefixes int) {
	for i, b := range t.load.bundles {
		if t.goals[i].want != 0 {
			prefixes += int(b.end - b.first)
		}
	}
	return prefixes
}

func (t *table) String() string {
	if t.client == nobody {
		return t.view.String()
	}
	return fmt.Sprintf("%v of client %d", t.view, t.client)
}

// describeMismatch names the first wrong prefix.
func (t *table) describeMismatch() string {
	for i, b := range t.load.bundles {
		for index := b.first; index < b.end; index++ {
			if g := t.goals[i]; g.misses(t.held[index]) > 0 {
				return fmt.Sprintf("%v has %d wrong prefixes; %v has the paths %08b, not %08b (the best is rightmost)",
					t, t.wrong, t.load.prefixes[index], t.held[index], g.want)
			}
		}
	}
	return ""
}
