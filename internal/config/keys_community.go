package config

import (
	"encoding/binary"
	"math"
	"net/netip"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
)

const communityForms = "such as 64500:1 (two numbers up to 65535), 64500:1:2, rt:64500:1 or no-export"

// A YAML 1.1 tool turns an unquoted 64500:10 into 3870010, so a number is
// refused, not taken as a 32-bit community.
const sexagesimalHint = "; a program that rewrote the file may have taken an unquoted community for a base-60 number"

func notACommunity(text, extra string) error {
	if isDigits(text) {
		extra = sexagesimalHint
	}
	return invalid(text, "a community "+communityForms+extra)
}

func normalizeCommunity(text string) string {
	return strings.ReplaceAll(strings.ToLower(text), "_", "-")
}

var exactCommunity = adding(scalar(stringSchema, parseCommunity), func(_ value, all *Communities, one Communities) {
	all.Standard = append(all.Standard, one.Standard...)
	all.Large = append(all.Large, one.Large...)
	all.Extended = append(all.Extended, one.Extended...)
})

func parseCommunity(text string) (Communities, error) {
	word := normalizeCommunity(text)
	if c, err := route.ParseCommunity(word); err == nil {
		return Communities{Standard: []route.Community{c}}, nil
	}
	if c, err := route.ParseLargeCommunity(word); err == nil {
		return Communities{Large: []route.LargeCommunity{c}}, nil
	}
	if c, err := route.ParseExtCommunity(word); err == nil {
		return Communities{Extended: []route.ExtCommunity{c}}, nil
	}
	if _, err := parseCommunityPattern(text); err == nil {
		return Communities{}, invalid(text, "one community: * and ranges are for matching and removing")
	}
	return Communities{}, notACommunity(text, "")
}

var communityPatterns = each(adding(scalar(stringSchema, parseCommunityPattern), func(_ value, all *[]CommunityPattern, some []CommunityPattern) {
	*all = append(*all, some...)
}), 1, maxList)

func parseCommunityPattern(text string) ([]CommunityPattern, error) {
	word := normalizeCommunity(text)
	if c, err := route.ParseCommunity(word); err == nil {
		return []CommunityPattern{{StandardCommunity, [3]Range{only(uint32(c >> 16)), only(uint32(c & 0xffff))}}}, nil
	}
	if c, err := route.ParseExtCommunity(word); err == nil && strings.HasPrefix(word, "0x") {
		f := extendedFields(c)
		return []CommunityPattern{{ExtendedCommunity, [3]Range{only(f[0]), only(f[1]), only(f[2])}}}, nil
	}
	parts := strings.SplitN(word, ":", 4)
	var patterns []CommunityPattern
	switch subtype, extended := extendedSubtypes[parts[0]]; {
	case len(parts) == 3 && extended:
		patterns = extendedPatterns(subtype, parts[1], parts[2])
	case len(parts) == 3:
		patterns = fieldPatterns(LargeCommunity, parts, math.MaxUint32)
	case len(parts) == 2:
		patterns = fieldPatterns(StandardCommunity, parts, math.MaxUint16)
	}
	if patterns == nil {
		return nil, notACommunity(text, "; a field may be * or a range such as 1-99")
	}
	return patterns, nil
}

func fieldPatterns(kind CommunityKind, parts []string, most uint32) []CommunityPattern {
	p := CommunityPattern{Kind: kind}
	for i, part := range parts {
		var ok bool
		p.Fields[i], ok = parseRange(part, most)
		if !ok {
			return nil
		}
	}
	return []CommunityPattern{p}
}

var extendedSubtypes = map[string]uint32{"rt": extRouteTarget, "ro": extRouteOrigin, "soo": extRouteOrigin}

// extendedPatterns returns a pattern for each type of community that can hold
// those two fields.
func extendedPatterns(subtype uint32, globalText, localText string) (patterns []CommunityPattern) {
	kinds := []uint32{extTwoOctetAS, extFourOctetAS}
	global, globalOK := parseRange(globalText, math.MaxUint32)
	local, localOK := parseRange(localText, math.MaxUint32)
	if a, err := netip.ParseAddr(globalText); err == nil && a.Is4() {
		kinds, global, globalOK = []uint32{extIPv4}, only(binary.BigEndian.Uint32(a.AsSlice())), true
	} else if globalText == "*" {
		kinds = append(kinds, extIPv4)
	}
	for _, kind := range kinds {
		narrow := local
		if kind == extTwoOctetAS {
			narrow = global
		}
		if globalOK && localOK && narrow.Min <= math.MaxUint16 {
			patterns = append(patterns, CommunityPattern{ExtendedCommunity, [3]Range{only(kind<<8 | subtype), global, local}})
		}
	}
	return patterns
}
