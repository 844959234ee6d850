package main

import (
	"errors"
	"io/fs"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/internal/logqueue"
)

// addLogFlags gives a command --log-format and --log-level, and returns the
// logger that they set up. It writes through a queue, so it never blocks.
func addLogFlags(command *cobra.Command, level logrus.Level) *logrus.Logger {
	log := logrus.New()
	log.SetLevel(level)
	log.SetFormatter(logFormats["text"])
	command.Flags().Var(&logFormatFlag{log, "text"}, "log-format", "text or json")
	command.Flags().Var(logLevelFlag{log}, "log-level", "debug, info, warning or error")
	queue := logqueue.For(log)
	// Cobra skips PostRun after an error, so the work itself is wrapped.
	command.PreRun = func(command *cobra.Command, _ []string) {
		work := command.RunE
		command.RunE = func(command *cobra.Command, args []string) error {
			queue.SetOutput(command.ErrOrStderr())
			return runLogged(queue, func() error { return work(command, args) })
		}
	}
	return queue.Logger()
}

// runLogged does a command's work, which a closed standard error cannot end, and then
// writes the rest of its log.
func runLogged(queue *logqueue.Queue, work func() error) error {
	// Unless the signal is caught, Go exits on a write to a closed standard error.
	brokenPipes := make(chan os.Signal, 1)
	signal.Notify(brokenPipes, syscall.SIGPIPE)
	defer signal.Stop(brokenPipes)
	defer queue.Flush()
	err := work()
	if errors.Is(err, syscall.EPIPE) && errors.As(err, new(*fs.PathError)) {
		return exitError{128 + int(syscall.SIGPIPE), ""} // standard output was closed: end as the signal would
	}
	return err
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
