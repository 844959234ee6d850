package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Patch returns Text with some keys of one peer, group or station changed. The
// fragment is a map of those keys; one whose value is null is removed. A dotted key, such
// as max-prefixes.limit, changes one key of a map. Like Put, Patch does not check the result.
func (c *Config) Patch(kind Kind, name string, fragment []byte) ([]byte, error) {
	return PatchEach(c, kind, []string{name}, fragment)
}

// PatchEach is Patch for several things of one kind.
func PatchEach(c *Config, kind Kind, names []string, fragment []byte) ([]byte, error) {
	doc, err := c.document()
	if err != nil {
		return nil, err
	}
	changes, err := doc.parseAlone(fragment, kind.String())
	if err != nil {
		return nil, err
	}
	container := kind.container(doc.root)
	places, err := kind.findEach(container, names)
	if err != nil {
		return nil, err
	}
	for _, at := range places {
		if err := doc.patch(container.Content[at], changes); err != nil {
			return nil, Problems{{File: kind.String(), Message: err.Error()}}
		}
	}
	text, err := doc.text()
	if err != nil {
		return nil, err
	}
	return c.RestoreSecrets(text)
}

func (doc *document) patch(item, changes *yaml.Node) error {
	if isNull(item) {
		*item = yaml.Node{Kind: yaml.MappingNode}
	}
	if item.Kind != yaml.MappingNode || changes.Kind != yaml.MappingNode {
		return errors.New("only a map of keys can be patched, and only with one")
	}
	var group *yaml.Node
	if name := cmp.Or(valueOf(changes, "group"), valueOf(item, "group")); name != nil {
		group = valueOf(valueOf(doc.root, "groups"), strings.TrimSpace(name.Value))
	}
	for pair := range slices.Chunk(changes.Content, 2) {
		if err := doc.setKey(item, group, pair[0], pair[1]); err != nil {
			return err
		}
		// Each item gets a copy of the values, as it would through an alias.
		if doc.aliasBytes > maxAliasBytes {
			return fmt.Errorf("the change adds more than %d MiB; put the values in a group instead", maxAliasBytes>>20)
		}
	}
	return nil
}

// expandDottedKeys lets a new item have the dotted keys that a patch may have.
func (doc *document) expandDottedKeys(item *yaml.Node) error {
	if item.Kind != yaml.MappingNode {
		return nil
	}
	pairs, dotted := item.Content, &yaml.Node{Kind: yaml.MappingNode}
	item.Content = nil
	for pair := range slices.Chunk(pairs, 2) {
		if strings.Contains(pair[0].Value, ".") {
			dotted.Content = append(dotted.Content, pair...)
		} else {
			item.Content = append(item.Content, pair...)
		}
	}
	return doc.patch(item, dotted)
}
