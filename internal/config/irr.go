package config

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

// IRR says where members' AS-SETs and route-sets are looked up, and where the answers are kept.
type IRR struct {
	Server    string   // host or host:port; empty: bgpq4's default
	Sources   []string // empty: the server's default
	Directory string   // empty: peers' AS-SETs are not used
}

// IRRRefresh says how bgpq4 is run.
type IRRRefresh struct {
	Interval time.Duration // 0: the server does not refresh
	Jobs     int           // objects at a time
	Timeout  time.Duration // for one run
}

// MaxIRRJobs bounds the queries in flight; public registries limit connections.
const MaxIRRJobs = 64

// IRRFiles are the paths of bgpq4's three JSON answers for one AS-SET. A route-set has
// no origins, and that path is empty.
type IRRFiles struct {
	IPv4, IPv6, Origins string
	Error               string // exists while the last refresh has failed, and says why
}

// Files names the files for one of a peer's PeerIRR.ASSets.
func (i IRR) Files(asSet string) IRRFiles {
	// Object names never hold a plus sign, so two never share a file.
	base := filepath.Join(i.Directory, strings.ReplaceAll(asSet, ":", "+"))
	files := IRRFiles{IPv4: base + ".ipv4.json", IPv6: base + ".ipv6.json", Error: base + ".error"}
	if !IsRouteSet(asSet) {
		files.Origins = base + ".origins.json"
	}
	return files
}

// An optional source, then an AS number or an RPSL set name (RFC 2622 §5).
var irrObjectName = regexp.MustCompile(`(?i)^([A-Z][A-Z0-9_-]*::)?(AS\d+|[AR]S-[A-Z0-9_-]+)(:(AS\d+|[AR]S-[A-Z0-9_-]+))*$`)

// ValidASSetName reports whether a peer's irr.as-set may have that name. Such a
// name is safe as an argument to bgpq4, and within the name of a file.
func ValidASSetName(name string) bool {
	return len(name) <= maxName && isASCII(name) && irrObjectName.MatchString(name)
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > '~' })
}

// IsRouteSet tells by the name (RFC 2622 §5.2), which must be in upper case.
func IsRouteSet(name string) bool {
	if _, object, hasSource := strings.Cut(name, "::"); hasSource {
		name = object
	}
	return strings.Contains(":"+name, ":RS-")
}

var (
	familyMark = regexp.MustCompile(`^IPV[46]:`)
	sourceLast = regexp.MustCompile(`^([^@:][^@]*)@([A-Z][A-Z0-9_-]*)$`)
	oneColon   = regexp.MustCompile(`^([A-Z][A-Z0-9_-]*):([AR]S[-\d].*)$`)
)

// IRRObjects finds the names of IRR objects in the free text that networks write in
// PeeringDB. It reads NAME@SOURCE and SOURCE:NAME as SOURCE::NAME, and leaves out the
// words that are no name.
func IRRObjects(text string) (names []string) {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(" \t\r\n\u00a0,;/&", r) }) {
		if !isASCII(word) {
			continue
		}
		word = familyMark.ReplaceAllString(strings.ToUpper(word), "")
		if !ValidASSetName(word) {
			word = oneColon.ReplaceAllString(sourceLast.ReplaceAllString(word, "$2::$1"), "$1::$2")
		}
		if ValidASSetName(word) && !slices.Contains(names, word) && len(names) < maxChain {
			names = append(names, word)
		}
	}
	return names
}
