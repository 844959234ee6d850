package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// PeeringDB says where PeeringDB is asked, and where its answers are kept.
type PeeringDB struct {
	URL        string // of the API, with no slash at the end
	APIKey     Secret
	APIKeyFile string        // where it was read from, if not from the text
	Refresh    time.Duration // 0: File is only read
	File       string
	Uses       PeeringDBUses // for the peers that have filters, unless they say otherwise
}

// ReadAPIKey returns the settings of an outline with the key that an outline does not read.
func ReadAPIKey(p *PeeringDB) (*PeeringDB, error) {
	if p.APIKeyFile == "" {
		return p, nil
	}
	key, _, err := readSecret(p.APIKeyFile, tokenInFile)
	if err != nil {
		return nil, Problems{fileProblem(p.APIKeyFile, err)}
	}
	p = new(*p)
	p.APIKey = key
	return p, nil
}

// PeeringDBUses are the settings of a peer that PeeringDB supplies.
type PeeringDBUses struct {
	ASSets               bool
	NeverViaRouteServers bool
	MaxPrefixes          *PeeringDBLimits
}

// PeeringDBLimits turn the number of prefixes that a network declares into a limit.
type PeeringDBLimits struct {
	Add, Percent int
	Default      [route.NumFamilies]int // where it declares none; 0: no limit
}

func (l *PeeringDBLimits) limit(f route.Family, declared int) int {
	if declared <= 0 {
		return l.Default[f]
	}
	return int(min(math.MaxInt32, math.Round((float64(declared)+float64(l.Add))*(100+float64(l.Percent))/100)))
}

// A Network is what we use of a "net" object of PeeringDB.
type Network struct {
	ASN                  uint32 `json:"asn"`
	ASSet                string `json:"irr_as_set,omitempty"`
	Prefixes4            int    `json:"info_prefixes4,omitempty"`
	Prefixes6            int    `json:"info_prefixes6,omitempty"`
	NeverViaRouteServers bool   `json:"info_never_via_route_servers,omitempty"`
}

// Networks holds PeeringDB's records by AS number. A record with nothing but the number
// says that PeeringDB was asked, and has nothing that we use.
type Networks map[uint32]Network

// MaxNetworksSize bounds an answer of PeeringDB, and the file that keeps the answers.
const MaxNetworksSize = 256 << 20

// networkList is the form of PeeringDB's answers, and of our file.
type networkList struct {
	Data []Network `json:"data"`
}

// ParseNetworks reads an answer of PeeringDB. Records of the same AS are merged.
func ParseNetworks(text []byte) (Networks, error) {
	var list networkList
	err := json.Unmarshal(text, &list)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d: not JSON: %w", lineAt(text, int(syntax.Offset)), err)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return nil, fmt.Errorf("line %d: %s cannot be this %.40s", lineAt(text, int(wrong.Offset)), wrong.Field, wrong.Value)
	}
	if err != nil || list.Data == nil {
		return nil, errors.New(`want PeeringDB's list of networks, as in {"data": [{"asn": 64510}]}`)
	}
	networks := make(Networks, len(list.Data))
	for i, n := range list.Data {
		if n.ASN == 0 {
			return nil, fmt.Errorf("data[%d] has no asn", i)
		}
		old := networks[n.ASN]
		networks[n.ASN] = Network{
			n.ASN, cmp.Or(n.ASSet, old.ASSet), cmp.Or(n.Prefixes4, old.Prefixes4), cmp.Or(n.Prefixes6, old.Prefixes6),
			n.NeverViaRouteServers || old.NeverViaRouteServers,
		}
	}
	return networks, nil
}

// ReadNetworks is ParseNetworks for a file.
func ReadNetworks(path string) (Networks, error) {
	text, err := readRegular(path, MaxNetworksSize)
	if err != nil {
		return nil, Problems{fileProblem(path, err)}
	}
	networks, err := ParseNetworks(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return networks, nil
}

// Text returns what ParseNetworks reads, with a record on each line, in order.
func (n Networks) Text() []byte {
	text := []byte(`{"data": [`)
	for i, asn := range slices.Sorted(maps.Keys(n)) {
		if i > 0 {
			text = append(text, ',')
		}
		record, _ := json.Marshal(n[asn]) // numbers and strings cannot fail
		text = append(append(text, '\n'), record...)
	}
	return append(text, "\n]}\n"...)
}

// NeverViaRouteServers lists the networks that want none of their routes on a route server.
func (n Networks) NeverViaRouteServers() (numbers []Range) {
	for asn, network := range n {
		if network.NeverViaRouteServers {
			numbers = append(numbers, Range{asn, asn})
		}
	}
	return numbers
}
