package speaker

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/archive"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// A Past is a moment in the archive. Its methods are those of a Speaker, for the peers that were
// configured then. One that finds its file damaged returns a *NotRecordedError. It holds no file
// open, and is safe for concurrent use.
type Past struct {
	Time time.Time
	// Repeated says that the clock was set back and showed this time twice. This is the later.
	Repeated bool
	Revision uint32 // the one in force; 0: not known
	ASN      uint32
	RouterID netip.Addr

	moment *archive.Past
}

// ask puts a question to the archive, if it is on.
func ask[T any](s *Speaker, question func(*archive.Archive) (T, error)) (answer T, err error) {
	if a := s.archive.Load(); a != nil {
		return question(a)
	}
	return answer, ErrNoArchive
}

// At returns a moment of the past. For one in a gap, before the oldest record or in the
// future, it returns a *NotRecordedError.
func (s *Speaker) At(ctx context.Context, t time.Time) (*Past, error) {
	p, err := ask(s, func(a *archive.Archive) (*archive.Past, error) { return a.At(ctx, t, time.Now()) })
	if err != nil {
		return nil, err
	}
	return &Past{p.Time, p.Repeated, p.Revision, p.ASN, p.RouterID, p}, nil
}

// Changes returns the changes to the five views that a query selects, with their causes. A
// session that comes or goes fills or empties a whole Adj-RIB-Out: that is listed only if the
// query names peers and one prefix.
func (s *Speaker) Changes(ctx context.Context, q ChangeQuery) (Changes, error) {
	return ask(s, func(a *archive.Archive) (Changes, error) { return a.Changes(ctx, q) })
}

// Events returns what has happened to the sessions, the configuration and the server.
func (s *Speaker) Events(ctx context.Context, q EventQuery) (Events, error) {
	return ask(s, func(a *archive.Archive) (Events, error) { return a.Events(ctx, q) })
}

// CountHistory returns at most so many samples of a peer's counts, or 500 for zero. Thinning
// them out keeps the dips. A zero time is no bound.
func (s *Speaker) CountHistory(ctx context.Context, peer netip.Addr, since, until time.Time, points int) (CountHistory, error) {
	return ask(s, func(a *archive.Archive) (CountHistory, error) { return a.CountHistory(ctx, peer, since, until, points) })
}

// Flaps returns so many of the prefixes and peers that changed most, or 20 of each for zero. It
// reads every change of the span. A zero time is no bound.
func (s *Speaker) Flaps(ctx context.Context, since, until time.Time, top int) (Flaps, error) {
	return ask(s, func(a *archive.Archive) (Flaps, error) { return a.Flaps(ctx, since, until, top) })
}

// ArchivedPeers returns each address and AS number that has been a peer in the kept history, with
// only its latest Type, Group and Description. Of those with one address, the latest comes last.
func (s *Speaker) ArchivedPeers(ctx context.Context) ([]ConfigPeer, error) {
	return ask(s, func(a *archive.Archive) ([]ConfigPeer, error) { return a.Peers(ctx) })
}

// ArchiveStatus describes the archive. It never waits.
func (s *Speaker) ArchiveStatus() ArchiveStatus {
	status, _ := ask(s, func(a *archive.Archive) (ArchiveStatus, error) { return a.Status(), nil })
	return status
}

// only returns the set of some peers, or nil if there are none but the zero address.
func (p *Past) only(addresses ...netip.Addr) (wanted map[netip.Addr]bool, err error) {
	for _, address := range addresses {
		if !address.IsValid() {
			continue
		}
		if !p.moment.HasPeer(address.Unmap()) {
			return nil, fmt.Errorf("at that time, %w", noPeer(address))
		}
		if wanted == nil {
			wanted = map[netip.Addr]bool{}
		}
		wanted[address.Unmap()] = true
	}
	return wanted, nil
}

// Routes calls yield with each route that q selects, by prefix, until it returns false.
// AdjOutPost is what each peer was due, which a slow one was written later.
func (p *Past) Routes(ctx context.Context, q Query, yield func(Route) bool) error {
	return p.RoutesOf(ctx, q, nil, yield)
}

// RoutesOf is Routes for several peers, which count in addition to q.Peer.
func (p *Past) RoutesOf(ctx context.Context, q Query, peers []netip.Addr, yield func(Route) bool) error {
	wanted, err := p.only(append(slices.Clip(peers), q.Peer)...)
	if err != nil {
		return err
	}
	var ended error
	return cmp.Or(p.moment.Routes(ctx, q, wanted, whileAlive(ctx, yield, &ended)), ended)
}

// RoutesIn is Routes for the prefixes of a window. The other routes are only counted.
func (p *Past) RoutesIn(ctx context.Context, q Query, w Window, yield func(Route) bool) (Margins, error) {
	wanted, err := p.only(q.Peer)
	if err != nil {
		return Margins{}, err
	}
	return p.moment.RoutesIn(ctx, q, w, wanted, yield)
}

// Explain follows the paths of exactly that prefix, to one peer or to all. A verdict names what
// decided and has no steps, and that of export has attributes only if the path was sent.
func (p *Past) Explain(ctx context.Context, prefix netip.Prefix, address netip.Addr) (Explanation, error) {
	if !prefix.IsValid() {
		return Explanation{}, fmt.Errorf("%v is not a prefix", prefix)
	}
	if _, err := p.only(address); err != nil {
		return Explanation{}, err
	}
	return p.moment.Explain(ctx, prefix.Masked(), address.Unmap())
}

// Peers describes the peers. A Config has only Address, ASN, Type, Group, Description and the
// Families of its latest session. A State is "established" or "idle", and the counts are those of
// the latest sample.
func (p *Past) Peers(ctx context.Context) ([]PeerStatus, error) { return p.moment.Peers(ctx) }

// DumpMRT writes a view as TABLE_DUMP_V2: that of one peer, or of all for the zero address.
func (p *Past) DumpMRT(ctx context.Context, view View, address netip.Addr, w io.Writer) error {
	return p.DumpMRTOf(ctx, view, []netip.Addr{address}, w)
}

// DumpMRTOf is DumpMRT for several peers, or for all if there are none.
func (p *Past) DumpMRTOf(ctx context.Context, view View, peers []netip.Addr, w io.Writer) error {
	q := Query{View: view}
	wanted, err := p.only(peers...)
	if err = cmp.Or(err, engine.CheckQuery(&q)); err != nil {
		return err
	}
	table := mrt.Table{Time: p.Time, CollectorID: p.RouterID, Name: view.String()}
	if view == LocRIB && wanted == nil {
		table.Peers = append(table.Peers, mrt.Peer{ASN: p.ASN, RouterID: p.RouterID})
	}
	p.moment.LatestSessions(func(s *record.Peer) {
		if wanted == nil || wanted[s.Address] {
			table.Peers = append(table.Peers, mrt.Peer{Address: s.Address, ASN: s.ASN, RouterID: s.RouterID, AddPath: hasPathIDs(view, s.AddPathIn, s.AddPathOut)})
		}
	})
	return writeDump(w, table, view, func(yield func(Route) bool) error { return p.RoutesOf(ctx, q, peers, yield) })
}
