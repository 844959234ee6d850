// Package record is what the archive holds, and its encoding: the state of a prefix in all
// five views, of a peer and of the server, events and counts. The engine writes records, and
// the archive reads them. docs/archive-format.md describes the bytes, which are a stored
// format. The package has no files, goroutines or clock.
package record

import (
	"cmp"
	"encoding/binary"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A Slot is a peer's number. The peer's own record says whose it is at each time.
type Slot = uint16

// A Table is a kind of record.
type Table uint8

// The tables, in the order of their keys.
const (
	ServerTable Table = iota + 1
	PeerTable
	EventTable
	CountTable
	IPv4Table
	IPv6Table
)

// A Key names the thing that a record is about: a table, 16 bytes, and how many bits of them
// count. Keys sort as their bytes do, and so prefixes as route.Prefix.Compare has them.
type Key [18]byte

// First returns the table's lowest key, which is the only key of the server and of events.
func (t Table) First() Key { return Key{byte(t)} }

// Last returns a key that is above all of the table's.
func (t Table) Last() Key { return t.First().LastWithin() }

// Key returns the key of a peer's record, or of its counts.
func (t Table) Key(slot Slot) Key { return Key{0: byte(t), 1: byte(slot >> 8), 2: byte(slot), 17: 16} }

// PrefixKey returns the key of a prefix's state.
func PrefixKey(p *route.Prefix) Key {
	k := Key{0: byte(IPv4Table), 17: p.Bits}
	if p.Family == route.IPv6 {
		k[0] = byte(IPv6Table)
	}
	copy(k[1:], p.Addr[:])
	return k
}

// Table returns the kind of the key.
func (k *Key) Table() Table { return Table(k[0]) }

// Slot is the inverse of Table.Key.
func (k *Key) Slot() Slot { return binary.BigEndian.Uint16(k[1:]) }

// Prefix is the inverse of PrefixKey.
func (k *Key) Prefix() route.Prefix {
	p := route.Prefix{Addr: [16]byte(k[1:]), Bits: k[17], Family: route.IPv4}
	if k.Table() == IPv6Table {
		p.Family = route.IPv6
	}
	return p
}

// LastWithin returns a key above all the prefixes that k covers, and below those that follow.
func (k Key) LastWithin() Key {
	for bit := int(k[17]); bit < 128; bit++ {
		k[1+bit/8] |= 0x80 >> (bit % 8)
	}
	k[17] = 0xff
	return k
}

// Compare orders two keys.
func (k *Key) Compare(other *Key) int {
	order := binary.BigEndian
	if a, b := order.Uint64(k[:]), order.Uint64(other[:]); a != b {
		return cmp.Compare(a, b)
	}
	if a, b := order.Uint64(k[8:]), order.Uint64(other[8:]); a != b {
		return cmp.Compare(a, b)
	}
	return cmp.Compare(order.Uint16(k[16:]), order.Uint16(other[16:]))
}

// A Note says what led to a prefix's record, where its content cannot.
type Note uint32

// The parts of a note. The bits above them hold the sender.
const (
	DuringRevision Note = 1 << iota // a change of configuration was being applied
	DuringDrain                     // the start or end of a drain was being applied
	Withdrawal                      // the sender withdrew a route
	senderShift    = iota
)

// SentBy returns the note of a peer's announcement.
func SentBy(slot Slot) Note { return (Note(slot) + 1) << senderShift }

// Sender returns the peer whose UPDATE changed the prefix, if there is one.
func (n Note) Sender() (slot Slot, known bool) { return Slot(n>>senderShift - 1), n>>senderShift != 0 }

// AppendItem appends a record to a list. If repeats is set, it has the value of the one before.
func AppendItem(into []byte, key *Key, note Note, value []byte, repeats bool) []byte {
	into = append(append(into, key[0], key[17]), key[1:1+(key[17]+7)/8]...)
	into = binary.AppendUvarint(into, uint64(note))
	if repeats {
		return append(into, 0)
	}
	return append(binary.AppendUvarint(into, uint64(len(value))+1), value...)
}

// An Item is a record in a list.
type Item struct {
	Key     Key
	Note    Note
	Value   []byte
	Repeats bool // Value is that of the item before
}

// Read reads the next item over the one before.
func (it *Item) Read(d *Decoder) {
	it.Key = Key{0: d.Byte(), 17: d.Byte()}
	if bits := it.Key[17]; bits > 128 || bits > 32 && it.Key.Table() != IPv6Table {
		d.fail()
		return
	}
	copy(it.Key[1:], d.Take(uint64(it.Key[17]+7)/8))
	it.Note = Note(d.Uint())
	length := d.Uint()
	if it.Repeats = length == 0; !it.Repeats {
		it.Value = d.Take(length - 1)
	}
}

// A Sink takes the engine's records. The engine calls it on its own goroutine, and it may not wait.
type Sink interface {
	// BeginSnapshot reports whether the sink wants the whole state. If so, the engine writes
	// all of it among the changes that follow, and then calls EndSnapshot. afresh says that
	// the sink lacks some changes before now.
	BeginSnapshot(now time.Time) (begun, afresh bool)
	EndSnapshot(now time.Time)
	// Write takes a list of items, which it must copy. unchanged says that they only repeat
	// the state for a snapshot.
	Write(now time.Time, items []byte, unchanged bool)
	// Advance says that every change up to now has been written. It reports whether the sink
	// takes items, which it does not from a loss to the next snapshot.
	Advance(now time.Time) (recording bool)
	// HasRoom reports whether items that are in no hurry may be written.
	HasRoom() bool
}
