package archive

import (
	"context"
	"net/netip"
	"sort"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A roster is the history of the server and its peers within a segment.
type roster struct {
	servers []dated[record.Server]
	slots   [][]dated[*peer] // nil in a history: the slot was free
}

type dated[T any] struct {
	tick  store.Tick
	value T
}

// A peer is the holder of a slot, with its rules decoded.
type peer struct {
	record.Peer
	rules []record.Rule
}

// upTo counts the values of a history that are not after a tick.
func upTo[T any](history []dated[T], tick store.Tick) int {
	return sort.Search(len(history), func(i int) bool { return history[i].tick > tick })
}

func valueAt[T any](history []dated[T], tick store.Tick) (value T) {
	if n := upTo(history, tick); n > 0 {
		value = history[n-1].value
	}
	return value
}

// scan is Segment.Scan for records that must be decoded. One that is malformed is damage.
func scan(ctx context.Context, seg *store.Segment, r store.Range, read func(*store.Record) (more bool, err error)) error {
	var malformed error
	err := seg.Scan(ctx, r, func(rec *store.Record) (more bool) {
		more, malformed = read(rec)
		return more && malformed == nil
	})
	if malformed != nil {
		return seg.Damaged(0, malformed)
	}
	return err
}

func readRoster(ctx context.Context, s *store.Stretch) (*roster, error) {
	r, chains := new(roster), map[record.Rules][]record.Rule{}
	everyone := store.Range{First: record.ServerTable.First(), Last: record.PeerTable.Last(), Until: s.To}
	return r, scan(ctx, s.Segment, everyone, func(rec *store.Record) (more bool, err error) {
		if rec.Key.Table() == record.ServerTable {
			r.servers = append(r.servers, dated[record.Server]{tick: rec.Tick})
			return true, r.servers[len(r.servers)-1].value.Decode(rec.Value)
		}
		var p *peer
		if len(rec.Value) > 0 {
			p = new(peer)
			if err = p.Decode(rec.Value); chains[p.Rules] == nil {
				chains[p.Rules] = p.Rules.All()
			}
			p.rules = chains[p.Rules]
		}
		slot := int(rec.Key.Slot())
		for len(r.slots) <= slot {
			r.slots = append(r.slots, nil)
		}
		r.slots[slot] = append(r.slots[slot], dated[*peer]{rec.Tick, p})
		return true, err
	})
}

func (r *roster) history(slot record.Slot) []dated[*peer] {
	if int(slot) >= len(r.slots) {
		return nil
	}
	return r.slots[slot]
}

// slotsOf returns the slots that a peer has ever had.
func (r *roster) slotsOf(address netip.Addr) (slots []record.Slot) {
	for slot, history := range r.slots {
		for _, p := range history {
			if p.value != nil && p.value.Address == address {
				slots = append(slots, record.Slot(slot))
				break
			}
		}
	}
	return slots
}

// A moment is the server and its peers at one tick.
type moment struct {
	*roster
	tick store.Tick
}

// nobody stands in for the holder of a free slot.
var nobody = &peer{Peer: record.Peer{Standing: record.Standing{Removed: true}}}

func (m moment) peer(slot record.Slot) *peer {
	if p := valueAt(m.history(slot), m.tick); p != nil {
		return p
	}
	return nobody
}

func (m moment) server() record.Server { return valueAt(m.servers, m.tick) }

// find returns the slot of a configured peer.
func (m moment) find(address netip.Addr) (slot record.Slot, found bool) {
	for slot := range m.slots {
		if p := m.peer(record.Slot(slot)); !p.Removed && p.Address == address {
			return record.Slot(slot), true
		}
	}
	return 0, false
}

// recipients are, for each family, the peers that have an Adj-RIB-Out.
type recipients [route.NumFamilies]record.Peers

// recipients returns those among the wanted peers or, for nil, among all.
func (m moment) recipients(wanted map[netip.Addr]bool) (r recipients) {
	for slot := range m.slots {
		if p := m.peer(record.Slot(slot)); p.Sending && (wanted == nil || wanted[p.Address]) {
			for f := range p.Families.All() {
				r[f].Insert(record.Slot(slot))
			}
		}
	}
	return r
}
