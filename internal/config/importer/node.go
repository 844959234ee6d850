package importer

import (
	"fmt"
	"iter"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ribglass/ribglass/internal/config"
)

type nodeKind uint8

const (
	scalarNode nodeKind = iota
	listNode
	mapNode
)

// A node is a value of a JSON, YAML or TOML file. An absent value is a nil
// node, which like null reads as zero. Reading a scalar marks it as used; one of the
// wrong type fails the conversion.
type node struct {
	doc      *document
	parent   *node
	key      string // within a map
	index    int    // within a list
	line     int    // 0 where the format's parser does not say
	kind     nodeKind
	value    string
	inexact  bool // the value was parsed as a float, which turns 1.10 into 1.1
	plain    bool // a YAML scalar without quotes
	children []*node
	used     bool
}

// get follows a dotted path of keys.
func (n *node) get(path string) *node {
	for key := range strings.SplitSeq(path, ".") {
		fields := n.fields()
		i := slices.IndexFunc(fields, func(field *node) bool { return strings.EqualFold(field.key, key) })
		if i < 0 {
			return nil
		}
		n = fields[i]
	}
	return n
}

func (n *node) fields() []*node {
	if n == nil {
		return nil
	}
	if n.kind != mapNode && !n.isEmpty() {
		n.fail("expected keys and values")
		return nil
	}
	return n.children
}

func (n *node) isEmpty() bool { return n == nil || n.value == "" && len(n.children) == 0 }

// list returns a list's items. Any other value is a list of one.
func (n *node) list() []*node {
	switch {
	case n.isEmpty():
		return nil
	case n.kind == listNode:
		return n.children
	}
	return []*node{n}
}

// words yields a list's items, split further at commas and spaces.
func (n *node) words() iter.Seq2[*node, string] {
	return func(yield func(*node, string) bool) {
		for _, item := range n.list() {
			for word := range strings.FieldsFuncSeq(item.text(), func(r rune) bool { return r == ',' || isBlank(r) }) {
				if !yield(item, word) {
					return
				}
			}
		}
	}
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) }

// verbatim returns a scalar with its spaces, which matter in a password or a pattern.
func (n *node) verbatim() string {
	if n == nil {
		return ""
	}
	if len(n.children) > 0 {
		n.fail("expected a single value")
	}
	n.used = true
	return n.value
}

func (n *node) text() string { return strings.TrimSpace(n.verbatim()) }

func (n *node) flag(fallback bool) bool {
	switch text := strings.ToLower(n.text()); text {
	case "":
		return fallback
	case "true", "t", "yes", "on", "1":
		return true
	case "false", "f", "no", "off", "0":
		return false
	default:
		n.fail("%.60q is neither true nor false", text)
		return fallback
	}
}

func (n *node) number(fallback uint32) uint32 {
	text := n.text()
	if text == "" {
		return fallback
	}
	// Programs write 30 as 30.0 or 3e1, but 1.000 may be a thousand.
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || v < 0 || v > math.MaxUint32 || v != math.Trunc(v) || strings.HasSuffix(text, ".000") {
		n.fail("%.60q is not a whole number from 0 to 4294967295", text)
		return 0
	}
	return uint32(v)
}

func (n *node) asn() uint32 { return n.parseASN(n.text()) }

func (n *node) parseASN(text string) uint32 {
	if text == "" || text == "0" {
		return 0
	}
	if n.inexact {
		n.fail("%.60q is ambiguous: write the AS number without a point", text)
		return 0
	}
	asn, err := config.ParseASN(text)
	if err != nil {
		n.fail("%v", err)
	}
	return asn
}

func (n *node) asns() words {
	var list words
	for at, word := range n.words() {
		list = append(list, fmt.Sprint(at.parseASN(word)))
	}
	return list
}

func (n *node) address() netip.Addr {
	text := n.text()
	address, err := netip.ParseAddr(text)
	if err != nil && text != "" {
		n.fail("%.60q is not an IP address", text)
	}
	return address.Unmap()
}

// prefix reads a prefix, or an address as the prefix of itself alone.
func (n *node) prefix() netip.Prefix {
	text := n.text()
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(address, address.BitLen())
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		n.fail("%.60q is not a prefix", text)
	}
	return prefix.Masked()
}

// choose translates one of a few words. The key "" is for an absent value.
func (n *node) choose(meanings map[string]string) string {
	meaning, known := meanings[strings.ToLower(n.text())]
	if !known {
		n.fail("%.60q is not a known choice", n.text())
	}
	return meaning
}

func (n *node) fail(format string, args ...any) {
	if n != nil {
		n.doc.conversion.fail(n, format, args...)
	}
}

func (n *node) useAll() {
	if n != nil {
		n.used = true
		for _, child := range n.children {
			child.useAll()
		}
	}
}

// unused yields the largest subtrees that set something and of which nothing was read.
func (n *node) unused() iter.Seq[*node] {
	return func(yield func(*node) bool) {
		switch {
		case n == nil:
		case n.parent != nil && !n.contains((*node).isUsed):
			if n.contains(n.doc.counts) {
				yield(n)
			}
		default:
			for _, child := range n.children {
				for m := range child.unused() {
					if !yield(m) {
						return
					}
				}
			}
		}
	}
}

func (n *node) contains(test func(*node) bool) bool {
	return n != nil && (test(n) || slices.ContainsFunc(n.children, func(child *node) bool { return child.contains(test) }))
}

func (n *node) isUsed() bool { return n.used }

func (n *node) hasValue() bool { return n.value != "" }

// isSet reports whether n is a scalar that is not empty, zero or off.
func (n *node) isSet() bool {
	switch strings.ToLower(n.value) {
	case "", "false", "no", "off", "0", "none":
		return false
	}
	return true
}

func (n *node) path(indexed bool) string {
	switch {
	case n == nil || n.parent == nil:
		return ""
	case n.parent.kind == listNode && indexed:
		return fmt.Sprintf("%s[%d]", n.parent.path(indexed), n.index)
	case n.parent.kind == listNode:
		return n.parent.path(indexed)
	}
	key := fmt.Sprintf("%.60s", n.key)
	if strings.ContainsFunc(key, isBlank) {
		key = strconv.Quote(key)
	}
	return strings.TrimPrefix(n.parent.path(indexed)+"."+key, ".")
}

// place begins a message, as in "clients.yml:12: clients[3].ip: ".
func (n *node) place() string {
	if n == nil {
		return ""
	}
	place := n.doc.lineName(n.line)
	if n.parent != nil {
		place += ": " + n.path(true)
	}
	return place + ": "
}
