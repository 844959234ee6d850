// Ribglass is a BGP route server that streams every view of its routes over
// BMP. This package holds flags, signals, wiring and terminal output, and no
// routing logic. Each command registers itself, from the file that holds it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
)

var commands []func() *cobra.Command

// register adds a top-level command. It takes a constructor so that every run
// starts from fresh flag values.
func register(newCommand func() *cobra.Command) {
	commands = append(commands, newCommand)
}

func main() {
	os.Exit(run(context.Background(), os.Args[1:], os.Stdout, os.Stderr))
}

// run executes one command line and returns the exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(append([]string{}, args...)) // given nil, cobra reads os.Args
	root.SetOut(stdout)
	root.SetErr(stderr)
	started := false
	noteStart(root, &started)

	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if text := err.Error(); text != "" {
		_, _ = fmt.Fprintln(stderr, text)
	}
	var coded exitError
	switch {
	case errors.As(err, &coded):
		return coded.status
	case !started:
		_, _ = fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", command.CommandPath())
		return exitUsage
	default:
		return exitFailure
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "ribglass",
		Short: "A BGP route server that streams all five views of its routes over BMP",
		Long: `ribglass is a BGP route server for internet exchanges. It streams all five
views of its routes to BMP stations. Start with "ribglass demo".

The exit status is 0 on success, 1 on failure and 2 for a wrong command line.
Commands that talk to a server add 3 (no server), 4 (not allowed), 5 (not found),
6 (conflict) and 7 (broken assertion).`,
		Version:       versionLine(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.Flags().BoolP("version", "v", false, "print the version")
	root.SetVersionTemplate("{{.Version}}\n")
	for _, newCommand := range commands {
		root.AddCommand(newCommand())
	}
	return root
}

// noteStart sets started when any command's own work begins. Cobra's errors have no type,
// so this is how we distinguish a wrong command line from a failure.
func noteStart(command *cobra.Command, started *bool) {
	if work := command.RunE; work != nil {
		command.RunE = func(c *cobra.Command, args []string) error {
			*started = true
			return work(c, args)
		}
	}
	for _, child := range command.Commands() {
		noteStart(child, started)
	}
}

// newParentCommand returns a command that only holds others.
func newParentCommand(name, short string) *cobra.Command {
	// Without its own RunE, cobra would answer an unknown subcommand with success.
	return &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(c *cobra.Command, _ []string) error { return c.Help() }}
}
