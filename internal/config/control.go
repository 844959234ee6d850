package config

import (
	"cmp"
	"math"
	"slices"
	"strconv"
)

// ControlCommunities are the exchange's own communities: the forms with which members
// control where their routes are sent, and the tags that tell them about a route.
type ControlCommunities struct {
	// Forms are those that the file gives, and the usual standard ones of the other actions.
	Forms []ControlForm
	// OnlyWritten says that Forms are all. Otherwise each standard form also stands for the
	// route target with the same two fields, and the usual large forms apply.
	OnlyWritten bool
	// RS is our AS number in a standard community: itself if it fits two
	// octets, otherwise its stand-in, or 0 if it has none.
	RS uint16
	// StandIns maps a two-octet number in the place of PEER to the four-octet
	// AS number that it stands for.
	StandIns map[uint16]uint32

	RTTThresholds  []uint32 // the milliseconds that a form for round-trip times may name; nil: any
	Remove         ControlRemoval
	FewestPrepends bool // of two prepends of equal rank, the shorter one applies

	Tags     []Tag
	Reserved []CommunityPattern // removed on the way in like tags, but never added
}

// A ControlForm is a template such as 0:PEER. It applies to all peers unless Low is
// FieldPeer, FieldRTTAbove or FieldRTTUpTo, which no other field can be. The forms for all
// peers come first in Forms and take precedence, so 0:RS is not read as 0:PEER.
type ControlForm struct {
	Action    ControlAction
	High, Low ControlField
	Kind      FormKind
	Middle    ControlField // of a large form
}

// FormKind is the kind of community that a ControlForm describes.
type FormKind uint8

// The kinds of form.
const (
	StandardForm FormKind = iota
	RouteTargetForm
	RouteOriginForm
	LargeForm
)

// A ControlField is a number, or one of the placeholders.
type ControlField int64

// The placeholders of a ControlForm.
const (
	FieldRS       ControlField = -1
	FieldPeer     ControlField = -2
	FieldRTTAbove ControlField = -3 // the peers whose round-trip time is more milliseconds than this
	FieldRTTUpTo  ControlField = -4 // those whose round-trip time is no more
)

var placeholders = map[ControlField]string{FieldRS: "RS", FieldPeer: "PEER", FieldRTTAbove: "RTT-ABOVE", FieldRTTUpTo: "RTT-UP-TO"}

// ControlAction is what a control community asks for.
type ControlAction uint8

// The control actions.
const (
	ControlDeny ControlAction = iota
	ControlAllow
	ControlPrepend1
	ControlPrepend2
	ControlPrepend3
	ControlNoExport
	ControlNoAdvertise
	ControlBlackhole
)

// ControlRemoval says which control communities are removed from a route that is sent.
type ControlRemoval uint8

// The choices of ControlRemoval.
const (
	RemoveAll    ControlRemoval = iota
	RemovePublic                // all but those whose PEER is a private or reserved AS number
	RemoveOurs                  // those that begin with our AS number
)

var controlRemovalNames = []string{"all", "public", "ours"}

func (r ControlRemoval) String() string { return controlRemovalNames[r] }

func (f ControlField) String() string {
	return cmp.Or(placeholders[f], strconv.FormatInt(int64(f), 10))
}

// variable reports whether the sender chooses the field's value.
func (f ControlField) variable() bool { return f < FieldRS }

func (f ControlForm) String() string {
	if f.Kind == LargeForm {
		return f.High.String() + ":" + f.Middle.String() + ":" + f.Low.String()
	}
	return [...]string{RouteTargetForm: "rt:", RouteOriginForm: "ro:"}[f.Kind] + f.High.String() + ":" + f.Low.String()
}

// allForms is Forms with those that they imply.
func (c *ControlCommunities) allForms() []ControlForm {
	forms := slices.Clone(c.Forms)
	if c.OnlyWritten {
		return forms
	}
	for _, f := range c.Forms {
		if f.Kind == StandardForm {
			f.Kind = RouteTargetForm
			forms = append(forms, f)
		}
	}
	for i, action := range controlActions[:ControlBlackhole] {
		for _, low := range []ControlField{0, FieldPeer} {
			forms = append(forms, ControlForm{Action: ControlAction(i), Kind: LargeForm, High: FieldRS, Middle: action.function, Low: low})
		}
	}
	return forms
}

// FormsFor returns every form in force for our AS number, in order of precedence, with
// numbers in the place of RS.
func (c *ControlCommunities) FormsFor(asn uint32) (forms []ControlForm) {
	for _, f := range c.allForms() {
		for _, high := range c.numbers(f.High, f.Kind, asn) {
			for _, middle := range c.numbers(f.Middle, f.Kind, asn) {
				for _, low := range c.numbers(f.Low, f.Kind, asn) {
					forms = append(forms, ControlForm{Action: f.Action, Kind: f.Kind, High: high, Middle: middle, Low: low})
				}
			}
		}
	}
	sortForms(forms)
	return forms
}

// numbers returns what a field stands for. A large community has no need of a stand-in.
func (c *ControlCommunities) numbers(f ControlField, kind FormKind, asn uint32) []ControlField {
	switch {
	case f != FieldRS:
		return []ControlField{f}
	case kind == LargeForm || c.RS == 0 || uint32(c.RS) == asn:
		return []ControlField{ControlField(asn)}
	}
	return []ControlField{ControlField(asn), ControlField(c.RS)}
}

// PeerAS returns the AS number that n stands for in the place of PEER.
func (c *ControlCommunities) PeerAS(kind FormKind, n uint32) uint32 {
	if n <= math.MaxUint16 && (kind == StandardForm || kind == RouteTargetForm && !c.OnlyWritten) {
		return cmp.Or(c.StandIns[uint16(n)], n)
	}
	return n
}

// ObeysThreshold reports whether a form for round-trip times may name so many milliseconds.
func (c *ControlCommunities) ObeysThreshold(milliseconds uint32) bool {
	return c.RTTThresholds == nil || slices.Contains(c.RTTThresholds, milliseconds)
}

func sortForms(forms []ControlForm) {
	rank := func(f ControlForm) int {
		if f.Low.variable() {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(forms, func(a, b ControlForm) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Action, b.Action))
	})
}

// A Tag is some communities that tell members something about a route. Import removes them
// from what members send, and adds them where the tag applies.
type Tag struct {
	Name        string // one of the constants below, or the operator's own
	Communities Communities
	Internal    bool // it is not sent to another AS
}

// The tags for the results of the member filters.
const (
	TagOriginRegistered   = "origin-registered"
	TagOriginUnregistered = "origin-unregistered"
	TagPrefixRegistered   = "prefix-registered"
	TagPrefixUnregistered = "prefix-unregistered"
	TagPrefixNotChecked   = "prefix-not-checked"
	TagByROA              = "by-roa"
	TagByARIN             = "by-arin"
	TagByRegistroBR       = "by-registro-br"
	TagByWhiteList        = "by-white-list"
	TagRPKIValid          = "rpki-valid"
	TagRPKINotFound       = "rpki-not-found"
	TagRPKIInvalid        = "rpki-invalid"
	TagRPKINotChecked     = "rpki-not-checked"
)

// Meaning says in words what the tag tells of a route.
func (t *Tag) Meaning() string {
	if i := slices.IndexFunc(resultTags, func(r resultTag) bool { return r.name == t.Name }); i >= 0 {
		return resultTags[i].meaning
	}
	return t.Name
}
