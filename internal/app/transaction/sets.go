package transaction

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/internal/core/route"
)

// The stored form of a set. A prefix entry is the address in 16 bytes, then a byte
// each for the length, the family (0 is IPv4, 1 is IPv6), and the least and greatest
// length that match. An AS range is its two ends, in network order. A set's Hash is
// the SHA-256 of the same bytes. PeeringDB's records are stored as the text of their file.
const (
	prefixSetKind = "prefix-set"
	asSetKind     = "as-set"
	networksKind  = "peeringdb"

	prefixEntrySize = 20
	asRangeSize     = 8
)

// replacedSets returns the sets of running whose files had different content when next was loaded.
func replacedSets(running, next *config.Config) (sets []revision.Set) {
	for _, name := range slices.Sorted(maps.Keys(running.PrefixSets)) {
		was, now := running.PrefixSets[name], next.PrefixSets[name]
		if now != nil && sameFiles(was.Files, now.Files) && was.Hash != now.Hash {
			sets = append(sets, revision.Set{Kind: prefixSetKind, Name: name, Files: was.Files, Entries: encodePrefixes(was.Entries)})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(running.ASSets)) {
		was, now := running.ASSets[name], next.ASSets[name]
		if now != nil && sameFiles(was.Files, now.Files) && was.Hash != now.Hash {
			sets = append(sets, revision.Set{Kind: asSetKind, Name: name, Files: was.Files, Entries: encodeRanges(was.Ranges)})
		}
	}
	if was, now := networksOf(running), networksOf(next); sameFiles(was.Files, now.Files) && !bytes.Equal(was.Entries, now.Entries) {
		sets = append(sets, was)
	}
	return sets
}

// networksOf returns the stored form of PeeringDB's records, with no files if they are not used.
func networksOf(cfg *config.Config) revision.Set {
	if cfg.PeeringDB == nil {
		return revision.Set{}
	}
	return revision.Set{Kind: networksKind, Name: "records", Files: []string{cfg.PeeringDB.File}, Entries: cfg.Registry.Networks.Text()}
}

func differingNetworks(cfg *config.Config, stored revision.Set) bool {
	if stored.Kind != networksKind {
		return false
	}
	now := networksOf(cfg)
	return sameFiles(now.Files, stored.Files) && !bytes.Equal(now.Entries, stored.Entries)
}

func sameFiles(a, b []string) bool { return len(a) > 0 && slices.Equal(a, b) }

// sameSettings reports whether a change from running to next would have no effect. The
// digest is not enough: it covers the files, and restoreSets may have replaced their
// content.
func sameSettings(running, next *config.Config) bool {
	return running.Digest() == next.Digest() && len(replacedSets(running, next)) == 0
}

// differingSets returns the stored sets whose content in cfg is different.
func differingSets(cfg *config.Config, stored []revision.Set) (sets []revision.Set) {
	for _, s := range stored {
		prefixes, numbers := cfg.PrefixSets[s.Name], cfg.ASSets[s.Name]
		if differingNetworks(cfg, s) ||
			s.Kind == prefixSetKind && prefixes != nil && sameFiles(prefixes.Files, s.Files) && !bytes.Equal(encodePrefixes(prefixes.Entries), s.Entries) ||
			s.Kind == asSetKind && numbers != nil && sameFiles(numbers.Files, s.Files) && !bytes.Equal(encodeRanges(numbers.Ranges), s.Entries) {
			sets = append(sets, s)
		}
	}
	return sets
}

// restoreSets gives the sets of a configuration that is not yet in use their stored
// content, and returns the names of those that it changed.
func restoreSets(cfg *config.Config, stored []revision.Set) (names []string, err error) {
	// PeeringDB's records come first, because they decide which sets there are.
	if i := slices.IndexFunc(stored, func(s revision.Set) bool { return differingNetworks(cfg, s) }); i >= 0 {
		networks, err := config.ParseNetworks(stored[i].Entries)
		if err != nil {
			return nil, fmt.Errorf("the stored records of PeeringDB are damaged: %w", err)
		}
		restored, err := config.WithNetworks(cfg, networks)
		if err != nil {
			return nil, err
		}
		*cfg, names = *restored, []string{networksKind}
	}
	for _, s := range differingSets(cfg, stored) {
		var valid bool
		if s.Kind == prefixSetKind {
			set := cfg.PrefixSets[s.Name]
			set.Entries, valid = decodePrefixes(s.Entries)
			set.Hash = sha256.Sum256(s.Entries)
		} else {
			set := cfg.ASSets[s.Name]
			set.Ranges, valid = decodeRanges(s.Entries)
			set.Hash = sha256.Sum256(s.Entries)
		}
		if !valid {
			return nil, fmt.Errorf("the stored content of %s %s is damaged", s.Kind, s.Name)
		}
		names = append(names, s.Name)
	}
	return names, nil
}

func encodePrefixes(entries []config.PrefixEntry) []byte {
	data := make([]byte, 0, len(entries)*prefixEntrySize)
	for i := range entries {
		data = config.AppendPrefixEntry(data, &entries[i])
	}
	return data
}

func decodePrefixes(data []byte) (entries []config.PrefixEntry, valid bool) {
	for b := range slices.Chunk(data, prefixEntrySize) {
		if len(b) < prefixEntrySize {
			return nil, false
		}
		e := config.PrefixEntry{Prefix: route.Prefix{Addr: [16]byte(b), Bits: b[16], Family: route.Family(b[17])}, Min: b[18], Max: b[19]}
		if e.Prefix.Family >= route.NumFamilies || int(max(e.Prefix.Bits, e.Min, e.Max)) > e.Prefix.Family.MaxBits() {
			return nil, false
		}
		entries = append(entries, e)
	}
	return entries, true
}

func encodeRanges(ranges []config.Range) []byte {
	data := make([]byte, 0, len(ranges)*asRangeSize)
	for i := range ranges {
		data = config.AppendRange(data, &ranges[i])
	}
	return data
}

func decodeRanges(data []byte) (ranges []config.Range, valid bool) {
	for b := range slices.Chunk(data, asRangeSize) {
		if len(b) < asRangeSize {
			return nil, false
		}
		ranges = append(ranges, config.Range{Min: binary.BigEndian.Uint32(b), Max: binary.BigEndian.Uint32(b[4:])})
	}
	return ranges, true
}
