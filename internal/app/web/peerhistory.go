package web

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/speaker"
)

const (
	graphPoints = 500
	graphSpan   = 24 * time.Hour // without the parameter span, unless the archive is younger
	maxMarks    = 200            // the newest
)

// A peerHistory is what a peer's graphs show.
type peerHistory struct {
	Span     spanRow     `json:"span"`
	Samples  []sampleRow `json:"samples"`
	Marks    []instant   `json:"marks"`              // its sessions and our revisions, newest first
	Unmarked bool        `json:"unmarked,omitempty"` // older marks are left out
	Failure  string      `json:"error,omitempty"`
}

type sampleRow struct {
	Time        time.Time `json:"time"`
	Established bool      `json:"established"`
	Received    uint64    `json:"received"`
	Rejected    uint64    `json:"import_rejected"`
	Sent        uint64    `json:"sent"`
}

// peerHistory returns nil without an archive, and for an automatic update.
func (s *site) peerHistory(ctx context.Context, req *request, peer netip.Addr) (*peerHistory, error) {
	length, err := req.spanLength(0)
	if err != nil || req.config.Archive == nil || req.Has("live") {
		return nil, err
	}
	h := &peerHistory{Span: graphedSpan(req.moment.Time, time.Now(), s.speaker.ArchiveStatus().Oldest, length), Samples: []sampleRow{}, Marks: []instant{}}
	err = s.readArchive(ctx, func(ctx context.Context) error {
		counts, err := s.speaker.CountHistory(ctx, peer, h.Span.Since, h.Span.Until, graphPoints)
		if err != nil {
			return err
		}
		h.Span.addGaps(req.access, counts.Gaps)
		for _, c := range counts.Samples {
			h.Samples = append(h.Samples, sampleRow{c.Time, c.Up, c.Received, c.Rejected, c.Sent})
		}
		return s.addMarks(ctx, req, h, peer)
	})
	if err != nil {
		return &peerHistory{Failure: failureOf(req.access, err).Message}, nil
	}
	return h, nil
}

// graphedSpan has a past moment in its middle, so that it shows what came of it. A zero at
// is now, and a zero length is graphSpan or as much of it as is recorded.
func graphedSpan(at, now, oldest time.Time, length time.Duration) spanRow {
	fitted := length == 0
	if fitted {
		length = graphSpan
	}
	span := spanRow{Until: now.In(at.Location())}
	if end := at.Add(length / 2); !at.IsZero() && end.Before(now) {
		span.Until = end
	}
	span.Since = span.Until.Add(-length)
	if fitted && oldest.After(span.Since) && oldest.Before(span.Until) {
		span.Since = oldest.In(at.Location())
	}
	return span
}

func (s *site) addMarks(ctx context.Context, req *request, h *peerHistory, peer netip.Addr) error {
	everyone := req.config
	if everyone.Peer(peer) == nil {
		var err error
		if everyone, err = history.Everyone(ctx, s.speaker); err != nil {
			return err
		}
	}
	found, err := s.speaker.Events(ctx, speaker.EventQuery{Peers: []netip.Addr{peer}, Since: h.Span.Since, Until: h.Span.Until, Limit: speaker.MaxChanges})
	h.Unmarked = found.More
	var revision uint32 // each start records the running one again
	events := slices.DeleteFunc(found.Events, func(e speaker.Event) bool {
		if e.Kind != speaker.EventRevision {
			return e.Kind != speaker.EventSessionUp && e.Kind != speaker.EventSessionDown
		}
		repeated := e.Revision == revision && revision != 0
		revision = e.Revision
		return repeated
	})
	for _, e := range slices.Backward(events) {
		if len(h.Marks) == maxMarks {
			h.Unmarked = true
			break
		}
		h.Marks = append(h.Marks, instant{Time: moment.RoundUp(e.Time).In(h.Span.Until.Location()), Cause: eventOf(everyone, &e)})
	}
	return err
}
