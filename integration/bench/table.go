//go:build linux

package main

import (
	"bytes"
	"fmt"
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
	absent   int  // the client that has left, or nobody
	policies bool // each client has its own export policy
	// lenient ignores legitimate differences between servers: whether a client gets its
	// own path back, and what it gets when its own path is the best.
	lenient bool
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
		t.goals[i] = t.goalFor(t.load.offers[b.firstOffer:b.endOffer], s)
		for _, held := range t.held[b.first:b.end] {
			t.wrong += t.goals[i].misses(held)
		}
	}
}

func (t *table) goalFor(offers []offer, s scenario) goal {
	g := goal{care: 0xff}
	if t.view >= adjOutPre && t.client == s.absent {
		return g
	}
	everyPath := t.view < locRIB || t.pathIDs != nil
	for i := range offers {
		o := &offers[i]
		switch {
		case int(o.client) == s.absent:
		case int(o.client) == t.client:
			if s.lenient && !everyPath {
				return goal{}
			} else if s.lenient {
				g.care &^= 1 << o.rank
			}
		case t.view == adjOutPost && slices.Contains(o.named, t.client) != o.onlyNamed:
		case t.view == adjOutPost && s.policies && int(o.refuser) == t.client:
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
	b := t.load.bundles[at.bundle]
	for i := b.firstOffer; i < b.endOffer; i++ {
		if o := &t.load.offers[i]; int(o.client) == peer {
			return 1 << o.rank
		}
	}
	return 0
}

// drop removes the routes that are lost with peer's session.
func (t *table) drop(peer int) {
	clear(t.pathIDs)
	for i, b := range t.load.bundles {
		gone := uint8(0xff)
		if t.view < locRIB {
			gone = t.replaced(place{bundle: int32(i)}, 0, peer)
		}
		for index := b.first; index < b.end; index++ {
			t.store(place{index, int32(i)}, t.held[index]&^gone)
		}
	}
}

// apply takes one UPDATE of peer's session. A route that nobody announced in that form is an error.
func (t *table) apply(body []byte, peer int) error {
	var u update
	err := u.parse(body)
	for family := 0; family < numFamilies && err == nil; family++ {
		err = t.withdraw(u.withdrawn[family], family, peer)
		if err == nil && len(u.announced[family]) > 0 {
			err = t.announce(&u, family, peer)
		}
	}
	if err != nil {
		return fmt.Errorf("%v: %w: %x", t, err, body)
	}
	return nil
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

// identify finds the offer by its origin AS and compares the attributes. A probe has no offer.
func (t *table) identify(u *update, family, peer int) (*offer, error) {
	if len(u.path) < 6 {
		return nil, fmt.Errorf("the AS path %x is too short", u.path)
	}
	origin := be.Uint32(u.path[len(u.path)-4:])
	if origin == probeOriginAS {
		return nil, nil
	}
	if origin-firstOriginAS >= uint32(len(t.load.offers)) {
		return nil, fmt.Errorf("nobody announced a route from AS%d", origin)
	}
	o := &t.load.offers[origin-firstOriginAS]
	communities := o.communities
	if t.view == adjOutPost {
		communities = o.exported
	}
	switch {
	case !bytes.Equal(u.path, o.path):
		return nil, fmt.Errorf("the AS path is %x, not %x", u.path, o.path)
	case !bytes.Equal(u.nextHop[family], o.nextHop):
		return nil, fmt.Errorf("the next hop is %x, not %x", u.nextHop[family], o.nextHop)
	case !bytes.Equal(u.communities, communities):
		return nil, fmt.Errorf("the communities are %x, not %x", u.communities, communities)
	case t.view < locRIB && int(o.client) != peer:
		return nil, fmt.Errorf("a route of client %d is shown as client %d's", o.client, peer)
	}
	return o, nil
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
