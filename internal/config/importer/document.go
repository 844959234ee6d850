package importer

import (
	"bytes"
	"fmt"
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
	// counts tells the values that are worth a report if nothing reads them.
	counts func(*node) bool
	lines  []sourceLine // where each line came from, if the text was put together from several files
}

type sourceLine struct {
	file   string
	number int
}

func (l sourceLine) String() string { return fmt.Sprintf("%s:%d", l.file, l.number) }

// lineName gives a line of the text as "FILE:LINE". Line 0 is the whole file.
func (d *document) lineName(line int) string {
	switch {
	case line == 0:
		return d.name
	case len(d.lines) > 0:
		return d.lines[min(line, len(d.lines))-1].String()
	}
	return sourceLine{d.name, line}.String()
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
	d := &document{conversion: c, name: f.Name, counts: (*node).isSet}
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
	n.doc.values++
	switch {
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
