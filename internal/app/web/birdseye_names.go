package web

import (
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// IXP Manager calls a session pb_0012_as64510 and its table t_0012_as64510, where 12 is
// the ID of the member's VLAN interface. Its IX-F export lacks that ID.
const (
	protocolPrefix     = "pb_"
	tablePrefix        = "t_"
	vlanInterfaceLabel = "vlan-interface="
)

var ixpManagerName = regexp.MustCompile(`^\d{4,}_as(\d+)$`)

// vlanInterface returns the ID in a peer's label, or 0, which no interface has.
func vlanInterface(p *config.Peer) uint64 {
	for _, label := range p.Labels {
		if text, ok := strings.CutPrefix(label, vlanInterfaceLabel); ok {
			if id, err := strconv.ParseUint(text, 10, 32); err == nil {
				return id
			}
		}
	}
	return 0
}

// birdseyeNames are the names of the peers of one family, without pb_ or t_.
type birdseyeNames struct {
	peers []*config.Peer
	of    map[netip.Addr]string
}

func newBirdseyeNames(cfg *config.Config, f route.Family) *birdseyeNames {
	n, uses := &birdseyeNames{of: map[netip.Addr]string{}}, map[string]int{}
	for i := range cfg.Peers {
		if p := &cfg.Peers[i]; p.Families.Has(f) {
			name := fmt.Sprintf("%04d_as%d", vlanInterface(p), p.ASN)
			n.peers, n.of[p.Address] = append(n.peers, p), name
			uses[name]++
		}
	}
	for address, name := range n.of {
		if uses[name] > 1 {
			n.of[address] = name + "_" + protocolID(address)
		}
	}
	return n
}

// find returns the peer that has a name. Failing that, a name in IXP Manager's form may
// mean any peer of its AS that has that ID or none, and all of those are returned.
func (n *birdseyeNames) find(prefix, name string) (found []*config.Peer, err error) {
	if rest, ok := strings.CutPrefix(name, prefix); ok {
		form := ixpManagerName.FindStringSubmatch(rest)
		for _, p := range n.peers {
			switch own := n.of[p.Address]; {
			case own == rest:
				return []*config.Peer{p}, nil
			case form != nil && form[1] == decimal(p.ASN) && (vlanInterface(p) == 0 || strings.HasPrefix(own, rest)):
				found = append(found, p)
			}
		}
	}
	if found == nil {
		return nil, notFound("there is no protocol or table %.64q", name)
	}
	return found, nil
}

// findOne is find for a question whose answer cannot be merged from several peers.
func (n *birdseyeNames) findOne(prefix, name string) (*config.Peer, error) {
	found, err := n.find(prefix, name)
	if err != nil {
		return nil, err
	}
	if len(found) > 1 {
		return nil, notFound("%.64q may be any of %d peers of AS%d: give each its own label %sID", name, len(found), found[0].ASN, vlanInterfaceLabel)
	}
	return found[0], nil
}
