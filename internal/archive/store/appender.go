package store

import (
	"cmp"
	"encoding/binary"
	"errors"
	"time"
)

const (
	// A tail becomes a chunk at any of these sizes.
	maxTailBytes   = 16 << 20
	maxTailEntries = 128 << 10
	maxTailAge     = Tick(time.Hour)

	// A segment gives way to the next when its changes are snapshotFactor times its snapshot,
	// and at least these, so that reading a moment takes bounded time.
	snapshotFactor    = 3
	leastSegmentBytes = 512 << 20
	leastSegmentItems = 2_000_000
	maxSegmentAge     = 24 * time.Hour
	// segmentsKept is the least number of segments into which keep and max-size are divided.
	segmentsKept = 8

	syncInterval = time.Second
)

// A volume is how much a segment holds.
type volume struct {
	items, bytes int
}

func (v *volume) add(items, bytes int) { v.items, v.bytes = v.items+items, v.bytes+bytes }

// An appender writes one segment. A record goes to the log at once, and with its neighbours to
// a chunk later.
type appender struct {
	*writer
	seg       *segment
	file, log File
	tail      tail
	logged    int  // of the tail's data
	unsynced  bool // the log has records that a power cut would lose
	synced    time.Time

	volume, snapshot volume
}

func (w *writer) openAppender(seg *segment) (a *appender, err error) {
	a = &appender{writer: w, seg: seg, tail: *seg.tail}
	if a.log, err = w.options.OpenFile(seg.path + logSuffix); err != nil {
		return nil, err
	}
	if a.file, err = w.options.OpenFile(seg.path + segmentSuffix); err != nil {
		return nil, errors.Join(err, a.log.Close())
	}
	// A kill or a full disk may have left a part of a chunk.
	whole := seg.end()
	if len(seg.chunks) == 0 {
		whole = 0
	}
	if err = a.file.Truncate(whole); err == nil {
		w.update(func() { seg.size = whole })
		if whole == 0 {
			err = a.write(a.file, &seg.size, fileHeader)
		}
	}
	if err != nil {
		return nil, errors.Join(err, a.close())
	}
	return a, nil
}

func (a *appender) close() error { return errors.Join(a.file.Close(), a.log.Close()) }

// write appends to one of the files, whose size it keeps.
func (a *appender) write(file File, size *int64, parts ...[]byte) error {
	total := 0
	for _, part := range parts {
		total += len(part)
	}
	if err := a.reserve(total); err != nil {
		return err
	}
	a.update(func() { *size += int64(total) })
	for _, part := range parts {
		if _, err := file.Write(part); err != nil {
			return err
		}
	}
	return nil
}

// beginLog empties the log, for the tail that follows the segment's chunks.
func (a *appender) beginLog() error {
	if err := a.log.Truncate(0); err != nil {
		return err
	}
	a.update(func() { a.seg.logSize = 0 })
	header := binary.AppendUvarint(nil, uint64(len(a.seg.chunks)))
	for _, tick := range [...]Tick{a.tail.from, a.tail.offset, a.tail.complete} {
		header = binary.AppendVarint(header, int64(tick))
	}
	return a.write(a.log, &a.seg.logSize, fileHeader, appendFrameHeader(nil, header), header)
}

func (a *appender) tailLimit() int {
	if a.options.ChunkBytes > 0 {
		return a.options.ChunkBytes
	}
	return int(min(maxTailBytes, a.limits.Load().MaxSize/(2*segmentsKept)))
}

func (a *appender) add(b *batch) error {
	t := &a.tail
	if b.offset != t.offset || len(t.data)+len(b.items) > a.tailLimit() || len(t.entries) >= maxTailEntries || t.to-t.from > maxTailAge {
		if err := a.cut(b.offset); err != nil {
			return err
		}
	}
	if need := len(t.data) + len(b.items) + batchOverhead; need > cap(t.data) {
		// Growing in small steps would leave several times the tail as garbage.
		t.data = append(make([]byte, 0, max(need, min(4*need, a.tailLimit()+batchOverhead))), t.data...)
	}
	before := len(t.entries)
	err := t.add(b)
	a.volume.add(len(t.entries)-before, len(b.items))
	a.unsynced = a.unsynced || len(b.items) > 0
	// A snapshot after a gap has no unchanged records, as nothing is known from before.
	if b.kind == unchangedBatch || a == a.next && a.current == nil {
		a.snapshot.add(len(t.entries)-before, len(b.items))
	}
	return err
}

// flush writes the new part of the tail to the log, and lets readers see it.
func (a *appender) flush() error {
	fresh := a.tail.data[a.logged:]
	if len(fresh) == 0 {
		return nil
	}
	if err := a.write(a.log, &a.seg.logSize, appendFrameHeader(nil, fresh), fresh); err != nil {
		return err
	}
	a.logged = len(a.tail.data)
	a.update(func() { *a.seg.tail = a.tail })
	return nil
}

func (a *appender) syncIfDue() error {
	if !a.unsynced || time.Since(a.synced) < syncInterval {
		return nil
	}
	a.unsynced, a.synced = false, time.Now()
	return a.log.Sync()
}

// writeChunk writes the tail as a chunk, which readers do not see yet.
func (a *appender) writeChunk(ending GapKind, detail string) (chunk, error) {
	c, parts := a.packer.pack(&a.tail, ending, detail)
	c.indexAt = a.seg.end() + int64(len(parts[0]))
	if err := a.write(a.file, &a.seg.size, parts...); err != nil {
		return c, err
	}
	return c, a.file.Sync()
}

// cut makes a chunk of the tail, and begins another tail with an offset.
func (a *appender) cut(offset Tick) error {
	if err := a.flush(); err != nil {
		return err
	}
	c, err := a.writeChunk(GapBefore, "")
	if err != nil {
		return err
	}
	next := tail{span: span{from: c.to, to: c.to, offset: offset, complete: c.complete}}
	a.update(func() {
		a.seg.chunks, *a.seg.tail = append(a.seg.chunks, c), next
		if !a.seg.tailRead {
			next.data, next.entries = a.tail.data[:0], a.tail.entries[:0]
		}
		a.seg.tailRead = false
	})
	a.tail, a.logged = next, 0
	return a.beginLog()
}

// seal writes the last chunk, which says what follows the segment, and closes the files.
func (a *appender) seal(ending GapKind, detail string) error {
	c, err := a.writeChunk(ending, detail)
	if err = errors.Join(err, a.close()); err != nil {
		return err
	}
	a.update(func() { a.seg.chunks, a.seg.tail = append(a.seg.chunks, c), nil })
	return a.removeLog(a.seg)
}

func (w *writer) removeLog(seg *segment) error {
	err := removeFile(seg.path + logSuffix)
	if err == nil {
		w.update(func() { seg.logSize = 0 })
	}
	return err
}

// full reports whether it is time for the next segment.
func (a *appender) full() bool {
	limits, outgrows := a.limits.Load(), func(have, snapshot, least int) bool { return have-snapshot >= max(least, snapshotFactor*snapshot) }
	a.mu.Lock()
	defer a.mu.Unlock()
	return outgrows(a.volume.items, a.snapshot.items, cmp.Or(a.options.SegmentItems, leastSegmentItems)) || outgrows(a.volume.bytes, a.snapshot.bytes, leastSegmentBytes) ||
		a.seg.size >= limits.MaxSize/segmentsKept && a.volume.bytes >= 3*a.snapshot.bytes/2 ||
		a.seg.duration() >= min(maxSegmentAge, limits.Keep/segmentsKept) || a.seg.damage != nil
}
