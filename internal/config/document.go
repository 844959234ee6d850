package config

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ribglass/ribglass/internal/config/textfile"
)

// A document is YAML reduced to maps, lists and scalars: aliases and merge keys
// are expanded, no key occurs twice, and no node is shared.
type document struct {
	root    *yaml.Node
	origins map[*yaml.Node]string // the file of each subtree that an include brought
	errors  *problemList

	runs   map[*yaml.Node]*prefixRun // by placeholder
	marker string                    // the start of every placeholder; it occurs in no input

	values, aliasBytes int // used so far, of their limits
}

func newDocument(problems *problemList) *document {
	return &document{origins: map[*yaml.Node]string{}, errors: problems, runs: map[*yaml.Node]*prefixRun{}, marker: "run" + rand.Text()}
}

// decodeText is textfile.Decode with the limit on size, and errors in our form.
func decodeText(raw []byte, file string) ([]byte, error) {
	if len(raw) > MaxTextSize {
		return nil, Problems{{File: file, Message: fmt.Sprintf("larger than the limit of %d bytes", MaxTextSize)}}
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return nil, Problems{fileProblem(file, err)}
	}
	return text, nil
}

// parse returns the tree of one file, or nil after an error.
func (doc *document) parse(text []byte, file string) *yaml.Node {
	if root := doc.parseFolded(text); root != nil {
		return doc.simplify(root, file, 0, false)
	}
	root, problem := doc.parseWithinLimit(text)
	if problem != nil {
		problem.File = file
		doc.errors.add(*problem)
		return nil
	}
	return doc.simplify(root, file, 0, false)
}

// simplify reduces a tree in place. Under an alias it works on a copy. It returns nil if a
// limit is exceeded.
func (doc *document) simplify(n *yaml.Node, file string, depth int, aliased bool) *yaml.Node {
	fail := func(format string, args ...any) {
		doc.errors.add(Problem{File: file, Line: n.Line, Message: fmt.Sprintf(format, args...)})
	}
	if depth > maxDepth {
		fail("nested more than %d levels deep", maxDepth)
		return nil
	}
	if n.Kind == yaml.AliasNode {
		return doc.simplify(n.Alias, file, depth+1, true)
	}
	if aliased {
		n = doc.copyNode(n)
		if doc.aliasBytes > maxAliasBytes {
			fail("aliases expand to more than %d MiB; use groups and named sets instead", maxAliasBytes>>20)
			return nil
		}
	}
	n.Anchor = ""
	if n.Style&yaml.TaggedStyle != 0 {
		if n.Tag != "!!str" && n.Tag != "!!int" && n.Tag != "!!bool" {
			fail("YAML tags are not supported (put a value that starts with ! in quotes)")
		}
		n.Style &^= yaml.TaggedStyle
		n.Tag = ""
	}
	for i, child := range n.Content {
		n.Content[i] = doc.simplify(child, file, depth+1, aliased)
		if n.Content[i] == nil {
			return nil
		}
	}
	if n.Kind == yaml.MappingNode {
		doc.simplifyKeys(n, file)
	}
	return n
}

// copyNode copies one node, but not its children, and counts the cost.
func (doc *document) copyNode(n *yaml.Node) *yaml.Node {
	const nodeSize = 160
	copied := &yaml.Node{
		Kind: n.Kind, Style: n.Style, Tag: n.Tag, Value: n.Value, Line: n.Line, Column: n.Column,
		Content: slices.Clone(n.Content),
	}
	doc.aliasBytes += nodeSize + len(n.Value)
	if r := doc.runs[n]; r != nil {
		doc.runs[copied] = r
		doc.aliasBytes += len(r.text)
	}
	return copied
}

// simplifyKeys expands merge keys, and drops and reports keys that occur twice.
func (doc *document) simplifyKeys(n *yaml.Node, file string) {
	fail := func(at *yaml.Node, format string, args ...any) {
		doc.errors.add(Problem{File: file, Line: at.Line, Message: fmt.Sprintf(format, args...)})
	}
	var merged []*yaml.Node
	pairs := n.Content
	n.Content = make([]*yaml.Node, 0, len(pairs))
	lines := map[string]int{}
	for i := 0; i < len(pairs); i += 2 {
		k, v := pairs[i], pairs[i+1]
		switch first, twice := lines[k.Value]; {
		case k.Kind != yaml.ScalarNode:
			fail(k, `a key must be plain text (an IPv6 address with a port needs quotes: "[2001:db8::1]:179")`)
		case k.Tag == "!!merge" && v.Kind == yaml.SequenceNode:
			merged = append(merged, v.Content...)
		case k.Tag == "!!merge":
			merged = append(merged, v)
		case twice:
			fail(k, "the key %s is already on line %d", quote(k.Value), first)
		default:
			lines[k.Value] = k.Line
			n.Content = append(n.Content, k, v)
		}
	}
	for _, m := range merged {
		if m.Kind != yaml.MappingNode {
			fail(m, "<< merges maps only")
			continue
		}
		for i := 0; i < len(m.Content); i += 2 {
			if _, own := lines[m.Content[i].Value]; !own {
				lines[m.Content[i].Value] = m.Content[i].Line
				n.Content = append(n.Content, m.Content[i], m.Content[i+1])
			}
		}
	}
}

// text writes the document as YAML.
func (doc *document) text() ([]byte, error) {
	prepareForWriting(doc.root, false)
	runs := doc.markRuns(doc.root, false, nil)
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(doc.root), encoder.Close()); err != nil {
		return nil, fmt.Errorf("writing the configuration: %w", err)
	}
	return unfoldRuns(out.Bytes(), doc.marker, runs), nil
}

// prepareForWriting changes what the YAML library would not write back correctly: comments
// inside brackets or after a key, blank values, and text of several lines.
func prepareForWriting(n *yaml.Node, inFlow bool) {
	switch {
	case isNull(n):
		n.Value = "null"
	case n.Kind == yaml.ScalarNode && (n.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0 || strings.ContainsAny(n.Value, "\n\u0085\u2028\u2029")):
		n.Style = yaml.DoubleQuotedStyle
	case n.Kind == yaml.ScalarNode:
		// With no tag, 64500:10 and 1.10 are written as they were read.
		if n.Style == 0 && n.Tag != "!!str" {
			n.Tag = ""
		}
	case len(n.Content) == 0:
		n.Style = yaml.FlowStyle
	}
	if inFlow {
		n.HeadComment, n.LineComment, n.FootComment = "", "", ""
	}
	flow := inFlow || n.Style&yaml.FlowStyle != 0
	for i, child := range n.Content {
		if n.Kind == yaml.MappingNode && i%2 == 0 && child.LineComment != "" {
			child.HeadComment = strings.TrimSpace(child.HeadComment + "\n" + child.LineComment)
			child.LineComment = ""
		}
		prepareForWriting(child, flow)
	}
}
