//go:build linux

package main

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"slices"
)

// A prefix is its first seven address bytes, then its length; IPv6 sets the length's top bit.
type prefix uint64

const ipv6Bit = 0x80

func (p prefix) bits() int { return int(p & (ipv6Bit - 1)) }

func (p prefix) family() int { return int(p&ipv6Bit) / ipv6Bit }

// resized returns the prefix of that length which covers p, or which begins where p does.
func (p prefix) resized(length int) prefix {
	return p&^0xff>>(64-length)<<(64-length) | p&ipv6Bit | prefix(length)
}

// after returns the nth prefix of the same length after p.
func (p prefix) after(n int) prefix { return p + prefix(n)<<(64-p.bits()) }

func (p prefix) address() netip.Addr {
	var address [16]byte
	binary.BigEndian.PutUint64(address[:], uint64(p&^0xff))
	if p.family() == ipv6 {
		return netip.AddrFrom16(address)
	}
	return netip.AddrFrom4([4]byte(address[:4]))
}

func (p prefix) String() string { return netip.PrefixFrom(p.address(), p.bits()).String() }

// Roughly how many of a thousand prefixes in the global table have each length.
var (
	ipv4Lengths = spread(map[int]int{12: 1, 13: 1, 14: 2, 15: 2, 16: 14, 17: 9, 18: 14, 19: 26, 20: 46, 21: 54, 22: 116, 23: 105, 24: 610})
	ipv6Lengths = spread(map[int]int{28: 2, 29: 23, 32: 120, 33: 18, 34: 17, 36: 38, 38: 12, 40: 95, 42: 15, 44: 100, 45: 15, 46: 30, 47: 35, 48: 480})
)

func spread(shares map[int]int) (lengths []int) {
	for length, share := range shares {
		lengths = append(lengths, slices.Repeat([]int{length}, share)...)
	}
	slices.Sort(lengths)
	return lengths
}

// drawPrefix draws from 16.0.0.0 to 99.255.255.255, or from 2a00::/12. Neither has a bogon.
func drawPrefix(random *rand.Rand, family int, realLengths bool) prefix {
	address, lengths := prefix((16+random.Uint64N(84))<<56|random.Uint64()>>16<<8), ipv4Lengths
	if family == ipv6 {
		address, lengths = prefix(0x2a0<<52|random.Uint64()>>20<<8)|ipv6Bit, ipv6Lengths
	}
	if realLengths {
		return address.resized(lengths[random.IntN(len(lengths))])
	}
	return address.resized(lengths[len(lengths)-1])
}
