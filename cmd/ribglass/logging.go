package main

import (
	"errors"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"
)

// addLogFlags gives a command --log-format and --log-level, and returns the
// logger that they set up.
func addLogFlags(command *cobra.Command, level logrus.Level) *logrus.Logger {
	log := logrus.New()
	log.SetLevel(level)
	log.SetFormatter(logFormats["text"])
	command.Flags().Var(&logFormatFlag{log, "text"}, "log-format", "text or json")
	command.Flags().Var(logLevelFlag{log}, "log-level", "debug, info, warning or error")
	command.PreRun = func(command *cobra.Command, _ []string) { log.SetOutput(command.ErrOrStderr()) }
	return log
}

var logFormats = map[string]logrus.Formatter{
	// In colour, logrus would write a message's control characters unquoted.
	"text": &logrus.TextFormatter{DisableColors: true, FullTimestamp: true, TimestampFormat: "2006-01-02T15:04:05.000Z07:00"},
	"json": &logrus.JSONFormatter{TimestampFormat: time.RFC3339Nano},
}

type logFormatFlag struct {
	log  *logrus.Logger
	name string
}

func (f *logFormatFlag) String() string { return f.name }
func (f *logFormatFlag) Type() string   { return "format" }

func (f *logFormatFlag) Set(name string) error {
	formatter, known := logFormats[name]
	if !known {
		return errors.New("want text or json")
	}
	f.name = name
	f.log.SetFormatter(formatter)
	return nil
}

type logLevelFlag struct{ log *logrus.Logger }

func (f logLevelFlag) String() string { return f.log.GetLevel().String() }
func (f logLevelFlag) Type() string   { return "level" }

func (f logLevelFlag) Set(name string) error {
	level, err := logrus.ParseLevel(name)
	if err != nil {
		return errors.New("want debug, info, warning or error")
	}
	f.log.SetLevel(level)
	return nil
}
