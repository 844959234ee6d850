// Package route holds what a route is made of, and reads and writes it on the
// wire. Path attributes stay in one canonical byte form, [Attrs], from the
// [Scanner] that checks an UPDATE through the [Editor] that policy uses to the
// [Packer] that sends them on, so equal routes compare equal as bytes and no
// step allocates once its buffers have grown. It is the bottom layer: it imports
// only bitset, holds no table, and knows no socket, clock or logger.
package route

import (
	"iter"
	"net/netip"
	"strconv"
)

// Family is an address family. It indexes arrays of length NumFamilies.
type Family uint8

// The unicast families.
const (
	IPv4 Family = iota
	IPv6
)

// families has a row for each Family.
var families = [...]struct {
	name    string
	afi     uint16
	safi    uint8
	maxBits int
}{
	IPv4: {"ipv4-unicast", 1, SAFIUnicast, 32},
	IPv6: {"ipv6-unicast", 2, SAFIUnicast, 128},
}

// NumFamilies is the number of families. The table above must have a row for each.
const NumFamilies = 2

var _ [NumFamilies]struct{} = [len(families)]struct{}{}

// SAFIUnicast is the subsequent address family identifier of the unicast families.
const SAFIUnicast = 1

// FamilyOf returns the family with the given identifiers, if there is one.
func FamilyOf(afi uint16, safi uint8) (Family, bool) {
	for f := range families {
		if families[f].afi == afi && families[f].safi == safi {
			return Family(f), true
		}
	}
	return 0, false
}

// AFI returns the IANA address family identifier.
func (f Family) AFI() uint16 { return families[f].afi }

// SAFI returns the IANA subsequent address family identifier.
func (f Family) SAFI() uint8 { return families[f].safi }

// MaxBits returns the length of an address in bits.
func (f Family) MaxBits() int { return families[f].maxBits }

// Unspecified returns the family's address of all zeros.
func (f Family) Unspecified() netip.Addr {
	if f.MaxBits() == 32 {
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}

func (f Family) String() string {
	if int(f) >= len(families) {
		return "family " + strconv.Itoa(int(f))
	}
	return families[f].name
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
