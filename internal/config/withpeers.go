package config

import "net/netip"

// WithPeers returns a copy of c that has other peers. It is for naming the peers of another
// time, and is not validated. Of several peers with one address, Peer finds the last.
func WithPeers(c *Config, peers []Peer) *Config {
	other := *c
	other.Peers, other.peerIndex = peers, make(map[netip.Addr]int, len(peers))
	for i := range peers {
		other.peerIndex[peers[i].Address] = i
	}
	return &other
}
