package web

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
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

func parseASN(text string) (uint32, bool) {
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(text), "as"), 10, 32)
	return uint32(n), err == nil && n != 0
}

// peerMatcher reads a whole address or AS number, or else part of an address,
// description, group or label.
func peerMatcher(text string) func(*config.Peer) bool {
	if address, err := netip.ParseAddr(text); err == nil {
		return func(p *config.Peer) bool { return p.Address == address.Unmap() }
	}
	if asn, ok := parseASN(text); ok {
		return func(p *config.Peer) bool { return p.ASN == asn }
	}
	text = strings.ToLower(text)
	has := func(s string) bool { return strings.Contains(strings.ToLower(s), text) }
	return func(p *config.Peer) bool {
		return has(p.Description) || has(p.Group) || slices.ContainsFunc(p.Labels, has) || has(p.Address.String())
	}
}

// findPeers prefers an exact match of the description. Otherwise a search for "Net" would
// always find "Netway" too.
func findPeers(cfg *config.Config, text string) (found []member) {
	matches := peerMatcher(text)
	for i := range cfg.Peers {
		if matches(&cfg.Peers[i]) {
			found = append(found, memberOf(&cfg.Peers[i]))
		}
	}
	partial := func(m member) bool { return !strings.EqualFold(m.Description, text) }
	if whole := slices.DeleteFunc(slices.Clone(found), partial); len(whole) > 0 {
		return whole
	}
	return found
}
