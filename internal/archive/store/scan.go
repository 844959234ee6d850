package store

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"sort"
	"syscall"

	"github.com/ribglass/ribglass/internal/core/record"
)

// ErrDamaged is wrapped by the error of a scan that has met damage, or a file that retention
// has deleted. The next timeline has a gap in that place.
var ErrDamaged = errors.New("the archive is damaged")

// A Segment is a part of a timeline that can be read by itself.
type Segment struct {
	Number  uint64
	store   *Store
	segment *segment
	chunks  []chunk
	tail    *tail
}

// Sealed reports whether the segment will get no more records.
func (seg *Segment) Sealed() bool { return seg.tail == nil }

// A Record is one value of a key.
type Record struct {
	record.Item
	Tick Tick
}

// A Range selects the records from one key to another, and from one tick to another.
type Range struct {
	First, Last  record.Key
	Since, Until Tick
}

// A cursor reads a chunk, or the tail, in order.
type cursor struct {
	Record
	chunk  int // its place in the segment; the tail comes last
	index  index
	block  int // the next
	raw    []byte
	rest   record.Decoder
	places []place
}

// A scan merges the cursors of a segment.
type scan struct {
	*Segment
	Range
	file       *os.File
	compressed []byte
	heap       []*cursor
}

// Scan calls yield with the records of a range, by key and then by time, until it returns
// false. A record and its value last for the call.
func (seg *Segment) Scan(ctx context.Context, r Range, yield func(*Record) bool) error {
	s := scan{Segment: seg, Range: r}
	defer func() {
		if s.file != nil {
			_ = s.file.Close() // it was only read
		}
	}()
	if r.First == r.Last {
		return s.oneKey(yield)
	}
	if err := s.start(); err != nil {
		return err
	}
	for n := 0; len(s.heap) > 0; n++ {
		if n%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		c := s.heap[0]
		if !yield(&c.Record) {
			return nil
		}
		more, err := s.advance(c)
		if err != nil {
			return s.Damaged(c.chunk, err)
		}
		if !more {
			s.heap[0], s.heap = s.heap[len(s.heap)-1], s.heap[:len(s.heap)-1]
		}
		s.sink()
	}
	return nil
}

// oneKey needs no merge, so it reads one chunk after another into the same memory.
func (s *scan) oneKey(yield func(*Record) bool) error {
	var spare cursor
	for i := range len(s.chunks) + 1 {
		c, err := s.open(i, &spare)
		for more := c != nil; more; {
			if more, err = s.advance(c); more && !yield(&c.Record) {
				return nil
			}
		}
		if err != nil {
			return s.Damaged(i, err)
		}
		if c != nil {
			spare = *c
		}
	}
	return nil
}

// Damaged notes that the segment cannot be read from one of its chunks on, and returns the error.
func (seg *Segment) Damaged(chunk int, err error) error {
	if errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE) || errors.Is(err, syscall.ENOMEM) {
		return err // that passes
	}
	s, path := seg.store, seg.segment.path+segmentSuffix
	s.mu.Lock()
	isNew := slices.Contains(s.segments, seg.segment) && seg.segment.noteDamage(min(chunk, len(seg.chunks)), path, err)
	found := seg.segment.damage
	s.mu.Unlock()
	if isNew {
		s.logDamage(found)
	}
	return fmt.Errorf("%w: %s: %w", ErrDamaged, path, withoutPath(err))
}

func (s *scan) start() error {
	for i := range len(s.chunks) + 1 {
		c, err := s.open(i, &cursor{})
		more := false
		if c != nil {
			more, err = s.advance(c)
		}
		if err != nil {
			return s.Damaged(i, err)
		}
		if more {
			s.heap = append(s.heap, c)
		}
	}
	sort.Slice(s.heap, func(i, j int) bool { return s.heap[i].before(s.heap[j]) })
	return nil
}

// open returns nil if a chunk has nothing of the range's time. It takes the memory of spare.
func (s *scan) open(i int, spare *cursor) (c *cursor, err error) {
	if i == len(s.chunks) {
		if s.tail == nil || s.tail.to < s.Since || s.tail.from > s.Until {
			return nil, nil
		}
		return &cursor{chunk: i, places: s.tail.sorted(&s.First, &s.Last)}, nil
	}
	info := &s.chunks[i]
	if info.blocks == 0 || info.to < s.Since || info.from > s.Until {
		return nil, nil
	}
	if s.file == nil {
		if s.file, err = os.Open(s.segment.path + segmentSuffix); err != nil {
			return nil, err
		}
	}
	x := slices.Grow(spare.index[:0], info.blocks*indexEntrySize)[:info.blocks*indexEntrySize]
	if err := readAt(s.file, x, info.indexAt); err != nil {
		return nil, err
	}
	if crc32.Checksum(x, castagnoli) != info.indexCRC {
		return nil, errChecksum
	}
	return &cursor{chunk: i, index: x, raw: spare.raw, block: sort.Search(info.blocks, func(b int) bool { return x.last(b).Compare(&s.First) >= 0 })}, nil
}

// advance moves a cursor to its next record of the range, and reports whether there is one.
func (s *scan) advance(c *cursor) (more bool, err error) {
	for {
		switch {
		case len(c.places) > 0:
			e := &s.tail.entries[c.places[0].entry]
			c.Key, c.Note, c.Value, c.Tick, c.places = e.key, e.note, s.tail.value(e), e.tick, c.places[1:]
		case c.rest.Left() > 0:
			c.Tick += Tick(c.rest.Int())
			if c.Read(&c.rest); c.rest.Err() != nil {
				return false, c.rest.Err()
			}
		case c.block*indexEntrySize >= len(c.index) || c.index.first(c.block).Compare(&s.Last) > 0:
			return false, nil
		default:
			if err := s.readBlock(c); err != nil {
				return false, err
			}
			continue
		}
		if c.Key.Compare(&s.Last) > 0 {
			return false, nil
		}
		if c.Tick >= s.Since && c.Tick <= s.Until && c.Key.Compare(&s.First) >= 0 {
			return true, nil
		}
	}
}

func (s *scan) readBlock(c *cursor) (err error) {
	info, start, end := &s.chunks[c.chunk], c.index.end(c.block-1), c.index.end(c.block)
	if end < start || end > info.bodySize {
		return record.ErrMalformed
	}
	s.compressed = slices.Grow(s.compressed[:0], int(end-start))[:end-start]
	if err := readAt(s.file, s.compressed, info.bodyAt()+start); err != nil {
		return err
	}
	if crc32.Checksum(s.compressed, castagnoli) != c.index.checksum(c.block) {
		return errChecksum
	}
	if c.raw, err = s.store.decompressor.DecodeAll(s.compressed, c.raw[:0]); err != nil {
		return err
	}
	c.rest, c.Tick, c.Value = record.Decode(c.raw), info.from, nil
	c.block++
	return nil
}

func (c *cursor) before(other *cursor) bool {
	order := c.Key.Compare(&other.Key)
	return order < 0 || order == 0 && c.chunk < other.chunk
}

// sink moves the heap's first cursor down to its place.
func (s *scan) sink() {
	for i, child := 0, 1; child < len(s.heap); i, child = child, 2*child+1 {
		if child+1 < len(s.heap) && s.heap[child+1].before(s.heap[child]) {
			child++
		}
		if !s.heap[child].before(s.heap[i]) {
			return
		}
		s.heap[i], s.heap[child] = s.heap[child], s.heap[i]
	}
}
