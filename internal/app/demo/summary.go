package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

const (
	maxMembers = 2000
	// maxOffered bounds members times prefixes, which is the size of each
	// Adj-RIB-Out view. A collector's full table is about half of it.
	maxOffered = 200_000_000
	// maxTableRoutes is about 13 GB of memory.
	maxTableRoutes = 60_000_000
)

// A recordedPeer names a session of the dump.
type recordedPeer struct {
	address netip.Addr
	asn     uint32
}

// A dumpSummary is what we must know of a dump before the speaker can be configured.
type dumpSummary struct {
	peers   []recordedPeer // those that announce a route, in the order of their first announcement
	entries int
}

func summarize(ctx context.Context, dump io.ReadSeeker, report func(entries int)) (dumpSummary, error) {
	var s dumpSummary
	peers, prefixes := map[recordedPeer]bool{}, map[route.Prefix]struct{}{}
	firstProblem, tableRoutes := "", 0
	cutOff, err := eachEntry(ctx, dump, func(entry *mrt.Entry) error {
		s.entries++
		report(s.entries)
		if entry.Kind == mrt.TableRoute {
			tableRoutes++
		}
		if firstProblem == "" {
			firstProblem = entry.Problem
		}
		for _, update := range entry.Updates {
			if update.Kind != route.Announce || entry.Sent {
				continue
			}
			if peer := (recordedPeer{entry.Peer.Address, entry.Peer.ASN}); !peers[peer] {
				peers[peer], s.peers = true, append(s.peers, peer)
			}
			for _, nlri := range update.Routes {
				prefixes[nlri.Prefix] = struct{}{}
			}
		}
		switch {
		case len(peers) > maxMembers:
			return fmt.Errorf("the dump has more than the %d peers that the demo plays", maxMembers)
		case tableRoutes > maxTableRoutes:
			return fmt.Errorf("the table has more than the %s routes that the demo holds", groupDigits(maxTableRoutes))
		case len(peers)*len(prefixes) > maxOffered:
			return fmt.Errorf("%d peers times %d prefixes is more than the %s routes that the demo holds in one view",
				len(peers), len(prefixes), groupDigits(maxOffered))
		}
		return nil
	})
	if err == nil && len(s.peers) == 0 {
		err = errors.Join(errors.New("the dump announces no IPv4 or IPv6 unicast route"), cutOff)
		if firstProblem != "" {
			err = fmt.Errorf("%w; the first record that cannot be played: %s", err, firstProblem)
		}
	}
	return s, err
}

// eachEntry reads a dump from its start. A cut-off end is not a failure.
func eachEntry(ctx context.Context, dump io.ReadSeeker, visit func(*mrt.Entry) error) (cutOff, err error) {
	if _, err := dump.Seek(0, io.SeekStart); err != nil {
		return nil, errors.New("the dump is read twice, so it must be a file and not a pipe")
	}
	reader, err := mrt.NewReader(dump)
	for err == nil {
		var entry *mrt.Entry
		entry, err = reader.Next()
		if err == nil {
			err = errors.Join(visit(entry), ctx.Err())
		} else if errors.Is(err, mrt.ErrCutOff) {
			return err, nil
		} else if errors.Is(err, io.EOF) {
			return nil, nil
		}
	}
	return nil, err
}
