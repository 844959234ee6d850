package config

import (
	"maps"
	"strings"
)

var (
	prefixEntry = scalar(stringSchema, parsePrefixEntry)
	asRange     = scalar(wordSchema, parseASRange)
)

// setContents is a named set as the file defines it.
type setContents[E any] struct {
	entries []E
	files   []string
}

func setDefinition[E any](entry reader[E]) reader[setContents[E]] {
	entries := field("entries", "Entries beside those of the files.", listOf(entry, 0, maxSetEntries), func(s *setContents[E]) *[]E { return &s.entries })
	files := listOf(filePath, 1, maxChain)
	return mapOr(object(
		entries,
		field("file", "A plain list, or one as bgpq4 or whois prints it.", files, func(s *setContents[E]) *[]string { return &s.files }),
		field("files", "Several such files.", files, func(s *setContents[E]) *[]string { return &s.files }),
	).then(func(v value, _ *setContents[E]) {
		v.needsOneOf("file", "files", "entries")
		v.excludes("file", "files")
	}), entries.reader)
}

var prefixSetSection = named(setDefinition(prefixEntry), func(v value, name string, s *setContents[PrefixEntry]) {
	set := &PrefixSet{Name: name, Entries: s.entries, Files: s.files}
	v.d.cfg.PrefixSets[name] = set
	v.defineSet(name, set)
})

var asSetSection = named(setDefinition(asRange), func(v value, name string, s *setContents[Range]) {
	if _, err := parseASRange(name); err == nil {
		v.warn("the name reads as an AS number too; wherever it is used, it means this set")
	}
	set := &ASSet{Name: name, Ranges: s.entries, Files: s.files}
	v.d.cfg.ASSets[name] = set
	v.defineSet(name, set)
})

func (v value) defineSet(name string, set loadableSet) {
	if strings.HasPrefix(name, irrSetPrefix) {
		v.fail("names that begin with %s are kept for peers' AS-SETs", irrSetPrefix)
	}
	v.d.pendingSets = append(v.d.pendingSets, pendingSet{place: v, set: set})
}

var prefixSetName = lookup(wordSchema, func(v value, name string) (*PrefixSet, error) {
	if set := v.d.cfg.PrefixSets[name]; set != nil && !strings.HasPrefix(name, irrSetPrefix) {
		return set, nil
	}
	return nil, v.d.undefined("prefix set", name, maps.Keys(v.d.cfg.PrefixSets))
})

var inlinePrefixes = adding(listOf(prefixEntry, 1, maxSetEntries), func(_ value, set **PrefixSet, entries []PrefixEntry) {
	*set = newPrefixSet(entries)
})

var (
	prefixList = entriesOrSets("prefix set", prefixEntry, newPrefixSet, func(c *Config) map[string]*PrefixSet { return c.PrefixSets },
		func(text string) bool { return strings.Contains(text, "/") })
	asList = entriesOrSets("AS set", asRange, newASSet, func(c *Config) map[string]*ASSet { return c.ASSets },
		func(text string) bool { return strings.Trim(text, "0123456789.- ASas") == "" })
)

// entriesOrSets reads a list in which entries and names of sets may be mixed.
// The entries become one more set, without a name.
func entriesOrSets[E, S any](kind string, entry reader[E], build func([]E) *S, defined func(*Config) map[string]*S, looksLikeEntry func(string) bool) reader[[]*S] {
	type mixture struct {
		entries []E
		sets    []*S
	}
	item := reader[mixture]{wordSchema, func(v value, m *mixture) {
		var e E
		sets := defined(v.d.cfg)
		switch text, ok := v.text(); {
		case !ok:
		case sets[text] != nil && !strings.HasPrefix(text, irrSetPrefix):
			m.sets = append(m.sets, sets[text])
		case !looksLikeEntry(text):
			v.fail("%v", v.d.undefined(kind, text, maps.Keys(sets)))
		case entry.try(v, &e):
			m.entries = append(m.entries, e)
		}
	}}
	return adding(each(item, 1, maxSetEntries), func(_ value, into *[]*S, m mixture) {
		*into = m.sets
		if m.entries != nil {
			*into = append(*into, build(m.entries))
		}
	})
}
