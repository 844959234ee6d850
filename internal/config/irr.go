package config

import (
	"path/filepath"
	"strings"
)

// IRR says where `ribglass irr refresh` asks, and where it keeps the answers.
type IRR struct {
	Server    string   // host or host:port; empty: bgpq4's default
	Sources   []string // empty: the server's default
	Directory string   // empty: peers' AS-SETs are not used
}

// IRRFiles are the paths of bgpq4's three JSON answers for one AS-SET.
type IRRFiles struct{ IPv4, IPv6, Origins string }

// Files names the files for one of a peer's PeerIRR.ASSets.
func (i IRR) Files(asSet string) IRRFiles {
	// Object names never hold a plus sign, so two never share a file.
	base := filepath.Join(i.Directory, strings.ReplaceAll(asSet, ":", "+"))
	return IRRFiles{IPv4: base + ".ipv4.json", IPv6: base + ".ipv6.json", Origins: base + ".origins.json"}
}
