package route

import (
	"math"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/bitset"
)

// typeSet is a set of attribute types.
type typeSet [4]uint64

func (s *typeSet) bits() bitset.Set[AttrType] { return s[:] }

// extent is where an attribute lies in its block: its header at at, its value
// from start to end. The zero extent is an absent attribute.
type extent struct{ at, start, end int32 }

func (x extent) present() bool { return x.end != 0 }

// attrScan is the outcome of one pass over the attributes of an UPDATE.
type attrScan struct {
	block    []byte
	twoOctet bool
	kept     typeSet // the types whose first occurrence is well formed

	// rewrite is false when the canonical form is block less the holes that
	// the next three attributes leave.
	rewrite                 bool
	nextHop, reach, unreach extent
	holes                   [3]extent
	numHoles                int

	withdraw, discard string // the first reason for each action
	cause             cause  // the NOTIFICATION for withdraw, should it come to that
	culprit           extent
}

func (w *attrScan) whole(x extent) []byte { return w.block[x.at:x.end] }
func (w *attrScan) value(x extent) []byte { return w.block[x.start:x.end] }

func (w *attrScan) treatAsWithdraw(reason string, c cause, x extent) {
	if w.withdraw == "" {
		w.withdraw, w.cause, w.culprit = reason, c, x
	}
}

func (w *attrScan) discardAttribute(t AttrType, problem string) {
	w.rewrite = true
	if w.discard == "" {
		w.discard = t.String() + " " + problem
	}
}

// walk checks every attribute of the block, and notes what it finds in w.
func (w *attrScan) walk(s *Scanner, block []byte) *ResetError {
	w.block, w.twoOctet, w.rewrite = block, s.TwoOctetAS, s.TwoOctetAS
	internal := s.Internal || s.Lenient
	c := checker{twoOctet: s.TwoOctetAS, confed: internal, zeroAS: s.Lenient || s.KeepZeroAS}
	var seen typeSet
	var previous AttrType
	for at := 0; at < len(block); {
		start, end := valueBounds(block, at)
		if end > len(block) {
			return w.overrun(at)
		}
		flags, t, value := AttrFlags(block[at]), AttrType(block[at+1]), block[start:end]
		x := extent{int32(at), int32(start), int32(end)}
		at = end
		multiprotocol := t == AttrMPReach || t == AttrMPUnreach
		if seen.bits().Has(t) { // RFC 7606 §3 (g)
			if multiprotocol {
				return malformedAttributeList.reset(nil, "%s appears twice", t)
			}
			w.discardAttribute(t, "appears twice")
			continue
		}
		seen.bits().Add(t)
		if multiprotocol {
			w.cut(t, x)
			continue
		}
		if (t == AttrAS4Path || t == AttrAS4Aggregator) && !s.TwoOctetAS { // RFC 6793 §4.1
			w.discardAttribute(t, "comes from a four-octet peer")
			continue
		}
		if why, problem := c.check(flags, t, value); problem != "" {
			w.malformed(t, x, why, problem, internal)
			continue
		}
		w.kept.bits().Add(t)
		if t == AttrNextHop {
			w.cut(t, x)
			continue
		}
		if t == AttrASPath && s.OtherMemberAS && (len(value) == 0 || SegmentType(value[0]) != SegmentConfedSequence) {
			w.malformed(t, x, malformedASPath, "does not start with a confederation sequence, from another member AS", internal)
		}
		if t < previous || flags&^flagExtended != canonicalFlags(flags) || (flags&flagExtended != 0 && len(value) <= math.MaxUint8) {
			w.rewrite = true
		}
		previous = t
	}
	return nil
}

// cut notes an attribute that the canonical form leaves out.
func (w *attrScan) cut(t AttrType, x extent) {
	w.holes[w.numHoles] = x
	w.numHoles++
	switch t {
	case AttrNextHop:
		w.nextHop = x
	case AttrMPReach:
		w.reach = x
	default:
		w.unreach = x
	}
}

func (w *attrScan) malformed(t AttrType, x extent, why cause, problem string, internal bool) {
	r := &rules[t]
	// Wrong flags withdraw whatever the attribute: RFC 7606 §3 (c).
	if (r.internal && !internal) || (r.action == DiscardAttribute && why != attributeFlagsError) {
		w.discardAttribute(t, problem)
		return
	}
	if why == malformedASPath {
		x = extent{} // this NOTIFICATION has no data
	}
	w.treatAsWithdraw(t.String()+" "+problem, why, x)
}

