package importer

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
	"go.yaml.in/yaml/v3"
)

const (
	maxDepth  = 64
	maxValues = 2_000_000 // once YAML's aliases are expanded
	maxKeys   = 100_000   // in one map
)

// A document is one input, as a tree.
type document struct {
	conversion *conversion
	name       string
	root       *node
	values     int
	textBytes  int
}

// A syntax fills in the root of a document.
type syntax func(root *node, text []byte) error

func (c *conversion) open(f File, read syntax) (*node, error) {
	if len(f.Text) > MaxFileSize {
		return nil, fmt.Errorf("%s: larger than %d MB", f.Name, MaxFileSize>>20)
	}
	if len(bytes.TrimSpace(f.Text)) == 0 {
		return nil, fmt.Errorf("%s: the file is empty", f.Name)
	}
	d := &document{conversion: c, name: f.Name}
	d.root = &node{doc: d}
	if err := read(d.root, f.Text); err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	if d.root.kind != mapNode {
		return nil, fmt.Errorf("%s: expected keys and values at the top", f.Name)
	}
	c.documents = append(c.documents, d)
	return d.root, nil
}

// add appends an empty child.
func (n *node) add(key string, line int) (*node, error) {
	depth := 0
	for above := n; above != nil; above = above.parent {
		depth++
	}
	switch n.doc.values++; {
	case depth > maxDepth:
		return nil, fmt.Errorf("values are nested more than %d deep", maxDepth)
	case n.doc.values > maxValues:
		return nil, fmt.Errorf("more than %d values", maxValues)
	case n.kind == mapNode && len(n.children) == maxKeys:
		return nil, fmt.Errorf("more than %d keys in one place", maxKeys)
	}
	child := &node{doc: n.doc, parent: n, key: key, index: len(n.children), line: line}
	n.children = append(n.children, child)
	return child, nil
}

func readJSON(root *node, text []byte) error {
	r := jsonReader{decoder: jsontext.NewDecoder(bytes.NewBuffer(text)), text: text, line: 1}
	err := r.fill(root)
	if err == nil {
		if _, err = r.decoder.ReadToken(); errors.Is(err, io.EOF) {
			return nil
		}
		err = errors.New("text follows the JSON value")
	}
	if bad, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return fmt.Errorf("line %d: bad JSON: %w", r.lineAt(bad.ByteOffset), bad.Err)
	}
	return fmt.Errorf("line %d: %w", r.lineAt(r.decoder.InputOffset()), err)
}

type jsonReader struct {
	decoder *jsontext.Decoder
	text    []byte
	offset  int64 // up to which lines are counted
	line    int
}

func (r *jsonReader) lineAt(offset int64) int {
	if offset = min(offset, int64(len(r.text))); offset > r.offset {
		r.line += bytes.Count(r.text[r.offset:offset], []byte("\n"))
		r.offset = offset
	}
	return r.line
}

func (r *jsonReader) fill(n *node) error {
	token, err := r.decoder.ReadToken()
	if err != nil {
		return err
	}
	if n.parent != nil {
		n.line = r.lineAt(r.decoder.InputOffset())
	}
	switch token.Kind() {
	case '{':
		n.kind = mapNode
	case '[':
		n.kind = listNode
	case 'n':
		return nil
	default:
		n.value = token.String()
		return nil
	}
	for next := r.decoder.PeekKind(); next != '}' && next != ']'; next = r.decoder.PeekKind() {
		var key string
		if n.kind == mapNode {
			if token, err = r.decoder.ReadToken(); err != nil {
				return err
			}
			key = token.String()
		}
		child, err := n.add(key, 0)
		if err != nil {
			return err
		}
		if err := r.fill(child); err != nil {
			return err
		}
	}
	_, err = r.decoder.ReadToken()
	return err
}

// readYAML takes the keys of every document in the file, as files are often joined.
func readYAML(root *node, text []byte) error {
	root.kind = mapNode
	seen := map[string]bool{}
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var doc yaml.Node
		if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if top := doc.Content[0]; top.ShortTag() != "!!null" {
			if err := fillYAMLMap(root, top, seen, 0); err != nil {
				return err
			}
		}
	}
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
		n.value = y.Value
		if n.doc.textBytes += len(y.Value); n.doc.textBytes > MaxFileSize {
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
	if n.doc.values += len(y.Content)/2 + 1; merges > maxDepth || n.doc.values > maxValues {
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
