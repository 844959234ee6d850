package importer

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"
)

func readJSON(root *node, text []byte) error {
	r := jsonReader{decoder: jsontext.NewDecoder(bytes.NewBuffer(text)), text: text, line: 1}
	err := r.fill(root)
	if err == nil {
		_, err = r.decoder.ReadToken()
		if errors.Is(err, io.EOF) {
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
	offset = min(offset, int64(len(r.text)))
	if offset > r.offset {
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
			token, err = r.decoder.ReadToken()
			if err != nil {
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
