package route

import (
	"bytes"
	"math"
	"net/netip"
	"slices"
)

// originated is a route that starts here: next hop 0.0.0.0, ORIGIN IGP and an
// empty AS_PATH.
var originated = Attrs{
	4, 0, 0, 0, 0,
	byte(FlagTransitive), byte(AttrOrigin), 1, OriginIGP,
	byte(FlagTransitive), byte(AttrASPath), 0,
}

// Editor changes an Attrs and keeps it canonical. It copies the original on the
// first edit and never writes to it. The zero value is ready for Reset, and
// allocates nothing once its buffers have grown.
type Editor struct {
	original, current Attrs
	copied            bool // current lies in buffer
	overflowed        bool
	buffer, spare     []byte
	value             []byte // the attribute value being put together
}

// Reset starts again from a, which may be the Editor's own last result. Nil
// stands for ORIGIN IGP, an empty AS_PATH and next hop 0.0.0.0.
func (e *Editor) Reset(a Attrs) {
	if len(a) == 0 {
		a = originated
	}
	if len(e.buffer) > 0 && &a[0] == &e.buffer[0] {
		e.buffer, e.spare = e.spare, e.buffer
	}
	e.original, e.current, e.copied, e.overflowed = a, a, false, false
}

// Attrs returns the current value, which is valid until the next edit.
func (e *Editor) Attrs() Attrs { return e.current }

// Changed reports whether the current value differs from the original.
func (e *Editor) Changed() bool { return e.copied && !bytes.Equal(e.current, e.original) }

// Overflowed reports whether an edit since Reset was left out because its
// attribute would pass 65,535 bytes. Such a route must not be sent.
func (e *Editor) Overflowed() bool { return e.overflowed }

// resize replaces current[from:to] with size bytes for the caller to fill.
func (e *Editor) resize(from, to, size int) []byte {
	if e.current == nil {
		panic("route: Editor used before Reset")
	}
	if !e.copied {
		e.buffer, e.copied = append(e.buffer[:0], e.current...), true
	}
	before := len(e.buffer)
	after := before - (to - from) + size
	e.buffer = slices.Grow(e.buffer, max(after-before, 0))[:after]
	copy(e.buffer[from+size:], e.buffer[to:before])
	e.current = e.buffer
	return e.buffer[from : from+size]
}

// store makes e.value the value of the attribute.
func (e *Editor) store(flags AttrFlags, t AttrType) {
	if len(e.value) > math.MaxUint16 {
		e.overflowed = true
		return
	}
	at, _, end := e.current.locate(t)
	room := e.resize(at, end, attrHeaderSize(len(e.value))+len(e.value))
	appendAttr(room[:0], flags, t, e.value)
}

// storeKnown is store for a recognised attribute. Its Partial flag stays, as no
// later AS may clear it (RFC 4271 §5).
func (e *Editor) storeKnown(t AttrType) {
	flags := rules[t].category
	if at, _, end := e.current.locate(t); at < end {
		flags |= AttrFlags(e.current[at]) & FlagPartial
	}
	e.store(flags, t)
}

// Set adds or replaces an attribute. The caller ensures that the value is well
// formed and that the type is one that an Attrs may hold.
func (e *Editor) Set(flags AttrFlags, t AttrType, value []byte) {
	e.value = append(e.value[:0], value...)
	e.store(flags, t)
}

// Remove removes the attribute, if it is there.
func (e *Editor) Remove(t AttrType) {
	if at, _, end := e.current.locate(t); at < end {
		e.resize(at, end, 0)
	}
}

// SetNextHop replaces the next hop. The zero Addr stands for 0.0.0.0 as global
// and for none as linkLocal, which counts only beside an IPv6 address.
func (e *Editor) SetNextHop(global, linkLocal netip.Addr) {
	e.value = appendNextHop(e.value[:0], global, linkLocal)
	room := e.resize(0, 1+len(e.current.nextHopBytes()), 1+len(e.value))
	room[0] = byte(len(e.value))
	copy(room[1:], e.value)
}

// SetOrigin sets ORIGIN.
func (e *Editor) SetOrigin(origin uint8) {
	e.value = append(e.value[:0], origin)
	e.storeKnown(AttrOrigin)
}

func (e *Editor) setNumber(t AttrType, n uint32) {
	e.value = be.AppendUint32(e.value[:0], n)
	e.storeKnown(t)
}

