package speaker

import (
	"context"
	"errors"
	"io"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// DumpMRT writes a view as TABLE_DUMP_V2 (RFC 6396, RFC 8050): that of one peer, or of
// all for the zero address. Each route stands under the peer whose view it is in or,
// in Loc-RIB, that it came from. A w that blocks delays nobody else.
func (s *Speaker) DumpMRT(ctx context.Context, view route.View, address netip.Addr, w io.Writer) error {
	wanted, err := s.only(address)
	if err != nil {
		return err
	}
	return s.dump(ctx, &lister{Query: Query{View: view}, wanted: wanted}, w)
}

func (s *Speaker) dump(ctx context.Context, l *lister, w io.Writer) error {
	if err := errors.Join(l.check(), s.Settle(ctx)); err != nil {
		return err
	}
	var table mrt.Table
	if err := s.do(ctx, func(e *engine) { table = e.dumpTable(l) }); err != nil {
		return err
	}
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
	err = s.list(ctx, l, func(r Route) bool {
		if r.Prefix != prefix && !write() {
			return false
		}
		prefix = r.Prefix
		if l.View == route.LocRIB {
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

func (e *engine) dumpTable(l *lister) mrt.Table {
	table := mrt.Table{Time: e.now, CollectorID: e.config.RouterID, Name: l.View.String()}
	if l.View == route.LocRIB && l.wanted == nil {
		table.Peers = append(table.Peers, mrt.Peer{ASN: e.config.ASN, RouterID: e.config.RouterID})
	}
	for i := range e.config.Peers {
		p := e.peers[e.config.Peers[i].Address]
		if l.wanted != nil && !l.wanted(p.config) {
			continue
		}
		entry := mrt.Peer{Address: p.config.Address, ASN: p.config.ASN}
		if s := p.latest; s != nil {
			entry.RouterID = s.RouterID
			entry.AddPath = l.View < route.LocRIB && s.AddPathIn != 0 || l.View > route.LocRIB && s.AddPathOut != 0
		}
		table.Peers = append(table.Peers, entry)
	}
	return table
}
