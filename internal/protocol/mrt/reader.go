package mrt

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// ErrCutOff means that a dump ends inside a record or a compressed block, as a
// broken download does. The entries before it are good.
var ErrCutOff = errors.New("the dump is cut off")

// Kind says which of an Entry's fields are set.
type Kind uint8

// The kinds of entry.
const (
	Unreadable  Kind = iota // Problem says why
	TableRoute              // Updates announces one route of a table
	Message                 // a BGP message; for an UPDATE, Updates holds its meaning
	StateChange             // OldState and NewState
)

// State is a state of the RFC 4271 state machine, from 1 (Idle) upwards.
type State uint16

// Established is the one state in which a session has routes.
const Established State = 6

// An Entry is one thing that a dump says about one peer. A TABLE_DUMP_V2
// record gives one for each of its routes.
type Entry struct {
	Kind   Kind
	Offset int64     // of its record, in the unpacked dump
	Time   time.Time // of its record
	Peer   Peer      // of an Unreadable entry, set only for one route of TABLE_DUMP_V2
	Local  Peer      // the other end of the session, which only BGP4MP records

	Updates    []route.Update
	Originated time.Time // when a TableRoute was received
	Message    []byte    // with its BGP header
	Sent       bool      // the Message went to the peer, not from it
	// Mislabelled marks an UPDATE that has path identifiers, though its subtype says
	// otherwise. It has been read with them.
	Mislabelled bool

	OldState, NewState State

	// Problem names what could not be read. A Message may have one and still
	// have Updates, which then follow RFC 7606.
	Problem string
}

// EndsSession reports whether the peer's routes are gone after this entry. A
// NOTIFICATION does not count: it may belong to a second, colliding connection.
func (e *Entry) EndsSession() bool {
	return e.Kind == StateChange && e.OldState == Established && e.NewState != Established
}

// IsOpen reports whether the entry is an OPEN message.
func (e *Entry) IsOpen() bool {
	return len(e.Message) >= openIdentifier+4 && e.Message[bgpHeaderSize-1] == bgpOpen
}

// A Reader reads the BGP content of a dump: TABLE_DUMP, TABLE_DUMP_V2, BGP4MP
// and BGP4MP_ET. Any other record becomes an Unreadable entry.
type Reader struct {
	input  *bufio.Reader
	next   int64 // the offset of the next record
	record []byte
	offset int64
	time   time.Time

	table       *Table
	rib         ribRecord
	mislabelled map[direction]route.Families

	scanner route.Scanner
	batch   route.Batch
	attrs   []byte
	nlri    [1]route.NLRI
	update  [1]route.Update
	entry   Entry
}

// NewReader reads a dump that is plain or compressed with gzip or bzip2. It
// fails if r holds something else.
func NewReader(r io.Reader) (*Reader, error) {
	input, err := decompress(r)
	if err != nil {
		return nil, err
	}
	return &Reader{input: input, scanner: route.Scanner{Lenient: true}, mislabelled: map[direction]route.Families{}}, nil
}

// Table returns the latest PEER_INDEX_TABLE, or nil. Each is a value of its own, which never changes.
func (r *Reader) Table() *Table { return r.table }

// Next returns the next entry, which is valid until the next call. A bad record
// is not an error but an entry with a Problem. An error is final: io.EOF, one
// that wraps ErrCutOff, or damage past which no record can be found.
func (r *Reader) Next() (*Entry, error) {
	for {
		if r.rib.remaining > 0 {
			r.startEntry()
			r.readRIBEntry()
			return &r.entry, nil
		}
		recordType, subtype, err := r.readRecord()
		if err != nil {
			return nil, err
		}
		r.startEntry()
		f := &fields{rest: r.record[headerSize:]}
		switch recordType {
		case typeTableDump:
			r.readTableDump(subtype, f)
		case typeTableDumpV2:
			r.readTableDumpV2(subtype, f)
			if f.problem == "" {
				continue
			}
		case typeBGP4MPET:
			r.entry.Time = r.time.Add(time.Duration(f.uint32()) * time.Microsecond)
			r.readBGP4MP(subtype, f)
		case typeBGP4MP:
			r.readBGP4MP(subtype, f)
		default:
			f.fail(fmt.Sprintf("a record that is not BGP (type %d)", recordType))
		}
		r.finishEntry(f)
		return &r.entry, nil
	}
}

func (r *Reader) startEntry() { r.entry = Entry{Offset: r.offset, Time: r.time} }

func (r *Reader) finishEntry(f *fields) {
	if f.problem != "" {
		r.entry = Entry{Offset: r.offset, Time: r.entry.Time, Problem: f.problem}
	}
}

func (r *Reader) readRecord() (recordType, subtype uint16, err error) {
	r.offset = r.next
	header, err := r.input.Peek(headerSize)
	if err != nil {
		if len(header) == 0 && errors.Is(err, io.EOF) {
			return 0, 0, io.EOF
		}
		return 0, 0, r.readError(err)
	}
	r.time = time.Unix(int64(be.Uint32(header)), 0)
	recordType, subtype = be.Uint16(header[4:]), be.Uint16(header[6:])
	size := be.Uint32(header[8:])
	if size > maxRecordSize {
		return 0, 0, fmt.Errorf("the dump is damaged: the record at byte %d claims %d bytes, and the limit is %d", r.offset, size, maxRecordSize)
	}
	r.record = slices.Grow(r.record[:0], headerSize+int(size))[:headerSize+size]
	if _, err := io.ReadFull(r.input, r.record); err != nil {
		return 0, 0, r.readError(err)
	}
	r.next += int64(len(r.record))
	return recordType, subtype, nil
}

func (r *Reader) readError(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w in the record at byte %d", ErrCutOff, r.offset)
	}
	return fmt.Errorf("reading the record at byte %d: %w", r.offset, err)
}

// scan sets the entry's Updates and Problem from a whole UPDATE.
func (r *Reader) scan(message []byte, twoOctetAS bool) {
	r.scanner.TwoOctetAS = twoOctetAS
	var err error
	if r.entry.Peer.AddPath {
		err = r.scanWith(message, route.AllFamilies)
	} else {
		err = r.scanUnlabelled(message)
	}
	if err != nil {
		r.entry.Problem = err.Error()
		return
	}
	r.entry.Updates = r.batch.Updates
	if len(r.batch.Faults) > 0 {
		r.entry.Problem = r.batch.Faults[0].Reason
	}
}

func (r *Reader) scanWith(message []byte, addPath route.Families) error {
	r.scanner.AddPath = addPath
	r.batch.Reset()
	return r.scanner.Scan(message, &r.batch)
}
