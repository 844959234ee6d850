package config

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// mergedKeys are the maps in which a peer overrides only the same keys of its group. Any
// other map of a peer replaces its group's whole.
var mergedKeys = []string{"filters", "irr", "peeringdb", "attributes", "next-hop"}

// shorthandKeys names the key that a single value stands for, where a map may stand.
var shorthandKeys = map[string]string{"max-prefixes": "limit", "stats-threshold": "change"}

// setKey sets a key of an item, or removes it if the value is null. A dotted key, such as
// max-prefixes.limit, changes one key of a map and keeps the others that are in force, even
// if they come from the item's group.
func (doc *document) setKey(item, group, key, value *yaml.Node) error {
	path := strings.Split(key.Value, ".")
	if len(path) > maxDepth || slices.Contains(path, "") {
		return fmt.Errorf("%s is not a key, such as max-prefixes.limit", quote(key.Value))
	}
	for depth, name := range path[:len(path)-1] {
		group = valueOf(group, name)
		inner := valueOf(item, name)
		if inner == nil {
			inner = &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle}
			if group != nil && (depth > 0 || !slices.Contains(mergedKeys, name)) {
				inner = doc.copyTree(group)
			} else if isNull(value) {
				return nil
			}
			item.Content = append(item.Content, stringNode(name), inner)
		}
		if on, err := parseBool(inner.Value); err == nil && !on && isNull(value) {
			return nil // removing a key must not switch a feature on
		}
		if !spellAsMap(inner, name) {
			return fmt.Errorf("%s is not a map of keys here, so give its whole value", strings.Join(path[:depth+1], "."))
		}
		item = inner
	}
	key = doc.copyNode(key)
	key.Value = path[len(path)-1]
	switch i, remove := keyIndex(item, key.Value), isNull(value); {
	case i >= 0 && remove:
		item.Content = slices.Delete(item.Content, i, i+2)
	case i >= 0:
		item.Content[i+1] = doc.copyTree(value)
	case !remove:
		item.Content = append(item.Content, key, doc.copyTree(value))
	}
	return nil
}

// spellAsMap rewrites a switch or a shorthand as the map that it stands for.
func spellAsMap(n *yaml.Node, name string) bool {
	if n.Kind != yaml.ScalarNode {
		return n.Kind == yaml.MappingNode
	}
	var pairs []string
	switch on, err := parseBool(n.Value); {
	case on && name == "max-as-path":
		pairs = []string{"import", fmt.Sprint(defaultMaxASPath.Import), "export", fmt.Sprint(defaultMaxASPath.Export)}
	case err == nil || isNull(n):
	case shorthandKeys[name] != "":
		pairs = []string{shorthandKeys[name], n.Value}
	default:
		return false
	}
	*n = yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle}
	for _, text := range pairs {
		n.Content = append(n.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: text})
	}
	return true
}

func (doc *document) copyTree(n *yaml.Node) *yaml.Node {
	n = doc.copyNode(n)
	for i, child := range n.Content {
		n.Content[i] = doc.copyTree(child)
	}
	return n
}
