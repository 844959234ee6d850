package config

import (
	"cmp"
	"encoding/binary"
	"slices"
)

func compareEntries(a, b PrefixEntry) int {
	be := binary.BigEndian
	if a.Prefix.Family != b.Prefix.Family {
		return int(a.Prefix.Family) - int(b.Prefix.Family)
	}
	if order := cmp.Compare(be.Uint64(a.Prefix.Addr[:]), be.Uint64(b.Prefix.Addr[:])); order != 0 {
		return order
	}
	return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Min, b.Min), cmp.Compare(a.Max, b.Max))
}

// sortEntries is a radix sort in place. Comparisons alone would be half the cost of reading
// a large set that is out of order.
func sortEntries(entries []PrefixEntry) {
	if !slices.IsSortedFunc(entries, compareEntries) {
		sortFromDigit(entries, 0)
	}
}

// digit returns the family, and then the bytes of the address.
func (e *PrefixEntry) digit(n int) uint8 {
	if n == 0 {
		return uint8(e.Prefix.Family)
	}
	return e.Prefix.Addr[n-1]
}

// sortFromDigit takes entries that agree in their first n digits.
func sortFromDigit(entries []PrefixEntry, n int) {
	const few = 32
	if len(entries) <= few || n > len(entries[0].Prefix.Addr) {
		slices.SortFunc(entries, compareEntries)
		return
	}
	var next, ends [256]int32
	for i := range entries {
		ends[entries[i].digit(n)]++
	}
	var total int32
	for d, count := range ends {
		next[d], ends[d], total = total, total+count, total+count
	}
	var start int32
	for d, end := range ends {
		for ; next[d] < end; next[d]++ {
			e := &entries[next[d]]
			for to := e.digit(n); int(to) != d; to = e.digit(n) {
				*e, entries[next[to]] = entries[next[to]], *e
				next[to]++
			}
		}
		if end-start > 1 {
			sortFromDigit(entries[start:end], n+1)
		}
		start = end
	}
}
