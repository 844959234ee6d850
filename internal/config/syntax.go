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
)

// colonMask is a private-use character that stands in for a leading colon.
const colonMask = "\ue000"

var (
	leadingColons = regexp.MustCompile(`([\[,\s]):(:[/0-9A-Fa-f])`)
	maskInUse     = regexp.MustCompile(`(?i)` + colonMask + `|\\u0*e000`)
)

// parseWithinLimit refuses a text whose tree would take gigabytes, before the library
// builds it. It estimates the number of values by counting the marks that can precede one.
func (doc *document) parseWithinLimit(text []byte) (*yaml.Node, *Problem) {
	values := doc.values
	for _, mark := range []string{",", "[", "{", "?", "- ", "-\t", "-\n", ": ", ":\t", ":\n"} {
		values += bytes.Count(text, []byte(mark))
	}
	if values > maxValues {
		return nil, &Problem{Message: fmt.Sprintf("holds more than the limit of %d values; put large sets in files", maxValues)}
	}
	root, problem := parseYAML(text)
	if problem == nil {
		doc.values = values
	}
	return root, problem
}

// parseYAML returns the one document of a text. YAML 1.2 allows [::/0] without
// quotes, but the library does not, so it gets a second try with those colons
// masked.
func parseYAML(text []byte) (*yaml.Node, *Problem) {
	root, problem := decodeYAML(text)
	if problem == nil || !leadingColons.Match(text) || maskInUse.Match(text) {
		return root, problem
	}
	root, problem = decodeYAML(leadingColons.ReplaceAll(text, []byte("${1}"+colonMask+"${2}")))
	if problem == nil {
		unmask(root)
	}
	return root, problem
}

func unmask(n *yaml.Node) {
	for _, text := range []*string{&n.Value, &n.HeadComment, &n.LineComment, &n.FootComment} {
		*text = strings.ReplaceAll(*text, colonMask, ":")
	}
	for _, child := range n.Content {
		unmask(child)
	}
}

func decodeYAML(text []byte) (*yaml.Node, *Problem) {
	var root *yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var next yaml.Node
		switch err := decoder.Decode(&next); {
		case errors.Is(err, io.EOF) && root == nil:
			return &yaml.Node{Kind: yaml.MappingNode, Line: 1}, nil
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxProblem(bytes.ReplaceAll(text, []byte(colonMask), []byte(":")), err)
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
		{regexp.MustCompile("^```"), "remove the Markdown fence"},
	}
)

// syntaxProblem rewrites the YAML library's error for the user. It never shows the line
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
	// The library often names the line where the enclosing list or map began,
	// or the line after the cause.
	const reach = 20
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if number < p.Line-1 {
			continue
		}
		if number > p.Line+reach {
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

func lineAt(text []byte, offset int) int {
	return 1 + bytes.Count(text[:min(offset, len(text))], []byte("\n"))
}
