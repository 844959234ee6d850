package route

import (
	"iter"
	"strconv"
)

// SegmentType is the kind of an AS_PATH segment.
type SegmentType uint8

// The segment types of RFC 4271 and RFC 5065.
const (
	SegmentSet            SegmentType = 1
	SegmentSequence       SegmentType = 2
	SegmentConfedSequence SegmentType = 3
	SegmentConfedSet      SegmentType = 4
)

// ASTrans stands for a four-octet AS where only two octets fit (RFC 6793).
const ASTrans = 23456

const maxSegmentLength = 255

// Confed reports whether the segment lists members of a confederation.
func (t SegmentType) Confed() bool { return t >= SegmentConfedSequence }

// Segment is one segment of an ASPath. It is never empty.
type Segment struct {
	Type    SegmentType
	numbers []byte
}

// Len returns the number of ASes.
func (s Segment) Len() int { return len(s.numbers) / 4 }

// At returns the AS at index i.
func (s Segment) At(i int) uint32 { return be.Uint32(s.numbers[4*i:]) }

// length is the segment's share of ASPath.Length.
func (s Segment) length() int {
	switch s.Type {
	case SegmentSequence:
		return s.Len()
	case SegmentSet:
		return 1
	default:
		return 0
	}
}

// ASPath is the value of a well-formed AS_PATH with four-octet AS numbers.
type ASPath []byte

// Segments yields the segments, the latest first.
func (p ASPath) Segments() iter.Seq[Segment] {
	return func(yield func(Segment) bool) {
		for rest := p; len(rest) >= 2; {
			end := 2 + 4*int(rest[1])
			if !yield(Segment{SegmentType(rest[0]), rest[2:end]}) {
				return
			}
			rest = rest[end:]
		}
	}
}

// All yields every AS of every segment, the latest first.
func (p ASPath) All() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for s := range p.Segments() {
			for i := range s.Len() {
				if !yield(s.At(i)) {
					return
				}
			}
		}
	}
}

// Empty reports whether the path has no segment at all.
func (p ASPath) Empty() bool { return len(p) == 0 }

// Length is the length that the decision process compares: a set counts as one
// (RFC 4271 §9.1.2.2), a confederation segment as none (RFC 5065).
func (p ASPath) Length() int {
	n := 0
	for s := range p.Segments() {
		n += s.length()
	}
	return n
}

// Count returns the number of ASes in all segments.
func (p ASPath) Count() int {
	n := 0
	for s := range p.Segments() {
		n += s.Len()
	}
	return n
}

// Neighbor returns the first AS past any confederation segments, or zero if
// there is none or it lies in a set.
func (p ASPath) Neighbor() uint32 {
	for s := range p.Segments() {
		if s.Type == SegmentSequence {
			return s.At(0)
		}
		if s.Type == SegmentSet {
			break
		}
	}
	return 0
}

// Origin returns the last AS if the path ends in an AS_SEQUENCE. Otherwise RFC
// 6811 §2 takes the origin to be none (after a set) or the local AS.
func (p ASPath) Origin() (asn uint32, ok bool) {
	var last SegmentType
	for s := range p.Segments() {
		last = s.Type
	}
	if last != SegmentSequence {
		return 0, false
	}
	return be.Uint32(p[len(p)-4:]), true
}

// Contains reports whether asn is in any segment.
func (p ASPath) Contains(asn uint32) bool {
	for s := range p.Segments() {
		if containsUint32(s.numbers, asn) {
			return true
		}
	}
	return false
}

// HasSet reports whether the path has an AS_SET or an AS_CONFED_SET.
func (p ASPath) HasSet() bool {
	for s := range p.Segments() {
		if s.Type == SegmentSet || s.Type == SegmentConfedSet {
			return true
		}
	}
	return false
}

// brackets holds the marks that open and close each type of segment in text.
var brackets = [...]string{SegmentSet: "{}", SegmentConfedSequence: "()", SegmentConfedSet: "[]"}

// AppendText appends the path as routers print it: "(65001 65002)
// [65003,65004] 64510 {64511,64512}" has a confederation sequence, a
// confederation set, a sequence and a set.
func (p ASPath) AppendText(dst []byte) []byte { return p.appendText(dst, ' ') }

func (p ASPath) appendText(dst []byte, separator byte) []byte {
	start := len(dst)
	for s := range p.Segments() {
		if len(dst) > start {
			dst = append(dst, separator)
		}
		marks, between := brackets[s.Type], separator
		if s.Type == SegmentSet || s.Type == SegmentConfedSet {
			between = ','
		}
		dst = append(dst, marks[:len(marks)/2]...)
		for i := range s.Len() {
			if i > 0 {
				dst = append(dst, between)
			}
			dst = strconv.AppendUint(dst, uint64(s.At(i)), 10)
		}
		dst = append(dst, marks[len(marks)/2:]...)
	}
	return dst
}

func (p ASPath) String() string { return string(p.AppendText(nil)) }

func appendWithoutConfed(dst []byte, path ASPath) []byte {
	for s := range path.Segments() {
		if !s.Type.Confed() {
			dst = append(append(dst, byte(s.Type), byte(s.Len())), s.numbers...)
		}
	}
	return dst
}
