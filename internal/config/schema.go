package config

import "encoding/json"

// schema is the part of JSON Schema that the key tables need.
type schema struct {
	Dialect     string            `json:"$schema,omitempty"`
	Ref         string            `json:"$ref,omitempty"`
	Title       string            `json:"title,omitempty"`
	Description string            `json:"description,omitempty"`
	Type        []string          `json:"type,omitempty"`
	Enum        []string          `json:"enum,omitempty"`
	Minimum     *int64            `json:"minimum,omitempty"`
	Maximum     *int64            `json:"maximum,omitempty"`
	Items       *schema           `json:"items,omitempty"`
	MinItems    int               `json:"minItems,omitempty"`
	MaxItems    int               `json:"maxItems,omitempty"`
	Properties  map[string]schema `json:"properties,omitempty"`
	Additional  *schema           `json:"additionalProperties,omitempty"`
	Required    []string          `json:"required,omitempty"`
	AnyOf       []schema          `json:"anyOf,omitempty"`
	Not         *schema           `json:"not,omitempty"`
	Definitions map[string]schema `json:"$defs,omitempty"`
}

var (
	stringSchema = schema{Type: []string{"string"}}
	// A name, a label or a duration may look like a number.
	wordSchema = schema{Type: []string{"string", "number"}}
	offSchema  = anyOf(schema{Type: []string{"boolean"}}, schema{Enum: []string{"off", "no"}})
)

func anyOf(choices ...schema) schema { return schema{AnyOf: choices} }

// defined makes the schema refer to a definition that Schema lists once.
func defined[T any](name string, r reader[T]) reader[T] {
	r.schema = schema{Ref: "#/$defs/" + name}
	return r
}

// Schema returns a JSON Schema of the file, for editors. It checks keys and
// the shapes of values; only Parse checks their meaning.
func Schema() []byte {
	s := topLevel.schema
	s.Dialect = "https://json-schema.org/draft/2020-12/schema"
	s.Title = "ribglass configuration"
	// An included file is a configuration without these.
	s.Required = nil
	s.Definitions = map[string]schema{
		"match":    matchKeys.schema,
		"rule":     ruleKeys.schema,
		"selector": selectorItems.schema,
		"filters":  filterKeys.schema,
		"peer":     peerKeys.schema,
		"station":  stationKeys.schema,
	}
	text, _ := json.MarshalIndent(s, "", "  ") // strings and numbers always encode
	return append(text, '\n')
}
