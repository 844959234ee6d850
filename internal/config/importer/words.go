package importer

import (
	"fmt"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"
)

// A word is a scalar that is written as a number if it is one.
type word string

func (w word) node() *yaml.Node {
	var n yaml.Node
	n.SetString(string(w))
	if number, err := strconv.ParseUint(string(w), 10, 32); err == nil && fmt.Sprint(number) == string(w) {
		n.Tag = "!!int"
	}
	return &n
}

func (w word) MarshalYAML() (any, error) { return w.node(), nil }

// words is a list that is written on one line unless it is long.
type words []string

func (w words) with(item string) words {
	if slices.Contains(w, item) {
		return w
	}
	return append(w, item)
}

func (w words) MarshalYAML() (any, error) {
	list := &yaml.Node{Kind: yaml.SequenceNode}
	width := 0
	for _, item := range w {
		list.Content = append(list.Content, word(item).node())
		width += len(item) + len(", ")
	}
	if width < 100 {
		list.Style = yaml.FlowStyle
	}
	return list, nil
}

// wordsOrOff is written as false when it is empty.
type wordsOrOff words

func (w wordsOrOff) MarshalYAML() (any, error) {
	if len(w) == 0 {
		return false, nil
	}
	return words(w).MarshalYAML()
}

// wordOrList is a keyword, or else a list.
type wordOrList struct {
	Word string
	List words
}

func (w wordOrList) MarshalYAML() (any, error) {
	if w.Word != "" {
		return w.Word, nil
	}
	return w.List.MarshalYAML()
}
