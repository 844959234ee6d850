package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func init() { register(newManPagesCommand) }

// Cobra's own generator would link a Markdown parser into the server, and misread the help as Markdown.
func newManPagesCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "man-pages DIRECTORY",
		Short:  "Write a man page for each command, for packagers",
		Hidden: true,
		Args:   cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if err := os.MkdirAll(args[0], 0o755); err != nil {
				return err
			}
			return writeManPages(command.Root(), args[0])
		},
	}
}

func writeManPages(command *cobra.Command, dir string) error {
	var related []string
	if command.HasParent() {
		related = append(related, manPageName(command.Parent()))
	}
	for _, child := range command.Commands() {
		if !child.IsAvailableCommand() {
			continue
		}
		related = append(related, manPageName(child))
		if err := writeManPages(child, dir); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(dir, manPageName(command)+".1"), []byte(manPage(command, related)), 0o644)
}

func manPageName(command *cobra.Command) string {
	return strings.ReplaceAll(command.CommandPath(), " ", "-")
}

func manPage(command *cobra.Command, related []string) string {
	name := manPageName(command)
	page := fmt.Sprintf(".TH %s 1 \"\" \"ribglass %s\"\n.nh\n.ad l\n", roff(strings.ToUpper(name)), buildVersion())
	section := func(title, body string) {
		if body != "" {
			page += ".SH " + title + "\n" + body + "\n"
		}
	}
	section("NAME", roff(name+" - "+command.Short))
	section("SYNOPSIS", roff(command.UseLine()+when(command.HasAvailableSubCommands(), " [command]")))
	section("DESCRIPTION", roff(strings.TrimSpace(cmp.Or(command.Long, command.Short+"."))))

	var commands, options []string
	for _, child := range command.Commands() {
		if child.IsAvailableCommand() {
			commands = append(commands, ".TP\n.B "+roff(child.Name())+"\n"+roff(child.Short))
		}
	}
	addOption := func(flag *pflag.Flag) {
		if flag.Hidden {
			return
		}
		value, usage := pflag.UnquoteUsage(flag)
		if zero := strings.Contains("||0|0s|false|[]|", "|"+flag.DefValue+"|"); !zero {
			usage += " (default " + flag.DefValue + ")"
		}
		names := phrase(" ", when(flag.Shorthand != "", "-"+flag.Shorthand+","), "--"+flag.Name, value)
		options = append(options, ".TP\n.B "+roff(names)+"\n"+roff(usage))
	}
	command.LocalFlags().VisitAll(addOption)
	command.InheritedFlags().VisitAll(addOption)
	section("COMMANDS", strings.Join(commands, "\n"))
	section("OPTIONS", strings.Join(options, "\n"))
	section("EXAMPLES", when(command.Example != "", ".nf\n"+roff(command.Example)+"\n.fi"))
	section("SEE ALSO", roff(strings.Join(related, "(1), ")+"(1)"))
	return page
}

var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "\n.", "\n\\&.", "\t", "    ")

// roff escapes text, so that it is not read as roff requests and its flags and quotes can
// be copied.
func roff(text string) string {
	return roffEscapes.Replace("\n" + text)[1:]
}
