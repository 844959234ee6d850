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
		Caches []cache `yaml:"caches,omitempty"`
		Files  words   `yaml:"files,omitempty"`
	} `yaml:"rpki,omitempty"`
	IRR struct {
		Directory string `yaml:"directory,omitempty"`
		Server    string `yaml:"server,omitempty"`
		Sources   words  `yaml:"sources,omitempty"`
		Jobs      uint32 `yaml:"jobs,omitempty"`
		Timeout   string `yaml:"timeout,omitempty"`
	} `yaml:"irr,omitempty"`
	PeeringDB  *peeringDB          `yaml:"peeringdb,omitempty,flow"`
	Control    control             `yaml:"control-communities,omitempty"`
	Tags       tags                `yaml:"tags,omitempty"`
	Blackhole  *blackhole          `yaml:"blackhole,omitempty"`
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
	UsualForms      *bool             `yaml:"usual-forms,omitempty"`
	Remove          string            `yaml:"remove,omitempty"`
	SeveralPrepends string            `yaml:"several-prepends,omitempty"`
	RTTThresholds   words             `yaml:"rtt-thresholds,omitempty"`
	Forms           map[string]words  `yaml:",inline"`
	StandIns        map[uint32]uint32 `yaml:"peer-stand-ins,omitempty"`
}

type tags struct {
	Results  map[string]words `yaml:",inline"`
	Custom   map[string]words `yaml:"custom,omitempty"`
	Internal words            `yaml:"internal,omitempty"`
	Reserved words            `yaml:"reserved,omitempty"`
}

// peeringDB says what is taken from PeeringDB. A group leaves out what it inherits.
type peeringDB struct {
	ASSets      *bool            `yaml:"as-sets,omitempty"`
	NeverVia    *bool            `yaml:"never-via-route-servers,omitempty"`
	MaxPrefixes *peeringDBLimits `yaml:"max-prefixes,omitempty"`
}

// peeringDBLimits is written as false when it is off.
type peeringDBLimits struct {
	Off     bool              `yaml:"-"`
	Add     uint32            `yaml:"add"`
	Percent uint32            `yaml:"percent"`
	Default map[string]uint32 `yaml:"default,omitempty"`
}

func (l peeringDBLimits) MarshalYAML() (any, error) {
	if l.Off {
		return false, nil
	}
	type fields peeringDBLimits
	return fields(l), nil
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
	BFD         *bfd        `yaml:"bfd,omitempty,flow"`
	MaxPrefixes maxPrefixes `yaml:"max-prefixes,omitempty"`
	IRR         peerIRR     `yaml:"irr,omitempty"`
	Labels      words       `yaml:"labels,omitempty"`
	RTT         string      `yaml:"rtt,omitempty"`
	Tags        words       `yaml:"tags,omitempty"`
	Filters     *filters    `yaml:"filters,omitempty"` // where they differ from its group's
}

type maxPrefixes struct {
	Limit         uint32            `yaml:"limit,omitempty"`
	Families      map[string]uint32 `yaml:"families,omitempty"`
	CountRejected bool              `yaml:"count-rejected,omitempty"`
	Action        string            `yaml:"action,omitempty"`
	Restart       string            `yaml:"restart,omitempty"`
}

type peerIRR struct {
	ASSet     words     `yaml:"as-set,omitempty"`
	WhiteList whiteList `yaml:"white-list,omitempty"`
}

type whiteList struct {
	Prefixes words        `yaml:"prefixes,omitempty"`
	Origins  words        `yaml:"origins,omitempty"`
	Routes   []whiteRoute `yaml:"routes,omitempty"`
}

type whiteRoute struct {
	Prefix string `yaml:"prefix"`
	Origin uint32 `yaml:"origin,omitempty"`
}

type groupIRR struct {
	RouteObjects struct {
		ROAs       bool   `yaml:"roas,omitempty"`
		ARIN       string `yaml:"arin,omitempty"`
		RegistroBR string `yaml:"registro-br,omitempty"`
	} `yaml:"route-objects"`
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
	ExtendedNextHop    *bool           `yaml:"extended-next-hop,omitempty"`
	AddPath            string          `yaml:"add-path,omitempty"`
	AddPathLimit       uint32          `yaml:"add-path-limit,omitempty"`
	Role               string          `yaml:"role,omitempty"`
	StrictRole         bool            `yaml:"strict-role,omitempty"`
	GracefulRestart    gracefulRestart `yaml:"graceful-restart,omitempty,flow"`
	BFD                *bfd            `yaml:"bfd,omitempty,flow"`
	ControlCommunities bool            `yaml:"control-communities,omitempty"`
	Blackholing        blackholing     `yaml:"blackholing,omitempty"`
	GracefulShutdown   *bool           `yaml:"graceful-shutdown,omitempty"`
	NoExport           string          `yaml:"no-export,omitempty"`
	IRR                groupIRR        `yaml:"irr,omitempty,flow"`
	PeeringDB          peeringDB       `yaml:"peeringdb,omitempty,flow"`
	Filters            *filters        `yaml:"filters,omitempty"`
	Import             words           `yaml:"import"`
	Export             words           `yaml:"export"`
}

// identity is equal for equal settings.
func (s settings) identity() string {
	text, _ := json.Marshal(s) // plain values cannot fail
	return string(text)
}

// blackholing says what BLACKHOLE means on a peer's routes. By default it is removed.
type blackholing string

const (
	actOnBlackhole blackholing = "true"
	passBlackhole  blackholing = "pass"
)

func (b blackholing) MarshalYAML() (any, error) {
	if b == actOnBlackhole {
		return true, nil
	}
	return string(b), nil
}

type gracefulRestart struct {
	Time         string `yaml:"time,omitempty"`
	LongLived    string `yaml:"long-lived,omitempty"`
	Notification *bool  `yaml:"notification,omitempty"`
}

// filters leaves out what keeps its default.
type filters struct {
	ScrubCommunities   *bool             `yaml:"scrub-communities,omitempty"`
	NextHop            wordOrList        `yaml:"next-hop,omitempty"`
	PrefixLength       map[string]string `yaml:"prefix-length,omitempty,flow"`
	MaxPathLength      uint32            `yaml:"max-path-length,omitempty"`
	ASSet              *bool             `yaml:"as-set,omitempty"`
	OriginBeforeASSet  bool              `yaml:"origin-before-as-set,omitempty"`
	BogonASNs          *bool             `yaml:"bogon-asns,omitempty"`
	BogonPrefixes      words             `yaml:"bogon-prefixes,omitempty"`
	TransitFree        *wordsOrOff       `yaml:"transit-free,omitempty"`
	NeverVia           words             `yaml:"never-via-route-servers,omitempty"`
	BlockPrefixes      words             `yaml:"block-prefixes,omitempty"`
	IRROrigin          *bool             `yaml:"irr-origin,omitempty"`
	IRRPrefix          *bool             `yaml:"irr-prefix,omitempty"`
	IRRMoreSpecifics   *bool             `yaml:"irr-more-specifics,omitempty"`
	RPKIValidPasses    *bool             `yaml:"rpki-valid-passes,omitempty"`
	RPKIInvalid        *bool             `yaml:"rpki-invalid,omitempty"`
	ASPAInvalid        bool              `yaml:"aspa-invalid,omitempty"`
	BlackholePrefix    string            `yaml:"blackhole-prefix,omitempty"`
	BlackholeSkipsRPKI bool              `yaml:"blackhole-skips-rpki,omitempty"`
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
