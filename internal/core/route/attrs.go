package route

import (
	"iter"
	"net/netip"
)

// Attrs is a route's next hop and path attributes in canonical wire form:
//
//	[next hop length: 4, 16 or 32][next hop][attributes in ascending type order]
//
// AS_PATH and AGGREGATOR hold four-octet AS numbers, and the extended-length
// flag is set only where it is needed. NEXT_HOP, MP_REACH_NLRI,
// MP_UNREACH_NLRI, AS4_PATH and AS4_AGGREGATOR never appear. Equal routes
// therefore have equal bytes. Accessors do not allocate, and treat nil as
// having no attribute.
type Attrs []byte

func (a Attrs) nextHopBytes() []byte {
	if len(a) == 0 {
		return nil
	}
	return a[1 : 1+int(a[0])]
}

// block returns the attributes without the next hop.
func (a Attrs) block() []byte {
	if len(a) == 0 {
		return nil
	}
	return a[1+int(a[0]):]
}

// Large reports whether the attributes are far longer than those of ordinary routes, so
// that work on them is worth remembering.
func (a Attrs) Large() bool { return len(a) > 1024 }

// Work estimates the cost of one pass over the attributes. A unit of work is about 50 ns.
func (a Attrs) Work() int { return len(a) / 64 }

// NextHop returns the next hop; of two IPv6 addresses, the global one.
func (a Attrs) NextHop() netip.Addr {
	hop := a.nextHopBytes()
	addr, _ := netip.AddrFromSlice(hop[:min(len(hop), 16)])
	return addr
}

// LinkLocal returns the second IPv6 next hop (RFC 2545), or the zero Addr.
func (a Attrs) LinkLocal() netip.Addr {
	if hop := a.nextHopBytes(); len(hop) == 32 {
		return netip.AddrFrom16([16]byte(hop[16:]))
	}
	return netip.Addr{}
}

// locate returns the extent of the attribute, header included. For one that is
// absent, the extent is empty and lies where the attribute belongs.
func (a Attrs) locate(t AttrType) (at, start, end int) {
	at = len(a) - len(a.block())
	for at < len(a) && AttrType(a[at+1]) <= t {
		start, end = valueBounds(a, at)
		if AttrType(a[at+1]) == t {
			return at, start, end
		}
		at = end
	}
	return at, at, at
}

// Find returns the value of the attribute of type t.
func (a Attrs) Find(t AttrType) (value []byte, ok bool) {
	at, start, end := a.locate(t)
	if at == end {
		return nil, false
	}
	return a[start:end:end], true
}

// All yields the attributes in ascending order of type.
func (a Attrs) All() iter.Seq[Attribute] {
	return func(yield func(Attribute) bool) {
		block := a.block()
		for at := 0; at < len(block); {
			start, end := valueBounds(block, at)
			if !yield(Attribute{AttrFlags(block[at]) &^ flagExtended, AttrType(block[at+1]), block[start:end:end]}) {
				return
			}
			at = end
		}
	}
}

func (a Attrs) value(t AttrType) []byte {
	value, _ := a.Find(t)
	return value
}

func (a Attrs) number(t AttrType) (uint32, bool) {
	if value := a.value(t); len(value) == 4 {
		return be.Uint32(value), true
	}
	return 0, false
}

// Origin returns OriginIGP, OriginEGP or OriginIncomplete.
func (a Attrs) Origin() uint8 {
	if value := a.value(AttrOrigin); len(value) == 1 {
		return value[0]
	}
	return OriginIGP
}

// ASPath returns AS_PATH.
func (a Attrs) ASPath() ASPath { return a.value(AttrASPath) }

// MED returns MULTI_EXIT_DISC.
func (a Attrs) MED() (uint32, bool) { return a.number(AttrMED) }

// LocalPref returns LOCAL_PREF.
func (a Attrs) LocalPref() (uint32, bool) { return a.number(AttrLocalPref) }

// OriginatorID returns ORIGINATOR_ID (RFC 4456).
func (a Attrs) OriginatorID() (uint32, bool) { return a.number(AttrOriginatorID) }

// OTC returns the AS in Only to Customer (RFC 9234).
func (a Attrs) OTC() (uint32, bool) { return a.number(AttrOTC) }

// Communities returns the communities (RFC 1997) in the order received.
func (a Attrs) Communities() Communities { return a.value(AttrCommunities) }

// LargeCommunities returns the large communities (RFC 8092).
func (a Attrs) LargeCommunities() LargeCommunities { return a.value(AttrLargeCommunities) }

// ExtCommunities returns the extended communities (RFC 4360).
func (a Attrs) ExtCommunities() ExtCommunities { return a.value(AttrExtCommunities) }

// ClusterList returns CLUSTER_LIST (RFC 4456).
func (a Attrs) ClusterList() ClusterList { return a.value(AttrClusterList) }

// ClusterList is the value of CLUSTER_LIST, the latest reflector first.
type ClusterList []byte

// Len returns the number of cluster IDs.
func (l ClusterList) Len() int { return len(l) / 4 }

// At returns the cluster ID at index i.
func (l ClusterList) At(i int) uint32 { return be.Uint32(l[4*i:]) }

// Contains reports whether id is in the list.
func (l ClusterList) Contains(id uint32) bool { return containsUint32(l, id) }

func containsUint32(list []byte, n uint32) bool {
	for ; len(list) >= 4; list = list[4:] {
		if be.Uint32(list) == n {
			return true
		}
	}
	return false
}
