package config

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ribglass/ribglass/internal/core/route"
)

const unbounded = -1

// parsePrefixEntry reads "PREFIX [ge N] [le N]".
func parsePrefixEntry(text string) (PrefixEntry, error) {
	// Nearly every entry is a prefix alone.
	if !strings.ContainsFunc(text, unicode.IsSpace) {
		return newPrefixEntry(text, unbounded, unbounded)
	}
	words := strings.Fields(text)
	ge, le := unbounded, unbounded
	ok := len(words)%2 == 1
	for i := 1; ok && i < len(words); i += 2 {
		n, err := strconv.ParseUint(words[i+1], 10, 8)
		switch {
		case err == nil && ge == unbounded && strings.EqualFold(words[i], "ge"):
			ge = int(n)
		case err == nil && le == unbounded && strings.EqualFold(words[i], "le"):
			le = int(n)
		default:
			ok = false
		}
	}
	if !ok {
		return PrefixEntry{}, invalid(text, `a prefix entry such as "192.0.2.0/24" or "198.51.100.0/22 ge 23 le 24"`)
	}
	return newPrefixEntry(words[0], ge, le)
}

// newPrefixEntry follows routers' prefix lists: with no bound the prefix alone
// matches, and with one the other is as wide as it can be.
func newPrefixEntry(text string, ge, le int) (PrefixEntry, error) {
	p, err := parsePrefix(text)
	if err != nil {
		return PrefixEntry{}, err
	}
	bits, longest := p.Bits(), p.Addr().BitLen()
	switch {
	case ge == unbounded && le == unbounded:
		ge, le = bits, bits
	case ge == unbounded:
		ge = bits
	case le == unbounded:
		le = longest
	}
	if ge < bits || le < ge || le > longest {
		return PrefixEntry{}, fmt.Errorf("lengths %d to %d do not fit %s: want them in order, from %d to %d", ge, le, p, bits, longest)
	}
	return PrefixEntry{Prefix: route.PrefixFrom(p), Min: uint8(ge), Max: uint8(le)}, nil
}

// parseASRange reads "64500" or "64496-64511".
func parseASRange(text string) (Range, error) {
	lowText, highText, isRange := strings.Cut(text, "-")
	low, err := ParseASN(lowText)
	if !isRange {
		return only(low), err
	}
	high, highErr := ParseASN(highText)
	if err != nil || highErr != nil || high < low {
		return Range{}, invalid(text, "an AS number, or a range such as 64496-64511")
	}
	return Range{low, high}, nil
}

func newPrefixSet(entries []PrefixEntry) *PrefixSet {
	s := &PrefixSet{Entries: entries}
	s.normalize()
	return s
}

func newASSet(ranges []Range) *ASSet {
	s := &ASSet{Ranges: ranges}
	s.normalize()
	return s
}

// normalize sorts the entries, removes duplicates, and computes the hash.
func (s *PrefixSet) normalize() {
	sortEntries(s.Entries)
	s.Entries = trimmed(slices.Compact(s.Entries))
	s.Hash = hashOf(s.Entries, AppendPrefixEntry)
}

// AppendPrefixEntry appends the bytes by which an entry is hashed, and stored in state-dir.
func AppendPrefixEntry(b []byte, e *PrefixEntry) []byte {
	return append(append(b, e.Prefix.Addr[:]...), e.Prefix.Bits, byte(e.Prefix.Family), e.Min, e.Max)
}

// AppendRange is AppendPrefixEntry for a range of AS numbers.
func AppendRange(b []byte, r *Range) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, r.Min), r.Max)
}

func (s *ASSet) normalize() {
	slices.SortFunc(s.Ranges, func(a, b Range) int { return cmp.Compare(a.Min, b.Min) })
	merged := s.Ranges[:0]
	for _, r := range s.Ranges {
		if last := len(merged) - 1; last >= 0 && uint64(r.Min) <= uint64(merged[last].Max)+1 {
			merged[last].Max = max(merged[last].Max, r.Max)
		} else {
			merged = append(merged, r)
		}
	}
	s.Ranges = trimmed(merged)
	s.Hash = hashOf(s.Ranges, AppendRange)
}

// trimmed frees unused capacity, because a set lives as long as its Config.
func trimmed[E any](entries []E) []E {
	if len(entries) == 0 {
		return nil
	}
	if cap(entries) > len(entries)+len(entries)/8 {
		return slices.Clone(entries)
	}
	return entries
}

func hashOf[E any](entries []E, encode func([]byte, *E) []byte) Hash {
	const batch = 256
	h := sha256.New()
	var buffer []byte
	for some := range slices.Chunk(entries, batch) {
		buffer = buffer[:0]
		for i := range some {
			buffer = encode(buffer, &some[i])
		}
		h.Write(buffer)
	}
	return Hash(h.Sum(nil))
}
