package archive

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/record"
)

// knownPeers remembers who the segments name, so that a finished one is read only once.
type knownPeers struct {
	mu     sync.Mutex
	unread uint64 // the first segment that may have more
	peers  map[identity]sighting
}

type identity struct {
	address netip.Addr
	asn     uint32
}

// A sighting is the latest record of a peer.
type sighting struct {
	segment            uint64
	tick               store.Tick
	kind               config.PeerType
	group, description string
}

// Peers returns each address and AS number that has been a peer in the kept history, with its
// latest type, group and description. Of those with one address, the latest comes last.
func (a *Archive) Peers(ctx context.Context) (peers []config.Peer, err error) {
	k := &a.known
	k.mu.Lock()
	defer k.mu.Unlock()
	if _, err := a.overSpan(ctx, time.Time{}, time.Time{}, func(t *store.Timeline) error { return k.read(ctx, t) }); err != nil {
		return nil, err
	}
	for _, id := range slices.SortedFunc(maps.Keys(k.peers), func(a, b identity) int {
		p, q := k.peers[a], k.peers[b]
		return cmp.Or(a.address.Compare(b.address), cmp.Compare(p.segment, q.segment), cmp.Compare(p.tick, q.tick))
	}) {
		p := k.peers[id]
		peers = append(peers, config.Peer{Address: id.address, ASN: id.asn, Type: p.kind, Group: p.group, Description: p.description})
	}
	return peers, nil
}

func (k *knownPeers) read(ctx context.Context, timeline *store.Timeline) error {
	if k.peers == nil {
		k.peers = map[identity]sighting{}
	}
	for i := range timeline.Stretches {
		s := &timeline.Stretches[i]
		if i == 0 {
			maps.DeleteFunc(k.peers, func(_ identity, p sighting) bool { return p.segment < s.Number })
		}
		if s.Number < k.unread {
			continue
		}
		k.unread = s.Number
		everyone := store.Range{First: record.PeerTable.First(), Last: record.PeerTable.Last(), Until: s.To}
		err := scan(ctx, s.Segment, everyone, func(rec *store.Record) (more bool, err error) {
			var p record.Peer
			if len(rec.Value) == 0 {
				return true, nil
			}
			if err = p.Decode(rec.Value); err != nil || p.Removed {
				return true, err
			}
			if id := (identity{p.Address, p.ASN}); k.peers[id].segment != s.Number || k.peers[id].tick <= rec.Tick {
				k.peers[id] = sighting{s.Number, rec.Tick, p.Type, p.Group, p.Description}
			}
			return true, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
