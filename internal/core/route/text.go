package route

import (
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// String returns the form that ParseAttrs reads. It leaves out ORIGIN IGP and
// the next hop 0.0.0.0.
func (a Attrs) String() string {
	d := a.Decode()
	words := []string{"path=" + string(a.ASPath().appendText(nil, ','))}
	add := func(key string, values ...string) {
		if text := strings.Join(values, ","); text != "" {
			words = append(words, key+"="+text)
		}
	}
	addNumber := func(key string, n *uint32) {
		if n != nil {
			add(key, strconv.FormatUint(uint64(*n), 10))
		}
	}
	if d.LinkLocal.IsValid() {
		add("nexthop", d.NextHop.String(), d.LinkLocal.String())
	} else if d.NextHop.IsValid() && d.NextHop != netip.IPv4Unspecified() {
		add("nexthop", d.NextHop.String())
	}
	if a.Origin() != OriginIGP {
		add("origin", d.Origin)
	}
	addNumber("med", d.MED)
	addNumber("localpref", d.LocalPref)
	if d.AtomicAggregate {
		words = append(words, "atomic-aggregate")
	}
	if d.Aggregator != nil {
		add("aggregator", fmt.Sprintf("%d:%s", d.Aggregator.ASN, d.Aggregator.Address))
	}
	add("community", d.Communities...)
	add("ext", d.ExtCommunities...)
	add("large", d.LargeCommunities...)
	add("originator", d.OriginatorID)
	add("cluster", d.ClusterList...)
	addNumber("otc", d.OTC)
	for _, raw := range d.Other {
		add("attr", fmt.Sprintf("%d:%02x:%s", raw.Type, raw.Flags, raw.Value))
	}
	return strings.Join(words, " ")
}

// ParseAttrs reads attributes from words, in any order and all optional:
//
//	path=(65001,65002),64510,64511,{64512,64513}   see ASPath.AppendText
//	nexthop=192.0.2.1   nexthop=2001:db8::1,fe80::1
//	origin=igp|egp|incomplete   med=5   localpref=200   otc=64510
//	community=0:64520,no-export   large=64500:1:2   ext=rt:64500:1
//	atomic-aggregate   aggregator=64510:192.0.2.1
//	originator=192.0.2.1   cluster=192.0.2.2,192.0.2.3
//	attr=99:c0:beef   type, then flags and value in hexadecimal
//
// What is left out is as after Editor.Reset(nil).
func ParseAttrs(text string) (Attrs, error) {
	var e Editor
	e.Reset(nil)
	seen := map[string]bool{}
	for word := range strings.FieldsSeq(text) {
		key, value, _ := strings.Cut(word, "=")
		parse, ok := wordParsers[key]
		if !ok {
			return nil, fmt.Errorf("unknown attribute %q: want one of %s", key, strings.Join(slices.Sorted(maps.Keys(wordParsers)), ", "))
		}
		if seen[key] && key != "attr" {
			return nil, fmt.Errorf("%s is given twice", key)
		}
		seen[key] = true
		if err := parse(&e, value); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		if e.Overflowed() {
			return nil, fmt.Errorf("%s: the attribute passes 65,535 bytes", key)
		}
	}
	return slices.Clone(e.Attrs()), nil
}

type wordParser func(e *Editor, text string) error

var wordParsers = map[string]wordParser{
	"path":       valueParser(AttrASPath, parsePath),
	"nexthop":    parseNextHop,
	"origin":     valueParser(AttrOrigin, parseOrigin),
	"med":        valueParser(AttrMED, parseNumber),
	"localpref":  valueParser(AttrLocalPref, parseNumber),
	"otc":        valueParser(AttrOTC, parseNumber),
	"aggregator": valueParser(AttrAggregator, parseAggregator),
	"originator": valueParser(AttrOriginatorID, listParser(parseID, be.AppendUint32)),
	"cluster":    valueParser(AttrClusterList, listParser(parseID, be.AppendUint32)),
	"community":  valueParser(AttrCommunities, listParser(ParseCommunity, appendCommunity)),
	"large":      valueParser(AttrLargeCommunities, listParser(ParseLargeCommunity, appendLargeCommunity)),
	"ext":        valueParser(AttrExtCommunities, listParser(ParseExtCommunity, appendExtCommunity)),
	"attr":       parseRaw,

	"atomic-aggregate": valueParser(AttrAtomicAggregate, func(text string) ([]byte, error) { return []byte(text), nil }),
}

func valueParser(t AttrType, parse func(string) ([]byte, error)) wordParser {
	return func(e *Editor, text string) error {
		value, err := parse(text)
		if err != nil {
			return err
		}
		return setChecked(e, rules[t].category, t, value)
	}
}

func setChecked(e *Editor, flags AttrFlags, t AttrType, value []byte) error {
	if _, problem := (checker{confed: true, zeroAS: true}).check(flags, t, value); problem != "" {
		return errors.New(t.String() + " " + problem)
	}
	e.Set(flags, t, value)
	return nil
}

func listParser[Item any](parse func(string) (Item, error), appendItem func([]byte, Item) []byte) func(string) ([]byte, error) {
	return func(text string) (value []byte, err error) {
		for field := range strings.SplitSeq(text, ",") {
			item, err := parse(field)
			if err != nil {
				return nil, err
			}
			value = appendItem(value, item)
		}
		return value, nil
	}
}

func parseNumber(text string) ([]byte, error) {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return nil, fmt.Errorf("%q is not a number up to 4294967295", text)
	}
	return be.AppendUint32(nil, uint32(n)), nil
}

