package route

import "fmt"

// maxAttrSetDepth bounds ATTR_SET inside ATTR_SET. Real routes have one level.
const maxAttrSetDepth = 4

// checker tests single attributes against the rules.
type checker struct {
	twoOctet bool // AS_PATH and AGGREGATOR hold two-octet numbers
	confed   bool // confederation segments are in order
	zeroAS   bool // so is AS 0, which RFC 7607 forbids on a session
	depth    int  // of ATTR_SET
}

// check returns what is wrong with an attribute, if anything.
func (c checker) check(flags AttrFlags, t AttrType, value []byte) (why cause, problem string) {
	r := &rules[t]
	switch {
	case r.category == 0:
		if flags&FlagOptional == 0 {
			return unrecognizedWellKnown, "is unrecognised but flagged well-known"
		}
		return 0, ""
	case flags&optionalTransitive != r.category:
		return attributeFlagsError, fmt.Sprintf("has flags %#02x, want %#02x", uint8(flags), uint8(r.category))
	case t == AttrAggregator && c.twoOctet:
		if len(value) != twoOctetAggregatorSize {
			return attributeLengthError, fmt.Sprintf("has length %d, want %d", len(value), twoOctetAggregatorSize)
		}
	case !r.allowsLength(len(value)):
		if r.unit != 0 {
			return attributeLengthError, fmt.Sprintf("has length %d, want a non-zero multiple of %d", len(value), r.unit)
		}
		return attributeLengthError, fmt.Sprintf("has length %d, want %d", len(value), r.size)
	}
	switch t {
	case AttrOrigin:
		if value[0] > OriginIncomplete {
			return invalidOrigin, fmt.Sprintf("has the undefined value %d", value[0])
		}
	case AttrASPath:
		return malformedASPath, c.checkPath(value)
	case AttrAS4Path:
		// Its confederation segments are dropped later, not refused.
		return optionalAttributeError, checker{confed: true, zeroAS: c.zeroAS}.checkPath(value)
	case AttrAggregator, AttrAS4Aggregator:
		if !c.zeroAS && hasZeroAS(value[:len(value)-4], len(value)-4) {
			return optionalAttributeError, "holds AS 0"
		}
	case AttrSet:
		return optionalAttributeError, c.checkAttrSet(value)
	}
	return 0, ""
}

// checkPath is RFC 7606 §7.2.
func (c checker) checkPath(path []byte) (problem string) {
	width := 4
	if c.twoOctet {
		width = 2
	}
	for len(path) > 0 {
		if len(path) == 1 {
			return "ends in a stray byte"
		}
		t, end := SegmentType(path[0]), 2+width*int(path[1])
		switch {
		case t < SegmentSet || t > SegmentConfedSet:
			return fmt.Sprintf("has a segment of the unknown type %d", t)
		case end == 2:
			return "has an empty segment"
		case end > len(path):
			return "has a segment that overruns it"
		case t.Confed() && !c.confed: // RFC 5065 §5
			return "has a confederation segment, from a peer outside the confederation"
		case !c.zeroAS && hasZeroAS(path[2:end], width):
			return "holds AS 0"
		}
		path = path[end:]
	}
	return ""
}

func hasZeroAS(numbers []byte, width int) bool {
	if width == 4 {
		return containsUint32(numbers, 0)
	}
	for ; len(numbers) >= 2; numbers = numbers[2:] {
		if be.Uint16(numbers) == 0 {
			return true
		}
	}
	return false
}

// checkAttrSet is RFC 6368 §5: an origin AS, then well-formed attributes
// with four-octet AS numbers, none of them multiprotocol.
func (c checker) checkAttrSet(value []byte) (problem string) {
	const originSize = 4
	if len(value) < originSize {
		return fmt.Sprintf("has length %d, want at least %d", len(value), originSize)
	}
	if c.depth == maxAttrSetDepth {
		return fmt.Sprintf("is nested more than %d deep", maxAttrSetDepth)
	}
	inner := checker{confed: true, zeroAS: c.zeroAS, depth: c.depth + 1}
	for at := originSize; at < len(value); {
		start, end := valueBounds(value, at)
		if end > len(value) {
			return "holds an attribute that overruns it"
		}
		t := AttrType(value[at+1])
		if t == AttrMPReach || t == AttrMPUnreach {
			return "holds " + t.String()
		}
		if _, problem := inner.check(AttrFlags(value[at]), t, value[start:end]); problem != "" {
			return "holds " + t.String() + ", which " + problem
		}
		at = end
	}
	return ""
}
