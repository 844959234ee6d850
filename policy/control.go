package policy

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Control reads the communities with which members control where their routes are sent,
// and knows the tags that tell them about a route.
type Control struct {
	asn         uint32
	settings    config.ControlCommunities
	forms       [config.LargeForm + 1][]config.ControlForm // by kind
	highs       [(math.MaxUint16 + 1) / 64]uint64          // a bit for each first field that a form has
	wideHighs   []uint32                                   // those that are too large for it
	fingerprint Fingerprint

	tags, internalTags communitySet
	ownBlackhole       bool // the exchange has a blackhole community of its own
}

func newControl(asn uint32, settings config.ControlCommunities) *Control {
	c := &Control{asn: asn, settings: settings, fingerprint: sha256.Sum256(fmt.Appendf(nil, "%d %#v", asn, settings))}
	for _, form := range settings.FormsFor(asn) {
		c.forms[form.Kind] = append(c.forms[form.Kind], form)
		c.ownBlackhole = c.ownBlackhole || form.Action == config.ControlBlackhole
		if form.High <= math.MaxUint16 {
			c.highs[form.High/64] |= 1 << (form.High % 64)
		} else {
			c.wideHighs = insertSorted(c.wideHighs, []uint32{uint32(form.High)}, cmp.Compare)
		}
	}
	for _, tag := range settings.Tags {
		c.tags.add(tag.Communities)
		if tag.Internal {
			c.internalTags.add(tag.Communities)
		}
	}
	return c
}

// Fingerprint covers our AS number, the forms, the stand-ins and the tags.
func (c *Control) Fingerprint() Fingerprint { return c.fingerprint }

// FewestPrepends reports whether the shorter of two prepends of equal rank applies.
func (c *Control) FewestPrepends() bool { return c.settings.FewestPrepends }

// A controlMeaning is what a community means to Control.
type controlMeaning struct {
	Directive
	control   bool // it has a control form
	steers    bool // export obeys it; 0:0, for one, names no peer
	blackhole bool
	removed   bool // on the way out
}

// isRS reports whether n is our AS number or its stand-in.
func (c *Control) isRS(n uint32) bool { return n == c.asn || n == uint32(c.settings.RS) && n != 0 }

// mayHaveForm rules out most communities by their first field.
func (c *Control) mayHaveForm(high uint32) bool {
	if high > math.MaxUint16 {
		return slices.Contains(c.wideHighs, high)
	}
	return c.highs[high/64]>>(high%64)&1 != 0
}

// readFields reads a community of any kind. middle is 0 unless it is a large one.
func (c *Control) readFields(kind config.FormKind, high, middle, low uint32) controlMeaning {
	if !c.mayHaveForm(high) {
		return controlMeaning{}
	}
	for i := range c.forms[kind] {
		form := &c.forms[kind][i]
		if form.High == config.ControlField(high) && form.Middle == config.ControlField(middle) && (form.Low < 0 || form.Low == config.ControlField(low)) {
			return c.meaningOf(form, low)
		}
	}
	return controlMeaning{}
}

func (c *Control) meaningOf(form *config.ControlForm, low uint32) controlMeaning {
	m := controlMeaning{Directive: Directive{Action: Action(form.Action)}, control: true, steers: true, removed: true}
	switch form.Low {
	case config.FieldPeer:
		m.ASN, m.steers = c.settings.PeerAS(form.Kind, low), low != 0
		m.removed = c.settings.Remove != config.RemovePublic || m.ASN != low || isPublicAS(low)
	case config.FieldRTTAbove:
		m.Reach, m.RTT, m.steers = RTTAbove, low, c.settings.ObeysThreshold(low)
	case config.FieldRTTUpTo:
		m.Reach, m.RTT, m.steers = RTTUpTo, low, c.settings.ObeysThreshold(low)
	default:
		m.blackhole = form.Action == config.ControlBlackhole
		m.steers = !m.blackhole
	}
	if c.settings.Remove == config.RemoveOurs {
		m.removed = c.isRS(uint32(form.High))
	}
	return m
}

// isPublicAS leaves out 0, the private ranges (RFC 6996) and the reserved ones next to them.
func isPublicAS(asn uint32) bool {
	return 0 < asn && asn < 64512 || 131072 <= asn && asn < 4200000000
}

// A tag may have the form of a control community, as RS:64512 has, and is none.

func (c *Control) readStandard(v route.Community) controlMeaning {
	if c.tags.hasStandard(v) {
		return controlMeaning{}
	}
	return c.readFields(config.StandardForm, uint32(v>>16), 0, uint32(v&math.MaxUint16))
}

