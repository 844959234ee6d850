package config

import (
	"strings"
	"time"
)

// IRRObjectOf returns the IRR object whose data a set holds, or else the set's own name.
func IRRObjectOf(set string) (name string, isIRR bool) { return strings.CutPrefix(set, irrSetPrefix) }

// FetchedAt returns when the registry gave the data of a set or, for another set, when the
// oldest of its files was written. It is zero if that is not known.
func FetchedAt(c *Config, set string, files []string) (oldest time.Time) {
	if object, isIRR := IRRObjectOf(set); isIRR {
		return c.Registry.IRR[object].Time
	}
	for _, path := range files {
		if written := c.Registry.Files[path]; oldest.IsZero() || written.Before(oldest) {
			oldest = written
		}
	}
	return oldest
}
