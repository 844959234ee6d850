package mrt

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Table is what a dump says before its routes.
type Table struct {
	Time        time.Time
	CollectorID netip.Addr
	Name        string // of the view; may be empty
	Peers       []Peer // at most 65,535
}

// A Route is one path to a prefix.
type Route struct {
	Peer   int    // an index into Table.Peers
	PathID uint32 // zero unless that peer has AddPath
	Time   time.Time
	Attrs  route.Attrs
}

// ribSubtypes gives the subtypes of each family's records, without and with ADD-PATH.
var ribSubtypes = [route.NumFamilies]struct{ plain, addPath uint16 }{
	route.IPv4: {ribIPv4Unicast, ribIPv4UnicastAddPath},
	route.IPv6: {ribIPv6Unicast, ribIPv6UnicastAddPath},
}

// A Writer writes one TABLE_DUMP_V2 dump.
type Writer struct {
	output   *bufio.Writer
	table    Table
	sequence uint32
	record   []byte
}

// NewWriter starts a dump with its PEER_INDEX_TABLE. The dump is whole only
// after Flush.
func NewWriter(w io.Writer, table Table) (*Writer, error) {
	if len(table.Peers) > math.MaxUint16 || len(table.Name) > math.MaxUint16 {
		return nil, errors.New("an MRT dump holds at most 65,535 peers, and a name of as many bytes")
	}
	writer := &Writer{output: bufio.NewWriterSize(w, readBufferSize), table: table}
	record := appendIPv4(writer.startRecord(peerIndexTable), table.CollectorID)
	record = append(be.AppendUint16(record, uint16(len(table.Name))), table.Name...)
	record = be.AppendUint16(record, uint16(len(table.Peers)))
	for _, peer := range table.Peers {
		if address := peer.Address.Unmap(); address.Is6() {
			record = appendIPv4(append(record, peerFourOctetAS|peerIPv6), peer.RouterID)
			record = append(record, address.AsSlice()...)
		} else {
			record = appendIPv4(append(record, peerFourOctetAS), peer.RouterID)
			record = appendIPv4(record, address)
		}
		record = be.AppendUint32(record, peer.ASN)
	}
	return writer, writer.writeRecord(record)
}

// Write adds a prefix's routes. Those of peers with AddPath go into a record of
// their own, so that a reader without RFC 8050 still gets the rest.
func (w *Writer) Write(prefix route.Prefix, routes []Route) error {
	for _, r := range routes {
		switch {
		case r.Peer < 0 || r.Peer >= len(w.table.Peers):
			return fmt.Errorf("%s: peer %d is not among the dump's %d peers", prefix, r.Peer, len(w.table.Peers))
		case r.PathID != 0 && !w.table.Peers[r.Peer].AddPath:
			return fmt.Errorf("%s: a path identifier from %s, which has no ADD-PATH", prefix, w.table.Peers[r.Peer].Address)
		}
	}
	for _, addPath := range []bool{false, true} {
		for rest := routes; len(rest) > 0; {
			var err error
			rest, err = w.writeRIB(prefix, rest, addPath)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// Flush writes out what is buffered.
func (w *Writer) Flush() error { return w.output.Flush() }

// writeRIB writes one record, and returns the routes that did not fit in it.
func (w *Writer) writeRIB(prefix route.Prefix, routes []Route, addPath bool) (rest []Route, err error) {
	subtype := ribSubtypes[prefix.Family].plain
	if addPath {
		subtype = ribSubtypes[prefix.Family].addPath
	}
	record := appendPrefix(be.AppendUint32(w.startRecord(subtype), w.sequence), prefix)
	countAt, count := len(record), uint16(0)
	record = append(record, 0, 0)
	for ; len(routes) > 0 && count < math.MaxUint16 && len(record) < maxRecordSize/2; routes = routes[1:] {
		r := routes[0]
		if w.table.Peers[r.Peer].AddPath != addPath {
			continue
		}
		record = be.AppendUint32(be.AppendUint16(record, uint16(r.Peer)), unixSeconds(r.Time))
		if addPath {
			record = be.AppendUint32(record, r.PathID)
		}
		start := len(record) + 2
		record = r.Attrs.AppendBlock(append(record, 0, 0), prefix.Family)
		if len(record)-start > math.MaxUint16 {
			return nil, fmt.Errorf("%s: the attributes take more than the 65,535 bytes that MRT allows", prefix)
		}
		be.PutUint16(record[start-2:], uint16(len(record)-start))
		count++
	}
	if count == 0 {
		return nil, nil
	}
	be.PutUint16(record[countAt:], count)
	w.sequence++
	return routes, w.writeRecord(record)
}

func (w *Writer) startRecord(subtype uint16) []byte {
	record := be.AppendUint32(w.record[:0], unixSeconds(w.table.Time))
	return append(be.AppendUint16(be.AppendUint16(record, typeTableDumpV2), subtype), 0, 0, 0, 0)
}

func (w *Writer) writeRecord(record []byte) error {
	be.PutUint32(record[8:], uint32(len(record)-headerSize))
	w.record = record
	_, err := w.output.Write(record)
	return err
}

func appendPrefix(dst []byte, prefix route.Prefix) []byte {
	return append(append(dst, prefix.Bits), prefix.Addr[:(int(prefix.Bits)+7)/8]...)
}

// appendIPv4 writes 0.0.0.0 for an address that is not set.
func appendIPv4(dst []byte, address netip.Addr) []byte {
	if !address.Is4() {
		address = netip.IPv4Unspecified()
	}
	return append(dst, address.AsSlice()...)
}

func unixSeconds(t time.Time) uint32 { return uint32(max(0, t.Unix())) }
