// Package route holds what a route is made of, and reads and writes it on the
// wire. Path attributes stay in one canonical byte form, [Attrs], from the
// [Scanner] that checks an UPDATE through the [Editor] that policy uses to the
// [Packer] that sends them on, so equal routes compare equal as bytes and no
// step allocates once its buffers have grown. It is the bottom layer: it imports
// nothing of ribglass, holds no table, and knows no socket, clock or logger.
package route

import "iter"

// Family is an address family. It indexes arrays of length NumFamilies.
type Family uint8

// The unicast families.
const (
	IPv4 Family = iota
	IPv6
)

// NumFamilies is the number of families.
const NumFamilies = 2

// SAFIUnicast is the subsequent address family identifier of every Family.
const SAFIUnicast = 1

// FamilyOf returns the family with the given identifiers, if there is one.
func FamilyOf(afi uint16, safi uint8) (Family, bool) {
	if safi != SAFIUnicast || afi < 1 || afi > NumFamilies {
		return 0, false
	}
	return Family(afi - 1), true
}

// AFI returns the IANA address family identifier.
func (f Family) AFI() uint16 { return uint16(f) + 1 }

// MaxBits returns the length of an address in bits.
func (f Family) MaxBits() int {
	if f == IPv4 {
		return 32
	}
	return 128
}

func (f Family) String() string {
	if f == IPv4 {
		return "ipv4-unicast"
	}
	return "ipv6-unicast"
}

// Families is a set of families.
type Families uint8

// AllFamilies holds every family.
const AllFamilies Families = 1<<NumFamilies - 1

// Has reports whether f is in the set.
func (s Families) Has(f Family) bool { return s&(1<<f) != 0 }

// With returns the set with f added.
func (s Families) With(f Family) Families { return s | 1<<f }

// All yields the members in ascending order.
func (s Families) All() iter.Seq[Family] {
	return func(yield func(Family) bool) {
		for f := range Family(NumFamilies) {
			if s.Has(f) && !yield(f) {
				return
			}
		}
	}
}
