package config

import (
	"regexp"
	"slices"
	"strings"
)

// An optional source, then an AS number or an RPSL set name (RFC 2622 §5).
var asSetName = regexp.MustCompile(`(?i)^([A-Z][A-Z0-9_-]*::)?(AS\d+|AS-[A-Z0-9_-]+)(:(AS\d+|AS-[A-Z0-9_-]+))*$`)

// ValidASSetName reports whether a peer's irr.as-set may have that name. Such a
// name is safe as an argument to bgpq4, and within the name of a file.
func ValidASSetName(name string) bool {
	return len(name) <= maxName && isASCII(name) && asSetName.MatchString(name)
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > '~' })
}

var asSetKey = field("as-set", "The member's IRR objects, which `ribglass irr refresh` expands into irr.directory.",
	listOf(scalar(stringSchema, func(text string) (string, error) {
		if !ValidASSetName(text) {
			return "", invalid(text, "an IRR object such as AS-EXAMPLE, AS64500 or RIPE::AS64500:AS-ALL")
		}
		return strings.ToUpper(text), nil
	}), 0, maxChain), func(i *PeerIRR) *[]string { return &i.ASSets })

const irrSetPrefix = "irr:"

// addIRRSets adds the sets that irr.directory holds for a peer's AS-SETs.
func addIRRSets(v value, irr *PeerIRR) {
	c := v.d.cfg
	if c.IRR.Directory == "" {
		if len(irr.ASSets) > 0 && irr.PrefixSets == nil {
			v.warnOnce("no route is checked against an as-set until irr.directory is set and `ribglass irr refresh` has run")
		}
		return
	}
	// The group's other peers share these lists.
	irr.PrefixSets, irr.OriginSets = slices.Clip(irr.PrefixSets), slices.Clip(irr.OriginSets)
	for _, asSet := range irr.ASSets {
		name := irrSetPrefix + asSet
		if c.PrefixSets[name] == nil {
			files := c.IRR.Files(asSet)
			c.PrefixSets[name] = &PrefixSet{Name: name, Files: []string{files.IPv4, files.IPv6}}
			c.ASSets[name] = &ASSet{Name: name, Files: []string{files.Origins}}
			v.d.pendingSets = append(v.d.pendingSets,
				pendingSet{place: v.at("as-set"), set: c.PrefixSets[name], fromIRR: true},
				pendingSet{place: v.at("as-set"), set: c.ASSets[name], fromIRR: true})
		}
		irr.PrefixSets, irr.OriginSets = append(irr.PrefixSets, c.PrefixSets[name]), append(irr.OriginSets, c.ASSets[name])
	}
}

// addRegistryData gives a peer what the registries hold for it.
func addRegistryData(v value, p *Peer) { addIRRSets(v.at("irr"), &p.IRR) }
