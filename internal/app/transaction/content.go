package transaction

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/ribglass/ribglass/internal/config/revision"
)

// contentDigest identifies what a configuration's text says. Comments, layout, quotes
// and the order of keys do not count. It is stored with refusals, so it must not change.
func contentDigest(text []byte) string {
	var root yaml.Node
	if yaml.Unmarshal(text, &root) != nil {
		return revision.Digest(text)
	}
	return hex.EncodeToString(anchorDigests{}.of(&root))
}

// anchorDigests keeps nested aliases from multiplying the work.
type anchorDigests map[*yaml.Node][]byte

func (known anchorDigests) of(node *yaml.Node) []byte {
	if node.Kind == yaml.AliasNode {
		return known[node.Alias]
	}
	var parts [][]byte
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			parts[i/2] = slices.Concat(parts[i/2], known.of(child))
		} else {
			parts = append(parts, known.of(child))
		}
	}
	if node.Kind == yaml.MappingNode {
		slices.SortFunc(parts, bytes.Compare)
	}
	sum := sha256.Sum256(slices.Concat([]byte{byte(node.Kind)}, []byte(node.Value), bytes.Join(parts, nil)))
	if node.Anchor != "" {
		known[node] = sum[:]
	}
	return sum[:]
}
