package compatibility

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The schema is made from the same tables that read the file, so it has every key.
func TestConfigurationKeys(t *testing.T) {
	text, err := run("", program, "schema")
	require.NoError(t, err)
	var root schema
	require.NoError(t, json.Unmarshal([]byte(text), &root))
	keepsReleased(t, "keys.txt", root.keys("", root.Definitions, nil))
}

// A schema is the part of a JSON Schema that names keys and their fixed values.
type schema struct {
	Ref         string            `json:"$ref"`
	Enum        []string          `json:"enum"`
	Items       *schema           `json:"items"`
	Properties  map[string]schema `json:"properties"`
	Additional  *schema           `json:"additionalProperties"`
	AnyOf       []schema          `json:"anyOf"`
	Definitions map[string]schema `json:"$defs"`
}

// keys lists the keys under path, and the words that each takes. A "*" stands for
// a name that the user chooses. open holds the definitions that are being listed,
// since a match can contain a match.
func (s schema) keys(path string, definitions map[string]schema, open []string) (lines []string) {
	name := strings.TrimPrefix(s.Ref, "#/$defs/")
	if name != "" && !slices.Contains(open, name) {
		return definitions[name].keys(path, definitions, append(open, name))
	}
	for _, word := range s.Enum {
		lines = append(lines, path+": "+word)
	}
	for key, value := range s.Properties {
		below := strings.TrimPrefix(path+"."+key, ".")
		lines = append(append(lines, below), value.keys(below, definitions, open)...)
	}
	for _, choice := range s.AnyOf {
		lines = append(lines, choice.keys(path, definitions, open)...)
	}
	if s.Items != nil {
		lines = append(lines, s.Items.keys(path, definitions, open)...)
	}
	if s.Additional != nil {
		lines = append(lines, s.Additional.keys(path+".*", definitions, open)...)
	}
	return lines
}
