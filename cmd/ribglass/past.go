package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // the container image has no zone files

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/app/moment"
)

const timeHelp = `A TIME is 03:12 (the latest one), "yesterday 03:12", "2h ago", "2026-03-01 03:12"
or RFC 3339. It is in this machine's zone, unless UTC, an offset or a name such as
Europe/Berlin follows. The answer says which moment it took. The past needs the
archive to be switched on.`

// An atFlag is the moment that a command asks about. The command reads it, and not the
// server, because the zone is the user's.
type atFlag struct {
	text   string
	moment moment.Moment
}

func addAtFlag(command *cobra.Command) *atFlag {
	at := &atFlag{}
	command.Flags().Var(at, "at", "answer from the archive, for this moment")
	_ = command.RegisterFlagCompletionFunc("at", cobra.NoFileCompletions)
	command.Long += "\n\n" + timeHelp
	return at
}

func (a *atFlag) String() string { return a.text }
func (a *atFlag) Type() string   { return "time" }

func (a *atFlag) Set(text string) (err error) {
	a.text = text
	a.moment, err = moment.Parse(text, time.Now())
	if err == nil && a.moment.IsZero() {
		// A script's unset variable must not get the present in place of the past.
		return fmt.Errorf("want a time: %s", moment.Forms)
	}
	return err
}

// forServer returns the time for a request. It leaves "now" to the server's clock.
func (a *atFlag) forServer() string { return exactTime(a.text, a.moment) }

func exactTime(text string, m moment.Moment) string {
	switch {
	case m.IsZero():
		return ""
	case strings.EqualFold(strings.TrimSpace(text), "now"):
		return "now"
	}
	return moment.Exact(m.Time)
}

// check puts the server's moment into the user's zone, and adds how the flag was read.
func (a *atFlag) check(m *pb.Moment) error {
	switch {
	case a.text == "":
		return nil
	case m == nil: // it has ignored the field, and answered for now
		return errors.New("this server is too old to answer for a past moment")
	case a.moment.Note != "":
		m.Notes = slices.Insert(m.GetNotes(), 0, a.moment.Note)
	}
	m.Text = moment.Format(m.GetTime().AsTime().In(a.moment.Location()))
	return nil
}

// receiveMoment reads the first message of a stream about the past. It returns nil without --at.
func receiveMoment[Reply interface{ GetMoment() *pb.Moment }](a *atFlag, next func() (Reply, error)) (*pb.Moment, error) {
	if a.text == "" {
		return nil, nil
	}
	first, err := next()
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return first.GetMoment(), a.check(first.GetMoment())
}

func momentLine(m *pb.Moment) string {
	heading := "At " + m.GetText() + when(m.GetRevision() != 0, fmt.Sprintf(", under revision %d", m.GetRevision())) + "."
	return strings.Join(append([]string{heading}, m.GetNotes()...), " ")
}

// remark prints a line about the answer. It goes to standard error if the answer is for a program.
func (c *client) remark(text string) {
	if c.json {
		_, _ = fmt.Fprintln(c.stderr, escape(text))
	} else {
		c.line("%s", text)
	}
}

// spanFlags are --since and --until.
type spanFlags struct {
	sinceText, untilText string
	since, until         moment.Moment
}

func addSpanFlags(command *cobra.Command, sinceDefault string) *spanFlags {
	s := &spanFlags{}
	command.Flags().StringVar(&s.sinceText, "since", "", "begin at this `time` (default: "+sinceDefault+")")
	command.Flags().StringVar(&s.untilText, "until", "", "end at this `time` (default: now)")
	_ = command.RegisterFlagCompletionFunc("since", cobra.NoFileCompletions)
	_ = command.RegisterFlagCompletionFunc("until", cobra.NoFileCompletions)
	command.Long += "\n\n" + timeHelp
	return s
}

// forServer reads the flags, and returns them for a request.
func (s *spanFlags) forServer() (since, until string, err error) {
	s.since, s.until, err = moment.ParseSpan(s.sinceText, s.untilText, time.Now())
	if err != nil {
		return "", "", usageError("%v", err)
	}
	return exactTime(s.sinceText, s.since), exactTime(s.untilText, s.until), nil
}

// zone is that of the flags, or else this machine's.
func (s *spanFlags) zone() *time.Location {
	return cmp.Or(s.since.Time, s.until.Time, time.Now()).Location()
}

func (s *spanFlags) format(t *timestamppb.Timestamp) string {
	return moment.Format(t.AsTime().In(s.zone()).Truncate(time.Millisecond))
}

// describe words a span, as in "from A to B.".
func (s *spanFlags) describe(span *pb.Span) string {
	since := "the oldest record"
	if span.GetSince() != nil {
		since = s.format(span.GetSince().GetTime())
	}
	return phrase(" ", fmt.Sprintf("from %s to %s.", since, s.format(span.GetUntil().GetTime())), s.since.Note, s.until.Note)
}

func (s *spanFlags) gapText(g *pb.Gap) string {
	var since, until time.Time
	if g.GetSince() != nil {
		since = g.GetSince().AsTime()
	}
	if g.GetUntil() != nil {
		until = g.GetUntil().AsTime()
	}
	return history.GapText(since, until, g.GetReason(), s.zone()) + "."
}
