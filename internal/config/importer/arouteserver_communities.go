package importer

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// arsControl returns our action for each of ARouteServer's control communities.
func arsControl() map[string]string {
	actions := map[string]string{"announce_to_peer": "allow", "blackholing": "blackhole"}
	for start, action := range map[string]string{"add_noexport": "no-export", "add_noadvertise": "no-advertise"} {
		actions[start+"_to_any"], actions[start+"_to_peer"] = action, action
	}
	for start, action := range map[string]string{
		"do_not_announce": "deny", "announce": "allow", "prepend_once": "prepend-1", "prepend_twice": "prepend-2", "prepend_thrice": "prepend-3",
	} {
		for _, end := range []string{"_to_any", "_to_peer", "_to_peers_with_rtt_lower_than", "_to_peers_with_rtt_higher_than"} {
			actions[start+end] = action
		}
	}
	delete(actions, "announce_to_any")
	return actions
}

// arsIRRTags pairs the communities that tag_as_set switches on with our tags.
var arsIRRTags = [][2]string{
	{"origin_present_in_as_set", "origin-registered"},
	{"origin_not_present_in_as_set", "origin-unregistered"},
	{"prefix_present_in_as_set", "prefix-registered"},
	{"prefix_not_present_in_as_set", "prefix-unregistered"},
	{"prefix_validated_via_rpki_roas", "by-roa"},
	{"prefix_validated_via_arin_whois_db_dump", "by-arin"},
	{"prefix_validated_via_registrobr_whois_db_dump", "by-registro-br"},
	{"route_validated_via_white_list", "by-white-list"},
}

var arsRPKITags = [][2]string{
	{"rpki_bgp_origin_validation_valid", "rpki-valid"},
	{"rpki_bgp_origin_validation_unknown", "rpki-not-found"},
	{"rpki_bgp_origin_validation_invalid", "rpki-invalid"},
}

// communityForms reads the standard, extended and large forms of a community. It puts
// rs in place of rs_as. If macro is set, each form must end with it, and gets value there.
func communityForms(community *node, rs, macro, value string) words {
	var forms words
	for _, kind := range []struct {
		key    string
		fields int
	}{{"std", 2}, {"ext", 3}, {"lrg", 3}} {
		form := community.get(kind.key)
		if form.text() == "" {
			continue
		}
		fields := strings.Split(strings.ToLower(strings.Join(strings.Fields(form.text()), "")), ":")
		last := len(fields) - 1
		if len(fields) != kind.fields || (kind.key == "ext") != (fields[0] == "rt" || fields[0] == "ro") {
			form.fail("%.60q is not a community of this kind", form.text())
		}
		for i, field := range fields {
			switch {
			case i == 0 && kind.key == "ext":
			case i == last && macro != "":
				if field != macro {
					form.fail("%.60q must end with %s", form.text(), macro)
				}
				fields[i] = value
			case field == "rs_as":
				fields[i] = rs
			case field == "" || strings.Trim(field, "0123456789") != "":
				form.fail("%.60q may hold only numbers and rs_as here", form.text())
			}
		}
		forms = append(forms, strings.Join(fields, ":"))
	}
	return forms
}

func (a *arsConversion) community(name string) *node { return a.general.get("communities." + name) }

func (a *arsConversion) readCommunities() {
	a.readControlCommunities()
	a.readTags()
	a.reserveRejectCommunities()
}

func (a *arsConversion) readControlCommunities() {
	forms, actions := map[string]words{}, arsControl()
	for _, name := range slices.Sorted(maps.Keys(actions)) {
		var macro, value string
		switch {
		case strings.HasSuffix(name, "_to_peer"):
			macro, value = "peer_as", "PEER"
		case strings.HasSuffix(name, "_lower_than"):
			macro, value = "dyn_val", "RTT-UP-TO"
		case strings.HasSuffix(name, "_higher_than"):
			macro, value = "dyn_val", "RTT-ABOVE"
		}
		if found := communityForms(a.community(name), "RS", macro, value); found != nil {
			forms[actions[name]] = append(forms[actions[name]], found...)
			a.needsRTTs = a.needsRTTs || macro == "dyn_val"
		}
	}
	if len(forms) == 0 {
		return
	}
	a.shared.ControlCommunities = true
	a.out.Control = control{UsualForms: new(false), Remove: "public", SeveralPrepends: "fewest", Forms: forms}
	if !a.needsRTTs {
		return
	}
	for _, threshold := range a.general.get("rtt_thresholds").words() {
		a.out.Control.RTTThresholds = append(a.out.Control.RTTThresholds, threshold)
	}
	if a.out.Control.RTTThresholds == nil {
		a.general.get("communities").fail("the RTT communities need rtt_thresholds")
	}
}

// readTags reads the communities that the server adds. One that it never adds, under
// these settings, is still removed from what members send.
func (a *arsConversion) readTags() {
	t, rs := &a.out.Tags, fmt.Sprint(a.ownASN())
	t.Results, t.Custom = map[string]words{}, map[string]words{}
	read := func(name, tag string, on bool) bool {
		forms := communityForms(a.community(name), rs, "", "")
		if on && forms != nil {
			t.Results[tag] = forms
			return true
		}
		t.Reserved = append(t.Reserved, forms...)
		return false
	}
	tagsIRR := a.general.get("filtering.irrdb.tag_as_set").flag(true)
	for _, names := range arsIRRTags {
		read(names[0], names[1], tagsIRR)
	}
	unchecked := read("rpki_bgp_origin_validation_not_performed", "rpki-not-checked", true)
	for _, names := range arsRPKITags {
		if read(names[0], names[1], a.validatesOrigins()) {
			t.Internal = append(t.Internal, names[1])
		} else if unchecked && !a.validatesOrigins() { // even if VRPs are there for another use
			t.Results[names[1]] = t.Results["rpki-not-checked"]
		}
	}
	var names namer
	for _, custom := range a.general.get("custom_communities").fields() {
		a.customTags[custom.key] = ""
		if forms := communityForms(custom, rs, "", ""); forms != nil {
			a.customTags[custom.key] = names.fresh(custom.key)
			t.Custom[a.customTags[custom.key]] = forms
		}
	}
}

// reserveRejectCommunities keeps members from sending the communities that mark a rejected route.
func (a *arsConversion) reserveRejectCommunities() {
	reserve := func(community *node, macro string) {
		forms := communityForms(community, fmt.Sprint(a.ownASN()), macro, "*")
		for _, form := range forms {
			a.out.Tags.Reserved = a.out.Tags.Reserved.with(form)
		}
		if forms != nil {
			a.note(nil, "the communities of reject_cause, reject_cause_map and rejected_route_announced_by are removed from members' routes, "+
				"but not added to rejected ones: those show their Euro-IX reason")
		}
	}
	reserve(a.community("reject_cause"), "dyn_val")
	reserve(a.community("rejected_route_announced_by"), "dyn_val")
	for _, community := range a.community("reject_cause_map").fields() {
		reserve(community, "")
	}
}

func (a *arsConversion) attachedTags(c arsClient) words {
	var attached words
	for _, item := range c.own.get("attach_custom_communities").list() {
		tag, known := a.customTags[item.text()]
		if !known {
			item.fail("custom_communities has no %.60q", item.text())
		}
		if tag != "" {
			attached = attached.with(tag)
		}
	}
	return attached
}
