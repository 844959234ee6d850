package compare

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/bitset"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

const (
	// maxUnconfigured bounds the peers that the dumps have and the configuration lacks.
	maxUnconfigured = 10_000
	// maxNamed is how many members a doubt or a note names.
	maxNamed = 10
)

// A member is a peer of the configuration, of the old server, or of both.
type member struct {
	address netip.Addr   // as the configuration has it, which may be with a zone
	config  *config.Peer // nil if it is not configured
	// down says why it has no session with us, and is empty if it has one.
	down string

	// These come from the dumps.
	recorded        bool // it had a session with the old server
	recordedASN     uint32
	routerID, local netip.Addr
	// addPathOut starts as the configuration's offer, and loses the families that the member did not take.
	addPathOut route.Families

	received, accepted int
	sentCompared       bool
	firstPathAssumed   bool                    // what it was sent is worked out from a table that all members share
	orderAssumed       bool                    // and from a table that does not keep all paths in order
	sentPrefixes       bitset.Set[prefixIndex] // those of the received table that a sent dump has had
	differences        map[Cause]*Difference
}

type members struct {
	byAddress    map[netip.Addr]*member // without zones, as a dump has none
	unconfigured int
}

func keyOf(address netip.Addr) netip.Addr { return address.Unmap().WithZone("") }

func newMembers(cfg *config.Config) (members, error) {
	all := members{byAddress: map[netip.Addr]*member{}}
	for i := range cfg.Peers {
		p := &cfg.Peers[i]
		m := &member{address: p.Address, config: p, differences: map[Cause]*Difference{}}
		if p.Disabled {
			m.down = "the peer is disabled"
		}
		if p.AddPath.Sends() {
			m.addPathOut = p.Families
		}
		if other := all.byAddress[keyOf(p.Address)]; other != nil {
			return members{}, fmt.Errorf("a dump has no interface names, so it cannot tell the peers %s and %s apart", other.address, p.Address)
		}
		all.byAddress[keyOf(p.Address)] = m
	}
	return all, nil
}

// configured returns nil for an address that the configuration lacks.
func (all *members) configured(address netip.Addr) *member {
	if m := all.byAddress[keyOf(address)]; m != nil && m.config != nil {
		return m
	}
	return nil
}

// meet notes that the old server had a session with a peer.
func (all *members) meet(peer mrt.Peer) (*member, error) {
	m := all.byAddress[keyOf(peer.Address)]
	if m == nil {
		if all.unconfigured++; all.unconfigured > maxUnconfigured {
			return nil, fmt.Errorf("the dumps have more than %d peers that are not in the configuration", maxUnconfigured)
		}
		m = &member{address: keyOf(peer.Address), down: "the peer is not in the configuration", differences: map[Cause]*Difference{}}
		all.byAddress[m.address] = m
	}
	m.recorded = true
	if isSet(peer.RouterID) {
		m.routerID = peer.RouterID
	}
	if peer.ASN != 0 && peer.ASN != route.ASTrans {
		m.recordedASN = peer.ASN
		if m.down == "" && peer.ASN != m.config.ASN {
			m.down = fmt.Sprintf("the peer is AS%d, and is configured as AS%d", peer.ASN, m.config.ASN)
		}
	}
	return m, nil
}

// meetSessions meets the peers of a table that have a router ID. The others never came up.
func (all *members) meetSessions(table *mrt.Table) (met []*member, err error) {
	for _, peer := range table.Peers {
		if isSet(peer.Address) && isSet(peer.RouterID) {
			m, err := all.meet(peer)
			if err != nil {
				return nil, err
			}
			met = append(met, m)
		}
	}
	return met, nil
}

func isSet(address netip.Addr) bool { return address.IsValid() && !address.Unmap().IsUnspecified() }

func (all *members) sorted() []*member {
	return slices.SortedFunc(maps.Values(all.byAddress), func(a, b *member) int { return a.address.Compare(b.address) })
}

// names lists the members for which a condition holds, and is empty if there are none.
func (all *members) names(holds func(*member) bool) string {
	var names []string
	for _, m := range all.sorted() {
		if holds(m) {
			names = append(names, m.address.String())
		}
	}
	return someOf(names)
}

func someOf(names []string) string {
	if len(names) > maxNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:maxNamed], ", "), len(names)-maxNamed)
	}
	return strings.Join(names, ", ")
}

// remarkOnMembers reports what the routes do not show: a member that announces nothing
// still loses all that it was sent.
func (c *comparison) remarkOnMembers() {
	var causes []string
	for _, m := range c.members.sorted() {
		if m.recorded && m.down != "" && !slices.Contains(causes, m.down) {
			causes = append(causes, m.down)
		}
	}
	for _, cause := range causes {
		c.doubt("no session with %s: %s", c.members.names(func(m *member) bool { return m.recorded && m.down == cause }), cause)
	}
	if names := c.members.names(func(m *member) bool { return !m.recorded && !m.sentCompared && m.down == "" }); names != "" {
		c.note("configured, but in none of the dumps: %s", names)
	}
	if len(c.Sent) == 0 {
		return
	}
	if names := c.members.names(func(m *member) bool { return m.recorded && !m.sentCompared }); names != "" {
		c.note("no dump says what was sent to %s", names)
	}
	if names := c.members.names(func(m *member) bool { return m.accepted > 0 && !m.routerID.IsValid() }); names != "" {
		c.note("no dump has the router ID of %s, so the address breaks ties between paths", names)
	}
}
