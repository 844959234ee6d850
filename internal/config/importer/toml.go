package importer

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// maxTOMLNames bounds the distinct key names of a file; GoBGP knows a few hundred.
const maxTOMLNames = 2000

func readTOML(root *node, text []byte) error {
	if err := boundTOML(text); err != nil {
		return err
	}
	var top map[string]any
	err := toml.Unmarshal(text, &top)
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		return fmt.Errorf("line %d: %w", line, err)
	}
	if err != nil {
		return err
	}
	return fillTOML(root, top)
}

func fillTOML(n *node, value any) error {
	add := func(key string, item any) error {
		child, err := n.add(key, 0)
		if err != nil {
			return err
		}
		return fillTOML(child, item)
	}
	switch value := value.(type) {
	case map[string]any:
		n.kind = mapNode
		for _, key := range slices.Sorted(maps.Keys(value)) {
			if err := add(key, value[key]); err != nil {
				return err
			}
		}
	case []any:
		n.kind = listNode
		for _, item := range value {
			if err := add("", item); err != nil {
				return err
			}
		}
	case float64:
		n.value, n.inexact = strconv.FormatFloat(value, 'f', -1, 64), true
	default:
		n.value = fmt.Sprint(value)
	}
	return nil
}

// boundTOML refuses the shapes on which the decoder takes quadratic time: very
// many keys in a table, and very long dotted keys. It leaves syntax to the decoder.
func boundTOML(text []byte) error {
	var (
		parser unstable.Parser
		names  = map[string]bool{}
		fits   func(n *unstable.Node) bool
	)
	fits = func(n *unstable.Node) bool {
		parts := 0
		for children := n.Children(); children.Next(); {
			child := children.Node()
			if child.Kind == unstable.Key {
				names[string(child.Data)] = true
				parts++
			}
			if parts > maxDepth || len(names) > maxTOMLNames || !fits(child) {
				return false
			}
		}
		return true
	}
	for parser.Reset(text); parser.NextExpression(); {
		if !fits(parser.Expression()) {
			return fmt.Errorf("more than %d different keys, or a key of more than %d parts", maxTOMLNames, maxDepth)
		}
	}
	return nil
}
