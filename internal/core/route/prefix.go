package route

import (
	"bytes"
	"cmp"
	"net/netip"
)

// Prefix is an IP prefix that holds no pointer, so that tables of them cost
// the garbage collector nothing. An IPv4 address fills the first four bytes.
// Bits past the prefix length are zero.
type Prefix struct {
	Addr   [16]byte
	Bits   uint8
	Family Family
}

// NLRI is a prefix with its ADD-PATH identifier, zero where there is none.
type NLRI struct {
	Prefix Prefix
	PathID uint32
}

// PrefixFrom converts a valid prefix and clears its host bits.
func PrefixFrom(p netip.Prefix) Prefix {
	addr := p.Masked().Addr()
	if addr.Is4() {
		out := Prefix{Bits: uint8(p.Bits()), Family: IPv4}
		*(*[4]byte)(out.Addr[:]) = addr.As4()
		return out
	}
	return Prefix{Addr: addr.As16(), Bits: uint8(p.Bits()), Family: IPv6}
}

// Set is an assignment for the hot path. The compiler's own has two stores that overlap, which
// stalls the next read of the address.
func (p *Prefix) Set(to *Prefix) {
	p.Addr = to.Addr
	p.Bits, p.Family = to.Bits, to.Family
}

// High returns the first 64 bits of the address.
func (p *Prefix) High() uint64 { return be.Uint64(p.Addr[:]) }

// Netip is the inverse of PrefixFrom.
func (p Prefix) Netip() netip.Prefix {
	if p.Family == IPv4 {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte(p.Addr[:])), int(p.Bits))
	}
	return netip.PrefixFrom(netip.AddrFrom16(p.Addr), int(p.Bits))
}

// Compare orders prefixes by family, then address, then length.
func (p Prefix) Compare(q Prefix) int {
	return cmp.Or(cmp.Compare(p.Family, q.Family), bytes.Compare(p.Addr[:], q.Addr[:]), cmp.Compare(p.Bits, q.Bits))
}

func (p Prefix) String() string { return p.Netip().String() }
