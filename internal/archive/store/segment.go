package store

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/ribglass/ribglass/internal/core/record"
)

// A segment is a file of chunks and, until it is sealed, a log. The store's lock guards it, and
// only the writer changes it, but for its damage and tailRead.
type segment struct {
	number uint64
	begun  time.Time // as in its name
	path   string    // without the suffix

	chunks        []chunk
	tail          *tail // what the log holds; nil once it is sealed
	tailRead      bool  // a reader may have the tail's memory
	size, logSize int64
	damage        *damage
	// ending and detail say what follows a segment that is no longer written, but not sealed.
	ending GapKind
	detail string
}

// A damage makes a segment unreadable from one of its chunks on.
type damage struct {
	chunk  int
	file   string
	detail string
}

func (seg *segment) noteDamage(chunk int, file string, err error) (isNew bool) {
	if seg.damage != nil && seg.damage.chunk <= chunk {
		return false
	}
	seg.damage = &damage{chunk, file, withoutPath(err).Error()}
	return true
}

func withoutPath(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return failed.Err
	}
	return err
}

func (seg *segment) sealed() bool {
	return len(seg.chunks) > 0 && seg.chunks[len(seg.chunks)-1].ending != GapBefore
}

// end returns the place in the file after its chunks.
func (seg *segment) end() int64 {
	if len(seg.chunks) == 0 {
		return int64(len(fileHeader))
	}
	return seg.chunks[len(seg.chunks)-1].end()
}

// lastSpan is zero for a segment without records.
func (seg *segment) lastSpan() span {
	switch {
	case seg.tail != nil:
		return seg.tail.span
	case len(seg.chunks) > 0:
		return seg.chunks[len(seg.chunks)-1].span
	}
	return span{}
}

// duration is the time that the segment has recorded, whatever the clock did.
func (seg *segment) duration() time.Duration {
	if last := seg.lastSpan(); last.complete != 0 {
		return time.Duration(last.to - last.complete)
	}
	return 0
}

// readChunks reads the headers of the chunks, as far as they are whole.
func (seg *segment) readChunks() error {
	file, size, err := openToRead(seg.path + segmentSuffix)
	if err != nil {
		return err
	}
	defer file.Close()
	seg.size = size
	if err := checkFileHeader(file); err != nil {
		return err
	}
	for !seg.sealed() {
		c, err := readChunk(file, seg.end(), size)
		if err != nil {
			return err
		}
		seg.chunks = append(seg.chunks, c)
	}
	return nil
}

func openToRead(path string) (file *os.File, size int64, err error) {
	if file, err = os.Open(path); err != nil {
		return nil, 0, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, 0, errors.Join(err, file.Close())
	}
	return file, info.Size(), nil
}

// A logHeader is the payload of a log's first frame.
type logHeader struct {
	chunks int // how many the segment had when the log began
	span       // to is not stored
}

// readLog returns as much of a log as is whole. Its header is nil if not even that is.
func (seg *segment) readLog() (*logHeader, *tail, error) {
	file, size, err := openToRead(seg.path + logSuffix)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	seg.logSize = size
	at := int64(len(fileHeader))
	if err := checkFileHeader(file); err != nil {
		return nil, nil, err
	}
	payload, err := readFrame(file, at, size)
	if err != nil {
		return nil, nil, err
	}
	d := record.Decode(payload)
	header := &logHeader{int(uint32(d.Uint())), span{from: Tick(d.Int()), offset: Tick(d.Int()), complete: Tick(d.Int())}}
	header.to = header.from
	t := &tail{span: header.span}
	for at += frameOverhead + int64(len(payload)); at < size && d.Err() == nil; at += frameOverhead + int64(len(payload)) {
		if payload, err = readFrame(file, at, size); err != nil {
			return header, t, err
		}
		for d = record.Decode(payload); d.Left() > 0; {
			if b := readBatch(&d); d.Err() == nil && t.add(&b) != nil {
				return header, t, record.ErrMalformed
			}
		}
	}
	return header, t, d.Err()
}

// load reads what a segment's files say of it. One that a kill has left open gets a tail.
func (seg *segment) load() {
	chunksErr := seg.readChunks()
	header, t, logErr := seg.readLog()
	switch {
	case seg.sealed():
	case errors.Is(logErr, fs.ErrNotExist), header != nil && header.chunks > len(seg.chunks):
		seg.noteDamage(len(seg.chunks), seg.path+segmentSuffix, chunksErr)
	case len(seg.chunks) == 0 && !errors.Is(chunksErr, errCutShort) && !errors.Is(chunksErr, errChecksum) && !errors.Is(chunksErr, fs.ErrNotExist):
		seg.noteDamage(0, seg.path+segmentSuffix, chunksErr)
	default:
		if header == nil || header.chunks < len(seg.chunks) { // the last chunk has all that the log had
			last := seg.lastSpan()
			last.from = last.to
			t = &tail{span: last}
		}
		seg.tail, seg.ending = t, GapKilled
		if logErr != nil && !errors.Is(logErr, errCutShort) {
			seg.ending, seg.detail = GapDamaged, withoutPath(logErr).Error()
		}
	}
}
