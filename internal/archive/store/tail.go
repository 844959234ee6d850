package store

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/ribglass/ribglass/internal/core/record"
)

// blockBytes is the size of a block before compression. A question about one prefix reads a
// block of each chunk.
const blockBytes = 16 << 10

// A tail is a segment's records that are in no chunk yet, in the order of their time. It only
// grows, so a copy of it can be read while more is added.
type tail struct {
	span
	data    []byte // batches, as the log has them
	entries []entry
}

// An entry finds a record in a tail's data.
type entry struct {
	tick       Tick
	at, length uint32 // of the value
	note       record.Note
	key        record.Key
}

func (t *tail) value(e *entry) []byte { return t.data[e.at : e.at+e.length : e.at+e.length] }

// add takes a batch that has the tail's offset.
func (t *tail) add(b *batch) error {
	t.data, t.to = b.append(t.data), b.tick
	if b.kind == completeBatch {
		t.complete = b.tick
	}
	var (
		item record.Item
		at   int
	)
	for d := record.Decode(b.items); d.Left() > 0; {
		if item.Read(&d); d.Err() != nil {
			return d.Err()
		}
		if !item.Repeats {
			at = len(t.data) - d.Left() - len(item.Value)
		}
		t.entries = append(t.entries, entry{b.tick, uint32(at), uint32(len(item.Value)), item.Note, item.Key})
	}
	return nil
}

// sorted returns the places of the entries within some keys, by key and then by time.
func (t *tail) sorted(first, last *record.Key) []place {
	var places []place
	for i := range t.entries {
		if key := &t.entries[i].key; key.Compare(first) >= 0 && key.Compare(last) <= 0 {
			places = append(places, place{binary.BigEndian.Uint64(key[:]), int32(i), key[17]})
		}
	}
	slices.SortFunc(places, func(a, b place) int {
		switch {
		case a.head != b.head:
			return cmp.Compare(a.head, b.head)
		case a.bits != b.bits || a.bits > 56:
			if order := t.entries[a.entry].key.Compare(&t.entries[b.entry].key); order != 0 {
				return order
			}
		}
		return int(a.entry - b.entry)
	})
	return places
}

// A place stands for an entry while they are sorted. It holds as much of the key as nearly
// always decides.
type place struct {
	head  uint64
	entry int32
	bits  uint8
}

// A packer turns a tail into a chunk, and keeps its memory for the next.
type packer struct {
	compressor          *zstd.Encoder
	header, body, block []byte
	index               index
}

func newPacker() packer {
	// Only a wrong option makes it fail.
	compressor, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithEncoderCRC(false), zstd.WithWindowSize(8*blockBytes))
	return packer{compressor: compressor}
}

// pack returns the chunk, and its parts in the order of the file.
func (p *packer) pack(t *tail, ending GapKind, detail string) (chunk, [][]byte) {
	p.body, p.index = p.body[:0], p.index[:0]
	lowest, highest := record.ServerTable.First(), record.IPv6Table.Last()
	for places := t.sorted(&lowest, &highest); len(places) > 0; {
		n, start := p.fillBlock(t, places), len(p.body)
		p.body = p.compressor.EncodeAll(p.block, p.body)
		p.index = p.index.append(&t.entries[places[0].entry].key, &t.entries[places[n-1].entry].key, p.body, start)
		places = places[n:]
	}
	c := chunk{
		span: t.span, ending: ending, detail: detail,
		blocks: len(p.index) / indexEntrySize, indexCRC: crc32.Checksum(p.index, castagnoli), bodySize: int64(len(p.body)),
	}
	header := c.appendHeader(nil)
	p.header = append(appendFrameHeader(p.header[:0], header), header...)
	return c, [][]byte{p.header, p.index, p.body}
}

// fillBlock takes records of one table, and returns how many.
func (p *packer) fillBlock(t *tail, places []place) (n int) {
	table, tick := t.entries[places[0].entry].key.Table(), t.from
	var previous []byte
	for p.block = p.block[:0]; n < len(places) && len(p.block) < blockBytes; n++ {
		e := &t.entries[places[n].entry]
		if e.key.Table() != table {
			break
		}
		value := t.value(e)
		p.block = record.AppendItem(binary.AppendVarint(p.block, int64(e.tick-tick)), &e.key, e.note, value, n > 0 && bytes.Equal(value, previous))
		previous, tick = value, e.tick
	}
	return n
}
