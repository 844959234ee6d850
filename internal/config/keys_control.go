package config

import (
	"cmp"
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
}{
	{"deny", "Do not send to this peer, or to anybody.", []ControlForm{{High: 0, Low: FieldPeer}, {High: 0, Low: FieldRS}}},
	{"allow", "Send to this peer, or to all.", []ControlForm{{High: FieldRS, Low: FieldPeer}, {High: FieldRS, Low: FieldRS}}},
	{"prepend-1", "Prepend once.", []ControlForm{{High: 65511, Low: FieldPeer}, {High: 65501, Low: FieldRS}}},
	{"prepend-2", "Prepend twice.", []ControlForm{{High: 65512, Low: FieldPeer}, {High: 65502, Low: FieldRS}}},
	{"prepend-3", "Prepend three times.", []ControlForm{{High: 65513, Low: FieldPeer}, {High: 65503, Low: FieldRS}}},
	{"no-export", "Add NO_EXPORT.", []ControlForm{{High: 65281, Low: FieldPeer}}},
	{"no-advertise", "Add NO_ADVERTISE.", []ControlForm{{High: 65282, Low: FieldPeer}}},
}

var (
	standIn     = integer[uint16](1, math.MaxUint16)
	controlForm = scalar(stringSchema, parseControlForm)
)

var controlSection = object(slices.Concat([]key[ControlCommunities]{
	field("rs-stand-in", "The number that stands for our four-octet AS in standard communities.", standIn, func(c *ControlCommunities) *uint16 { return &c.RS }),
	inline("peer-stand-ins", "For each four-octet peer AS, the number that stands for it.",
		reader[ControlCommunities]{schema{Type: []string{"object"}, Additional: &standIn.schema}, readStandIns}),
}, controlActionKeys())...)

func controlActionKeys() (keys []key[ControlCommunities]) {
	for i, action := range controlActions {
		keys = append(keys, inline(action.key, action.description,
			adding(orOff(listOf(controlForm, 0, maxChain)), func(_ value, c *ControlCommunities, forms []ControlForm) {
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

func parseControlForm(text string) (ControlForm, error) {
	var fields [2]ControlField
	parts := strings.Split(strings.ToUpper(text), ":")
	ok := len(parts) == len(fields) && parts[0] != "PEER"
	for i := 0; ok && i < len(fields); i++ {
		switch parts[i] {
		case "RS":
			fields[i] = FieldRS
		case "PEER":
			fields[i] = FieldPeer
		default:
			n, err := strconv.ParseUint(parts[i], 10, 16)
			fields[i], ok = ControlField(n), err == nil
		}
	}
	if !ok {
		return ControlForm{}, invalid(text, `a form such as "0:PEER", "RS:PEER" or "65501:RS": two numbers up to 65535 or RS, of which the second may be PEER`)
	}
	return ControlForm{High: fields[0], Low: fields[1]}, nil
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
		if !v.has(action.key) {
			c.addForms(ControlAction(i), action.forms)
		}
	}
	perPeer := func(f ControlForm) ControlField {
		if f.Low == FieldPeer {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(c.Forms, func(a, b ControlForm) int {
		return cmp.Or(cmp.Compare(perPeer(a), perPeer(b)), cmp.Compare(a.Action, b.Action))
	})
	used := slices.ContainsFunc(cfg.Peers, func(p Peer) bool { return p.ControlCommunities })
	if used && c.RS == 0 {
		v.at("rs-stand-in").warn("AS %d does not fit a standard community, so the standard forms with RS do nothing until it has a stand-in", cfg.ASN)
	}
	if used || v.isMap() {
		checkControlForms(v, c)
	}
	checkStandIns(v, cfg)
}

func checkControlForms(v value, c *ControlCommunities) {
	number := func(f ControlField) ControlField {
		if f == FieldRS && c.RS != 0 {
			return ControlField(c.RS)
		}
		return f
	}
	meanings := map[[2]ControlField]ControlAction{}
	for _, f := range c.Forms {
		community := [2]ControlField{number(f.High), number(f.Low)}
		first, seen := meanings[community]
		if !seen {
			meanings[community] = f.Action
			continue
		}
		earlier, later := controlActions[first].key, controlActions[f.Action].key
		switch {
		case first == f.Action:
		case v.has(earlier) || v.has(later):
			v.at(later).fail("%s:%s is also a form of %s", f.High, f.Low, earlier)
		default:
			// Our AS number happens to be one that the usual forms use.
			v.at(later).warn("%s:%s is also a form of %s here; give %s other forms", f.High, f.Low, earlier, later)
		}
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
