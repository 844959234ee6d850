package config

import (
	"maps"
	"net/netip"
	"slices"
	"strings"
)

var (
	sourceSelector = pointerTo(defined("selector", selectorItems))
	peerSelector   = sourceSelector.then(func(v value, s **Selector) {
		if (*s).Local {
			v.fail("local is not a peer; it is allowed only under from (for a group of that name, write {group: local})")
		}
	})
)

var selectorItems = each(mapOr(
	object(
		inline("address", "Peers' addresses.", selectAll(hostAddress, (*Selector).addAddress)),
		inline("asn", "Peers' AS numbers.", selectAll(asNumber, (*Selector).addASN)),
		inline("group", "Names of groups.", selectAll(identifier, (*Selector).addGroup)),
		inline("label", "Peers' labels.", selectAll(label, (*Selector).addLabel)),
	).then(func(v value, _ *Selector) {
		// Two keys would look like "and", but a selector means "or".
		if len(v.node.Content) != 2 {
			v.fail("want one key in each item; a list of items picks the peers that any of them names")
		}
	}),
	adding(label, selectByWord),
), 1, maxList)

func selectAll[T any](r reader[T], add func(*Selector, value, T)) reader[Selector] {
	return adding(listOf(r, 1, maxList), func(v value, s *Selector, items []T) {
		for _, item := range items {
			add(s, v, item)
		}
	})
}

// selectByWord decides from its form whether a word is an address, AS number, label or group.
func selectByWord(v value, s *Selector, word string) {
	address, addressErr := parseHostAddress(word)
	asn, asnErr := parseUsableASN(word)
	switch {
	case word == "local":
		s.Local = true
	case addressErr == nil:
		s.addAddress(v, address)
	// Groups are read after policies, so look in the document and not in the Config.
	case asnErr == nil && keyIndex(valueOf(v.d.document.root, "groups"), word) < 0:
		s.addASN(v, asn)
	case strings.Contains(word, "="):
		s.addLabel(v, word)
	default:
		s.addGroup(v, word)
	}
}

// An address or label that no peer has is only a warning, so that a peer can be
// deleted without editing all that mentions it.

func (s *Selector) addAddress(v value, address netip.Addr) {
	s.Addresses = append(s.Addresses, address)
	v.d.later(func() {
		if v.d.cfg.Peer(address) == nil {
			v.warn("no peer has the address %s", address)
		}
	})
}

func (s *Selector) addLabel(v value, label string) {
	s.Labels = append(s.Labels, label)
	v.d.later(func() {
		if labels := v.d.labels(); !labels[label] {
			v.warn("%v", v.d.undefined("peer has the label", label, maps.Keys(labels)))
		}
	})
}

func (s *Selector) addASN(_ value, asn uint32) { s.ASNs = append(s.ASNs, asn) }

func (s *Selector) addGroup(v value, name string) {
	s.Groups = append(s.Groups, name)
	v.d.later(func() {
		switch {
		case v.d.groups[name] != nil:
		case v.d.labels()[name]:
			v.fail("no group %s (for the label, write {label: %[1]s})", quote(name))
		default:
			v.fail("%v", v.d.undefined("group", name, slices.Values(v.d.cfg.Groups)))
		}
	})
}

// labels returns the labels of all peers. Only checks that run after the peers are read
// may call it.
func (d *decoder) labels() map[string]bool {
	if d.peerLabels == nil {
		d.peerLabels = map[string]bool{}
		for _, p := range d.cfg.Peers {
			for _, label := range p.Labels {
				d.peerLabels[label] = true
			}
		}
	}
	return d.peerLabels
}
