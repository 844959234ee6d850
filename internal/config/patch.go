package config

import (
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"
)

// Patch returns Text with some keys of one peer, group or station changed. The
// fragment is a map of those keys; one whose value is null is removed. Like
// Put, Patch does not check the result.
func (c *Config) Patch(kind Kind, name string, fragment []byte) ([]byte, error) {
	doc, err := c.document()
	if err != nil {
		return nil, err
	}
	changes, err := doc.parseAlone(fragment, kind.String())
	if err != nil {
		return nil, err
	}
	container := kind.container(doc.root)
	at := kind.find(container, name)
	if at < 0 {
		return nil, fmt.Errorf("%s %s: %w", kind, quote(name), ErrNotFound)
	}
	item := container.Content[at]
	if isNull(item) {
		*item = yaml.Node{Kind: yaml.MappingNode}
	}
	if item.Kind != yaml.MappingNode || changes.Kind != yaml.MappingNode {
		return nil, Problems{{File: kind.String(), Message: "only a map of keys can be patched, and only with one"}}
	}
	for pair := range slices.Chunk(changes.Content, 2) {
		switch i, remove := keyIndex(item, pair[0].Value), isNull(pair[1]); {
		case i >= 0 && remove:
			item.Content = slices.Delete(item.Content, i, i+2)
		case i >= 0:
			item.Content[i+1] = pair[1]
		case !remove:
			item.Content = append(item.Content, pair...)
		}
	}
	text, err := doc.text()
	if err != nil {
		return nil, err
	}
	return c.RestoreSecrets(text)
}
