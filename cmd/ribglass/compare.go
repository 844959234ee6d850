package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/internal/app/compare"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
)

func init() { register(newCompareCommand) }

func newCompareCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "compare -c FILE --received DUMP [--accepted DUMP] [--sent [PEER=]DUMP]...",
		Short: "Show what a configuration would change for the members of another route server",
		Long: `Compare plays the MRT dumps of your present route server through a configuration,
and lists for each member the routes that it would gain, lose or see changed,
with the rule that decides each. With --received alone, it lists the routes that
each filter would reject. It opens no socket.

The exit status is 0 only if it lists no route and has no doubt. A doubt is
anything that could hide a difference, such as a dump that is cut off.`,
		Example: `  ribglass compare -c exchange.yaml --received received.mrt
  ribglass compare -c exchange.yaml --vrps vrps.json --received received.mrt \
      --accepted accepted.mrt --sent 192.0.2.10=as64510.mrt`,
		Args: cobra.NoArgs,
	}
	var (
		input compare.Input
		sent  []string
	)
	path, flags := addConfigFileFlag(command), command.Flags()
	flags.StringArrayVar(&input.Received, "received", nil, "a `dump` of what members announced, before the filters; repeat it for more files")
	flags.StringArrayVar(&input.Accepted, "accepted", nil, "a `dump` of the routes that the old server accepted; repeat it for more files")
	flags.StringArrayVar(&sent, "sent", nil, "`[PEER=]DUMP`: what the old server sent to one peer, or to each peer that the dump names")
	flags.StringArrayVar(&input.VRPs, "vrps", nil, "a `file` of VRPs that stands in for the configuration's RPKI caches")
	flags.IntVar(&input.Limit, "limit", 100, "list this many routes for each member and rule; 0 lists all")
	asJSON := flags.Bool("json", false, "print JSON")
	cobra.CheckErr(command.MarkFlagRequired("received"))
	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		switch {
		case input.Limit < 0:
			return usageError("--limit must be 0 or more")
		case slices.Contains(slices.Concat(input.Received, input.Accepted, input.VRPs), ""),
			slices.ContainsFunc(sent, func(text string) bool { return text == "" || strings.HasSuffix(text, "=") }):
			return usageError("--received, --accepted, --sent and --vrps each need the name of a file")
		}
		if input.Config, err = config.Load(*path); err != nil {
			return err
		}
		names := peername.New(input.Config.Peers)
		for _, text := range sent {
			dump, err := parseSentDump(text, names)
			if err != nil {
				return err
			}
			input.Sent = append(input.Sent, dump)
		}
		for _, warning := range input.Config.Warnings {
			command.PrintErrln("warning:", warning)
		}
		report, err := compare.Run(command.Context(), input)
		if err != nil {
			return errors.New(escapeLines(err.Error()))
		}
		o := newOutput(command.OutOrStdout(), *asJSON)
		if *asJSON {
			printComparisonJSON(o, report)
		} else {
			printComparison(o, report, len(input.Accepted) > 0, len(input.Sent) > 0)
		}
		if err := o.flush(); err != nil || report.Same {
			return err
		}
		return exitError{status: exitFailure}
	}
	return command
}

// parseSentDump takes what is before an equals sign as the peer if it is an address, or if
// no file has the whole text as its name. A file's name and a label may hold that sign too.
func parseSentDump(text string, names *peername.Index) (compare.SentDump, error) {
	before, path, found := strings.Cut(text, "=")
	if peer, err := netip.ParseAddr(strings.Trim(before, "[]")); found && err == nil {
		return compare.SentDump{Peer: peer, Path: path}, nil
	}
	if _, err := os.Stat(text); !found || err == nil {
		return compare.SentDump{Path: text}, nil
	}
	for i := len(text) - 1; i > 0; i-- {
		if text[i] != '=' {
			continue
		}
		switch peers := names.Find(text[:i]); {
		case len(peers) == 1:
			return compare.SentDump{Peer: peers[0].Address, Path: text[i+1:]}, nil
		case len(peers) > 1:
			return compare.SentDump{}, usageError("--sent %q: %q names %d sessions, such as %s and %s, and a dump is of one: name it by its address",
				text, text[:i], len(peers), peers[0].Address, peers[1].Address)
		}
	}
	return compare.SentDump{}, usageError("--sent %q: there is no such file, and no peer has the name %q", text, before)
}

func printComparisonJSON(o *output, report *compare.Report) {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	o.err = encoder.Encode(report)
	o.jsonText(strings.TrimSpace(text.String()))
}

func printComparison(o *output, report *compare.Report, accepted, sent bool) {
	for _, m := range report.Members {
		printMemberDifferences(o, &m)
	}
	if len(report.Rules) > 0 {
		t := o.table("VIEW", "CHANGE", ">ROUTES", ">MEMBERS", "RULE")
		for _, r := range report.Rules {
			t.row(r.View, r.Change, r.Routes, r.Members, r.Rule)
		}
		t.print()
		o.line("")
	}
	for _, note := range report.Notes {
		o.line("Note: %s.", note)
	}
	for _, doubt := range report.Doubts {
		o.line("Doubt: %s.", doubt)
	}
	var routes, passed, compared int
	for _, m := range report.Members {
		routes, passed = routes+m.Received, passed+m.Accepted
		if m.SentCompared {
			compared++
		}
	}
	o.line("Members: %d. Routes received: %d, of which we accept %d.", len(report.Members), routes, passed)
	scope := phrase(", and ", when(accepted, "the accepted routes"), when(sent, fmt.Sprintf("the routes sent to %d of the members", compared)))
	switch {
	case scope == "":
		o.line("Rejected: %d. Nothing was compared: add --accepted or --sent for that.", report.Differences)
	case report.Differences > 0:
		o.line("Compared: %s. Differences: %d.", scope, report.Differences)
	case !report.Same:
		o.line("Compared: %s. The doubts above may hide a difference.", scope)
	default:
		o.line("Compared: %s. Nothing differs.", scope)
	}
}

func printMemberDifferences(o *output, m *compare.Member) {
	if len(m.Differences) == 0 {
		return
	}
	o.line("%s", phrase(" ", m.Peer.String(), fmt.Sprint("AS", m.ASN), m.Description))
	t := o.table("", "", "", "", "")
	for _, d := range m.Differences {
		for _, r := range d.Routes {
			t.row("  "+string(d.View), d.Change, r.Prefix, d.Rule, when(r.From.IsValid(), "from "+r.From.String()+": ")+r.Detail)
		}
		if rest := d.Count - len(d.Routes); rest > 0 {
			t.row("  "+string(d.View), d.Change, fmt.Sprintf("%d more", rest), d.Rule, "--limit 0 lists all")
		}
	}
	t.print()
	o.line("")
}
