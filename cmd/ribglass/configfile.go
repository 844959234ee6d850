package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/textfile"
)

const standardInputHelp = `If FILE is -, the configuration is read from standard input. The paths that are
read here then start at the current directory.`

func addConfigFlag(command *cobra.Command) *string {
	path := command.Flags().StringP("config", "c", "", "the configuration `file`")
	cobra.CheckErr(command.MarkFlagFilename("config", "yaml", "yml"))
	return path
}

// addConfigFileFlag gives a command the -c flag, which it cannot do without.
func addConfigFileFlag(command *cobra.Command) *string {
	path := addConfigFlag(command)
	cobra.CheckErr(command.MarkFlagRequired("config"))
	return path
}

// A configFile is a configuration that has been read, but not parsed.
type configFile struct {
	text []byte
	name string // in messages
	dir  string // where its relative paths start
}

// addConfigArgument lets a command take a configuration as -c FILE or as FILE, and returns
// the function that reads it. That reads the file only once, so it may be a pipe.
func addConfigArgument(command *cobra.Command) func(args []string) (configFile, error) {
	path := addConfigFlag(command)
	command.ValidArgsFunction = cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)
	command.Args = func(_ *cobra.Command, args []string) error {
		if given := len(args); given > 1 || (given == 1) == (*path != "") {
			return errors.New("name one configuration file, as an argument or with --config (-c)")
		}
		return nil
	}
	return func(args []string) (file configFile, err error) {
		file.name = append(args, *path)[0]
		if file.name != "-" {
			file.text, file.dir, err = config.ReadFile(file.name)
			return file, err
		}
		file.name = "standard input"
		if file.text, err = textfile.ReadAll(command.InOrStdin(), config.MaxTextSize); err != nil {
			return file, config.Problems{{File: file.name, Message: err.Error()}}
		}
		file.dir, err = os.Getwd()
		return file, err
	}
}
