// Package history puts people's questions to the archive. It gives the gRPC API and the
// looking glass the same past: peers under the names that they had and have, one timeline of
// changes, events and gaps, and the words for them. It only reads, through the speaker.
package history

import (
	"context"
	"io"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/speaker"
)

// Tables are the five views: a Speaker has those of now, and a Snapshot those of a past moment.
type Tables interface {
	Routes(ctx context.Context, q speaker.Query, yield func(speaker.Route) bool) error
	RoutesOf(ctx context.Context, q speaker.Query, peers []netip.Addr, yield func(speaker.Route) bool) error
	RoutesIn(ctx context.Context, q speaker.Query, w speaker.Window, yield func(speaker.Route) bool) (speaker.Margins, error)
	Explain(ctx context.Context, prefix netip.Prefix, address netip.Addr) (speaker.Explanation, error)
	DumpMRTOf(ctx context.Context, view speaker.View, peers []netip.Addr, w io.Writer) error
}

// A Snapshot is the server at a past moment.
type Snapshot struct {
	*speaker.Past
	Notes    []string // sentences on how the moment was taken
	Statuses []speaker.PeerStatus
	// Config has the peers of that moment. All else in it is today's.
	Config *config.Config
	// Names has each of those peers as it was and, if it is still there, as it is.
	Names []config.Peer
}

// At returns the server at m.
func At(ctx context.Context, s *speaker.Speaker, m moment.Moment) (*Snapshot, error) {
	past, err := s.At(ctx, m.Time)
	if err != nil {
		return nil, err
	}
	snapshot := &Snapshot{Past: past}
	if m.Note != "" {
		snapshot.Notes = append(snapshot.Notes, m.Note)
	}
	if past.Repeated {
		snapshot.Notes = append(snapshot.Notes, "The server's clock was set back, and showed this time twice. This is the second time.")
	}
	snapshot.Statuses, err = past.Peers(ctx)
	if err != nil {
		return nil, err
	}
	var then, remaining []config.Peer
	today := s.Config()
	for _, status := range snapshot.Statuses {
		p := *status.Config
		if same := today.Peer(p.Address); same != nil && same.ASN == p.ASN {
			p.ControlCommunities, remaining = same.ControlCommunities, append(remaining, *same)
		}
		then = append(then, p)
	}
	snapshot.Config, snapshot.Names = config.WithPeers(today, then), slices.Concat(then, remaining)
	snapshot.Config.ASN, snapshot.Config.RouterID = past.ASN, past.RouterID
	return snapshot, nil
}

// Everyone returns today's configuration, with the peers that only the archive still knows.
// If an address has changed hands, Peers has each holder, and Peer returns the latest.
func Everyone(ctx context.Context, s *speaker.Speaker) (*config.Config, error) {
	archived, err := s.ArchivedPeers(ctx)
	if err != nil {
		return nil, err
	}
	today := s.Config()
	gone := slices.DeleteFunc(slices.Clone(archived), func(p config.Peer) bool {
		same := today.Peer(p.Address)
		return same != nil && same.ASN == p.ASN
	})
	if len(gone) == 0 {
		return today, nil
	}
	return config.WithPeers(today, append(gone, today.Peers...)), nil
}
