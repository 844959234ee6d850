package importer

import (
	"cmp"
	"fmt"
	"strings"
)

// arsControl pairs ARouteServer's control communities with our actions, and
// with the large forms, which are fixed here.
var arsControl = []struct{ name, action, large string }{
	{"do_not_announce_to_any", "deny", "RS:0:0"},
	{"do_not_announce_to_peer", "deny", "RS:0:PEER"},
	{"announce_to_peer", "allow", "RS:1:PEER"},
	{"prepend_once_to_any", "prepend-1", "RS:101:0"},
	{"prepend_twice_to_any", "prepend-2", "RS:102:0"},
	{"prepend_thrice_to_any", "prepend-3", "RS:103:0"},
	{"prepend_once_to_peer", "prepend-1", "RS:101:PEER"},
	{"prepend_twice_to_peer", "prepend-2", "RS:102:PEER"},
	{"prepend_thrice_to_peer", "prepend-3", "RS:103:PEER"},
	{"add_noexport_to_any", "no-export", "RS:65281:0"},
	{"add_noadvertise_to_any", "no-advertise", "RS:65282:0"},
	{"add_noexport_to_peer", "no-export", "RS:65281:PEER"},
	{"add_noadvertise_to_peer", "no-advertise", "RS:65282:PEER"},
}

func (a *arsConversion) readCommunities() {
	macros := strings.NewReplacer("rs_as", "RS", "peer_as", "PEER")
	asn := fmt.Sprint(cmp.Or(a.options.ASN, a.out.ASN))
	same := func(x, y string) bool {
		return strings.ReplaceAll(macros.Replace(x), "RS", asn) == strings.ReplaceAll(y, "RS", asn)
	}
	forms := map[string]words{}
	for _, control := range arsControl {
		community := a.general.get("communities." + control.name)
		a.shared.ControlCommunities = a.shared.ControlCommunities || community.contains((*node).isSet)
		forms[control.action] = append(words{}, forms[control.action]...) // an absent action would get its default forms
		standard := macros.Replace(community.get("std").text())
		if standard != "" {
			forms[control.action] = forms[control.action].with(standard)
		}
		if extended := community.get("ext"); extended.text() != "" && !same(extended.text(), "rt:"+standard) {
			a.note(extended, "NOT honoured: the extended form is the standard one as a route target")
		}
		if large := community.get("lrg"); large.text() != "" && !same(large.text(), control.large) {
			a.note(large, "NOT honoured: the large form is always %s", control.large)
		}
	}
	if a.shared.ControlCommunities {
		a.out.Control.Forms = forms
	}
	if custom := a.general.get("communities.blackholing"); custom.contains((*node).isSet) {
		a.note(custom, "NOT honoured: only 65535:666 asks for a blackhole")
	}

	var all words
	for _, custom := range a.general.get("custom_communities").fields() {
		for _, kind := range []string{"std", "ext", "lrg"} {
			if text := custom.get(kind).text(); text != "" {
				text = strings.ReplaceAll(text, "rs_as", asn)
				a.tags[custom.key], all = append(a.tags[custom.key], text), append(all, text)
			}
		}
	}
	if all != nil {
		a.out.Policies[scrubTags] = []rule{{Set: changes{RemoveCommunity: all}}}
	}
}

// scrubTags keeps members from setting the custom communities themselves.
const scrubTags = "scrub-custom-communities"

func (a *arsConversion) importChain(c arsClient) words {
	var chain words
	if policy := c.get("filtering.next_hop.policy"); strings.EqualFold(policy.text(), "authorized_addresses") {
		var hops words
		for _, hop := range c.own.get("filtering.next_hop.authorized_addresses_list").list() {
			hops = append(hops, hop.address().String())
		}
		switch {
		case c.name == "":
			return words{rejectAll} // the general settings, which list no address
		case hops == nil:
			policy.fail("a client needs an authorized_addresses_list")
		}
		chain = append(chain, a.names.fresh(c.name+"-next-hops"))
		a.out.Policies[chain[0]] = []rule{{Match: match{Not: []match{{NextHop: hops}}}, Action: "reject"}}
	}
	if len(a.tags) > 0 {
		chain = append(chain, scrubTags)
	}
	for at, tag := range c.own.get("attach_custom_communities").words() {
		if a.tags[tag] == nil {
			at.fail("custom_communities has no %.60q", tag)
		}
		name := a.names.name("tag-" + tag)
		a.out.Policies[name] = []rule{{Set: changes{AddCommunity: a.tags[tag]}}}
		chain = chain.with(name)
	}
	return append(chain, acceptAll)
}

func (a *arsConversion) exportChain(c arsClient) words {
	var chain words
	add := func(name string, r rule) {
		a.out.Policies[name], chain = []rule{r}, append(chain, name)
	}
	if !c.get("blackhole_filtering.announce_to_client").flag(true) && a.shared.Blackholing {
		add("no-blackholes", rule{Match: match{Community: words{"65535:666"}}, Action: "reject"})
	}
	if c.get("prepend_rs_as").flag(false) {
		add("prepend-route-server", rule{Set: changes{Prepend: prepend{Times: 1}}})
	}
	return append(chain, acceptAll)
}