func parseOrigin(text string) ([]byte, error) {
	origin := slices.Index(originNames, text)
	if origin < 0 {
		return nil, fmt.Errorf("%q is not one of %s", text, strings.Join(originNames, ", "))
	}
	return []byte{byte(origin)}, nil
}

func parseAggregator(text string) ([]byte, error) {
	asn, address, _ := strings.Cut(text, ":")
	value, err := parseNumber(asn)
	if err != nil {
		return nil, err
	}
	id, err := parseID(address)
	return be.AppendUint32(value, id), err
}

func parseNextHop(e *Editor, text string) error {
	first, second, both := strings.Cut(text, ",")
	global, err := netip.ParseAddr(first)
	if err != nil {
		return fmt.Errorf("%q is not an IP address", first)
	}
	linkLocal, _ := netip.ParseAddr(second)
	if both && (!global.Is6() || !linkLocal.Is6()) {
		return fmt.Errorf("%q is not two IPv6 addresses", text)
	}
	e.SetNextHop(global, linkLocal)
	return nil
}

func parseRaw(e *Editor, text string) error {
	typeText, rest, _ := strings.Cut(text, ":")
	flagsText, valueText, _ := strings.Cut(rest, ":")
	code, typeErr := strconv.ParseUint(typeText, 10, 8)
	flags, flagsErr := strconv.ParseUint(flagsText, 16, 8)
	value, valueErr := hex.DecodeString(valueText)
	if errors.Join(typeErr, flagsErr, valueErr) != nil {
		return fmt.Errorf("%q is not a type, hexadecimal flags and a hexadecimal value, as in 99:c0:beef", text)
	}
	t := AttrType(code)
	if slices.Contains([]AttrType{AttrNextHop, AttrMPReach, AttrMPUnreach, AttrAS4Path, AttrAS4Aggregator}, t) {
		return fmt.Errorf("%s exists only on the wire", t)
	}
	return setChecked(e, AttrFlags(flags), t, value)
}

func parsePath(text string) (path []byte, err error) {
	if text == "" {
		return nil, nil
	}
	current, last := SegmentSequence, -1 // last is where a segment that may grow starts in path
	for field := range strings.SplitSeq(text, ",") {
		for t, marks := range brackets {
			if marks != "" && current == SegmentSequence && strings.HasPrefix(field, marks[:1]) {
				field, current, last = field[1:], SegmentType(t), -1
			}
		}
		closes := false
		if current != SegmentSequence {
			field, closes = strings.CutSuffix(field, brackets[current][1:])
		}
		asn, err := parseNumber(field)
		if err != nil {
			return nil, err
		}
		if last < 0 || path[last+1] == maxSegmentLength {
			last, path = len(path), append(path, byte(current), 0)
		}
		path[last+1]++
		path = append(path, asn...)
		if closes {
			current, last = SegmentSequence, -1
		}
	}
	if current != SegmentSequence {
		return nil, fmt.Errorf("%q lacks a closing %s", text, brackets[current][1:])
	}
	return path, nil
}
