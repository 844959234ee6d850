package config

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// controlActions lists each action's key and its usual forms, in the order of
// the ControlAction constants.
var controlActions = []struct {
	key, description string
	forms            []ControlForm
	function         ControlField // in the large form RS:function:PEER
}{
	{"deny", "Do not send to these peers.", []ControlForm{{High: 0, Low: FieldPeer}, {High: 0, Low: FieldRS}}, 0},
	{"allow", "Send to these peers.", []ControlForm{{High: FieldRS, Low: FieldPeer}, {High: FieldRS, Low: FieldRS}}, 1},
	{"prepend-1", "Prepend once.", []ControlForm{{High: 65511, Low: FieldPeer}, {High: 65501, Low: FieldRS}}, 101},
	{"prepend-2", "Prepend twice.", []ControlForm{{High: 65512, Low: FieldPeer}, {High: 65502, Low: FieldRS}}, 102},
	{"prepend-3", "Prepend three times.", []ControlForm{{High: 65513, Low: FieldPeer}, {High: 65503, Low: FieldRS}}, 103},
	{"no-export", "Add NO_EXPORT.", []ControlForm{{High: 65281, Low: FieldPeer}}, 65281},
	{"no-advertise", "Add NO_ADVERTISE.", []ControlForm{{High: 65282, Low: FieldPeer}}, 65282},
	{key: "blackhole", description: "The exchange's own communities that mean the same as BLACKHOLE."},
}

var (
	standIn     = integer[uint16](1, math.MaxUint16)
	controlForm = scalar(stringSchema, parseControlForm)
)

var controlSection = object(slices.Concat([]key[ControlCommunities]{
	field("rs-stand-in", "The number that stands for our four-octet AS in standard communities.", standIn, func(c *ControlCommunities) *uint16 { return &c.RS }),
	inline("peer-stand-ins", "For each four-octet peer AS, the number that stands for it.",
		reader[ControlCommunities]{schema{Type: []string{"object"}, Additional: &standIn.schema}, readStandIns}),
	inline("usual-forms", "false: only the forms written here count, with no defaults, route targets or large forms implied. Default: true.",
		adding(boolean, func(_ value, c *ControlCommunities, on bool) { c.OnlyWritten = !on })),
	field("remove", "Which control communities are removed on the way out. Default: all.",
		enum[ControlRemoval](controlRemovalNames), func(c *ControlCommunities) *ControlRemoval { return &c.Remove }),
	field("several-prepends", "Which of two prepends of equal rank applies. Default: most.",
		either("most", "fewest"), func(c *ControlCommunities) *bool { return &c.FewestPrepends }),
	field("rtt-thresholds", "The milliseconds that a form for round-trip times may name. Default: any.",
		listOf(integer[uint32](0, math.MaxUint16), 1, maxChain), func(c *ControlCommunities) *[]uint32 { return &c.RTTThresholds }),
}, controlActionKeys())...)

func controlActionKeys() (keys []key[ControlCommunities]) {
	for i, action := range controlActions {
		keys = append(keys, inline(action.key, action.description,
			adding(orOff(listOf(controlForm, 0, maxChain)), func(v value, c *ControlCommunities, forms []ControlForm) {
				if ControlAction(i) == ControlBlackhole && slices.ContainsFunc(forms, func(f ControlForm) bool { return f.Low.variable() }) {
					v.fail("a blackhole request is for all peers, so its form may hold only numbers and RS")
				}
				c.addForms(ControlAction(i), forms)
			})))
	}
	return keys
}

func (c *ControlCommunities) addForms(action ControlAction, forms []ControlForm) {
	for _, form := range forms {
		form.Action = action
		c.Forms = append(c.Forms, form)
	}
}

var extendedForms = map[string]FormKind{"RT": RouteTargetForm, "RO": RouteOriginForm, "SOO": RouteOriginForm}

func parseControlForm(text string) (ControlForm, error) {
	parts := strings.Split(strings.ToUpper(text), ":")
	kind, extended := extendedForms[parts[0]]
	bits := 32
	switch {
	case extended:
		parts = parts[1:]
	case len(parts) == 3:
		kind = LargeForm
	default:
		bits = 16
	}
	fields, ok := parseControlFields(parts, bits)
	switch {
	case ok && kind == LargeForm:
		return ControlForm{Kind: kind, High: fields[0], Middle: fields[1], Low: fields[2]}, nil
	case !ok || len(fields) != 2:
		return ControlForm{}, invalid(text, `a form such as "0:PEER", "rt:65501:RS" or "RS:0:PEER": each field is RS or a number `+
			`(up to 65535 in a standard community), and the last may also be PEER, RTT-ABOVE or RTT-UP-TO`)
	case min(fields[0], fields[1]) > math.MaxUint16:
		return ControlForm{}, invalid(text, "an extended community: only one of its two numbers can be above 65535")
	}
	return ControlForm{Kind: kind, High: fields[0], Low: fields[1]}, nil
}

func parseControlFields(parts []string, bits int) (fields []ControlField, ok bool) {
	for i, part := range parts {
		n, err := strconv.ParseUint(part, 10, bits)
		field, known := ControlField(n), err == nil
		for placeholder, name := range placeholders {
			if part == name {
				field, known = placeholder, true
			}
		}
		if !known || field.variable() && i != len(parts)-1 {
			return nil, false
		}
		fields = append(fields, field)
	}
	return fields, true
}

