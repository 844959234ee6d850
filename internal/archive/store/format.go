package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"time"

	"github.com/ribglass/ribglass/internal/core/record"
)

const (
	formatVersion = 1
	magic         = "ribglass archive "

	frameOverhead = 8
	// maxFrame bounds a frame and a block. A prefix's state is far smaller.
	maxFrame = 256 << 20

	segmentSuffix = ".seg"
	logSuffix     = ".log"
	nameTime      = "20060102T150405Z"
)

// fileHeader starts every file.
var fileHeader = fmt.Appendf(nil, "%s%d\n", magic, formatVersion)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errChecksum = errors.New("a checksum is wrong")
	errCutShort = errors.New("it is cut short")
)

func segmentName(number uint64, begun time.Time) string {
	return fmt.Sprintf("%08d-%s", number, begun.UTC().Format(nameTime))
}

func parseSegmentName(name string) (number uint64, begun time.Time, ok bool) {
	var when string
	if _, err := fmt.Sscanf(name, "%d-%s", &number, &when); err != nil {
		return 0, begun, false
	}
	begun, err := time.Parse(nameTime, when)
	return number, begun, err == nil && name == segmentName(number, begun)
}

func checkFileHeader(r io.ReaderAt) error {
	header := make([]byte, len(fileHeader))
	if err := readAt(r, header, 0); err != nil {
		return err
	}
	switch version, ours := bytes.CutPrefix(header, []byte(magic)); {
	case !ours:
		return errors.New("it is not a file of the archive")
	case !bytes.Equal(header, fileHeader):
		return fmt.Errorf("it has format %q, and this version of ribglass reads format %d", bytes.TrimSpace(version), formatVersion)
	}
	return nil
}

func readAt(r io.ReaderAt, into []byte, at int64) error {
	n, err := r.ReadAt(into, at)
	switch {
	case n == len(into):
		return nil
	case errors.Is(err, io.EOF):
		return errCutShort
	}
	return err
}

// A frame is a length, a checksum and a payload that is not empty.
func appendFrameHeader(into, payload []byte) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(into, uint32(len(payload))), crc32.Checksum(payload, castagnoli))
}

// readFrame returns the payload of the frame at a place in a file of some size.
func readFrame(r io.ReaderAt, at, size int64) ([]byte, error) {
	var header [frameOverhead]byte
	if err := readAt(r, header[:], at); err != nil {
		return nil, err
	}
	length := int64(binary.LittleEndian.Uint32(header[:]))
	switch {
	case length > maxFrame:
		return nil, errChecksum
	case length == 0 || at+frameOverhead+length > size:
		return nil, errCutShort
	}
	payload := make([]byte, length)
	if err := readAt(r, payload, at+frameOverhead); err != nil {
		return nil, err
	}
	if crc32.Checksum(payload, castagnoli) != binary.LittleEndian.Uint32(header[4:]) {
		return nil, errChecksum
	}
	return payload, nil
}

// A span is the time that a chunk or a log covers.
type span struct {
	from, to, offset Tick
	complete         Tick // when the segment's snapshot was complete; 0: it is not yet
}

// A chunk is some of a segment's records, sorted by key and then by time.
type chunk struct {
	span
	ending GapKind // not GapBefore in a segment's last chunk: what follows it
	detail string

	blocks   int
	indexCRC uint32
	bodySize int64
	indexAt  int64 // its place in the file
}

func (c *chunk) appendHeader(into []byte) []byte {
	for _, n := range [...]int64{int64(c.from), int64(c.to), int64(c.offset), int64(c.complete)} {
		into = binary.AppendVarint(into, n)
	}
	for _, n := range [...]uint64{uint64(c.blocks), uint64(c.indexCRC), uint64(c.bodySize)} {
		into = binary.AppendUvarint(into, n)
	}
	return record.AppendBytes(append(into, byte(c.ending)), c.detail)
}

func (c *chunk) bodyAt() int64 { return c.indexAt + int64(c.blocks)*indexEntrySize }

func (c *chunk) end() int64 { return c.bodyAt() + c.bodySize }

// readChunk reads the header of the chunk at a place in a file of some size.
func readChunk(r io.ReaderAt, at, size int64) (c chunk, err error) {
	header, err := readFrame(r, at, size)
	if err != nil {
		return c, err
	}
	d := record.Decode(header)
	c.span = span{Tick(d.Int()), Tick(d.Int()), Tick(d.Int()), Tick(d.Int())}
	c.blocks, c.indexCRC, c.bodySize = int(uint32(d.Uint())), uint32(d.Uint()), int64(uint32(d.Uint()))
	c.ending, c.detail, c.indexAt = GapKind(d.Byte()), string(d.Bytes()), at+frameOverhead+int64(len(header))
	switch {
	case d.Err() != nil || c.ending >= numGapKinds && c.ending != continued:
		return c, record.ErrMalformed
	case c.end() > size:
		return c, errCutShort
	}
	return c, nil
}

// An index has an entry for each block of a chunk: its first and last key, where it ends in
// the chunk's body, and its checksum.
type index []byte

const (
	keySize        = len(record.Key{})
	indexEntrySize = 2*18 + 8
)

func (x index) append(first, last *record.Key, body []byte, start int) index {
	x = binary.LittleEndian.AppendUint32(append(append(x, first[:]...), last[:]...), uint32(len(body)))
	return binary.LittleEndian.AppendUint32(x, crc32.Checksum(body[start:], castagnoli))
}

func (x index) first(block int) *record.Key { return (*record.Key)(x[block*indexEntrySize:]) }

func (x index) last(block int) *record.Key { return (*record.Key)(x[block*indexEntrySize+keySize:]) }

func (x index) end(block int) int64 {
	if block < 0 {
		return 0
	}
	return int64(binary.LittleEndian.Uint32(x[block*indexEntrySize+2*keySize:]))
}

func (x index) checksum(block int) uint32 {
	return binary.LittleEndian.Uint32(x[block*indexEntrySize+2*keySize+4:])
}
