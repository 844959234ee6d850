package archive

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/core/record"
)

const maxFlaps = 1000

// Flaps are the prefixes and peers that changed most during a span of time.
type Flaps struct {
	Prefixes []PrefixFlaps // by withdrawals, then by updates
	Peers    []PeerFlaps   // by lost sessions, then likewise
	Gaps     []store.Gap
}

// PrefixFlaps count the changes that peers made to a prefix.
type PrefixFlaps struct {
	Prefix               netip.Prefix
	Updates, Withdrawals uint64     // the former include the latter
	Peer                 netip.Addr // the one that made the latest
}

// PeerFlaps count a peer's changes to prefixes, and its lost sessions.
type PeerFlaps struct {
	Peer                                netip.Addr
	Updates, Withdrawals, SessionLosses uint64
}

// Flaps returns so many prefixes and peers, or 20 of each for zero. It leaves out a prefix that
// was only announced once.
func (a *Archive) Flaps(ctx context.Context, since, until time.Time, top int) (result Flaps, err error) {
	if top, err = limitOf("prefixes", top, 20, maxFlaps); err != nil {
		return result, err
	}
	result.Gaps, err = a.overSpan(ctx, since, until, func(timeline *store.Timeline) error {
		c := flapCounter{places: map[netip.Addr]int{}}
		for i := range timeline.Stretches {
			err := eachEvent(ctx, timeline, i, since, until, func(e Event) {
				if e.Kind == record.SessionDown {
					c.peers[c.place(e.Peer)].SessionLosses++
				}
			})
			if err == nil {
				err = c.countUpdates(ctx, &timeline.Stretches[i], since, until)
			}
			if err != nil {
				return err
			}
		}
		result.Prefixes, result.Peers = c.rank(top)
		return nil
	})
	return result, err
}

// A flapCounter adds up stretches.
type flapCounter struct {
	prefixes []prefixCount // by key
	peers    []PeerFlaps
	places   map[netip.Addr]int
}

type prefixCount struct {
	updates, withdrawals, peer uint32
	key                        record.Key
}

func (c *flapCounter) place(address netip.Addr) int {
	place, known := c.places[address]
	if !known {
		place, c.places[address], c.peers = len(c.peers), len(c.peers), append(c.peers, PeerFlaps{Peer: address})
	}
	return place
}

func (c *flapCounter) countUpdates(ctx context.Context, s *store.Stretch, since, until time.Time) error {
	first, last := s.Within(since, until)
	if first > last {
		return nil
	}
	roster, err := readRoster(ctx, s)
	if err != nil {
		return err
	}
	var merged []prefixCount
	earlier := c.prefixes
	err = s.Scan(ctx, store.Range{First: record.IPv4Table.First(), Last: record.IPv6Table.Last(), Since: first, Until: last}, func(rec *store.Record) bool {
		slot, sent := rec.Note.Sender()
		if !sent {
			return true
		}
		for ; len(earlier) > 0 && earlier[0].key.Compare(&rec.Key) <= 0; earlier = earlier[1:] {
			merged = append(merged, earlier[0])
		}
		if len(merged) == 0 || merged[len(merged)-1].key != rec.Key {
			merged = append(merged, prefixCount{key: rec.Key})
		}
		place := c.place(moment{roster, rec.Tick}.peer(slot).Address)
		prefix, peer := &merged[len(merged)-1], &c.peers[place]
		prefix.updates, prefix.peer, peer.Updates = prefix.updates+1, uint32(place), peer.Updates+1
		if rec.Note&record.Withdrawal != 0 {
			prefix.withdrawals, peer.Withdrawals = prefix.withdrawals+1, peer.Withdrawals+1
		}
		return true
	})
	c.prefixes = append(merged, earlier...)
	return err
}

func (c *flapCounter) rank(top int) (prefixes []PrefixFlaps, peers []PeerFlaps) {
	c.prefixes = slices.DeleteFunc(c.prefixes, func(p prefixCount) bool { return p.updates == 1 && p.withdrawals == 0 })
	slices.SortFunc(c.prefixes, func(a, b prefixCount) int {
		return cmp.Or(cmp.Compare(b.withdrawals, a.withdrawals), cmp.Compare(b.updates, a.updates), a.key.Compare(&b.key))
	})
	for _, p := range c.prefixes[:min(top, len(c.prefixes))] {
		prefixes = append(prefixes, PrefixFlaps{p.key.Prefix().Netip(), uint64(p.updates), uint64(p.withdrawals), c.peers[p.peer].Peer})
	}
	slices.SortFunc(c.peers, func(a, b PeerFlaps) int {
		return cmp.Or(cmp.Compare(b.SessionLosses, a.SessionLosses), cmp.Compare(b.Withdrawals, a.Withdrawals), cmp.Compare(b.Updates, a.Updates), a.Peer.Compare(b.Peer))
	})
	return prefixes, c.peers[:min(top, len(c.peers))]
}