// overrun handles an attribute that the block cuts short (RFC 7606 §4).
func (w *attrScan) overrun(at int) *ResetError {
	name := "the last attribute"
	if at+1 < len(w.block) {
		t := AttrType(w.block[at+1])
		if t == AttrMPReach || t == AttrMPUnreach { // its routes cannot be read: §3 (j)
			return malformedAttributeList.reset(nil, "%s overruns the attribute list", t)
		}
		name = t.String()
	}
	w.treatAsWithdraw(name+" overruns the attribute list", malformedAttributeList, extent{})
	return nil
}

// build appends the canonical form, for routes with the given next hop, unless
// they are to be treated as withdrawn.
func (w *attrScan) build(dst, hop []byte, lenient bool) []byte {
	switch {
	case w.withdraw != "":
	case !w.kept.bits().Has(AttrOrigin): // RFC 7606 §3 (d)
		w.withdraw = "ORIGIN is missing"
	case !w.kept.bits().Has(AttrASPath):
		w.withdraw = "AS_PATH is missing"
	case len(hop) == 0:
		w.withdraw = "NEXT_HOP is missing"
	case !lenient && !isHostAddress(hop):
		addr, _ := netip.AddrFromSlice(hop[:min(len(hop), 16)])
		w.withdraw = "next hop " + addr.String() + " is not a host address"
	}
	if w.withdraw != "" {
		return dst
	}
	if len(hop) == 4 {
		dst = append(dst, 4, hop[0], hop[1], hop[2], hop[3])
	} else {
		if !lenient {
			hop = withoutFalseLinkLocal(hop)
		}
		dst = append(append(dst, byte(len(hop))), hop...)
	}
	if w.rewrite {
		return w.appendRewritten(dst)
	}
	from := int32(0)
	for _, hole := range w.holes[:w.numHoles] {
		dst = append(dst, w.block[from:hole.at]...)
		from = hole.end
	}
	return append(dst, w.block[from:]...)
}

// attrIndex holds, for each type, where its first occurrence starts, plus one.
type attrIndex [256]uint16

// appendRewritten is the slow path: it sorts, corrects headers and widens AS
// numbers.
func (w *attrScan) appendRewritten(dst []byte) []byte {
	var index attrIndex
	for at := 0; at < len(w.block); _, at = valueBounds(w.block, at) {
		if t := AttrType(w.block[at+1]); index[t] == 0 && w.kept.bits().Has(t) {
			index[t] = uint16(at + 1)
		}
	}
	as4Path, as4Aggregator := w.indexed(&index, AttrAS4Path), w.indexed(&index, AttrAS4Aggregator)
	if aggregator := w.indexed(&index, AttrAggregator); aggregator != nil && as4Aggregator != nil && be.Uint16(aggregator) != ASTrans {
		as4Path, as4Aggregator = nil, nil // RFC 6793 §4.2.3: a two-octet router aggregated since
	}
	for t := range w.kept.bits().All() {
		flags, value := AttrFlags(w.block[index[t]-1]), w.indexed(&index, t)
		switch {
		case t == AttrNextHop || t == AttrAS4Path || t == AttrAS4Aggregator:
		case t == AttrASPath && w.twoOctet:
			dst = w.appendWidenedPath(dst, value, as4Path)
		case t == AttrAggregator && as4Aggregator != nil:
			dst = appendAttr(dst, flags, t, as4Aggregator)
		case t == AttrAggregator && w.twoOctet:
			dst = append(append(appendAttrHeader(dst, flags, t, aggregatorSize), 0, 0), value...)
		default:
			dst = appendAttr(dst, flags, t, value)
		}
	}
	return dst
}

func (w *attrScan) indexed(index *attrIndex, t AttrType) []byte {
	if index[t] == 0 {
		return nil
	}
	start, end := valueBounds(w.block, int(index[t])-1)
	return w.block[start:end]
}

func (w *attrScan) appendWidenedPath(dst, path []byte, as4 ASPath) []byte {
	// The size is not known yet: leave room for the longer header.
	at := len(dst)
	dst = appendMergedPath(append(dst, 0, 0, 0, 0), path, as4)
	merged := dst[at+4:]
	if len(merged) > math.MaxUint16 {
		w.withdraw = "AS_PATH passes 65,535 bytes with four-octet AS numbers"
	}
	return appendAttr(dst[:at], FlagTransitive, AttrASPath, merged)
}
