package route

import "math"

// This file is RFC 6793 §4.2: speaking with a peer that knows only
// two-octet AS numbers.

const (
	twoOctetAggregatorSize = 2 + 4
	aggregatorSize         = 4 + 4
)

func mappable(asn uint32) bool { return asn <= math.MaxUint16 }

func appendTwoOctetAS(dst []byte, asn uint32) []byte {
	if !mappable(asn) {
		asn = ASTrans
	}
	return be.AppendUint16(dst, uint16(asn))
}

// twoOctetPathSizes returns the sizes of AS_PATH and of AS4_PATH, the latter
// zero if it is not needed.
func twoOctetPathSizes(path ASPath) (size, as4Size int) {
	needed := false
	for s := range path.Segments() {
		size += 2 + 2*s.Len()
		if s.Type.Confed() {
			continue
		}
		as4Size += 2 + 4*s.Len()
		for i := range s.Len() {
			needed = needed || !mappable(s.At(i))
		}
	}
	if !needed {
		return size, 0
	}
	return size, as4Size
}

// twoOctetBlockSize is the size of the attributes that appendTwoOctet writes.
func twoOctetBlockSize(a Attrs) int {
	total := 0
	for attr := range a.All() {
		size, as4Size := len(attr.Value), 0
		switch attr.Type {
		case AttrASPath:
			size, as4Size = twoOctetPathSizes(attr.Value)
		case AttrAggregator:
			size = twoOctetAggregatorSize
			if !mappable(be.Uint32(attr.Value)) {
				as4Size = aggregatorSize
			}
		}
		total += attrHeaderSize(size) + size
		if as4Size > 0 {
			total += attrHeaderSize(as4Size) + as4Size
		}
	}
	return total
}

// appendTwoOctet appends a, next hop included, as a two-octet peer gets it.
func appendTwoOctet(dst []byte, a Attrs) []byte {
	path, aggregator := a.ASPath(), a.value(AttrAggregator)
	pathSize, as4Size := twoOctetPathSizes(path)
	dst = append(dst, a[:len(a)-len(a.block())]...)
	tail, _, _ := a.locate(AttrAS4Path)
	for attr := range a[:tail].All() {
		switch attr.Type {
		case AttrASPath:
			dst = appendAttrHeader(dst, attr.Flags, attr.Type, pathSize)
			for s := range path.Segments() {
				dst = append(dst, byte(s.Type), byte(s.Len()))
				for i := range s.Len() {
					dst = appendTwoOctetAS(dst, s.At(i))
				}
			}
		case AttrAggregator:
			dst = appendAttrHeader(dst, attr.Flags, attr.Type, twoOctetAggregatorSize)
			dst = append(appendTwoOctetAS(dst, be.Uint32(aggregator)), aggregator[4:]...)
		default:
			dst = appendAttr(dst, attr.Flags, attr.Type, attr.Value)
		}
	}
	if as4Size > 0 {
		dst = appendWithoutConfed(appendAttrHeader(dst, optionalTransitive, AttrAS4Path, as4Size), path)
	}
	if aggregator != nil && !mappable(be.Uint32(aggregator)) {
		dst = appendAttr(dst, optionalTransitive, AttrAS4Aggregator, aggregator)
	}
	return append(dst, a[tail:]...)
}

// twoOctetPathLength is ASPath.Length for a checked two-octet path.
func twoOctetPathLength(path []byte) int {
	n := 0
	for ; len(path) > 0; path = path[2+2*int(path[1]):] {
		switch SegmentType(path[0]) {
		case SegmentSequence:
			n += int(path[1])
		case SegmentSet:
			n++
		}
	}
	return n
}

// appendMergedPath appends the four-octet path that a checked two-octet AS_PATH
// and an AS4_PATH, which may be nil, describe together (§4.2.3).
func appendMergedPath(dst, path []byte, as4 ASPath) []byte {
	leading := twoOctetPathLength(path) - as4.Length()
	if leading < 0 {
		leading, as4 = twoOctetPathLength(path), nil
	}
	last := -1 // where the last segment starts in dst
	for len(path) > 0 {
		t, count := SegmentType(path[0]), int(path[1])
		taken := count
		if !t.Confed() && leading == 0 {
			break
		}
		switch t {
		case SegmentSequence:
			taken = min(count, leading)
			leading -= taken
		case SegmentSet:
			leading--
		}
		last = len(dst)
		dst = append(dst, byte(t), byte(taken))
		for i := range taken {
			dst = append(dst, 0, 0, path[2+2*i], path[3+2*i])
		}
		if taken < count {
			break
		}
		path = path[2+2*count:]
	}
	for s := range as4.Segments() {
		if s.Type.Confed() {
			continue // §6
		}
		// Join the two sequences, to match what a four-octet peer would have sent.
		if last >= 0 && s.Type == SegmentSequence && SegmentType(dst[last]) == s.Type && int(dst[last+1])+s.Len() <= maxSegmentLength {
			dst[last+1] += byte(s.Len())
		} else {
			dst = append(dst, byte(s.Type), byte(s.Len()))
		}
		dst, last = append(dst, s.numbers...), -1
	}
	return dst
}