// SetMED sets MULTI_EXIT_DISC.
func (e *Editor) SetMED(med uint32) { e.setNumber(AttrMED, med) }

// SetLocalPref sets LOCAL_PREF.
func (e *Editor) SetLocalPref(preference uint32) { e.setNumber(AttrLocalPref, preference) }

// SetOTC sets Only to Customer.
func (e *Editor) SetOTC(asn uint32) { e.setNumber(AttrOTC, asn) }

// Prepend puts asn at the start of AS_PATH that many times (RFC 4271
// §5.1.2). Leading confederation segments stay in front of it.
func (e *Editor) Prepend(asn uint32, times int) {
	at := 0
	for s := range e.current.ASPath().Segments() {
		if !s.Type.Confed() {
			break
		}
		at += 2 + len(s.numbers)
	}
	e.prepend(at, SegmentSequence, asn, times)
}

// PrependConfed puts a member AS at the start of AS_PATH (RFC 5065 §4.1).
func (e *Editor) PrependConfed(asn uint32) { e.prepend(0, SegmentConfedSequence, asn, 1) }

// prepend inserts before the segment at offset at, filling that segment first
// if it is of the same type.
func (e *Editor) prepend(at int, t SegmentType, asn uint32, times int) {
	if times <= 0 {
		return
	}
	if times > math.MaxUint16 {
		e.overflowed = true
		return
	}
	path := e.current.ASPath()
	rest, total := path[at:], times
	if len(rest) > 0 && SegmentType(rest[0]) == t {
		rest, total = rest[2:], total+int(rest[1])
	}
	e.value = append(e.value[:0], path[:at]...)
	for total > 0 {
		count := (total-1)%maxSegmentLength + 1
		e.value = append(e.value, byte(t), byte(count))
		for range min(count, times) {
			e.value = be.AppendUint32(e.value, asn)
		}
		total, times = total-count, times-count
	}
	e.value = append(e.value, rest...)
	e.storeKnown(AttrASPath)
}

// RepeatAS adds copies of an AS where it first stands in an AS_SEQUENCE, and reports
// whether it stands in one.
func (e *Editor) RepeatAS(asn uint32, times int) bool {
	path, at := e.current.ASPath(), 0
	for s := range path.Segments() {
		for i := 0; s.Type == SegmentSequence && i < s.Len(); i++ {
			if s.At(i) != asn {
				continue
			}
			e.prepend(at, SegmentSequence, asn, times)
			if i > 0 && !e.overflowed {
				e.moveBack(at, asn, times, i)
			}
			return true
		}
		at += 2 + len(s.numbers)
	}
	return false
}

// moveBack takes the copies of an AS that begin the segment at offset at, and puts them
// behind the count numbers that follow, across the borders of segments.
func (e *Editor) moveBack(at int, asn uint32, copies, count int) {
	path := e.current.ASPath()
	e.value = append(e.value[:0], path...)
	number := func(i int) []byte {
		start := at
		for i >= int(e.value[start+1]) {
			i, start = i-int(e.value[start+1]), start+2+4*int(e.value[start+1])
		}
		return e.value[start+2+4*i:][:4]
	}
	for i := range count {
		copy(number(i), number(i+copies))
		be.PutUint32(number(i+copies), asn)
	}
	e.storeKnown(AttrASPath)
}

// StripConfed removes every confederation segment from AS_PATH.
func (e *Editor) StripConfed() {
	path := e.current.ASPath()
	e.value = appendWithoutConfed(e.value[:0], path)
	if len(e.value) != len(path) {
		e.storeKnown(AttrASPath)
	}
}

// AddCommunity appends c unless the route has it.
func (e *Editor) AddCommunity(c Community) {
	if list := e.current.Communities(); !list.Contains(c) {
		e.value = appendCommunity(append(e.value[:0], list...), c)
		e.storeKnown(AttrCommunities)
	}
}

// AddLargeCommunity appends c unless the route has it.
func (e *Editor) AddLargeCommunity(c LargeCommunity) {
	if list := e.current.LargeCommunities(); !list.Contains(c) {
		e.value = appendLargeCommunity(append(e.value[:0], list...), c)
		e.storeKnown(AttrLargeCommunities)
	}
}

