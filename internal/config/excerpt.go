package config

import (
	"fmt"

	"go.yaml.in/yaml/v3"
)

// Excerpt returns the part of RedactedText that defines the named things of one kind, or all
// of that kind for no name. A built-in policy is shown as the rule that it stands for.
func Excerpt(c *Config, kind Kind, names []string) ([]byte, error) {
	text, err := c.RedactedText()
	if err != nil {
		return nil, err
	}
	doc, err := parseDocument(text, c.Name)
	if err != nil {
		return nil, err
	}
	container := kind.container(doc.root)
	doc.root = container
	if len(names) == 0 {
		return doc.text()
	}
	for name, action := range map[string]Action{AcceptAll: Accept, RejectAll: Reject} {
		if kind == KindPolicy && keyIndex(container, name) < 0 {
			rules, _ := doc.parseAlone(fmt.Appendf(nil, "- {action: %s} # built in", action), name)
			container.Content = append(container.Content, stringNode(name), rules)
		}
	}
	places, err := kind.findEach(container, names)
	if err != nil {
		return nil, err
	}
	doc.root = &yaml.Node{Kind: container.Kind}
	for _, i := range places {
		if container.Kind == yaml.MappingNode {
			doc.root.Content = append(doc.root.Content, container.Content[i-1])
		}
		doc.root.Content = append(doc.root.Content, container.Content[i])
	}
	return doc.text()
}
