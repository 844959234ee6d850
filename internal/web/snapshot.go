package web

import (
	"context"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/revision"
	"github.com/ribglass/ribglass/internal/rpki"
	"github.com/ribglass/ribglass/speaker"
)

// auditPatience is how long an answer waits for the assertions to be checked, before
// it makes do with the check before.
const auditPatience = 250 * time.Millisecond

// A snapshot is all that the speaker can say without looking at a route.
type snapshot struct {
	speaker.Status
	taken    time.Time
	revision revision.Revision
	peers    []speaker.PeerStatus
	stations []speaker.StationStatus
	caches   []rpki.CacheStatus
}

func (s *site) readSnapshot(ctx context.Context) (now *snapshot, err error) {
	now = &snapshot{taken: time.Now(), caches: s.speaker.Caches()}
	if now.Status, err = s.speaker.Status(ctx); err != nil {
		return nil, err
	}
	if now.peers, err = s.speaker.Peers(ctx); err != nil {
		return nil, err
	}
	if now.stations, err = s.speaker.Stations(ctx); err != nil {
		return nil, err
	}
	if s.Revision != nil {
		now.revision = s.Revision()
	}
	return now, nil
}

type audit struct {
	checked    time.Time
	violations []speaker.Violation
}

func (s *site) readAudit(ctx context.Context) (*audit, error) {
	violations, err := s.speaker.Violations(ctx)
	if err != nil {
		return nil, err
	}
	return &audit{time.Now(), violations}, nil
}

// latestAudit returns nil until the first check has ended.
func (s *site) latestAudit(ctx context.Context) *audit {
	if len(s.speaker.Config().Assertions) == 0 {
		return &audit{checked: time.Now()}
	}
	ctx, cancel := context.WithTimeout(ctx, auditPatience)
	defer cancel()
	latest, _ := s.audits.get(ctx)
	return latest
}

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

// Name is the shortest way to tell a reader who is meant.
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

// findPeers prefers a whole description, or "Net" could never be told from "Netway".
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
