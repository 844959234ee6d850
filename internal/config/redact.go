package config

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// A secretNode is a password or token in a document, with its owner.
type secretNode struct {
	owner string
	*yaml.Node
}

func secretsIn(root *yaml.Node) (secrets []secretNode) {
	add := func(owner string, secret *yaml.Node) {
		if secret != nil && secret.Value != "" {
			secrets = append(secrets, secretNode{owner, secret})
		}
	}
	for _, peer := range itemsOf(valueOf(root, "peers")) {
		if address := valueOf(peer, "address"); address != nil {
			add("peer "+KindPeer.canonical(address.Value), valueOf(peer, "password"))
		}
	}
	if groups := valueOf(root, "groups"); groups != nil && groups.Kind == yaml.MappingNode {
		for i := 0; i < len(groups.Content); i += 2 {
			add("group "+groups.Content[i].Value, valueOf(groups.Content[i+1], "password"))
		}
	}
	for _, token := range itemsOf(valueOf(valueOf(root, "api"), "tokens")) {
		if name := valueOf(token, "name"); name != nil {
			add("token "+strings.TrimSpace(name.Value), valueOf(token, "token"))
		}
	}
	add("peeringdb", valueOf(valueOf(root, "peeringdb"), "api-key"))
	return secrets
}

// itemsOf returns a list's items, or a single item that stands for a list.
func itemsOf(n *yaml.Node) []*yaml.Node {
	if n != nil && n.Kind == yaml.SequenceNode {
		return n.Content
	}
	return []*yaml.Node{n}
}

// RedactedText is Text with Hidden in place of each password and token. It
// leaves out the comments that may hold one, such as a line commented out.
func (c *Config) RedactedText() ([]byte, error) {
	doc, err := c.document()
	if err != nil {
		return nil, err
	}
	secrets := secretsIn(doc.root)
	for _, s := range secrets {
		s.Value, s.Tag, s.Style, s.LineComment = Hidden, "!!str", 0, ""
	}
	dropSecretComments(doc.root)
	return doc.text()
}

var secretComment = regexp.MustCompile(`(?im)^.*(password|token|secret|md5|api.?key).*$`)

func dropSecretComments(n *yaml.Node) {
	for _, comment := range []*string{&n.HeadComment, &n.LineComment, &n.FootComment} {
		if *comment != "" {
			*comment = strings.TrimSpace(secretComment.ReplaceAllString(*comment, ""))
		}
	}
	for _, child := range n.Content {
		dropSecretComments(child)
	}
}

var hiddenScalar = regexp.MustCompile(`"` + Hidden + `"|'` + Hidden + `'|` + Hidden)

// RestoreSecrets undoes RedactedText in a text that may have been edited since:
// each Hidden gets the secret that the same peer, group or token has in c. Where
// c has none, Hidden stays, and Parse refuses it. No line moves.
func (c *Config) RestoreSecrets(raw []byte) ([]byte, error) {
	text, err := decodeText(raw, c.Name)
	if err != nil || !bytes.Contains(text, []byte(Hidden)) {
		return text, err
	}
	current, err := c.document()
	if err != nil {
		return nil, err
	}
	edited, err := parseDocument(text, c.Name)
	if err != nil {
		return nil, err
	}
	known := map[string]string{}
	for _, s := range secretsIn(current.root) {
		known[s.owner] = s.Value
	}
	wanted := slices.DeleteFunc(secretsIn(edited.root), func(s secretNode) bool { return s.Value != Hidden || known[s.owner] == "" })
	position := func(a, b secretNode) int { return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column)) }
	slices.SortStableFunc(wanted, position)

	var restored []byte
	copied, at := 0, cursor{text: text, line: 1, column: 1}
	for i, s := range wanted {
		// Through an alias, several owners share one place.
		if i > 0 && position(wanted[i-1], s) == 0 {
			if first := wanted[i-1]; known[first.owner] != known[s.owner] {
				return nil, Problems{{File: c.Name, Line: s.Line, Message: "one " + Hidden + " stands for the different secrets of " + quote(first.owner) + " and " + quote(s.owner)}}
			}
			continue
		}
		start := max(copied, at.seek(s.Line, s.Column))
		if span := hiddenScalar.FindIndex(text[start:]); span != nil && s.Style&(yaml.LiteralStyle|yaml.FoldedStyle) == 0 {
			// Go's escapes are all YAML's too.
			restored = strconv.AppendQuote(append(restored, text[copied:start+span[0]]...), known[s.owner])
			copied = start + span[1]
		}
	}
	return append(restored, text[copied:]...), nil
}

// A cursor turns lines and columns, as the YAML library counts them, into offsets. It only
// moves forward.
type cursor struct {
	text                 []byte
	offset, line, column int
}

func (c *cursor) seek(line, column int) int {
	for c.offset < len(c.text) && (c.line < line || c.line == line && c.column < column) {
		r, size := utf8.DecodeRune(c.text[c.offset:])
		c.offset += size
		c.column++
		if r == '\n' || r == '\u0085' || r == '\u2028' || r == '\u2029' {
			c.line, c.column = c.line+1, 1
		}
	}
	return c.offset
}
