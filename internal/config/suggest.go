package config

import (
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// suggest returns ` (did you mean "x"?)` for the nearest candidate, or "".
func (d *decoder) suggest(text string, candidates iter.Seq[string]) string {
	// Searching thousands of names is slow, so only the first errors get a suggestion.
	const enough = 100
	d.suggestions++
	if d.suggestions > enough || len(text) > maxName {
		return ""
	}
	text = strings.ReplaceAll(strings.ToLower(text), "_", "-")
	limit := 1 + len(text)/4
	best, bestDistance := "", limit+2
	for _, name := range slices.Sorted(candidates) {
		lower := strings.ToLower(name)
		distance := levenshtein.ComputeDistance(text, lower)
		if distance > limit {
			if !related(text, lower) {
				continue
			}
			distance = limit + 1
		}
		if distance < bestDistance {
			best, bestDistance = name, distance
		}
	}
	if best == "" {
		return ""
	}
	return " (did you mean " + quote(best) + "?)"
}

// related finds what edit distance misses: a word left off or added, and two
// letters swapped in a short name.
func related(a, b string) bool {
	if min(len(a), len(b)) >= 3 && (strings.HasPrefix(a, b) || strings.HasPrefix(b, a) || strings.HasSuffix(a, "-"+b)) {
		return true
	}
	return len(a) == len(b) && slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b))))
}

// undefined returns the error for a name that is not defined.
func (d *decoder) undefined(kind, name string, defined iter.Seq[string]) error {
	return errors.New("no " + kind + " " + quote(name) + d.suggest(name, defined))
}
