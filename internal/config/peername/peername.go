// Package peername finds peers by the names that people use for them: an address, an AS
// number, a group, a label or a description. The command line, the gRPC API and the looking
// glass share it, so that a name means the same in all three. It only reads its peers.
package peername

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
)

// maxName is longer than any description or label.
const maxName = 4096

// An Index answers with peers in the order in which it was given them. It is safe for
// concurrent use.
type Index struct{ entries []entry }

// An entry holds a peer's names, folded.
type entry struct {
	peer               *config.Peer
	groupName          string // not folded
	description, group string
	labels             []string
}

// New indexes the peers. It needs only their addresses, AS numbers, descriptions, groups
// and labels.
func New(peers []config.Peer) *Index {
	x := NewPublic(peers)
	for i := range x.entries {
		x.entries[i].groupName, x.entries[i].group = peers[i].Group, fold(peers[i].Group)
		for _, label := range peers[i].Labels {
			x.entries[i].labels = append(x.entries[i].labels, fold(label))
		}
	}
	return x
}

// NewPublic is New for readers who may not see groups and labels, and so may not guess them.
func NewPublic(peers []config.Peer) *Index {
	x := &Index{make([]entry, len(peers))}
	for i := range peers {
		x.entries[i] = entry{peer: &peers[i], description: fold(peers[i].Description)}
	}
	return x
}

// Whole returns the peers that have the whole name. A command that changes something uses
// it, because a part of a name may fit a member that the operator did not mean.
//
// An address, an AS number or a group comes before a description or a label, so that no
// member's description can capture the name of another member.
func (x *Index) Whole(name string) []*config.Peer {
	n := parse(name)
	if n.folded == "" {
		return nil
	}
	found := x.where(func(e *entry) bool { return n.isNumberOf(e.peer) || e.groupName == n.text })
	if found != nil || n.address.IsValid() {
		return found
	}
	return x.where(func(e *entry) bool {
		return e.description == n.folded || e.group == n.folded || slices.Contains(e.labels, n.folded)
	})
}

// Find is Whole for a question. If no peer has the whole name, a part of a description will do.
func (x *Index) Find(name string) []*config.Peer {
	n := parse(name)
	if found := x.Whole(name); found != nil || n.folded == "" || n.isNumber() {
		return found
	}
	return x.where(func(e *entry) bool { return strings.Contains(e.description, n.folded) })
}

// Filter returns the peers that a search box should show for a text: those that have it
// anywhere in a name. A whole address or AS number finds only its own peers, and an empty
// text finds all.
func (x *Index) Filter(text string) []*config.Peer {
	n := parse(text)
	if n.isNumber() || len(text) > maxName {
		return x.Whole(text)
	}
	has := func(name string) bool { return strings.Contains(name, n.folded) }
	return x.where(func(e *entry) bool {
		return has(e.description) || has(e.group) || slices.ContainsFunc(e.labels, has) || has(e.peer.Address.String())
	})
}

func (x *Index) where(fits func(*entry) bool) (found []*config.Peer) {
	for i := range x.entries {
		if fits(&x.entries[i]) {
			found = append(found, x.entries[i].peer)
		}
	}
	return found
}

// A parsedName has every reading of a text. Those that do not apply are zero.
type parsedName struct {
	text, folded string
	address      netip.Addr
	asn          uint32
}

func parse(text string) parsedName {
	if len(text) > maxName {
		return parsedName{}
	}
	n := parsedName{text: strings.TrimSpace(text), folded: fold(text)}
	if address, err := netip.ParseAddr(n.text); err == nil {
		n.address = address.Unmap()
	} else if asn, err := config.ParseASN(n.text); err == nil {
		n.asn = asn
	}
	return n
}

func (n *parsedName) isNumber() bool { return n.address.IsValid() || n.asn != 0 }

func (n *parsedName) isNumberOf(p *config.Peer) bool {
	return n.address.IsValid() && p.Address == n.address || n.asn != 0 && p.ASN == n.asn
}
