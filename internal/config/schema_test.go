package config

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"
)

const manual = "../../docs/configuration.md"

func validator(t *testing.T) func(text string) error {
	t.Helper()
	parsed, err := jsonschema.UnmarshalJSON(bytes.NewReader(Schema()))
	if err != nil {
		t.Fatal(err)
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("schema.json", parsed); err != nil {
		t.Fatal(err)
	}
	compiled, err := compiler.Compile("schema.json")
	if err != nil {
		t.Fatal(err)
	}
	return func(text string) error {
		var instance map[string]any
		// JSON has only strings for keys.
		if err := yaml.Unmarshal([]byte(regexp.MustCompile(`\{(\d+): `).ReplaceAllString(text, `{"$1": `)), &instance); err != nil {
			t.Fatal(err)
		}
		return compiled.Validate(instance)
	}
}

// exampleTexts returns the configurations of testdata, which together use every key.
func exampleTexts(t *testing.T) (texts []string) {
	paths, _ := filepath.Glob("testdata/*.yaml")
	equal(t, "there are examples", len(paths) > 0, true)
	for _, path := range paths {
		texts = append(texts, readFile(t, path))
	}
	return texts
}

func TestSchemaAgreesWithTheParser(t *testing.T) {
	validate := validator(t)
	for _, example := range exampleTexts(t) {
		if err := validate(example); err != nil {
			t.Error(err)
		}
	}
	for _, text := range []string{"peer: []", peerWith("type: other"), peerWith("port: 0"), ruleWith("match: {not: {colour: red}}"), "peers: [{asn: 1}]"} {
		if validate(minimal+text) == nil {
			t.Errorf("the schema allows %s", text)
		}
	}
}

func keyNames(s schema, names map[string]bool) {
	for name, property := range s.Properties {
		names[name] = true
		keyNames(property, names)
	}
	for _, definition := range s.Definitions {
		keyNames(definition, names)
	}
	for _, choice := range s.AnyOf {
		keyNames(choice, names)
	}
	for _, inner := range []*schema{s.Items, s.Additional} {
		if inner != nil {
			keyNames(*inner, names)
		}
	}
}

func TestEveryKeyIsTestedAndDocumented(t *testing.T) {
	var s schema
	if err := json.Unmarshal(Schema(), &s); err != nil {
		t.Fatal(err)
	}
	names := map[string]bool{}
	keyNames(s, names)
	equal(t, "a nested key is found", names["min-gap"], true)
	example := strings.Join(exampleTexts(t), "\n")
	page := readFile(t, manual) + readFile(t, "../../docs/registries.md")
	for name := range names {
		equal(t, name+" is in testdata", strings.Contains(example, name+":"), true)
		equal(t, name+" is in the manual", regexp.MustCompile("[`.]"+name+"[`.]").MatchString(page), true)
	}
}

func TestTheManualsExamplesAreValid(t *testing.T) {
	validate := validator(t)
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(readFile(t, manual), -1)
	equal(t, "there are examples", len(examples) > 0, true)
	for _, example := range examples {
		text := example[1]
		if !strings.Contains(text, "router-id:") {
			text = minimal + text
		}
		if _, err := ParseOutline([]byte(text), "example", "/nowhere"); err != nil {
			t.Errorf("%v\nin:\n%s", err, text)
		}
		if err := validate(text); err != nil {
			t.Errorf("%v\nin:\n%s", err, text)
		}
	}
}
