package config

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"
)

// A search for routes writes paths and communities as a policy does, and also as BIRD does.

// A stranger may type a search, so its limits are lower than a policy's.
const (
	maxSearchText  = 256
	maxSearchSteps = 2000
)

// ParsePathSearch reads an AS number that may be anywhere in a path, or what a policy's as-path takes.
func ParsePathSearch(text string) (*regexp.Regexp, error) {
	if strings.TrimSpace(text) == "" {
		return nil, errors.New(`an empty expression matches every path (for the empty path, write "^$")`)
	}
	if len(text) > maxSearchText {
		return nil, fmt.Errorf("the expression %s is longer than the limit of %d bytes", quote(text), maxSearchText)
	}
	pattern := text
	if asn, err := ParseASN(text); err == nil {
		pattern = fmt.Sprintf("_%d_", asn)
	}
	expanded, err := pathExpression(pattern)
	if err != nil {
		return nil, err
	}
	tree, err := syntax.Parse(expanded, syntax.Perl)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, invalid(text, "a regular expression: "+bad.Code.String())
	}
	if literal := impossibleText(tree); literal != "" {
		return nil, fmt.Errorf("no AS path holds the text %s: write an AS number, _3356_, ^64510_ or [= * 3356 * =]", quote(literal))
	}
	if program, err := syntax.Compile(tree.Simplify()); err != nil || len(program.Inst) > maxSearchSteps {
		return nil, fmt.Errorf("the expression %s is too complex for a search", quote(text))
	}
	return regexp.Compile(expanded)
}

// ParseCommunitySearch reads what a policy's community takes, or BIRD's form of it, such as
// (64501, 666) or (rt, *, 1..9). A community matches if one of the patterns does.
func ParseCommunitySearch(text string) ([]CommunityPattern, error) {
	word := strings.TrimSpace(text)
	if inner, ok := strings.CutPrefix(word, "("); ok && strings.HasSuffix(inner, ")") {
		fields := strings.Split(strings.TrimSuffix(inner, ")"), ",")
		for i, field := range fields {
			fields[i] = strings.Replace(strings.TrimSpace(field), "..", "-", 1)
		}
		word = strings.Join(fields, ":")
	}
	patterns, err := parseCommunityPattern(word)
	if err != nil {
		return nil, invalid(text, "a community, such as 64500:1, (64500,1), 64500:1:2, rt:64500:1 or no-export; a field may be * or a range such as 1-99")
	}
	return patterns, nil
}
