package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/search"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/speaker"
)

// searchFlags are the flags that narrow a list of routes.
type searchFlags struct {
	flags  *pflag.FlagSet
	terms  search.Terms
	origin string
}

func addSearchFlags(command *cobra.Command) *searchFlags {
	s := &searchFlags{flags: command.Flags()}
	s.flags.StringSliceVar(&s.terms.Communities, "community", nil, "only routes that carry all of these; a field may be * or a range")
	s.flags.StringVar(&s.origin, "origin", "", "only routes that this AS originated")
	s.flags.StringArrayVar(&s.terms.Paths, "as-path", nil, "only routes whose path has this AS, or matches this `expression` or BIRD mask")
	s.flags.StringVar(&s.terms.NextHop, "next-hop", "", "only routes whose next hop is this `address`, or in this prefix")
	s.addStates(command, &s.terms.RPKI, "rpki", "valid", "invalid", "not-found", "unchecked")
	s.addStates(command, &s.terms.ASPA, "aspa", "valid", "invalid", "unknown", "unchecked")
	return s
}

func (s *searchFlags) addStates(command *cobra.Command, into *[]string, name string, states ...string) {
	s.flags.StringSliceVar(into, name, nil, fmt.Sprintf("only routes in one of these %s `states`: %s", strings.ToUpper(name), strings.Join(states, ", ")))
	_ = command.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(states, cobra.ShellCompDirectiveNoFileComp))
}

// fill puts the flags and the words of a search into a request.
func (s *searchFlags) fill(request *pb.ListRoutesRequest, args []string) (err error) {
	terms := s.terms
	terms.Communities = rejoinParentheses(terms.Communities)
	if s.flags.Changed("origin") {
		terms.OriginAS, err = config.ParseASN(s.origin)
		if err != nil || terms.OriginAS == 0 {
			return fmt.Errorf("--origin %q is not an AS number", s.origin)
		}
	}
	if err := terms.Add(strings.Join(args, " ")); err != nil {
		return err
	}
	var q speaker.Query
	if err := terms.Apply(&q); err != nil {
		return err
	}
	request.Prefix, request.OriginAsn, request.NextHop = terms.Prefix, terms.OriginAS, terms.NextHop
	request.AsPaths, request.Communities = terms.Paths, terms.Communities
	request.Validities, request.AspaStates = enumsNamed[pb.Validity](q.RPKI), enumsNamed[pb.AspaState](q.ASPA)
	return nil
}

// rejoinParentheses undoes the splitting of a flag's value at the commas of (64501,666).
func rejoinParentheses(items []string) (joined []string) {
	open := false
	for _, item := range items {
		if open {
			joined[len(joined)-1] += "," + item
		} else {
			joined = append(joined, item)
		}
		open = (open || strings.Contains(item, "(")) && !strings.Contains(item, ")")
	}
	return joined
}

// enumsNamed returns the API's values for some states.
func enumsNamed[E enum, State fmt.Stringer](states []State) []E {
	values := make([]E, len(states))
	for i, state := range states {
		_ = choice[E]{&values[i]}.Set(state.String()) // "unchecked" has no word, and is the zero value
	}
	return values
}