func (c *Control) readLarge(v route.LargeCommunity) controlMeaning {
	if c.tags.hasLarge(v) {
		return controlMeaning{}
	}
	return c.readFields(config.LargeForm, v.Global, v.Local1, v.Local2)
}

func (c *Control) readExtended(v route.ExtCommunity) controlMeaning {
	kind, high, low, ok := config.ExtendedFields(v)
	if !ok || c.tags.hasExtended(v) {
		return controlMeaning{}
	}
	return c.readFields(kind, high, 0, low)
}

// Read appends what a route's control communities say.
func (c *Control) Read(a route.Attrs, into []Directive) []Directive {
	var parts attrParts
	parts.find(a)
	for i := range parts.standard.Len() {
		if v := parts.standard.At(i); c.mayHaveForm(uint32(v >> 16)) {
			into = c.readStandard(v).appendTo(into)
		}
	}
	for i := range parts.large.Len() {
		if v := parts.large.At(i); c.mayHaveForm(v.Global) {
			into = c.readLarge(v).appendTo(into)
		}
	}
	for i := range parts.extended.Len() {
		into = c.readExtended(parts.extended.At(i)).appendTo(into)
	}
	return into
}

func (m controlMeaning) appendTo(directives []Directive) []Directive {
	if m.steers {
		return append(directives, m.Directive)
	}
	return directives
}

// mayHaveControl reports whether some standard or large community needs a closer look.
func (c *Control) mayHaveControl(parts *attrParts) (standard, large bool) {
	for i := 0; i < parts.standard.Len() && !standard; i++ {
		standard = c.mayHaveForm(uint32(parts.standard.At(i) >> 16))
	}
	for i := 0; i < parts.large.Len() && !large; i++ {
		large = c.mayHaveForm(parts.large.At(i).Global)
	}
	return standard, large
}

// Strip removes from the editor the control communities that original carried, whether
// or not they name a peer, as far as the configuration has them removed. Those that an export
// rule added stay.
// The editor's own buffer must not be given as original.
func (c *Control) Strip(e *route.Editor, original route.Attrs) {
	var had attrParts
	had.find(original)
	standard, large := c.mayHaveControl(&had)
	if standard {
		at := 0
		e.RemoveCommunities(func(v route.Community) bool {
			return c.mayHaveForm(uint32(v>>16)) && c.readStandard(v).removed && seek(had.standard, v, &at)
		})
	}
	if large {
		at := 0
		e.RemoveLargeCommunities(func(v route.LargeCommunity) bool { return c.readLarge(v).removed && seek(had.large, v, &at) })
	}
	if len(had.extended) > 0 {
		at := 0
		e.RemoveExtCommunities(func(v route.ExtCommunity) bool { return c.readExtended(v).removed && seek(had.extended, v, &at) })
	}
}

// seek reports whether v is in the list. It starts at the last match and wraps around.
// Edits keep the order of communities, so all searches together cost one pass.
func seek[C comparable, L communityList[C]](list L, v C, at *int) bool {
	for range list.Len() {
		if list.At(*at) == v {
			return true
		}
		*at++
		if *at == list.Len() {
			*at = 0
		}
	}
	return false
}

// Describe says in words what a tag, or a control, reason or RPKI community means, or
// returns "" for any other text.
func (c *Control) Describe(community string) string {
	var r controlMeaning
	var euroIX string
	if v, err := route.ParseCommunity(community); err == nil {
		r = c.readStandard(v)
	} else if v, err := route.ParseExtCommunity(community); err == nil {
		r = c.readExtended(v)
	} else if v, err := route.ParseLargeCommunity(community); err == nil {
		r = c.readLarge(v)
		if v.Global == c.asn {
			euroIX = meanings[v.Local1][v.Local2]
		}
	}
	switch {
	case r.blackhole:
		return "blackhole"
	case r.steers:
		return r.String()
	}
	return cmp.Or(c.DescribeTag(community), euroIX)
}

// scrubRule removes our own communities that members may not set.
func (c *Control) scrubRule() *Rule {
	return communityFilter{
		standard: func(v route.Community) bool { return c.isRS(uint32(v>>16)) && !c.readStandard(v).control },
		large:    func(v route.LargeCommunity) bool { return v.Global == c.asn && !c.readLarge(v).control },
		extended: func(v route.ExtCommunity) bool {
			_, asn, _, ok := config.ExtendedFields(v)
			return ok && c.isRS(asn) && !c.readExtended(v).control
		},
	}.removalRule("filters/scrub-communities", fmt.Sprintf("our communities %x", c.fingerprint))
}
