package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/policy"
)

func init() { register(newCheckCommand) }

func newCheckCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "check [-c] FILE",
		Short: "Check a configuration without starting anything",
		Long: `Check reads a configuration and the files that it names, and compiles its
policies. It lists all errors at once, each with its line and key, and then
exits 1. Warnings do not change the exit status. It opens no socket.

` + standardInputHelp,
	}
	read := addConfigArgument(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		file, err := read(args)
		if err != nil {
			return err
		}
		cfg, err := config.Parse(file.text, file.name, file.dir)
		if err != nil {
			return err
		}
		if _, err := policy.Compile(cfg); err != nil {
			return fmt.Errorf("%s: %w", file.name, err)
		}
		ofVRPs, err := rpki.CheckFiles(cfg.RPKI)
		if err != nil {
			return err
		}
		for _, warning := range slices.Concat(cfg.Warnings, ofVRPs) {
			command.PrintErrln("warning:", warning)
		}
		_, err = fmt.Fprintf(command.OutOrStdout(), "%s is valid (AS%d, peers: %d, BMP stations: %d)\n", file.name, cfg.ASN, len(cfg.Peers), len(cfg.Stations))
		return err
	}
	return command
}
