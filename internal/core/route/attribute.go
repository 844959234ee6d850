package route

import (
	"encoding/binary"
	"math"
	"strconv"
)

var be = binary.BigEndian

// AttrType is the type code of a path attribute.
type AttrType uint8

// The recognised attributes. All others are carried as they came.
const (
	AttrOrigin             AttrType = 1
	AttrASPath             AttrType = 2
	AttrNextHop            AttrType = 3
	AttrMED                AttrType = 4
	AttrLocalPref          AttrType = 5
	AttrAtomicAggregate    AttrType = 6
	AttrAggregator         AttrType = 7
	AttrCommunities        AttrType = 8
	AttrOriginatorID       AttrType = 9
	AttrClusterList        AttrType = 10
	AttrMPReach            AttrType = 14
	AttrMPUnreach          AttrType = 15
	AttrExtCommunities     AttrType = 16
	AttrAS4Path            AttrType = 17
	AttrAS4Aggregator      AttrType = 18
	AttrIPv6ExtCommunities AttrType = 25
	AttrLargeCommunities   AttrType = 32
	AttrOTC                AttrType = 35
	AttrSet                AttrType = 128
)

// AttrFlags is the flags octet of a path attribute (RFC 4271 §4.3).
type AttrFlags uint8

// The attribute flags.
const (
	FlagOptional   AttrFlags = 0x80
	FlagTransitive AttrFlags = 0x40
	FlagPartial    AttrFlags = 0x20
	flagExtended   AttrFlags = 0x10

	optionalTransitive = FlagOptional | FlagTransitive
)

// The values of ORIGIN, most preferred first.
const (
	OriginIGP        = 0
	OriginEGP        = 1
	OriginIncomplete = 2
)

// Attribute is one path attribute. Flags never holds the extended-length bit.
type Attribute struct {
	Flags AttrFlags
	Type  AttrType
	Value []byte
}

// Known reports whether the attribute is one that this package recognises.
func (t AttrType) Known() bool { return rules[t].category != 0 }

// unchecked reports whether a malformed value could get past us. ATTR_SET can hold
// attributes of any type.
func (t AttrType) unchecked() bool { return !t.Known() || t == AttrSet }

func (t AttrType) String() string {
	if t.Known() {
		return rules[t].name
	}
	return "attribute " + strconv.Itoa(int(t))
}

// valueBounds locates the value of the attribute that starts at block[at].
// The caller checks end against len(block): a cut header also yields an end
// beyond it.
func valueBounds(block []byte, at int) (start, end int) {
	start = at + 3
	if start > len(block) {
		return start, start
	}
	if AttrFlags(block[at])&flagExtended == 0 {
		return start, start + int(block[at+2])
	}
	if start == len(block) {
		return start + 1, start + 1
	}
	return start + 1, start + 1 + int(block[at+2])<<8 + int(block[at+3])
}

// canonicalFlags drops the bits that carry no meaning: the four unused ones,
// the length form, and Partial where RFC 4271 §4.3 forbids it.
func canonicalFlags(flags AttrFlags) AttrFlags {
	if flags&optionalTransitive == optionalTransitive {
		return flags & (optionalTransitive | FlagPartial)
	}
	return flags & optionalTransitive
}

func attrHeaderSize(valueSize int) int {
	if valueSize > math.MaxUint8 {
		return 4
	}
	return 3
}

func appendAttrHeader(dst []byte, flags AttrFlags, t AttrType, valueSize int) []byte {
	flags = canonicalFlags(flags)
	if valueSize > math.MaxUint8 {
		return append(dst, byte(flags|flagExtended), byte(t), byte(valueSize>>8), byte(valueSize))
	}
	return append(dst, byte(flags), byte(t), byte(valueSize))
}

func appendAttr(dst []byte, flags AttrFlags, t AttrType, value []byte) []byte {
	return append(appendAttrHeader(dst, flags, t, len(value)), value...)
}
