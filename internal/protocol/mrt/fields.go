package mrt

import (
	"fmt"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
)

// fields reads a record front to back. After the first problem every field
// reads as zero, so a caller checks once, at the end.
type fields struct {
	rest    []byte
	problem string
}

var zeros [16]byte

func (f *fields) fail(problem string) {
	if f.problem == "" {
		f.problem = problem
	}
	f.rest = nil
}

func (f *fields) bytes(size int) []byte {
	if size > len(f.rest) {
		f.fail("a field overruns its record")
		return zeros[:min(size, len(zeros))]
	}
	value := f.rest[:size]
	f.rest = f.rest[size:]
	return value
}

func (f *fields) uint8() uint8   { return f.bytes(1)[0] }
func (f *fields) uint16() uint16 { return be.Uint16(f.bytes(2)) }
func (f *fields) uint32() uint32 { return be.Uint32(f.bytes(4)) }

func (f *fields) asn(fourOctet bool) uint32 {
	if fourOctet {
		return f.uint32()
	}
	return uint32(f.uint16())
}

func (f *fields) address(family route.Family) netip.Addr {
	address, _ := netip.AddrFromSlice(f.bytes(family.MaxBits() / 8))
	return address
}

// family returns the family with these identifiers, and fails if ribglass does not carry it.
func (f *fields) family(afi uint16, safi uint8) route.Family {
	family, ok := route.FamilyOf(afi, safi)
	if !ok {
		f.fail(otherFamily(afi, safi))
	}
	return family
}

func otherFamily(afi uint16, safi uint8) string {
	return fmt.Sprintf("another address family (AFI %d, SAFI %d)", afi, safi)
}

// prefix reads a prefix as BGP encodes it.
func (f *fields) prefix(family route.Family) route.Prefix {
	bits := f.uint8()
	var padded [16]byte
	copy(padded[:], f.bytes((int(bits)+7)/8))
	address, _ := netip.AddrFromSlice(padded[:family.MaxBits()/8])
	return f.masked(address, bits)
}

func (f *fields) masked(address netip.Addr, bits uint8) route.Prefix {
	prefix, err := address.Prefix(int(bits))
	if err != nil {
		f.fail("a prefix is longer than its address")
		return route.Prefix{}
	}
	return route.PrefixFrom(prefix)
}
