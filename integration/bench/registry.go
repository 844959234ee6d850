//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Members register much more than they announce. A very big load gets fewer entries for
// each prefix, so that all the sets together stay near maxEntries.
const (
	entriesPerPrefix = 8
	entriesPerOrigin = 4
	maxEntries       = 5_000_000
)

// A registration is what one client has in the IRR, sorted as bgpq4 prints it.
// The prefixes of the single routes are not in it: the configurations add them as a range.
type registration struct {
	prefixes [numFamilies][]prefix
	origins  []uint32
}

// registrations returns each client's old IRR data, or the fresh.
func (l *load) registrations(fresh bool) []registration {
	all, perPrefix := make([]registration, l.Clients), min(entriesPerPrefix, maxEntries/max(1, l.paths))
	for i := range l.offers {
		o := &l.offers[i]
		r, b := &all[o.client], l.bundles[o.bundle]
		for n := range uint32(entriesPerOrigin) {
			if n > 0 || o.fault != unregisteredOrigin {
				r.origins = append(r.origins, originAS(o.bundle)+n*maxPrefixes)
			}
		}
		set := &r.prefixes[b.family]
		for _, p := range l.prefixesOf(b) {
			if o.fault.registered(fresh) {
				*set = append(*set, p)
			}
			// Real entries lie close together, which suits a trie. With a gap, no two can be merged.
			for n := 1; n < perPrefix; n++ {
				if _, announced := l.places[p.after(2*n)]; !announced {
					*set = append(*set, p.after(2*n))
				}
			}
		}
	}
	// BIRD has no empty set, so all get one entry that lies outside the load.
	unused := [numFamilies]prefix{ipv4: 12<<56 | 24, ipv6: 0x2c00<<48 | ipv6Bit | 48}
	for client := range all {
		r := &all[client]
		r.origins = sortedSet(append(r.origins, probeOriginAS))
		for family, set := range r.prefixes {
			r.prefixes[family] = sortedSet(append(set, unused[family]))
		}
	}
	return all
}

func sortedSet[T prefix | uint32](values []T) []T {
	slices.Sort(values)
	return slices.Compact(values)
}

func list[T prefix | uint32](values []T, separator string) string {
	var text strings.Builder
	for i, value := range values {
		if i > 0 {
			text.WriteString(separator)
		}
		fmt.Fprint(&text, value)
	}
	return text.String()
}

// Prefixes and Origins are for the templates.
func (r registration) Prefixes(family int, separator string) string {
	return list(r.prefixes[family], separator)
}

func (r registration) Origins(separator string) string { return list(r.origins, separator) }

// writeSetFiles writes every file that configs/ribglass.conf names, changed or not, as a daily job would.
func writeSetFiles(s settings) error {
	for _, m := range s.Members {
		for suffix, text := range map[string]string{"ipv4": m.IRR.Prefixes(ipv4, "\n"), "ipv6": m.IRR.Prefixes(ipv6, "\n"), "origins": m.IRR.Origins("\n")} {
			if err := os.WriteFile(filepath.Join(s.Dir, fmt.Sprintf("as%d.%s", m.AS, suffix)), []byte(text+"\n"), 0o600); err != nil {
				return err
			}
		}
	}
	return nil
}

// A vrp's maximum length is that of its prefix.
type vrp struct {
	prefix prefix
	origin uint32
}

// addVRPs signs half the bundles, and then fills up with VRPs that cover no accepted route.
func (l *load) addVRPs(random *rand.Rand) {
	signed := map[prefix]bool{}
	sign := func(p prefix, origin uint32) {
		signed[p] = true
		l.vrps = append(l.vrps, vrp{p, origin})
	}
	for number, b := range l.bundles {
		origin, invalid := originAS(int32(number)), l.offers[b.firstOffer].fault == rpkiInvalid
		if invalid {
			origin = firstTransitAS
		}
		if invalid || l.offers[b.firstOffer].fault == longPrefix || random.IntN(2) == 0 {
			for _, p := range l.prefixesOf(b) {
				sign(p, origin)
			}
		}
	}
	// A prefix under another's VRP would be invalid without one of its own (RFC 6811 §2).
	for _, p := range l.prefixes {
		for length := 8; length < p.bits() && !signed[p]; length++ {
			if signed[p.resized(length)] {
				sign(p, originAS(l.places[p].bundle))
			}
		}
	}
	for len(l.vrps) < l.VRPs {
		family := ipv4
		if len(l.vrps)%5 == 0 {
			family = ipv6
		}
		p := drawPrefix(random, family, false)
		if _, announced := l.places[p]; !announced && !signed[p] {
			sign(p, firstTransitAS+random.Uint32N(transitASes))
		}
	}
}
