package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Kind is a sort of thing that an edit can put or delete.
type Kind uint8

// The kinds. A peer's name is its address.
const (
	KindPeer Kind = iota
	KindGroup
	KindPolicy
	KindPrefixSet
	KindStation
)

// ErrNotFound is wrapped by the error for an edit that names something which is not in the text.
var ErrNotFound = errors.New("not found")

// kinds says where each kind is kept. One with a nameKey is an item of a list;
// the others are values of a map.
var kinds = [...]struct {
	noun    string
	path    []string
	nameKey string
}{
	KindPeer:      {"peer", []string{"peers"}, "address"},
	KindGroup:     {"group", []string{"groups"}, ""},
	KindPolicy:    {"policy", []string{"policies"}, ""},
	KindPrefixSet: {"prefix set", []string{"prefix-sets"}, ""},
	KindStation:   {"station", []string{"bmp", "stations"}, "name"},
}

func (k Kind) String() string { return kinds[k].noun }

// Put returns Text with one thing added, or replaced whole. The fragment is its
// YAML as it would stand in the file; for a peer or station, the name may be
// given in the fragment, the argument or both. A Hidden secret keeps its value.
// Put does not check the result: Parse does.
func (c *Config) Put(kind Kind, name string, fragment []byte) ([]byte, error) {
	doc, err := c.document()
	if err != nil {
		return nil, err
	}
	item, err := doc.parseAlone(fragment, kind.String())
	if err != nil {
		return nil, err
	}
	name, err = kind.nameItem(item, name)
	if err != nil {
		return nil, err
	}
	if err := doc.expandDottedKeys(item); err != nil {
		return nil, Problems{{File: kind.String(), Message: err.Error()}}
	}
	container := kind.container(doc.root)
	switch i := kind.find(container, name); {
	case i >= 0:
		container.Content[i] = item
	case container.Kind == yaml.SequenceNode:
		container.Content = append(container.Content, item)
	default:
		container.Content = append(container.Content, stringNode(name), item)
	}
	text, err := doc.text()
	if err != nil {
		return nil, err
	}
	return c.RestoreSecrets(text)
}

// Delete returns Text without one thing. Parse finds what still refers to it.
func (c *Config) Delete(kind Kind, name string) ([]byte, error) {
	return DeleteEach(c, kind, []string{name})
}

// DeleteEach is Delete for several things of one kind.
func DeleteEach(c *Config, kind Kind, names []string) ([]byte, error) {
	doc, err := c.document()
	if err != nil {
		return nil, err
	}
	container := kind.container(doc.root)
	places, err := kind.findEach(container, names)
	if err != nil {
		return nil, err
	}
	for _, i := range slices.Backward(places) {
		if container.Kind == yaml.SequenceNode {
			container.Content = slices.Delete(container.Content, i, i+1)
		} else {
			container.Content = slices.Delete(container.Content, i-1, i+1)
		}
	}
	return doc.text()
}

// document parses Text again: a Config does not keep the tree, which is many
// times larger.
func (c *Config) document() (*document, error) { return parseDocument(c.Text(), c.Name) }

// parseDocument reads one text, leaving its includes as they are.
func parseDocument(text []byte, name string) (doc *document, err error) {
	doc = newDocument(&problemList{})
	doc.root, err = doc.parseAlone(text, name)
	return doc, err
}

func (doc *document) parseAlone(raw []byte, name string) (*yaml.Node, error) {
	text, err := decodeText(raw, name)
	if err != nil {
		return nil, err
	}
	root := doc.parse(text, name)
	if doc.errors.count > 0 {
		return nil, doc.errors.sorted(name)
	}
	return root, nil
}

func stringNode(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
}

// nameItem determines the name of a fragment. For a peer or station, it adds the name to
// the fragment if it is missing.
func (k Kind) nameItem(item *yaml.Node, name string) (string, error) {
	fail := func(format string, args ...any) (string, error) {
		return "", Problems{{File: k.String(), Line: item.Line, Message: fmt.Sprintf(format, args...)}}
	}
	nameKey := kinds[k].nameKey
	switch own := valueOf(item, nameKey); {
	case nameKey == "":
	case item.Kind != yaml.MappingNode:
		return fail("want a map of the %s's keys", k)
	case own == nil:
		item.Content = slices.Insert(item.Content, 0, stringNode(nameKey), stringNode(name))
	case name == "":
		name = own.Value
	case k.canonical(own.Value) != k.canonical(name):
		return fail("its %s is %s, not %s", nameKey, quote(own.Value), quote(name))
	}
	if _, err := parseName(name); err != nil {
		return fail("%v", err)
	}
	return name, nil
}

// canonical gives each spelling of an address the same name.
func (k Kind) canonical(name string) string {
	name = strings.TrimSpace(name)
	if a, err := parseAddress(name); err == nil && k == KindPeer {
		return a.String()
	}
	return name
}

// container returns the list or map that holds the kind, making it if need be.
func (k Kind) container(root *yaml.Node) *yaml.Node {
	n := root
	for i, key := range kinds[k].path {
		wanted := &yaml.Node{Kind: yaml.MappingNode}
		if i == len(kinds[k].path)-1 && kinds[k].nameKey != "" {
			wanted.Kind = yaml.SequenceNode
		}
		switch at := keyIndex(n, key); {
		case at < 0:
			n.Content = append(n.Content, stringNode(key), wanted)
		case n.Content[at+1].Kind == wanted.Kind && len(n.Content[at+1].Content) > 0:
			wanted = n.Content[at+1]
		case len(n.Content[at+1].Content) > 0:
			// A single item was written without brackets.
			wanted.Content = []*yaml.Node{n.Content[at+1]}
			n.Content[at+1] = wanted
		default:
			n.Content[at+1] = wanted
		}
		n = wanted
	}
	return n
}

// find returns the index in the container's Content of the thing with that name, or -1.
func (k Kind) find(container *yaml.Node, name string) int {
	if places, err := k.findEach(container, []string{name}); err == nil {
		return places[0]
	}
	return -1
}

// findEach returns the indexes in the container's Content of the things with those names,
// in rising order.
func (k Kind) findEach(container *yaml.Node, names []string) (places []int, err error) {
	index := map[string]int{}
	for i, n := range container.Content {
		if container.Kind == yaml.MappingNode && i%2 == 0 {
			index[k.canonical(n.Value)] = i + 1
		} else if own := valueOf(n, kinds[k].nameKey); own != nil && container.Kind == yaml.SequenceNode {
			index[k.canonical(own.Value)] = i
		}
	}
	for _, name := range names {
		i, found := index[k.canonical(name)]
		if !found {
			return nil, fmt.Errorf("%s %s: %w", k, quote(name), ErrNotFound)
		}
		places = append(places, i)
	}
	slices.Sort(places)
	return slices.Compact(places), nil
}
