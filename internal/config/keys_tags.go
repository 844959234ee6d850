package config

import (
	"fmt"
	"math"
	"slices"
)

// A resultTag is a tag for a result of the member filters.
type resultTag struct{ name, meaning string }

var resultTags = []resultTag{
	{TagOriginRegistered, "origin AS in the member's IRR set"},
	{TagOriginUnregistered, "origin AS not in the member's IRR set"},
	{TagPrefixRegistered, "prefix in the member's IRR set"},
	{TagPrefixUnregistered, "prefix not in the member's IRR set"},
	{TagPrefixNotChecked, "prefix not checked against IRR"},
	{TagByROA, "prefix confirmed by a ROA"},
	{TagByARIN, "prefix confirmed by ARIN's whois data"},
	{TagByRegistroBR, "prefix confirmed by Registro.br's whois data"},
	{TagByWhiteList, "route on the member's white list"},
	{TagRPKIValid, "RPKI valid"},
	{TagRPKINotFound, "RPKI unknown"},
	{TagRPKIInvalid, "RPKI invalid"},
	{TagRPKINotChecked, "RPKI not checked"},
}

func isResultTag(name string) bool {
	return slices.ContainsFunc(resultTags, func(t resultTag) bool { return t.name == name })
}

const maxCustomTags = 1024

var tagCommunities = each(exactCommunity, 1, maxChain)

var tagSection = object(append(resultTagKeys(),
	inline("custom", "Tags of your own, by name, for a peer's tags key.",
		named(tagCommunities, func(v value, name string, communities *Communities) {
			if isResultTag(name) {
				v.fail("that is the name of a built-in tag; choose another")
			}
			v.addTag(name, *communities)
		}).then(func(v value, _ *Config) {
			if n := len(v.node.Content) / 2; n > maxCustomTags {
				v.fail("%d tags are more than the limit of %d", n, maxCustomTags)
			}
		})),
	inline("internal", "The tags that are not sent to another AS.",
		adding(listOf(tagName, 0, maxList), func(_ value, c *Config, names []string) {
			for i := range c.Control.Tags {
				c.Control.Tags[i].Internal = slices.Contains(names, c.Control.Tags[i].Name)
			}
		})),
	field("reserved", "Further communities that are removed on the way in; * and ranges work.",
		communityPatterns.then(func(v value, _ *[]CommunityPattern) {
			if v.length() > maxAdded {
				v.fail("%d items are more than the limit of %d", v.length(), maxAdded)
			}
		}), func(c *Config) *[]CommunityPattern { return &c.Control.Reserved }),
)...)

func resultTagKeys() (keys []key[Config]) {
	for _, tag := range resultTags {
		keys = append(keys, inline(tag.name, "The communities that mean: "+tag.meaning+".",
			adding(tagCommunities, func(v value, _ *Config, communities Communities) { v.addTag(tag.name, communities) })))
	}
	return keys
}

func (v value) addTag(name string, communities Communities) {
	cfg := v.d.cfg
	cfg.Control.Tags = append(cfg.Control.Tags, Tag{Name: name, Communities: communities})
	if len(cfg.Control.Tags) <= len(resultTags)+maxCustomTags {
		v.d.later(func() { checkTag(v, cfg, &communities) })
	}
}

var tagName = lookup(wordSchema, func(v value, name string) (string, error) {
	var names []string
	for _, tag := range v.d.cfg.Control.Tags {
		if tag.Name == name {
			return name, nil
		}
		names = append(names, tag.Name)
	}
	return "", v.d.undefined("tag", name, slices.Values(names))
})

var peerTags = orOff(listOf(tagName.then(func(v value, name *string) {
	if isResultTag(*name) {
		v.fail("%s is added by the filters; name a tag of tags.custom", *name)
	}
}), 0, maxChain))

// checkTag refuses a tag that would take a community away from members: import removes
// tags, so their request would be lost.
func checkTag(v value, cfg *Config, tag *Communities) {
	var forms []ControlForm
	if slices.ContainsFunc(cfg.Peers, func(p Peer) bool { return p.ControlCommunities || p.Blackholing }) {
		forms = cfg.Control.FormsFor(cfg.ASN)
	}
	for _, c := range tag.Standard {
		if c>>16 == math.MaxUint16 {
			v.fail("%s is in the range of the well-known communities, which members must be able to send", c)
		}
		checkTagValue(v, forms, c, ControlForm{High: ControlField(c >> 16), Low: ControlField(c & math.MaxUint16)})
	}
	for _, c := range tag.Large {
		checkTagValue(v, forms, c, ControlForm{Kind: LargeForm, High: ControlField(c.Global), Middle: ControlField(c.Local1), Low: ControlField(c.Local2)})
	}
	for _, c := range tag.Extended {
		if kind, high, low, ok := ExtendedFields(c); ok {
			checkTagValue(v, forms, c, ControlForm{Kind: kind, High: ControlField(high), Low: ControlField(low)})
		}
	}
}

func checkTagValue(v value, forms []ControlForm, community fmt.Stringer, tag ControlForm) {
	cfg, c, low := v.d.cfg, &v.d.cfg.Control, uint32(tag.Low)
	for _, f := range forms {
		if f.Kind != tag.Kind || f.High != tag.High || f.Middle != tag.Middle {
			continue
		}
		clashes := f.Low == tag.Low
		switch f.Low {
		case FieldPeer:
			asn := c.PeerAS(f.Kind, low)
			clashes = slices.ContainsFunc(cfg.Peers, func(p Peer) bool { return p.ControlCommunities && p.ASN == asn })
		case FieldRTTAbove, FieldRTTUpTo:
			clashes = c.ObeysThreshold(low)
		default:
		}
		if clashes {
			v.fail("%s is also a control community, of the form %s of %s; choose another", community, f, controlActions[f.Action].key)
			return
		}
	}
}
