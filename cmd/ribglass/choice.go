package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// An enum is one of the API's enumerations. Its zero value means the default.
type enum interface {
	~int32
	protoreflect.Enum
}

// word spells a value as the configuration does: VIEW_LOC_RIB is loc-rib.
func word[E enum](value E) string {
	values := value.Descriptor().Values()
	named := values.ByNumber(value.Number())
	if value == 0 || named == nil {
		return ""
	}
	prefix := strings.TrimSuffix(string(values.Get(0).Name()), "UNSPECIFIED")
	return strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(string(named.Name()), prefix)), "_", "-")
}

func words[E enum](values []E) []string {
	list := make([]string, len(values))
	for i, value := range values {
		list[i] = word(value)
	}
	return list
}

// A choice is a flag that takes one of an enumeration's words.
type choice[E enum] struct{ value *E }

func (c choice[E]) options() []string {
	var all []E
	for value := E(1); word(value) != ""; value++ {
		all = append(all, value)
	}
	return words(all)
}

func (c choice[E]) String() string { return word(*c.value) }
func (c choice[E]) Type() string   { return "string" }

func (c choice[E]) Set(text string) error {
	for i, option := range c.options() {
		if strings.EqualFold(text, option) || strings.EqualFold(text+"-unicast", option) {
			*c.value = E(i + 1)
			return nil
		}
	}
	return fmt.Errorf("want one of %s", strings.Join(c.options(), ", "))
}

func addChoice[E enum](command *cobra.Command, into *E, name, defaultText string) {
	c := choice[E]{into}
	command.Flags().Var(c, name, fmt.Sprintf("one of %s (default %s)", strings.Join(c.options(), ", "), defaultText))
	_ = command.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(c.options(), cobra.ShellCompDirectiveNoFileComp))
}
