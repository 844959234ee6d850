package store

import (
	"errors"
	"fmt"
	"path/filepath"
	"time"
)

// A GapKind is a reason for which a span of time is not recorded.
type GapKind uint8

// The kinds of gap. Their numbers are stored.
const (
	GapBefore GapKind = iota
	GapFuture
	GapStopped
	GapKilled
	GapOff
	GapBehind
	GapWriteFailed
	GapDamaged
	GapClock
	numGapKinds

	// continued ends a segment whose successor takes over without a gap.
	continued GapKind = 0xff
)

var gapKinds = [numGapKinds]struct{ name, reason string }{
	GapBefore:      {"before", "the archive does not reach back so far"},
	GapFuture:      {"future", "that time has not come yet"},
	GapStopped:     {"stopped", "the server was stopped"},
	GapKilled:      {"killed", "the server had ended without warning"},
	GapOff:         {"off", "the archive was switched off"},
	GapBehind:      {"behind", "the disk could not keep up"},
	GapWriteFailed: {"write-failed", "the archive could not be written"},
	GapDamaged:     {"damaged", "a file is damaged"},
	GapClock:       {"clock", "the clock was set forward over that time"},
}

func (k GapKind) String() string { return gapKinds[k].name }

// A Gap is a span of time that is not recorded.
type Gap struct {
	From, To time.Time // zero: without a start, or without an end so far
	Kind     GapKind
	Detail   string
	File     string // the path of a damaged file
}

// Reason says in words why there is the gap.
func (g Gap) Reason() string {
	reason := gapKinds[g.Kind].reason
	if g.File != "" {
		reason = "the file " + filepath.Base(g.File) + " is damaged"
	}
	if g.Detail != "" {
		reason += ": " + g.Detail
	}
	return reason
}

func (g Gap) overlaps(since, until time.Time) bool {
	return (g.To.IsZero() || g.To.After(since)) && (until.IsZero() || g.From.Before(until))
}

// ErrNotRecorded is wrapped by a NotRecordedError.
var ErrNotRecorded = errors.New("not recorded")

// A NotRecordedError answers a question about a moment that lies in a gap.
type NotRecordedError struct {
	At  time.Time
	Gap Gap
}

func (e *NotRecordedError) Unwrap() error { return ErrNotRecorded }

func (e *NotRecordedError) Error() string {
	utc := func(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.999Z") }
	var span string
	switch from, to := e.Gap.From, e.Gap.To; {
	case e.Gap.Kind == GapFuture:
	case !from.IsZero() && !to.IsZero():
		span = fmt.Sprintf(" (nothing is recorded from %s to %s)", utc(from), utc(to))
	case !from.IsZero():
		span = fmt.Sprintf(" (nothing is recorded since %s)", utc(from))
	case !to.IsZero():
		span = fmt.Sprintf(" (it starts at %s)", utc(to))
	}
	return fmt.Sprintf("%s is not in the archive: %s%s", utc(e.At), e.Gap.Reason(), span)
}
