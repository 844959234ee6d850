package api

import (
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
)

// maxPeerNames bounds the names in one request.
const maxPeerNames = 10_000

// peer returns the address of a configured peer, for GoBGP's API, which knows no other name.
func (s *service) peer(text string) (netip.Addr, error) {
	address, err := parseAddress(text)
	if err == nil {
		_, err = s.peers(text)
	}
	return address, err
}

// peers returns the addresses of the configured peers that a question names. It is nil for no name.
func (s *service) peers(names ...string) ([]netip.Addr, error) {
	found, err := findPeers(s.transactions.Config().Peers, names...)
	if found == nil {
		return nil, err
	}
	return each(found, addressOf), nil
}

// findPeers returns each peer that has any of the names, once. It skips empty names.
func findPeers(among []config.Peer, names ...string) (found []*config.Peer, err error) {
	if len(names) > maxPeerNames {
		return nil, invalid("%d peers are named; the limit is %d", len(names), maxPeerNames)
	}
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
	if len(names) == 0 {
		return nil, nil
	}
	index, seen := peername.New(among), map[*config.Peer]bool{}
	for _, name := range names {
		named, err := index.ForQuestion(name)
		if err != nil {
			return nil, err
		}
		for _, p := range named {
			if !seen[p] {
				seen[p], found = true, append(found, p)
			}
		}
	}
	return found, nil
}

func addressOf(p *config.Peer) netip.Addr { return p.Address }
