package main

import (
	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/internal/config"
)

func init() { register(newSchemaCommand) }

func newSchemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print a JSON Schema of the configuration file, for editors",
		Long: `Print a JSON Schema of the configuration file, for editors. It covers keys and
the shapes of values; only "ribglass check" checks their meaning.`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			_, err := command.OutOrStdout().Write(config.Schema())
			return err
		},
	}
}