// AddExtCommunity appends c unless the route has it.
func (e *Editor) AddExtCommunity(c ExtCommunity) {
	if list := e.current.ExtCommunities(); !list.Contains(c) {
		e.value = appendExtCommunity(append(e.value[:0], list...), c)
		e.storeKnown(AttrExtCommunities)
	}
}

// RemoveCommunities removes those that match, and the attribute with the last.
func (e *Editor) RemoveCommunities(match func(Community) bool) {
	e.removeItems(AttrCommunities, func(item []byte) bool { return match(Communities(item).At(0)) })
}

// RemoveLargeCommunities is RemoveCommunities for large communities.
func (e *Editor) RemoveLargeCommunities(match func(LargeCommunity) bool) {
	e.removeItems(AttrLargeCommunities, func(item []byte) bool { return match(LargeCommunities(item).At(0)) })
}

// RemoveExtCommunities is RemoveCommunities for extended communities.
func (e *Editor) RemoveExtCommunities(match func(ExtCommunity) bool) {
	e.removeItems(AttrExtCommunities, func(item []byte) bool { return match(ExtCommunities(item).At(0)) })
}

func (e *Editor) removeItems(t AttrType, match func(item []byte) bool) {
	list, unit := e.current.value(t), int(rules[t].unit)
	e.value = e.value[:0]
	keptFrom := 0
	for at := 0; at < len(list); at += unit {
		if match(list[at : at+unit]) {
			e.value = append(e.value, list[keptFrom:at]...)
			keptFrom = at + unit
		}
	}
	if keptFrom == 0 {
		return
	}
	e.value = append(e.value, list[keptFrom:]...)
	if len(e.value) == 0 {
		e.Remove(t)
		return
	}
	e.storeKnown(t)
}

// Reflect does what a route reflector does (RFC 4456 §8): it sets
// ORIGINATOR_ID unless there is one, and prepends to CLUSTER_LIST.
func (e *Editor) Reflect(originatorID, clusterID uint32) {
	if _, ok := e.current.OriginatorID(); !ok {
		e.setNumber(AttrOriginatorID, originatorID)
	}
	e.value = append(be.AppendUint32(e.value[:0], clusterID), e.current.ClusterList()...)
	e.storeKnown(AttrClusterList)
}

// ForwardUnknown is what an ordinary speaker does to the attributes that it does not
// check (RFC 4271 §5).
func (e *Editor) ForwardUnknown() {
	e.RemoveNonTransitive(AttrKinds{})
	e.MarkPartial()
}

// RemoveNonTransitive drops the unrecognised non-transitive attributes (RFC 4271
// §5), except those in keep.
func (e *Editor) RemoveNonTransitive(keep AttrKinds) {
	e.removeAttributes(func(flags AttrFlags, t AttrType) bool {
		return !t.Known() && flags&FlagTransitive == 0 && !keep.Has(AttrKind(t))
	})
}

func (e *Editor) removeAttributes(match func(AttrFlags, AttrType) bool) {
	for at := 1 + len(e.current.nextHopBytes()); at < len(e.current); {
		_, end := valueBounds(e.current, at)
		if match(AttrFlags(e.current[at]), AttrType(e.current[at+1])) {
			e.resize(at, end, 0)
		} else {
			at = end
		}
	}
}

// MarkPartial sets Partial on the transitive attributes that we pass on without
// checking them (RFC 4271 §5). A router that finds one of them malformed then
// knows that its neighbour is not to blame.
func (e *Editor) MarkPartial() {
	for at := 1 + len(e.current.nextHopBytes()); at < len(e.current); {
		_, end := valueBounds(e.current, at)
		flags := AttrFlags(e.current[at])
		if AttrType(e.current[at+1]).unchecked() && flags&(FlagTransitive|FlagPartial) == FlagTransitive {
			e.resize(at, at+1, 1)[0] = byte(flags | FlagPartial)
		}
		at = end
	}
}

// RemoveDuplicateLargeCommunities keeps the first of each value (RFC 8092 §3).
func (e *Editor) RemoveDuplicateLargeCommunities() {
	list := e.current.LargeCommunities()
	if !list.mayRepeat() {
		return
	}
	seen := make(map[LargeCommunity]bool, list.Len())
	e.RemoveLargeCommunities(func(c LargeCommunity) bool {
		repeated := seen[c]
		seen[c] = true
		return repeated
	})
}
