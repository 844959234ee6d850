//go:build linux

package main

import "slices"

// A fault is the one reason for which the filters must reject an offer. Every filter has
// one, so a server whose configuration lacks a filter fails the benchmark.
type fault uint8

const (
	sound fault = iota
	unregisteredPrefix
	unregisteredOrigin
	wrongNextHop
	wrongFirstAS
	bogonAS
	transitFreeAS
	longPath
	rpkiInvalid
	bogonPrefix
	longPrefix
	// The reload changes the verdict on these two.
	registeredByReload
	removedByReload
)

func (f fault) String() string {
	return [...]string{
		"no fault", "an unregistered prefix", "an unregistered origin", "another router's next hop", "another network's first AS",
		"a bogon AS", "a transit-free AS", "too long a path", "an RPKI-invalid origin", "a bogon prefix", "too long a prefix",
		"a prefix that only the fresh IRR data have", "a prefix that only the old IRR data have",
	}[f]
}

// ofPrefix says whether all offers of a bundle share the fault.
func (f fault) ofPrefix() bool { return f == rpkiInvalid || f == bogonPrefix || f == longPrefix }

// lasting says whether the filters reject the offer both before and after the reload.
func (f fault) lasting() bool { return f > sound && f < registeredByReload }

// registered says whether the old IRR data, or the fresh, have the offer's prefixes.
func (f fault) registered(fresh bool) bool {
	switch f {
	case registeredByReload:
		return fresh
	case removedByReload:
		return !fresh
	}
	return f != unregisteredPrefix
}

// pickFault returns the fault of the next bundle's best offer, which is that client's. One
// bundle in 40 has a lasting fault. The fresh IRR data differ for every third client.
func (l *load) pickFault(client int) fault {
	const period = 40
	round, turn := len(l.bundles)/period, len(l.bundles)%period
	switch {
	case l.Plain:
		return sound
	case turn == 0:
		return unregisteredPrefix + fault(round%int(longPrefix))
	case turn == 1 && client%3 == 0:
		return registeredByReload
	case turn == 2 && client%3 == 0:
		return removedByReload
	}
	return sound
}

func (f fault) spoilPrefix(p prefix) prefix {
	switch {
	case f == longPrefix && p.family() == ipv4:
		return p.resized(25)
	case f == longPrefix:
		return p.resized(52)
	case f == bogonPrefix && p.family() == ipv4:
		return (10<<56 | p<<8>>8).resized(24) // 10.0.0.0/8
	case f == bogonPrefix:
		return (0x2002<<48 | p<<16>>16).resized(48) // 2002::/16
	}
	return p
}

// spoilPath takes a path that still lacks its origin.
func (f fault) spoilPath(path []uint32) []uint32 {
	switch f {
	case wrongFirstAS:
		path[0] = firstTransitAS
	case bogonAS:
		return append(path, 65001)
	case transitFreeAS:
		return append(path, 3356)
	case longPath:
		return append(path, slices.Repeat([]uint32{firstTransitAS}, 32)...)
	}
	return path
}
