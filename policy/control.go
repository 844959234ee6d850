package policy

import (
	"crypto/sha256"
	"fmt"
	"math"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Action is what a control community asks for.
type Action uint8

// The actions.
const (
	Deny           = Action(config.ControlDeny)
	Allow          = Action(config.ControlAllow)
	Prepend1       = Action(config.ControlPrepend1)
	Prepend2       = Action(config.ControlPrepend2)
	Prepend3       = Action(config.ControlPrepend3)
	AddNoExport    = Action(config.ControlNoExport)
	AddNoAdvertise = Action(config.ControlNoAdvertise)
)

// actions gives each action's function in RS:function:PEER, and its words.
var actions = [...]struct {
	function uint32
	words    string
}{
	Deny:           {0, "do not announce"},
	Allow:          {1, "announce"},
	Prepend1:       {101, "prepend once"},
	Prepend2:       {102, "prepend twice"},
	Prepend3:       {103, "prepend three times"},
	AddNoExport:    {65281, "add NO_EXPORT"},
	AddNoAdvertise: {65282, "add NO_ADVERTISE"},
}

// A Directive is what one control community says.
type Directive struct {
	Action Action
	ASN    uint32 // the peers that it is about, stand-ins resolved; 0: every peer
}

func (d Directive) String() string {
	if d.ASN == 0 {
		return actions[d.Action].words + " to any peer"
	}
	return fmt.Sprintf("%s to AS%d", actions[d.Action].words, d.ASN)
}

// Control reads the communities with which members control where their routes are sent.
type Control struct {
	asn         uint32
	standard    config.ControlCommunities
	highs       [(math.MaxUint16 + 1) / 64]uint64 // a bit for each first field that a form has
	fingerprint Fingerprint
	scrub       *Rule // removes our own communities that members may not set
}

func newControl(asn uint32, forms config.ControlCommunities) *Control {
	c := &Control{asn: asn, standard: forms, fingerprint: sha256.Sum256(fmt.Append(nil, asn, forms))}
	mark := func(high uint32) {
		if high <= math.MaxUint16 {
			c.highs[high/64] |= 1 << (high % 64)
		}
	}
	mark(asn)
	mark(uint32(forms.RS))
	for _, form := range forms.Forms {
		mark(uint32(form.High))
	}
	c.scrub = c.scrubRule()
	return c
}

// Fingerprint covers our AS number, the forms and the stand-ins.
func (c *Control) Fingerprint() Fingerprint { return c.fingerprint }

// A controlMeaning is what a community means to Control.
type controlMeaning struct {
	Directive
	control   bool // it has a control form
	hasTarget bool // it also names a target, which 0:0 does not
}

// isRS reports whether n is our AS number or its stand-in.
func (c *Control) isRS(n uint32) bool { return n == c.asn || n == uint32(c.standard.RS) && n != 0 }

func (c *Control) fieldIs(field config.ControlField, n uint32) bool {
	if field == config.FieldRS {
		return c.isRS(n)
	}
	return field >= 0 && uint32(field) == n
}

// readFields reads the two fields of a standard community or a route target.
func (c *Control) readFields(high, low uint32) controlMeaning {
	if high <= math.MaxUint16 && c.highs[high/64]>>(high%64)&1 == 0 {
		return controlMeaning{}
	}
	for _, form := range c.standard.Forms {
		switch {
		case !c.fieldIs(form.High, high):
		case form.Low == config.FieldPeer:
			return controlMeaning{Directive{Action(form.Action), c.peerAS(low)}, true, low != 0}
		case c.fieldIs(form.Low, low):
			return controlMeaning{Directive{Action(form.Action), 0}, true, true}
		}
	}
	return controlMeaning{}
}

func (c *Control) peerAS(n uint32) uint32 {
	if n <= math.MaxUint16 {
		if asn, ok := c.standard.StandIns[uint16(n)]; ok {
			return asn
		}
	}
	return n
}

func (c *Control) readStandard(v route.Community) controlMeaning {
	return c.readFields(uint32(v>>16), uint32(v&math.MaxUint16))
}

func (c *Control) readLarge(v route.LargeCommunity) controlMeaning {
	if v.Global == c.asn {
		for action := range actions {
			if actions[action].function == v.Local1 {
				return controlMeaning{Directive{Action(action), v.Local2}, true, true}
			}
		}
	}
	return controlMeaning{}
}

// The octets that begin an extended community (RFC 4360 §3.1, RFC 5668 §2).
const (
	extTwoOctetAS  = 0x00
	extFourOctetAS = 0x02
	extRouteTarget = 0x02 // subtype
	extRouteOrigin = 0x03 // subtype
)

// asSpecific splits a transitive extended community that names an AS.
func asSpecific(v route.ExtCommunity) (subtype uint8, asn, local uint32, ok bool) {
	switch v >> 56 {
	case extTwoOctetAS:
		return uint8(v >> 48), uint32(uint16(v >> 32)), uint32(v), true
	case extFourOctetAS:
		return uint8(v >> 48), uint32(v >> 16), uint32(uint16(v)), true
	}
	return 0, 0, 0, false
}

func (c *Control) readExtended(v route.ExtCommunity) controlMeaning {
	if subtype, high, low, ok := asSpecific(v); ok && subtype == extRouteTarget {
		return c.readFields(high, low)
	}
	return controlMeaning{}
}

// Read appends what a route's control communities say.
func (c *Control) Read(a route.Attrs, into []Directive) []Directive {
	var parts attrParts
	parts.find(a)
	into = appendDirectives(into, parts.standard, c.readStandard)
	into = appendDirectives(into, parts.large, c.readLarge)
	return appendDirectives(into, parts.extended, c.readExtended)
}

func appendDirectives[C comparable, L communityList[C]](into []Directive, list L, read func(C) controlMeaning) []Directive {
	for i := range list.Len() {
		if r := read(list.At(i)); r.hasTarget {
			into = append(into, r.Directive)
		}
	}
	return into
}

// Strip removes from the editor the communities of a control form that original
// carried, whether or not they name a peer. Those that an export rule added
// stay. The editor's own buffer must not be given as original.
func (c *Control) Strip(e *route.Editor, original route.Attrs) {
	var had attrParts
	had.find(original)
	if len(had.standard) > 0 {
		at := 0
		e.RemoveCommunities(func(v route.Community) bool { return c.readStandard(v).control && seek(had.standard, v, &at) })
	}
	if len(had.large) > 0 {
		at := 0
		e.RemoveLargeCommunities(func(v route.LargeCommunity) bool { return c.readLarge(v).control && seek(had.large, v, &at) })
	}
	if len(had.extended) > 0 {
		at := 0
		e.RemoveExtCommunities(func(v route.ExtCommunity) bool { return c.readExtended(v).control && seek(had.extended, v, &at) })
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

// Describe says in words what a control, reason or RPKI community means, or
// returns "" for any other text.
func (c *Control) Describe(community string) string {
	var r controlMeaning
	if v, err := route.ParseCommunity(community); err == nil {
		r = c.readStandard(v)
	} else if v, err := route.ParseExtCommunity(community); err == nil {
		r = c.readExtended(v)
	} else if v, err := route.ParseLargeCommunity(community); err == nil && v.Global == c.asn {
		r = c.readLarge(v)
		if !r.control {
			return meanings[v.Local1][v.Local2]
		}
	}
	if !r.hasTarget {
		return ""
	}
	return r.String()
}

func (c *Control) scrubRule() *Rule {
	ours := communityFilter{
		standard: func(v route.Community) bool { return c.isRS(uint32(v>>16)) && !c.readStandard(v).control },
		large:    func(v route.LargeCommunity) bool { return v.Global == c.asn && !c.readLarge(v).control },
		extended: func(v route.ExtCommunity) bool {
			subtype, asn, _, ok := asSpecific(v)
			return ok && (subtype == extRouteTarget || subtype == extRouteOrigin) && c.isRS(asn) && !c.readExtended(v).control
		},
	}
	id := fmt.Sprintf("our communities %x", c.fingerprint)
	present := &condition{id, ofAttrs, func(e *Evaluator) bool {
		p := e.parts()
		return someCommunity(p.standard, ours.standard) || someCommunity(p.large, ours.large) || someCommunity(p.extended, ours.extended)
	}}
	return newRule("filters/scrub-communities", present, []edit{{"remove " + id, ours.remove}}, config.Continue, 0)
}
