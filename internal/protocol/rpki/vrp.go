// Package rpki validates the origin of routes (RFC 6811). A Source gathers
// validated ROA payloads (VRPs) and ASPA records from RTR caches (RFC 8210 and
// draft-ietf-sidrops-8210bis-26) and from files, and publishes their union as an
// immutable Table. The package knows nothing of routes held or of policy: it says
// what changed, and the caller revalidates.
package rpki

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
)

// maxVRPs bounds one cache or file. The whole RPKI holds under a million.
const maxVRPs = 5_000_000

// A vrp allows asn to originate a prefix, and those under it up to maxLength.
// A set of them is a sorted slice without duplicates that is never written again.
type vrp struct {
	hi, lo    uint64 // the address, left-aligned
	asn       uint32
	bits      uint8
	maxLength uint8
	family    route.Family
}

func keyOf(p route.Prefix) (key vrp) {
	key.setPrefix(&p)
	return key
}

func (v *vrp) setPrefix(p *route.Prefix) {
	v.hi, v.lo, v.bits, v.family = p.High(), binary.BigEndian.Uint64(p.Addr[8:]), p.Bits, p.Family
}

func newVRP(addr netip.Addr, bits, maxLength int, asn uint32) (vrp, error) {
	prefix := netip.PrefixFrom(addr, bits)
	switch {
	case !prefix.IsValid():
		return vrp{}, fmt.Errorf("%s/%d is not a prefix", addr, bits)
	case prefix != prefix.Masked():
		return vrp{}, fmt.Errorf("%s has host bits set", prefix)
	case maxLength < bits || maxLength > addr.BitLen():
		return vrp{}, fmt.Errorf("%s: maximum length %d is outside %d to %d", prefix, maxLength, bits, addr.BitLen())
	}
	v := keyOf(route.PrefixFrom(prefix))
	v.asn, v.maxLength = asn, uint8(maxLength)
	return v, nil
}

func (v vrp) prefix() netip.Prefix {
	p := route.Prefix{Bits: v.bits, Family: v.family}
	binary.BigEndian.PutUint64(p.Addr[:8], v.hi)
	binary.BigEndian.PutUint64(p.Addr[8:], v.lo)
	return p.Netip()
}

func (v vrp) String() string {
	return fmt.Sprintf("%s-%d AS%d", v.prefix(), v.maxLength, v.asn)
}

// covers reports whether w's prefix lies within v's. Both are of one family.
func (v *vrp) covers(w *vrp) bool {
	if v.bits <= 64 {
		return v.bits <= w.bits && (v.hi^w.hi)>>(64-v.bits) == 0
	}
	return v.bits <= w.bits && v.hi == w.hi && (v.lo^w.lo)>>(128-v.bits) == 0
}

// compareVRPs puts a prefix before those it covers, and a prefix's VRPs in order of AS.
func compareVRPs(a, b vrp) int {
	switch {
	case a.family != b.family:
		return cmp.Compare(a.family, b.family)
	case a.hi != b.hi:
		return cmp.Compare(a.hi, b.hi)
	case a.lo != b.lo:
		return cmp.Compare(a.lo, b.lo)
	case a.bits != b.bits:
		return cmp.Compare(a.bits, b.bits)
	case a.asn != b.asn:
		return cmp.Compare(a.asn, b.asn)
	}
	return cmp.Compare(a.maxLength, b.maxLength)
}

// union returns the VRPs that are in either set. Caches usually agree, so it returns one
// of its arguments when it can, to share the memory.
func union(a, b []vrp) []vrp {
	if len(a) < len(b) {
		a, b = b, a
	}
	extra := subtract(nil, b, a)
	if len(extra) == 0 {
		return a
	}
	merged := make([]vrp, 0, len(a)+len(extra))
	for _, v := range extra {
		for len(a) > 0 && compareVRPs(a[0], v) < 0 {
			merged, a = append(merged, a[0]), a[1:]
		}
		merged = append(merged, v)
	}
	return append(merged, a...)
}

// subtract appends to dst the VRPs of set a that set b lacks.
func subtract(dst, a, b []vrp) []vrp {
	if len(a) > 0 && len(a) == len(b) && &a[0] == &b[0] {
		return dst
	}
	for _, v := range a {
		for len(b) > 0 && compareVRPs(b[0], v) < 0 {
			b = b[1:]
		}
		if len(b) == 0 || b[0] != v {
			dst = append(dst, v)
		}
	}
	return dst
}
