package config

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// severalItems matches a text that looks like a list without its brackets: one with a
// comma or a semicolon, with a second key=value, or with a second line.
var severalItems = regexp.MustCompile(`[,;\n]|=.*\s\S+=`)

// warnOfJoinedItems is for lists of free text, where several items joined by mistake are
// still one valid item. A quoted item inside a list gets no warning.
func warnOfJoinedItems(v value, kind string) {
	items := []value{v}
	if v.isList() {
		items = slices.Collect(v.items())
	}
	for _, item := range items {
		intended := v.isList() && item.node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0
		if text := strings.TrimSpace(item.node.Value); !intended && severalItems.MatchString(text) {
			item.warn("%s is one %s; for several, write a list such as [a, b]; to keep it as one, write [%[1]s]", quote(text), kind)
		}
	}
}

// impossibleText returns a literal of an as-path expression that no path's text holds, or "".
func impossibleText(tree *syntax.Regexp) string {
	if text := string(tree.Rune); tree.Op == syntax.OpLiteral && (strings.Trim(text, "0123456789 ,{}()[]") != "" || strings.Contains(text, ", ")) {
		return text
	}
	for _, part := range tree.Sub {
		if text := impossibleText(part); text != "" {
			return text
		}
	}
	return ""
}
