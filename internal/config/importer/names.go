package importer

import (
	"fmt"
	"regexp"
)

var (
	notInNames = regexp.MustCompile(`[^A-Za-z0-9_.-]+`)
	// unusableName would be refused, or read as an AS number or a keyword.
	unusableName = regexp.MustCompile(`(?i)^([^a-z]|$|AS[0-9.]+$|(local|accept-all|reject-all)$)`)
)

// A namer hands out distinct names that a configuration allows.
type namer struct {
	given map[string]string
	taken map[string]bool
}

// fresh returns a name like source that it has not returned before.
func (n *namer) fresh(source string) string {
	if n.taken == nil {
		n.given, n.taken = map[string]string{}, map[string]bool{}
	}
	name := fmt.Sprintf("%.48s", notInNames.ReplaceAllString(source, "-"))
	if unusableName.MatchString(name) {
		name = "x-" + name
	}
	for stem, i := name, len(n.taken); n.taken[name]; i++ {
		name = fmt.Sprintf("%s-%d", stem, i+1)
	}
	n.taken[name] = true
	return name
}

// name returns the same name each time for one source.
func (n *namer) name(source string) string {
	if n.given[source] == "" {
		name := n.fresh(source)
		n.given[source] = name
	}
	return n.given[source]
}
