package web

import (
	"context"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/app/history"
)

// flapsListed is the length of each list.
const flapsListed = 25

type flapsPage struct {
	Span     spanRow         `json:"span"`
	Prefixes []flappedPrefix `json:"prefixes"`
	Peers    []flappedPeer   `json:"peers"`
}

type flappedPrefix struct {
	Prefix      netip.Prefix `json:"prefix"`
	Withdrawals uint64       `json:"withdrawals"`
	Updates     uint64       `json:"updates"`
	From        member       `json:"last_from,omitzero"`
}

type flappedPeer struct {
	Peer         member `json:"peer"`
	LostSessions uint64 `json:"lost_sessions"`
	Withdrawals  uint64 `json:"withdrawals"`
	Updates      uint64 `json:"updates"`
}

func (s *site) flaps(ctx context.Context, req *request) (*flapsPage, error) {
	length, err := req.spanLength(time.Hour)
	if err != nil {
		return nil, err
	}
	p := &flapsPage{Prefixes: []flappedPrefix{}, Peers: []flappedPeer{}}
	p.Span, err = req.parseSpan(length)
	if err != nil {
		return nil, err
	}
	return p, s.history.run(ctx, func(*job) error {
		everyone, err := history.Everyone(ctx, s.speaker)
		if err != nil {
			return err
		}
		found, err := s.speaker.Flaps(ctx, p.Span.Since, p.Span.Until, flapsListed)
		p.Span.addGaps(req.access, found.Gaps)
		for _, f := range found.Prefixes {
			p.Prefixes = append(p.Prefixes, flappedPrefix{f.Prefix, f.Withdrawals, f.Updates, memberAt(everyone, f.Peer)})
		}
		for _, f := range found.Peers {
			p.Peers = append(p.Peers, flappedPeer{memberAt(everyone, f.Peer), f.SessionLosses, f.Withdrawals, f.Updates})
		}
		return err
	})
}
