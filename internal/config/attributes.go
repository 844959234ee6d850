package config

import (
	"fmt"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Attributes says what happens to a peer's optional path attributes.
type Attributes struct {
	Import, Export   AttributeRules
	PassSingleDomain bool
	OmitPartial      bool // towards a route-server client
}

// AttributeRules are the lists of one direction. An attribute kind is in at most one of them.
type AttributeRules struct {
	Discard  route.AttrKinds // the attribute is removed
	Withdraw route.AttrKinds // the route is refused
	Pass     route.AttrKinds
}

// BlockedAttributes returns the kinds that by default do not cross to or from the peer.
func (p *Peer) BlockedAttributes() route.AttrKinds {
	if !p.Type.External() || p.Attributes.PassSingleDomain {
		return route.AttrKinds{}
	}
	return route.SingleDomainKinds()
}

// A peer's keys override only the same keys of its group.
var attributesKeys = orOff(object(
	field("import", "For routes from the peer.", attributeRules, func(a *Attributes) *AttributeRules { return &a.Import }),
	field("export", "For routes to the peer.", attributeRules, func(a *Attributes) *AttributeRules { return &a.Export }),
	field("single-domain", "Whether single-domain and retired attributes cross to and from an external peer or client. Default: discard.",
		either("discard", "pass"), func(a *Attributes) *bool { return &a.PassSingleDomain }),
	inline("partial", "Set Partial on the transitive attributes that a route-server client is sent unchecked. Default: true.",
		adding(boolean, func(_ value, a *Attributes, on bool) { a.OmitPartial = !on })),
))

var attributeRules = orOff(object(
	field("discard", "Attributes to remove from the route.", attributeList, func(r *AttributeRules) *route.AttrKinds { return &r.Discard }),
	field("withdraw", "Attributes for which the route is refused.", attributeList, func(r *AttributeRules) *route.AttrKinds { return &r.Withdraw }),
	field("pass", "Attributes to keep, though they would be removed by default.", attributeList, func(r *AttributeRules) *route.AttrKinds { return &r.Pass }),
).from(AttributeRules{}).then(checkAttributeRules))

var attributeList = each(adding(lookup(wordSchema, func(v value, text string) (route.AttrKind, error) {
	kind, err := route.ParseAttrKind(text)
	if err != nil && !isDigits(text) {
		err = fmt.Errorf("%w%s", err, v.d.suggest(text, route.AttrKindNames()))
	}
	return kind, err
}), func(_ value, kinds *route.AttrKinds, kind route.AttrKind) { kinds.Add(kind) }), 0, maxList)

func checkAttributeRules(v value, r *AttributeRules) {
	if both := r.Withdraw.Intersect(r.Discard); !both.Empty() {
		v.at("withdraw").fail("%v is in discard too; name an attribute in one list only", both)
	}
	if both := r.Pass.Intersect(r.Discard.Union(r.Withdraw)); !both.Empty() {
		v.at("pass").fail("%v is in discard or withdraw too; name an attribute in one list only", both)
	}
	if r.Pass.Has(route.AttrKind(route.AttrOriginatorID)) || r.Pass.Has(route.AttrKind(route.AttrClusterList)) {
		v.at("pass").warn("originator-id and cluster-list never cross an AS border (RFC 7606 §7.9), and always pass inside it")
	}
}
