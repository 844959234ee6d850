package config

import (
	"bytes"
	"iter"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A prefixRun is a sequence of list items that all look like prefix entries. The YAML
// library takes 4 µs and 400 bytes for each item, which is too much for a generated file
// with millions. So each run is replaced by one placeholder before parsing. Runs are found
// without parsing. If the library does not then see every placeholder as a list item, it
// parses the original text instead, so a run never changes what a file means.
type prefixRun struct {
	text  []byte // from the start of the first item to the end of the last
	items int
	flow  bool // true for [a, b]; false for one "- a" on each line
}

const shortestRun = 8

// parseFolded parses text with its runs folded, or returns nil.
func (doc *document) parseFolded(text []byte) *yaml.Node {
	// RestoreSecrets needs the original columns, and folding keeps only the lines.
	if bytes.Contains(text, []byte(Hidden)) {
		return nil
	}
	folded, runs := foldRuns(text, doc.marker)
	if len(runs) == 0 {
		return nil
	}
	root, problem := doc.parseWithinLimit(folded)
	if problem != nil {
		return nil
	}
	doc.claimRuns(root, runs)
	if len(runs) > 0 {
		return nil
	}
	return root
}

// claimRuns moves to the document each run whose placeholder is a list's item.
func (doc *document) claimRuns(n *yaml.Node, runs map[string]*prefixRun) {
	for _, child := range n.Content {
		r := runs[child.Value]
		if r != nil && child.Style == 0 && n.Kind == yaml.SequenceNode && r.flow == (n.Style&yaml.FlowStyle != 0) {
			doc.runs[child] = r
			delete(runs, child.Value)
		}
		doc.claimRuns(child, runs)
	}
}

// foldRuns replaces each run with a placeholder, and as many line ends as it held.
func foldRuns(text []byte, marker string) (folded []byte, runs map[string]*prefixRun) {
	runs = map[string]*prefixRun{}
	copied, lineStart := 0, 0
	for i := 0; i < len(text); i++ {
		var start, end, items int
		switch c := text[i]; {
		case c == '\n':
			lineStart = i + 1
		case c == '#':
			for i+1 < len(text) && text[i+1] != '\n' {
				i++
			}
		case c == '[' || c == ',':
			start = skipBlanks(text, i+1)
			end, items = flowRun(text, start)
		case c == '-' && bytes.HasPrefix(text[i:], []byte("- ")) && len(bytes.TrimRight(text[lineStart:i], " ")) == 0:
			start = i + 2
			end, items = blockRun(text, start, text[lineStart:start])
		}
		if items < shortestRun {
			continue
		}
		r := &prefixRun{text: text[start:end], items: items, flow: text[i] != '-'}
		placeholder := marker + strconv.Itoa(len(runs))
		runs[placeholder] = r
		folded = append(append(folded, text[copied:start]...), placeholder...)
		folded = append(folded, bytes.Repeat([]byte("\n"), bytes.Count(r.text, []byte("\n")))...)
		copied, i = end, end-1
	}
	if len(runs) > 0 {
		folded = append(folded, text[copied:]...)
	}
	return folded, runs
}

func skipBlanks(text []byte, i int) int {
	for i < len(text) && (text[i] == ' ' || text[i] == '\n') {
		i++
	}
	return i
}

func flowRun(text []byte, at int) (end, items int) {
	for {
		n := entryLength(text[at:])
		next := skipBlanks(text, at+n)
		if n == 0 || next == len(text) || text[next] != ',' && text[next] != ']' {
			return end, items
		}
		end, items = at+n, items+1
		if text[next] == ']' {
			return end, items
		}
		at = skipBlanks(text, next+1)
	}
}

func blockRun(text []byte, at int, dash []byte) (end, items int) {
	for {
		n := entryLength(text[at:])
		if n == 0 || at+n == len(text) || text[at+n] != '\n' {
			return end, items
		}
		end, items = at+n, items+1
		if !bytes.HasPrefix(text[end+1:], dash) {
			return end, items
		}
		at = end + 1 + len(dash)
	}
}

// entryLength measures the item at the start of text, with its quotes. It
// returns 0 unless the item looks like a prefix entry, and YAML would read it
// as just those characters.
func entryLength(text []byte) int {
	start := 0
	if len(text) > 0 && (text[0] == '"' || text[0] == '\'') {
		start = 1
	}
	end, slash := start, false
scan:
	for i := start; i < len(text); i++ {
		switch c := text[i]; {
		case c >= '0' && c <= '9':
			end = i + 1
		case i == start:
			break scan
		case c == '/':
			slash = true
		case c == '.', c >= 'a' && c <= 'f', c >= 'A' && c <= 'F', c == ':' && !slash:
		case slash && (c == ' ' || c == 'l' || c == 'g'):
		default:
			break scan
		}
	}
	switch {
	case bytes.IndexByte(text[:end], '/') < 0:
		return 0
	case start == 0:
		return end
	case end < len(text) && text[end] == text[0]:
		return end + 1
	}
	return 0
}

// all yields each item's text, and how many lines after the first it stands.
func (r *prefixRun) all() iter.Seq2[[]byte, int] {
	return func(yield func([]byte, int) bool) {
		for at, lines := 0, 0; at < len(r.text); {
			switch r.text[at] {
			case '\n':
				lines++
				at++
			case ' ', ',', '-':
				at++
			default:
				n := entryLength(r.text[at:])
				if !yield(bytes.Trim(r.text[at:at+n], `"'`), lines) {
					return
				}
				at += n
			}
		}
	}
}

// length counts the items of a list.
func (v value) length() int {
	n := len(v.node.Content)
	for _, item := range v.node.Content {
		if r := v.d.document.runs[item]; r != nil {
			n += r.items - 1
		}
	}
	return n
}

// items yields the items of a list. The node of each is valid until the next.
func (v value) items() iter.Seq[value] {
	return func(yield func(value) bool) {
		for i, n := range v.node.Content {
			item := v.child(n, v.path, n.Line)
			// A message quotes a scalar, so its place needs no index.
			if n.Kind != yaml.ScalarNode {
				item = v.item(i)
			}
			r := v.d.document.runs[n]
			if r == nil {
				if !yield(item) {
					return
				}
				continue
			}
			item.node = &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str"}
			for text, lines := range r.all() {
				item.node.Value, item.line = string(text), n.Line+lines
				if !yield(item) {
					return
				}
			}
		}
	}
}

// markRuns readies the placeholders for writing, and lists their runs in that
// order, each with the style that it will be written in.
func (doc *document) markRuns(n *yaml.Node, flow bool, runs []prefixRun) []prefixRun {
	if r := doc.runs[n]; r != nil {
		n.Value = doc.marker
		return append(runs, prefixRun{text: r.text, flow: flow})
	}
	for _, child := range n.Content {
		runs = doc.markRuns(child, flow || n.Style&yaml.FlowStyle != 0, runs)
	}
	return runs
}

// unfoldRuns puts the items back into written YAML, one run for each marker.
func unfoldRuns(text []byte, marker string, runs []prefixRun) []byte {
	var out []byte
	for _, r := range runs {
		before, after, _ := bytes.Cut(text, []byte(marker))
		out, text = append(out, before...), after
		separator := ", "
		if !r.flow {
			column := len(out) - bytes.LastIndexByte(out, '\n') - 1
			separator = "\n" + strings.Repeat(" ", column-len("- ")) + "- "
		}
		out = slices.Grow(out, len(r.text))
		for item := range r.all() {
			out = append(append(out, item...), separator...)
		}
		out = out[:len(out)-len(separator)]
	}
	return append(out, text...)
}
