package importer

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"
)

// readYAML takes the keys of every document in the file, as files are often joined.
func readYAML(root *node, text []byte) error {
	root.kind = mapNode
	seen := map[string]bool{}
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var doc yaml.Node
		err := decoder.Decode(&doc)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return withInvisibleCause(err, text)
		}
		if top := doc.Content[0]; top.ShortTag() != "!!null" {
			if err := fillYAMLMap(root, top, seen, 0); err != nil {
				return err
			}
		}
	}
}

// invisibleFault matches white space that an editor hides and YAML does not take as such.
var invisibleFault = regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]|^[ \w:-]*\x{a0}`)

// withInvisibleCause adds a hint to a syntax error, if the text has such white space.
func withInvisibleCause(err error, text []byte) error {
	at := invisibleFault.FindIndex(text)
	if at == nil {
		return err
	}
	return fmt.Errorf("%w (line %d has a tab or a no-break space: use plain spaces)", err, 1+bytes.Count(text[:at[0]], []byte("\n")))
}

func fillYAML(n *node, y *yaml.Node) error {
	switch {
	case y.Kind == yaml.AliasNode:
		return fillYAML(n, y.Alias)
	case y.Kind == yaml.MappingNode:
		n.kind = mapNode
		return fillYAMLMap(n, y, map[string]bool{}, 0)
	case y.Kind == yaml.SequenceNode:
		n.kind = listNode
		for _, item := range y.Content {
			child, err := n.add("", item.Line)
			if err != nil {
				return err
			}
			if err := fillYAML(child, item); err != nil {
				return err
			}
		}
	case y.ShortTag() != "!!null":
		n.value, n.plain = y.Value, y.Style == 0
		n.doc.textBytes += len(y.Value)
		if n.doc.textBytes > MaxFileSize {
			return fmt.Errorf("aliases expand to more than %d MB", MaxFileSize>>20)
		}
	}
	return nil
}

// fillYAMLMap adds y's own keys, then those of its merges (<<) that are not yet seen.
func fillYAMLMap(n *node, y *yaml.Node, seen map[string]bool, merges int) error {
	if y.Kind == yaml.AliasNode {
		y = y.Alias
	}
	n.doc.values += len(y.Content)/2 + 1
	if merges > maxDepth || n.doc.values > maxValues {
		return fmt.Errorf("line %d: aliases expand to more than %d values, or %d deep", y.Line, maxValues, maxDepth)
	}
	if y.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: expected keys and values", y.Line)
	}
	var merged []*yaml.Node
	for pair := range slices.Chunk(y.Content, 2) {
		switch key, value := pair[0], pair[1]; {
		case key.ShortTag() == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case key.ShortTag() == "!!merge":
			merged = append(merged, value)
		case seen[key.Value] && merges == 0:
			return fmt.Errorf("line %d: the key %.60q appears twice", key.Line, key.Value)
		case !seen[key.Value]:
			seen[key.Value] = true
			child, err := n.add(key.Value, key.Line)
			if err != nil {
				return err
			}
			if err := fillYAML(child, value); err != nil {
				return err
			}
		}
	}
	for _, source := range merged {
		if err := fillYAMLMap(n, source, seen, merges+1); err != nil {
			return err
		}
	}
	return nil
}
