package record

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

// ErrMalformed says that bytes are not what the format allows.
var ErrMalformed = errors.New("a record is malformed")

// A Decoder reads the format's numbers and strings. After an error every read gives zero.
type Decoder struct {
	rest   []byte
	failed bool
}

// Decode returns a decoder of some bytes. What it reads points into them.
func Decode(data []byte) Decoder { return Decoder{rest: data} }

func (d *Decoder) fail() { d.rest, d.failed = nil, true }

// Err reports whether any read has failed.
func (d *Decoder) Err() error {
	if d.failed {
		return ErrMalformed
	}
	return nil
}

// Left is the number of bytes that have not been read.
func (d *Decoder) Left() int { return len(d.rest) }

// Byte reads one byte.
func (d *Decoder) Byte() byte {
	if len(d.rest) == 0 {
		d.fail()
		return 0
	}
	b := d.rest[0]
	d.rest = d.rest[1:]
	return b
}

// Uint reads an unsigned varint.
func (d *Decoder) Uint() uint64 {
	value, n := binary.Uvarint(d.rest)
	if n <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[n:]
	return value
}

// Int reads a signed varint.
func (d *Decoder) Int() int64 {
	zigzag := d.Uint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// Take reads n bytes.
func (d *Decoder) Take(n uint64) []byte {
	if n > uint64(len(d.rest)) {
		d.fail()
		return nil
	}
	taken := d.rest[:n:n]
	d.rest = d.rest[n:]
	return taken
}

// Bytes reads a length, and that many bytes.
func (d *Decoder) Bytes() []byte { return d.Take(d.Uint()) }

// below reads a number that must be less than a bound.
func (d *Decoder) below(bound int) int {
	n := d.Uint()
	if n >= uint64(bound) {
		d.fail()
		return 0
	}
	return int(n)
}

// count reads the length of a list whose elements take at least a byte each.
func (d *Decoder) count() int { return d.below(len(d.rest) + 1) }

func (d *Decoder) addr() (a netip.Addr) {
	if a.UnmarshalBinary(d.Bytes()) != nil {
		d.fail()
	}
	return a
}

func (d *Decoder) addrPort() netip.AddrPort { return netip.AddrPortFrom(d.addr(), uint16(d.Uint())) }

// AppendBytes is the inverse of Decoder.Bytes.
func AppendBytes[T ~string | ~[]byte](into []byte, data T) []byte {
	return append(binary.AppendUvarint(into, uint64(len(data))), data...)
}

func appendUint[T ~int | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64](into []byte, n T) []byte {
	return binary.AppendUvarint(into, uint64(n))
}

func appendAddr(into []byte, a netip.Addr) []byte {
	data, _ := a.MarshalBinary() // it cannot fail
	return AppendBytes(into, data)
}

func appendAddrPort(into []byte, a netip.AddrPort) []byte {
	return appendUint(appendAddr(into, a.Addr()), a.Port())
}

// packFlags makes a byte of up to eight flags, the first in the lowest bit.
func packFlags(flags ...bool) (packed byte) {
	for i, set := range flags {
		if set {
			packed |= 1 << i
		}
	}
	return packed
}

func (d *Decoder) flags(flags ...*bool) {
	packed := d.Byte()
	for i, flag := range flags {
		*flag = packed&(1<<i) != 0
	}
}

// appendPatch appends data as its difference from base: the lengths of their common start
// and end, and the bytes between. Policy changes little of a route's attributes.
func appendPatch(into, base, data []byte) []byte {
	head, tail, most := 0, 0, min(len(base), len(data))
	if most > 0 && &base[0] == &data[0] {
		head = most
	}
	for head < most && base[head] == data[head] {
		head++
	}
	for head+tail < most && base[len(base)-1-tail] == data[len(data)-1-tail] {
		tail++
	}
	return AppendBytes(appendUint(appendUint(into, head), tail), data[head:len(data)-tail])
}

// patch is the inverse of appendPatch. It appends to arena if it cannot return base itself.
func (d *Decoder) patch(base []byte, arena *[]byte) []byte {
	head := d.below(len(base) + 1)
	tail := d.below(len(base) - head + 1)
	middle := d.Bytes()
	if head == len(base) && len(middle) == 0 {
		return base
	}
	start := len(*arena)
	*arena = append(append(append(*arena, base[:head]...), middle...), base[len(base)-tail:]...)
	return (*arena)[start:len(*arena):len(*arena)]
}
