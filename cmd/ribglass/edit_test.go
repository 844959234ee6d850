package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestArgumentsBecomeYAML(t *testing.T) {
	for want, args := range map[string][]string{
		"max-prefixes.limit: 2000\n":             {"max-prefixes.limit=2000"},
		`description: "[NOC] Foo"` + "\n":        {"description=[NOC] Foo"},
		`description: "[NOC] Foo"` + "\nrtt: \n": {"description=[NOC]", "Foo", "rtt="},
		`description: "{a}"` + "\nlabels: [a]\n": {"description={a}", "labels=[a]"},
		`password: "[x"` + "\n":                  {"password=[x"},
		`address: "[::1]:11019"` + "\n":          {"address=[::1]:11019"},
		"labels: [a=b]":                          {"labels: [a=b]"},
		"":                                       {"import=[a,", "b]"},
	} {
		got, err := editValue(args, nil)
		assert.Equal(t, want, got)
		assert.Equal(t, want == "", err != nil, "%q: %v", args, err)
	}
}