func readStandIns(v value, c *ControlCommunities) {
	if !v.isMap() {
		v.fail("want a map from AS numbers to their stand-ins")
		return
	}
	c.StandIns = map[uint16]uint32{}
	for text, member := range v.members() {
		var number uint16
		switch asn, err := parseUsableASN(text); {
		case err != nil:
			member.fail("%v", err)
		case asn <= math.MaxUint16:
			member.fail("AS %d fits a standard community, and needs no stand-in", asn)
		case !standIn.try(member, &number):
		case c.StandIns[number] != 0:
			member.fail("%d already stands for AS %d", number, c.StandIns[number])
		default:
			c.StandIns[number] = asn
		}
	}
}

// finishControl fills in the usual forms, and refuses any community that would
// have two meanings. It runs whether or not the file has the section.
func finishControl(v value, cfg *Config) {
	c := &cfg.Control
	if cfg.ASN <= math.MaxUint16 {
		if c.RS != 0 {
			v.at("rs-stand-in").fail("AS %d fits a standard community, and needs no stand-in", cfg.ASN)
		}
		c.RS = uint16(cfg.ASN)
	}
	for i, action := range controlActions {
		if !v.has(action.key) && !c.OnlyWritten {
			c.addForms(ControlAction(i), action.forms)
		}
	}
	sortForms(c.Forms)
	used := slices.ContainsFunc(cfg.Peers, func(p Peer) bool { return p.ControlCommunities })
	needsStandIn := slices.ContainsFunc(c.Forms, func(f ControlForm) bool { return f.Kind == StandardForm && (f.High == FieldRS || f.Low == FieldRS) })
	if used && c.RS == 0 && needsStandIn {
		v.at("rs-stand-in").warn("AS %d does not fit a standard community, so the standard forms with RS do nothing until it has a stand-in", cfg.ASN)
	}
	if used || v.isMap() {
		checkControlForms(v, cfg)
	}
	checkStandIns(v, cfg)
	if used {
		warnOfMissingRTTs(v, cfg)
	}
}

func checkControlForms(v value, cfg *Config) {
	c := &cfg.Control
	type clash struct{ earlier, later ControlAction }
	meanings, reported := map[ControlForm]ControlForm{}, map[clash]bool{}
	for _, f := range c.allForms() {
		number := func(field ControlField) ControlField {
			if field.variable() {
				return FieldPeer
			}
			return slices.Min(c.numbers(field, f.Kind, cfg.ASN))
		}
		community := ControlForm{Kind: f.Kind, High: number(f.High), Middle: number(f.Middle), Low: number(f.Low)}
		first, seen := meanings[community]
		if !seen {
			meanings[community] = f
			continue
		}
		earlier, later := controlActions[first.Action].key, controlActions[f.Action].key
		switch {
		case first.Action == f.Action && (first.Low == f.Low || !f.Low.variable()), reported[clash{first.Action, f.Action}]:
			continue
		case first.Low != f.Low && f.Low.variable():
			v.at(later).fail("%s cannot be told from %s, a form of %s", f, first, earlier)
		case v.has(earlier) || v.has(later):
			v.at(later).fail("%s is also a form of %s", f, earlier)
		default:
			// Our AS number happens to be one that the usual forms use.
			v.at(later).warn("%s is also a form of %s here; give %s other forms", f, earlier, later)
		}
		reported[clash{first.Action, f.Action}] = true
	}
}

// warnOfMissingRTTs is for the member who asks for "not beyond 10 ms", and would be sent
// to a distant peer all the same.
func warnOfMissingRTTs(v value, cfg *Config) {
	if !slices.ContainsFunc(cfg.Control.Forms, func(f ControlForm) bool { return f.Low == FieldRTTAbove || f.Low == FieldRTTUpTo }) {
		return
	}
	var lacking []*Peer
	for i := range cfg.Peers {
		if p := &cfg.Peers[i]; p.ControlCommunities && p.RTT == 0 {
			lacking = append(lacking, p)
		}
	}
	if lacking != nil {
		v.warn("the forms for round-trip times do not apply to a peer without rtt; peers without it: %d, of which %s is the first", len(lacking), lacking[0].Address)
	}
}

func checkStandIns(v value, cfg *Config) {
	c := &cfg.Control
	if asn := c.StandIns[c.RS]; asn != 0 {
		v.at("peer-stand-ins").fail("%d stands for us, and cannot stand for AS %d too", c.RS, asn)
	}
	for _, p := range cfg.Peers {
		switch number := uint16(p.ASN); {
		case p.ASN == 0 || p.ASN > math.MaxUint16:
		case c.StandIns[number] != 0:
			v.at("peer-stand-ins").fail("%d is the AS of peer %s, and cannot stand for AS %d too", number, p.Address, c.StandIns[number])
		case number == c.RS && p.ASN != cfg.ASN:
			v.at("rs-stand-in").fail("%d is the AS of peer %s, and cannot stand for us too", number, p.Address)
		}
	}
}
