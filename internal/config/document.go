package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ribglass/ribglass/internal/textfile"
)

// A document is YAML reduced to maps, lists and scalars: aliases and merge keys
// are expanded, no key occurs twice, and no node is shared.
type document struct {
	root    *yaml.Node
	origins map[*yaml.Node]string // the file of each subtree that an include brought
	errors  *problemList

	aliasBytes int
}

func newDocument(problems *problemList) *document {
	return &document{origins: map[*yaml.Node]string{}, errors: problems}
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

// parse returns the tree of one file, or nil if it cannot be had.
func (doc *document) parse(text []byte, file string) *yaml.Node {
	root, problem := parseYAML(text)
	if problem != nil {
		problem.File = file
		doc.errors.add(*problem)
		return nil
	}
	return doc.simplify(root, file, 0, false)
}

func parseYAML(text []byte) (*yaml.Node, *Problem) {
	var root *yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var next yaml.Node
		switch err := decoder.Decode(&next); {
		case errors.Is(err, io.EOF) && root == nil:
			return &yaml.Node{Kind: yaml.MappingNode, Line: 1}, nil
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxProblem(text, err)
		case isNull(next.Content[0]):
		case root != nil:
			return nil, &Problem{Line: next.Line, Message: "a second YAML document begins here; remove the ---, or use include"}
		default:
			root = next.Content[0]
			root.HeadComment = strings.TrimSpace(next.HeadComment + "\n" + root.HeadComment)
			root.FootComment = strings.TrimSpace(root.FootComment + "\n" + next.FootComment)
		}
	}
}

var (
	syntaxError   = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)$`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
	controlByte   = regexp.MustCompile(`[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\x{fffe}\x{ffff}]`)

	syntaxHints = []struct {
		line *regexp.Regexp
		hint string
	}{
		{regexp.MustCompile(`^ *\t`), "indent with spaces, not tabs"},
		{regexp.MustCompile(`^[^"'#]*\[[0-9A-Fa-f:.]+\]:\d`), `put an IPv6 address with a port in quotes: "[2001:db8::1]:179"`},
		{regexp.MustCompile(`^[^#]*[ \[,]\*([^\w]|$)`), "put a value that starts with * in quotes"},
		{regexp.MustCompile(`^[^#]*::([\s,\]}]|$)`), "put an address that ends in :: in quotes"},
		{regexp.MustCompile(`^[^"'#{]*: [^"'#{]*: `), "put text that holds a colon and a space in quotes"},
		{regexp.MustCompile(`^[^#]*[“”‘’\x{a0}]`), "the line has a curly quote or a no-break space"},
	}
)

// syntaxProblem words the YAML library's error, and never shows the line
// itself, which may hold a password.
func syntaxProblem(text []byte, err error) *Problem {
	p := &Problem{Message: err.Error()}
	if parts := syntaxError.FindStringSubmatch(p.Message); parts != nil {
		p.Line, _ = strconv.Atoi(parts[1]) // the library leaves out line 1
		p.Message = parts[2]
	}
	if parts := unknownAnchor.FindStringSubmatch(p.Message); parts != nil {
		p.Line = lineAt(text, max(0, bytes.Index(text, []byte("*"+parts[1]))))
		p.Message = "an alias with no anchor before it (put a value that starts with * in quotes)"
		return p
	}
	if strings.HasPrefix(p.Message, "control characters") {
		if at := controlByte.FindIndex(text); at != nil {
			p.Line = lineAt(text, at[0])
		}
	}
	p.Line = max(p.Line, 1)
	p.Message = "not valid YAML: " + p.Message
	// The library names the line where the enclosing list or map began, or the
	// one before it, so the cause is often a little further on.
	const reach = 20
	number := 0
	for line := range bytes.Lines(text) {
		if number++; number < p.Line {
			continue
		} else if number > p.Line+reach {
			break
		}
		for _, h := range syntaxHints {
			if h.line.Match(line) {
				p.Message += fmt.Sprintf(" (line %d: %s)", number, h.hint)
				return p
			}
		}
	}
	return p
}

func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

// simplify reduces a tree in place or, under an alias, into a copy. It returns
// nil once a limit is passed.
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
		const nodeSize = 160
		if doc.aliasBytes += nodeSize + len(n.Value); doc.aliasBytes > maxAliasBytes {
			fail("aliases expand to more than %d MiB; use groups and named sets instead", maxAliasBytes>>20)
			return nil
		}
		n = &yaml.Node{
			Kind: n.Kind, Style: n.Style, Tag: n.Tag, Value: n.Value, Line: n.Line, Column: n.Column,
			Content: append([]*yaml.Node(nil), n.Content...),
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
		if n.Content[i] = doc.simplify(child, file, depth+1, aliased); n.Content[i] == nil {
			return nil
		}
	}
	if n.Kind == yaml.MappingNode {
		doc.simplifyKeys(n, file)
	}
	return n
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
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(doc.root), encoder.Close()); err != nil {
		return nil, fmt.Errorf("writing the configuration: %w", err)
	}
	return out.Bytes(), nil
}

// prepareForWriting avoids what the library does not write back faithfully:
// comments inside brackets or after a key, blanks, and text of several lines.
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
