package web

import (
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

var wellKnown = map[string]string{
	route.CommunityGracefulShutdown.String():  "graceful shutdown",
	route.CommunityLLGRStale.String():         "long-lived stale",
	route.CommunityNoLLGR.String():            "no long-lived restart",
	route.CommunityBlackhole.String():         "blackhole",
	route.CommunityNoExport.String():          "no export",
	route.CommunityNoAdvertise.String():       "no advertise",
	route.CommunityNoExportSubconfed.String(): "no export from the member AS",
}

// A glossary gives the meanings of the communities of one configuration.
type glossary struct {
	asn     uint32
	control *policy.Control
	obeyed  bool // some peer obeys control communities
}

func newGlossary(cfg *config.Config) (glossary, error) {
	// Without the peers, there is nothing else to compile.
	set, err := policy.Compile(&config.Config{ASN: cfg.ASN, Control: cfg.Control})
	if err != nil {
		return glossary{}, err
	}
	steers := slices.ContainsFunc(cfg.Peers, func(p config.Peer) bool { return p.ControlCommunities })
	return glossary{cfg.ASN, set.Control(), steers}, nil
}

func (g glossary) meaning(community string) string {
	if name := wellKnown[community]; name != "" {
		return name
	}
	// If no peer obeys control communities, a community of that form means something else.
	if !g.obeyed && !strings.HasPrefix(community, g.reasonPrefix()) {
		return g.control.DescribeTag(community)
	}
	return g.control.Describe(community)
}

func (g glossary) reasonPrefix() string {
	return decimal(g.asn) + ":" + decimal(route.FunctionReason) + ":"
}

// reason returns the meaning of n in the Euro-IX community RS:1101:n.
func (g glossary) reason(n uint32) string {
	if n == 0 {
		return ""
	}
	return g.control.Describe(g.reasonPrefix() + decimal(n))
}

// attributes are a route's, with the meaning of each community that has one.
type attributes struct {
	route.Decoded
	Meanings map[string]string `json:"meanings,omitempty"`
}

func (g glossary) attributes(a route.Attrs) *attributes {
	if a == nil {
		return nil
	}
	decoded := &attributes{Decoded: a.Decode(), Meanings: map[string]string{}}
	for _, community := range decoded.AllCommunities() {
		if meaning := g.meaning(community); meaning != "" {
			decoded.Meanings[community] = meaning
		}
	}
	return decoded
}

// AllCommunities lists the three kinds together.
func (a *attributes) AllCommunities() []string {
	return slices.Concat(a.Communities, a.LargeCommunities, a.ExtCommunities)
}
