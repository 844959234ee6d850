package importer

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"

	"go.yaml.in/yaml/v3"

	"github.com/ribglass/ribglass/internal/core/route"
)

// output is the part of the configuration file that importers write.
type output struct {
	ASN           uint32        `yaml:"asn"`
	RouterID      netip.Addr    `yaml:"router-id"`
	ClusterID     string        `yaml:"cluster-id,omitempty"`
	Confederation confederation `yaml:"confederation,omitempty,flow"`
	Listen        words         `yaml:"listen,omitempty"`
	RPKI          struct {
		Caches []cache `yaml:"caches"`
	} `yaml:"rpki,omitempty"`
	IRR struct {
		Directory string `yaml:"directory"`
	} `yaml:"irr,omitempty"`
	Control    control             `yaml:"control-communities,omitempty"`
	Blackhole  blackhole           `yaml:"blackhole,omitempty"`
	PrefixSets map[string]words    `yaml:"prefix-sets,omitempty"`
	ASSets     map[string]words    `yaml:"as-sets,omitempty"`
	Policies   map[string][]rule   `yaml:"policies,omitempty"`
	Groups     map[string]settings `yaml:"groups,omitempty"`
	BMP        struct {
		Stations []station `yaml:"stations"`
	} `yaml:"bmp,omitempty"`
	Peers []peer `yaml:"peers"`
}

type confederation struct {
	ID      uint32 `yaml:"id"`
	Members words  `yaml:"members"`
}

type cache struct {
	Address string `yaml:"address"`
}

type control struct {
	Forms    map[string]words  `yaml:",inline"`
	StandIns map[uint32]uint32 `yaml:"peer-stand-ins,omitempty"`
}

type blackhole struct {
	NextHop     words `yaml:"next-hop,omitempty"`
	AddNoExport bool  `yaml:"add-no-export"`
}

type station struct {
	Name          string `yaml:"name"`
	Address       string `yaml:"address"`
	Views         words  `yaml:"views"`
	StatsInterval string `yaml:"stats-interval"`
	Mirror        words  `yaml:"mirror,omitempty"`
}

// peer holds the settings of one router. Those that routers are likely to share are in settings.
type peer struct {
	Address     netip.Addr  `yaml:"address"`
	ASN         uint32      `yaml:"asn"`
	Group       string      `yaml:"group"`
	Description string      `yaml:"description,omitempty"`
	Disabled    bool        `yaml:"disabled,omitempty"`
	Password    string      `yaml:"password,omitempty"`
	MaxPrefixes maxPrefixes `yaml:"max-prefixes,omitempty"`
	IRR         peerIRR     `yaml:"irr,omitempty"`
	Import      words       `yaml:"import,omitempty"`
}

type maxPrefixes struct {
	Limit    uint32            `yaml:"limit,omitempty"`
	Families map[string]uint32 `yaml:"families,omitempty"`
	Action   string            `yaml:"action,omitempty"`
	Restart  string            `yaml:"restart,omitempty"`
}

type peerIRR struct {
	ASSet     words `yaml:"as-set,omitempty"`
	PrefixSet words `yaml:"prefix-set,omitempty"`
	OriginSet words `yaml:"origin-set,omitempty"`
}

type settings struct {
	Type               string          `yaml:"type"`
	Passive            bool            `yaml:"passive"`
	Families           words           `yaml:"families,omitempty"`
	Port               uint32          `yaml:"port,omitempty"`
	LocalAddress       string          `yaml:"local-address,omitempty"`
	HoldTime           string          `yaml:"hold-time,omitempty"`
	ConnectRetry       string          `yaml:"connect-retry,omitempty"`
	TTLSecurity        uint32          `yaml:"ttl-security,omitempty"`
	AddPath            string          `yaml:"add-path,omitempty"`
	AddPathLimit       uint32          `yaml:"add-path-limit,omitempty"`
	Role               string          `yaml:"role,omitempty"`
	StrictRole         bool            `yaml:"strict-role,omitempty"`
	GracefulRestart    gracefulRestart `yaml:"graceful-restart,omitempty,flow"`
	ControlCommunities bool            `yaml:"control-communities,omitempty"`
	Blackholing        bool            `yaml:"blackholing,omitempty"`
	GracefulShutdown   *bool           `yaml:"graceful-shutdown,omitempty"`
	NoExport           string          `yaml:"no-export,omitempty"`
	Filters            *filters        `yaml:"filters,omitempty"`
	Import             words           `yaml:"import"`
	Export             words           `yaml:"export"`
}

// identity is equal for equal settings.
func (s settings) identity() string {
	text, _ := json.Marshal(s) // plain values cannot fail
	return string(text)
}

type gracefulRestart struct {
	Time      string `yaml:"time,omitempty"`
	LongLived string `yaml:"long-lived,omitempty"`
}

