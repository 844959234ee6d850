package compare

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
)

// gaps are the details that a dump does not record as they are in the view.
type gaps uint8

const (
	zeroMED   gaps = 1 << iota // a MED of 0 is left out
	linkLocal                  // so is the second next hop
	localPref                  // a table has it, though an external peer is never sent it
	ownOTC                     // a table lacks the Only-to-Customer that is added on the way out (RFC 9234 §5)
)

var communitySizes = [256]int{route.AttrCommunities: 4, route.AttrExtCommunities: 8, route.AttrLargeCommunities: 12, route.AttrIPv6ExtCommunities: 20}

// A matcher tells whether two routes are the same to a member.
type matcher struct {
	old, ours []byte
	items     [][]byte
	// The last pair that was the same. Most members are sent the same route.
	sameOld, sameOurs route.Attrs
	sameGaps          gaps
}

func (m *matcher) same(old, ours route.Attrs, g gaps) bool {
	if bytes.Equal(old, ours) || g == m.sameGaps && bytes.Equal(old, m.sameOld) && bytes.Equal(ours, m.sameOurs) {
		return true
	}
	if old.NextHop() != ours.NextHop() || g&linkLocal == 0 && old.LinkLocal() != ours.LinkLocal() {
		return false
	}
	open := g.forRoute(old)
	m.old, m.ours = m.appendCanonical(m.old[:0], old, open), m.appendCanonical(m.ours[:0], ours, open)
	if !bytes.Equal(m.old, m.ours) {
		return false
	}
	m.sameOld, m.sameOurs, m.sameGaps = append(m.sameOld[:0], old...), append(m.sameOurs[:0], ours...), g
	return true
}

// forRoute removes ownOTC from the gaps if the old route has Only-to-Customer.
func (g gaps) forRoute(old route.Attrs) gaps {
	if _, marked := old.OTC(); marked {
		return g &^ ownOTC
	}
	return g
}

// ignores reports whether an attribute says no more than its absence would.
func (g gaps) ignores(attr route.Attribute) bool {
	switch attr.Type {
	case route.AttrLocalPref:
		return g&localPref != 0 || binary.BigEndian.Uint32(attr.Value) == route.DefaultLocalPref
	case route.AttrMED:
		return g&zeroMED != 0 && binary.BigEndian.Uint32(attr.Value) == 0
	}
	return attr.Type == route.AttrOTC && g&ownOTC != 0
}

// appendCanonical appends the attributes without the details in which servers may differ: flags,
// the order and repetition of communities, and where a path is cut into sequences.
func (m *matcher) appendCanonical(dst []byte, attrs route.Attrs, g gaps) []byte {
	for attr := range attrs.All() {
		if g.ignores(attr) {
			continue
		}
		dst = append(dst, byte(attr.Type), 0, 0, 0, 0)
		start := len(dst)
		switch size := communitySizes[attr.Type]; {
		case size > 0:
			m.items = slices.AppendSeq(m.items[:0], slices.Chunk(attr.Value, size))
			slices.SortFunc(m.items, bytes.Compare)
			for _, item := range slices.CompactFunc(m.items, bytes.Equal) {
				dst = append(dst, item...)
			}
		case attr.Type == route.AttrASPath:
			dst = route.ASPath(attr.Value).AppendText(dst)
		default:
			dst = append(dst, attr.Value...)
		}
		binary.BigEndian.PutUint32(dst[start-4:], uint32(len(dst)-start))
	}
	return dst
}

// describeChange names the attributes that differ, as in "med 5 -> none; community +64500:1".
func describeChange(old, ours route.Attrs, g gaps) string {
	g = g.forRoute(old)
	was, is := wordsOf(old, g), wordsOf(ours, g)
	keys := slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(is))
	slices.Sort(keys)
	var changes []string
	for _, key := range slices.Compact(keys) {
		change := cmp.Or(was[key], "none") + " -> " + cmp.Or(is[key], "none")
		if key == "community" || key == "ext" || key == "large" {
			change = strings.Join(slices.Concat(onlyIn(was[key], is[key], "-"), onlyIn(is[key], was[key], "+")), " ")
		}
		if was[key] != is[key] && change != "" {
			changes = append(changes, key+" "+change)
		}
	}
	return strings.Join(changes, "; ")
}

// wordsOf returns the words of Attrs.String by their keys.
func wordsOf(attrs route.Attrs, g gaps) map[string]string {
	words := map[string]string{"origin": "igp"}
	var e route.Editor
	e.Reset(attrs)
	for attr := range attrs.All() {
		if g.ignores(attr) {
			e.Remove(attr.Type)
		}
	}
	if g&linkLocal != 0 {
		e.SetNextHop(attrs.NextHop(), netip.Addr{})
	}
	for word := range strings.FieldsSeq(e.Attrs().String()) {
		if key, value, hasValue := strings.Cut(word, "="); !hasValue {
			words[key] = "set"
		} else if key != "attr" {
			words[key] = value
		}
	}
	for _, raw := range attrs.Decode().Other {
		words[fmt.Sprint("attribute ", raw.Type)] = "0x" + raw.Value
	}
	return words
}

func onlyIn(list, other, sign string) (items []string) {
	have := map[string]bool{"": true}
	for item := range strings.SplitSeq(other, ",") {
		have[item] = true
	}
	for item := range strings.SplitSeq(list, ",") {
		if !have[item] {
			have[item], items = true, append(items, sign+item)
		}
	}
	return items
}
