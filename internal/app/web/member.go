package web

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
)

// A member names a peer wherever a page mentions one. The zero value is the server itself.
type member struct {
	Address     netip.Addr `json:"address,omitzero"`
	ASN         uint32     `json:"asn,omitempty"`
	Description string     `json:"description,omitempty"`
}

func memberOf(p *config.Peer) member { return member{p.Address, p.ASN, p.Description} }

func memberAt(cfg *config.Config, address netip.Addr) member {
	if p := cfg.Peer(address); p != nil {
		return memberOf(p)
	}
	return member{Address: address}
}

// Name returns the peer's description or, if it has none, its address.
func (m member) Name() string {
	switch {
	case m.Description != "":
		return m.Description
	case m.Address.IsValid():
		return m.Address.String()
	}
	return "this server"
}

// peerNames finds the peers of one configuration. The public cannot search groups and
// labels, or it could guess them letter by letter.
type peerNames struct {
	config      *config.Config
	all, public *peername.Index
}

func newPeerNames(cfg *config.Config) *peerNames {
	return &peerNames{cfg, peername.New(cfg.Peers), peername.NewPublic(cfg.Peers)}
}

// peerIndex keeps the index until the configuration changes, as any search may ask for it.
func (s *site) peerIndex(a *access, cfg *config.Config) *peername.Index {
	names := s.names.Load()
	if names == nil || names.config != cfg {
		names = newPeerNames(cfg)
		s.names.Store(names)
	}
	if a.public {
		return names.public
	}
	return names.all
}

// findPeers prefers a whole name. Otherwise a search for "Net" would always find "Netway" too.
func findPeers(index *peername.Index, text string) (found []member) {
	peers := index.Find(text)
	if len(peers) == 0 {
		peers = index.Filter(text)
	}
	for _, p := range peers {
		found = append(found, memberOf(p))
	}
	return found
}