// filters leaves out what keeps its default.
type filters struct {
	NextHop          string            `yaml:"next-hop,omitempty"`
	PrefixLength     map[string]string `yaml:"prefix-length,omitempty,flow"`
	MaxPathLength    uint32            `yaml:"max-path-length,omitempty"`
	BogonASNs        *bool             `yaml:"bogon-asns,omitempty"`
	BogonPrefixes    words             `yaml:"bogon-prefixes,omitempty"`
	TransitFree      *wordsOrOff       `yaml:"transit-free,omitempty"`
	BlockASNs        words             `yaml:"block-asns,omitempty"`
	BlockPrefixes    words             `yaml:"block-prefixes,omitempty"`
	IRROrigin        *bool             `yaml:"irr-origin,omitempty"`
	IRRPrefix        *bool             `yaml:"irr-prefix,omitempty"`
	IRRMoreSpecifics *bool             `yaml:"irr-more-specifics,omitempty"`
	RPKIValidPasses  *bool             `yaml:"rpki-valid-passes,omitempty"`
	RPKIInvalid      *bool             `yaml:"rpki-invalid,omitempty"`
}

type rule struct {
	Name   string  `yaml:"name,omitempty"`
	Match  match   `yaml:"match,omitempty,flow"`
	Set    changes `yaml:"set,omitempty,flow"`
	Action string  `yaml:"action,omitempty"`
}

type match struct {
	Family     words   `yaml:"family,omitempty"`
	PrefixSet  words   `yaml:"prefix-set,omitempty"`
	From       words   `yaml:"from,omitempty"`
	To         words   `yaml:"to,omitempty"`
	ASPath     words   `yaml:"as-path,omitempty"`
	PathLength words   `yaml:"as-path-length,omitempty"`
	Community  words   `yaml:"community,omitempty"`
	NextHop    words   `yaml:"next-hop,omitempty"`
	RPKI       words   `yaml:"rpki,omitempty"`
	Not        []match `yaml:"not,omitempty"`
}

// require adds a condition to m on one of its fields. If that field is already in use, the
// condition is added as a double negation, because a longer list would mean "or".
func (m *match) require(field func(*match) *words, list words) {
	if len(*field(m)) == 0 {
		*field(m) = list
		return
	}
	var both match
	both.forbid(field, list)
	m.Not = append(m.Not, both)
}

func (m *match) forbid(field func(*match) *words, list words) {
	var other match
	*field(&other) = list
	m.Not = append(m.Not, other)
}

type changes struct {
	RemoveCommunity words   `yaml:"remove-community,omitempty"`
	AddCommunity    words   `yaml:"add-community,omitempty"`
	MED             *uint32 `yaml:"med,omitempty"`
	LocalPref       uint32  `yaml:"local-pref,omitempty"`
	Prepend         prepend `yaml:"prepend,omitempty"`
	NextHop         string  `yaml:"next-hop,omitempty"`
}

type prepend struct {
	ASN   word   `yaml:"asn,omitempty"`
	Times uint32 `yaml:"times"`
}

// encode writes one peer to a line, so that the list is easy to search and compare.
func (o *output) encode(comment string, peersOnly bool) ([]byte, error) {
	var top yaml.Node
	if err := top.Encode(o); err != nil {
		return nil, err
	}
	if peersOnly {
		top.Content = top.Content[len(top.Content)-2:]
	}
	top.HeadComment = comment
	for _, p := range top.Content[len(top.Content)-1].Content {
		p.Style = yaml.FlowStyle
	}
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(&top), encoder.Close())
	return text.Bytes(), err
}

func seconds(n uint32) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf("%ds", n)
}

// familyOf returns the name of an address's unicast family.
func familyOf(address netip.Addr) string {
	if address.Is4() {
		return route.IPv4.String()
	}
	return route.IPv6.String()
}

// isFamily reports whether name is that of a family that ribglass carries.
func isFamily(name string) bool {
	for f := range route.AllFamilies.All() {
		if f.String() == name {
			return true
		}
	}
	return false
}

// prefixEntry matches the prefixes under p with a length from least to most. It
// reports false if there are none.
func prefixEntry(p netip.Prefix, least, most uint32) (string, bool) {
	if !p.IsValid() {
		return "", false
	}
	bits := uint32(p.Bits())
	least, most = max(least, bits), min(most, uint32(p.Addr().BitLen()))
	switch {
	case least > most:
		return "", false
	case most == bits:
		return p.String(), true
	case least == bits:
		return fmt.Sprintf("%s le %d", p, most), true
	}
	return fmt.Sprintf("%s ge %d le %d", p, least, most), true
}

const (
	acceptAll = "accept-all"
	rejectAll = "reject-all"
)
