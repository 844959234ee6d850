package speaker

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// DumpMRT writes a view as TABLE_DUMP_V2 (RFC 6396, RFC 8050): that of one peer, or of
// all for the zero address. Each route stands under the peer whose view it is in or,
// in Loc-RIB, that it came from. A w that blocks delays nobody else.
func (s *Speaker) DumpMRT(ctx context.Context, view View, address netip.Addr, w io.Writer) error {
	return s.DumpMRTOf(ctx, view, []netip.Addr{address}, w)
}

// DumpMRTOf is DumpMRT for several peers, or for all if there are none.
func (s *Speaker) DumpMRTOf(ctx context.Context, view View, peers []netip.Addr, w io.Writer) error {
	wanted, err := s.only(peers...)
	if err != nil {
		return err
	}
	return s.dump(ctx, view, wanted, w)
}

func (s *Speaker) dump(ctx context.Context, view route.View, wanted func(*config.Peer) bool, w io.Writer) error {
	q := Query{View: view}
	if err := errors.Join(engine.CheckQuery(&q), s.Settle(ctx)); err != nil {
		return err
	}
	var table mrt.Table
	if err := s.do(ctx, func(e *engine.Engine) { table = dumpTable(e.Inspect(), view, wanted) }); err != nil {
		return err
	}
	return writeDump(w, table, view, func(yield func(Route) bool) error { return s.list(ctx, q, wanted, yield) })
}

// writeDump writes the routes of a listing in which those of each prefix are adjacent.
func writeDump(w io.Writer, table mrt.Table, view route.View, list func(yield func(Route) bool) error) error {
	writer, err := mrt.NewWriter(w, table)
	if err != nil {
		return err
	}
	index := make(map[netip.Addr]int, len(table.Peers))
	for i, p := range table.Peers {
		index[p.Address] = i
	}
	var (
		prefix   netip.Prefix
		routes   []mrt.Route
		writeErr error
	)
	write := func() bool {
		if len(routes) > 0 {
			writeErr, routes = writer.Write(route.PrefixFrom(prefix), routes), routes[:0]
		}
		return writeErr == nil
	}
	err = list(func(r Route) bool {
		if r.Prefix != prefix && !write() {
			return false
		}
		prefix = r.Prefix
		if view == route.LocRIB {
			r.Peer = r.Source
		}
		// The index is written, so a peer added since, or back with ADD-PATH, waits for the next dump.
		if i, known := index[r.Peer]; known && (r.PathID == 0 || table.Peers[i].AddPath) {
			routes = append(routes, mrt.Route{Peer: i, PathID: r.PathID, Time: r.Time, Attrs: r.Attrs})
		}
		return true
	})
	if err != nil || writeErr != nil || !write() {
		return errors.Join(err, writeErr)
	}
	return writer.Flush()
}

func hasPathIDs(view route.View, addPathIn, addPathOut route.Families) bool {
	return view < route.LocRIB && addPathIn != 0 || view > route.LocRIB && addPathOut != 0
}

func dumpTable(tables engine.Inspector, view route.View, wanted func(*config.Peer) bool) mrt.Table {
	cfg := tables.Config()
	table := mrt.Table{Time: time.Now(), CollectorID: cfg.RouterID, Name: view.String()}
	if view == route.LocRIB && wanted == nil {
		table.Peers = append(table.Peers, mrt.Peer{ASN: cfg.ASN, RouterID: cfg.RouterID})
	}
	for i := range cfg.Peers {
		p := &cfg.Peers[i]
		if wanted != nil && !wanted(p) {
			continue
		}
		entry := mrt.Peer{Address: p.Address, ASN: p.ASN}
		if s := tables.LatestSession(p.Address); s != nil {
			entry.RouterID = s.RouterID
			entry.AddPath = hasPathIDs(view, s.AddPathIn, s.AddPathOut)
		}
		table.Peers = append(table.Peers, entry)
	}
	return table
}
