package importer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A communityKind is one of the three attributes, as GoBGP spells it.
type communityKind struct {
	name       string
	fields     int
	bits       int    // of a field
	everything string // the pattern for all of this kind, if there is one
}

var communityKinds = []communityKind{
	{name: "community", fields: 2, bits: 16, everything: "*:*"},
	{name: "ext-community", fields: 2, bits: 32},
	{name: "large-community", fields: 3, bits: 32, everything: "*:*:*"},
}

var wellKnownCommunities = map[string]string{
	"planned-shut": "65535:0", "accept-own": "65535:1", "llgr-stale": "65535:6", "no-llgr": "65535:7", "blackhole": "65535:666",
	"no-export": "65535:65281", "no-advertise": "65535:65282", "no-export-subconfed": "65535:65283", "no-peer": "65535:65284",
}

// patterns reports false unless every item has an exact equivalent.
func (k communityKind) patterns(list *node) (words, bool) {
	var patterns words
	all := true
	for _, item := range list.list() {
		pattern, ok := k.pattern(item.text())
		patterns, all = append(patterns, pattern), all && ok
	}
	return patterns, all
}

// pattern translates a community, or a regular expression whose fields are each
// a number or anything.
func (k communityKind) pattern(text string) (string, bool) {
	switch k.name {
	case "ext-community":
		subtype, rest, _ := strings.Cut(text, ":")
		subtype = strings.ToLower(subtype)
		pattern, ok := k.translate(rest)
		return subtype + ":" + pattern, ok && (subtype == "rt" || subtype == "soo")
	case "community":
		if n, err := strconv.ParseUint(text, 10, 32); err == nil {
			return fmt.Sprintf("%d:%d", n>>16, n&0xffff), true
		}
		if known := wellKnownCommunities[strings.ReplaceAll(strings.ToLower(text), "_", "-")]; known != "" {
			return known, true
		}
	}
	return k.translate(text)
}

func (k communityKind) translate(expression string) (string, bool) {
	expression, fromStart := strings.CutPrefix(expression, "^")
	expression, toEnd := strings.CutSuffix(expression, "$")
	fields := strings.Split(expression, ":")
	last := len(fields) - 1
	if fromStart && len(fields) < k.fields && (fields[last] == ".*" || fields[last] == "" && !toEnd) {
		fields, last = append(fields[:last], slices.Repeat([]string{".*"}, k.fields-last)...), k.fields-1
	}
	if len(fields) != k.fields {
		return "", false
	}
	exact, openEnded := true, false
	for i, field := range fields {
		open := i == 0 && !fromStart || i == last && !toEnd
		n, err := strconv.ParseUint(field, 10, k.bits)
		switch {
		case err == nil && strconv.FormatUint(n, 10) == field:
			// Unanchored, 100 also matches 1000; five digits fill a 16-bit field.
			openEnded = openEnded || open && (k.bits != 16 || len(field) < 5)
		case field == "" && open, slices.Contains([]string{".*", ".+", `\d+`, `\d*`, "[0-9]+", "[0-9]*"}, field):
			fields[i], exact = "*", false
		default:
			return "", false
		}
	}
	anchoredByGoBGP := exact && !fromStart && !toEnd
	return strings.Join(fields, ":"), anchoredByGoBGP || !openEnded
}

// change adds a set-community action to set, and reports false if it has no equivalent.
func (k communityKind) change(action *node, set *changes) bool {
	list, ok := k.patterns(action.get("set-" + k.name + "-method.communities-list"))
	switch action.get("options").choose(map[string]string{"": "", "add": "add", "remove": "remove", "replace": "replace"}) {
	case "":
		return list == nil
	case "remove":
		set.RemoveCommunity = append(set.RemoveCommunity, list...)
		return ok
	case "replace":
		set.RemoveCommunity, ok = append(set.RemoveCommunity, k.everything), ok && k.everything != ""
	}
	set.AddCommunity = append(set.AddCommunity, list...)
	return ok && !strings.Contains(strings.Join(list, " "), "*")
}
