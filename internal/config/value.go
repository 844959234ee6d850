package config

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A value is a YAML node with the place that a message about it should name.
type value struct {
	node *yaml.Node
	file string
	path string
	line int // of its key, where it has one
	d    *decoder
}

func (v value) problem(format string, args ...any) Problem {
	return Problem{File: v.file, Line: v.line, Key: v.path, Message: fmt.Sprintf(format, args...)}
}

func (v value) fail(format string, args ...any) { v.d.errors.add(v.problem(format, args...)) }
func (v value) warn(format string, args ...any) { v.d.warnings.add(v.problem(format, args...)) }

func (v value) isMap() bool  { return v.node.Kind == yaml.MappingNode }
func (v value) isList() bool { return v.node.Kind == yaml.SequenceNode }
func (v value) isNull() bool { return isNull(v.node) }

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

func (v value) child(n *yaml.Node, path string, line int) value {
	file := v.file
	if origin, included := v.d.document.origins[n]; included {
		file = origin
	}
	return value{node: n, file: file, path: path, line: line, d: v.d}
}

func (v value) member(i int) value {
	key := v.node.Content[i]
	return v.child(v.node.Content[i+1], joinKey(v.path, key.Value), key.Line)
}

func (v value) item(i int) value {
	n := v.node.Content[i]
	return v.child(n, v.path+"["+strconv.Itoa(i)+"]", n.Line)
}

func (v value) has(key string) bool { return keyIndex(v.node, key) >= 0 }

// at returns the value under key. Where the key is absent, because its value is
// a default or a group's, it returns the place where the key would be.
func (v value) at(key string) value {
	if i := keyIndex(v.node, key); i >= 0 {
		return v.member(i)
	}
	return value{node: &yaml.Node{}, file: v.file, path: joinKey(v.path, key), line: v.line, d: v.d}
}

func (v value) members() iter.Seq2[string, value] {
	return func(yield func(string, value) bool) {
		for i := 0; i < len(v.node.Content); i += 2 {
			if !yield(v.node.Content[i].Value, v.member(i)) {
				return
			}
		}
	}
}

// keyIndex finds a key in a mapping's Content, where its value follows it.
func keyIndex(n *yaml.Node, key string) int {
	if n != nil && n.Kind == yaml.MappingNode {
		for i := 0; i < len(n.Content); i += 2 {
			if n.Content[i].Value == key {
				return i
			}
		}
	}
	return -1
}

// valueOf returns the node under key, or nil.
func valueOf(n *yaml.Node, key string) *yaml.Node {
	if i := keyIndex(n, key); i >= 0 {
		return n.Content[i+1]
	}
	return nil
}

// text returns a scalar as it is written, whatever type YAML would give it, so
// that 1.10 stays an AS number and 64500:10 a community.
func (v value) text() (string, bool) {
	switch {
	case v.isNull():
		v.fail("needs a value")
	case v.isMap() && len(v.node.Content) == 2 && v.node.Style&yaml.FlowStyle == 0 && isNull(v.node.Content[1]):
		v.fail("a value that ends in a colon must be in quotes")
	case v.isMap():
		v.fail("want a single value, not a map")
	case v.isList():
		v.fail("want a single value, not a list")
	default:
		return strings.TrimSpace(v.node.Value), true
	}
	return "", false
}

func joinKey(path, key string) string {
	if quoted := quote(key); key == "" || quoted[1:len(quoted)-1] != key {
		key = quoted
	}
	if path == "" {
		return key
	}
	return path + "." + key
}

// quote shows a user's text in a message: short, and with no control character.
func quote(text string) string {
	const limit = 80
	if len(text) > limit {
		text = strings.ToValidUTF8(text[:limit], "") + "…"
	}
	return strconv.Quote(text)
}

// invalid says that text is not what was wanted.
func invalid(text, want string) error { return errors.New(quote(text) + " is not " + want) }

// warnOnce gives a warning that would otherwise come for every peer.
func (v value) warnOnce(message string) {
	if !v.d.warned[message] {
		v.d.warned[message] = true
		v.warn("%s", message)
	}
}

// claimUnique reports an error if another value already has that name.
func (v value) claimUnique(kind, name string) {
	if first, taken := v.d.taken[kind+" "+name]; taken {
		v.fail("%s %s is already at %s:%d", kind, quote(name), first.file, first.line)
	} else {
		v.d.taken[kind+" "+name] = v
	}
}

func (v value) needsOneOf(keys ...string) {
	if (v.isMap() || v.isNull()) && !slices.ContainsFunc(keys, v.has) {
		v.fail("needs one of the keys %s", strings.Join(keys, ", "))
	}
}

func (v value) excludes(a, b string) {
	if v.has(a) && v.has(b) {
		v.at(b).fail("cannot be used together with %s; keep one of them", a)
	}
}

// switched reports whether a value is a plain yes or no, and which.
func (v value) switched() (on, ok bool) {
	if v.node.Kind != yaml.ScalarNode {
		return false, false
	}
	on, err := parseBool(strings.TrimSpace(v.node.Value))
	return on, err == nil
}
