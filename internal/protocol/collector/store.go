package collector

import (
	"iter"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A pool gives each distinct value a small id for as long as it is in use.
// Id 0 means none.
type pool[V comparable] struct {
	ids    map[V]uint32
	values []V
	uses   []uint32
	free   []uint32
}

func newPool[V comparable]() pool[V] {
	return pool[V]{ids: map[V]uint32{}, values: make([]V, 1), uses: make([]uint32, 1)}
}

// add gives an id to a value that has none. The caller counts the first use.
func (p *pool[V]) add(value V) (id uint32) {
	if last := len(p.free) - 1; last >= 0 {
		id, p.free = p.free[last], p.free[:last]
		p.values[id] = value
	} else {
		id = uint32(len(p.values))
		p.values, p.uses = append(p.values, value), append(p.uses, 0)
	}
	p.ids[value] = id
	return id
}

func (p *pool[V]) release(id uint32) {
	p.uses[id]--
	if p.uses[id] == 0 {
		var zero V
		delete(p.ids, p.values[id])
		p.values[id], p.free = zero, append(p.free, id)
	}
}

const pageSize = 32

// A table is one peer's view: a sparse array from destination id to attribute
// id. A route server's Adj-RIB-Outs are dense, so a route costs about five bytes.
type table struct {
	pages  map[uint32]*[pageSize]uint32
	counts [route.NumFamilies]int
}

func (t *table) get(destination uint32) (attrs uint32) {
	if page := t.pages[destination/pageSize]; page != nil {
		return page[destination%pageSize]
	}
	return 0
}

func (t *table) all() iter.Seq2[uint32, uint32] {
	return func(yield func(destination, attrs uint32) bool) {
		for number, page := range t.pages {
			for slot, attrs := range page {
				if attrs != 0 && !yield(number*pageSize+uint32(slot), attrs) {
					return
				}
			}
		}
	}
}

// A store holds what all tables share.
type store struct {
	destinations pool[route.NLRI]
	attrs        pool[string]
}

func newStore() store { return store{newPool[route.NLRI](), newPool[string]()} }

// announce returns how many of the routes were there already, unchanged.
func (s *store) announce(t *table, attrs route.Attrs, routes []route.NLRI) (repeated int) {
	id := s.attrs.ids[string(attrs)]
	if id == 0 {
		id = s.attrs.add(string(attrs))
	}
	s.attrs.uses[id]++
	defer s.attrs.release(id)
	if t.pages == nil {
		t.pages = map[uint32]*[pageSize]uint32{}
	}
	for _, nlri := range routes {
		destination := s.destinations.ids[nlri]
		if destination == 0 {
			destination = s.destinations.add(nlri)
		}
		page := t.pages[destination/pageSize]
		if page == nil {
			page = new([pageSize]uint32)
			t.pages[destination/pageSize] = page
		}
		old := page[destination%pageSize]
		page[destination%pageSize] = id
		s.attrs.uses[id]++
		if old == 0 {
			s.destinations.uses[destination]++
			t.counts[nlri.Prefix.Family]++
			continue
		}
		s.attrs.release(old)
		if old == id {
			repeated++
		}
	}
	return repeated
}

// withdraw returns how many of the routes were not there.
func (s *store) withdraw(t *table, routes []route.NLRI) (absent int) {
	for _, nlri := range routes {
		destination := s.destinations.ids[nlri]
		attrs := t.get(destination)
		if attrs == 0 {
			absent++
			continue
		}
		page := t.pages[destination/pageSize]
		page[destination%pageSize] = 0
		if *page == [pageSize]uint32{} {
			delete(t.pages, destination/pageSize)
		}
		t.counts[nlri.Prefix.Family]--
		s.attrs.release(attrs)
		s.destinations.release(destination)
	}
	return absent
}

func (s *store) empty(t *table) {
	for destination, attrs := range t.all() {
		s.attrs.release(attrs)
		s.destinations.release(destination)
	}
	*t = table{}
}
