// Package moment reads the times that people type, such as "03:12", "yesterday 03:12" and
// "2h ago". The command line, the gRPC API and the looking glass share it, so that a time
// means the same in all three. It has no clock: the caller says what time it is, and where.
package moment

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// Forms lists what Parse takes, for help texts and errors.
const Forms = `03:12, "yesterday 03:12", "2h ago", "2026-03-01 03:12 UTC" or 2026-03-01T03:12:00+01:00`

const (
	maxText = 100 // bytes

	// The archive counts nanoseconds since 1970 in 64 bits.
	firstYear, lastYear = 1970, 2200
)

// A Moment is a time in the zone in which it was read. The zero value stands for no time.
type Moment struct {
	time.Time
	// Note says how a text with two readings was taken. It is a sentence, or empty.
	Note string
}

// Parse reads a time that is not later than now. A text that names no zone is in now's.
// A time of day without a date is the latest such time. An empty text gives the zero Moment.
func Parse(text string, now time.Time) (Moment, error) {
	m, err := parse(text, now, time.Time{})
	if err == nil && m.After(now) {
		return Moment{}, fmt.Errorf("%s is in the future: it is %s", Format(m.Time), Format(now.In(m.Location()).Truncate(time.Second)))
	}
	return m, err
}

// ParseSpan reads the two ends of a span, either of which may be empty. The end may be later
// than now: at 03:15, the span from 03:00 to 03:30 is today's.
func ParseSpan(sinceText, untilText string, now time.Time) (since, until Moment, err error) {
	since, err = Parse(sinceText, now)
	if err != nil {
		return since, until, fmt.Errorf("since: %w", err)
	}
	until, err = parse(untilText, now, since.Time)
	if err != nil {
		return since, until, fmt.Errorf("until: %w", err)
	}
	if !until.IsZero() && until.Before(since.Time) {
		err = fmt.Errorf("the span ends at %s, before it begins at %s", Format(until.Time), Format(since.Time))
	}
	return since, until, err
}

// Format writes a time with its zone, in a form that Parse reads.
func Format(t time.Time) string {
	const layout = "2006-01-02 15:04:05.999999999 "
	switch name, offset := t.Zone(); {
	case offset == 0 && (name == "" || name == "UTC"):
		return t.Format(layout) + "UTC"
	case name == "" || name[0] == '+' || name[0] == '-':
		return t.Format(layout + "-07:00")
	default:
		return t.Format(layout + "MST (-07:00)")
	}
}

// Exact writes a time so that it means the same to a reader in any zone.
func Exact(t time.Time) string { return t.Format(time.RFC3339Nano) }

// RoundUp is the time that a list shows for a change. It is not earlier than t, so a question
// about the time shown finds the change made.
func RoundUp(t time.Time) time.Time { return t.Add(time.Millisecond - 1).Truncate(time.Millisecond) }

// wallClock matches a day, a time of day and a zone. Each is optional.
var wallClock = regexp.MustCompile(`^(?i:(today|yesterday|\d{4}-\d\d-\d\d)(?:T| at | |$))?(\d\d?:\d\d(?::\d\d(?:\.\d{1,9})?)?)? ?(.*)$`)

// parse takes a time of day without a date as the latest one, or else the first after floor.
func parse(text string, now, floor time.Time) (m Moment, err error) {
	if len(text) > maxText {
		return m, fmt.Errorf("%.32q… is too long for a time", text)
	}
	text = strings.Join(strings.Fields(text), " ")
	if text == "" {
		return m, nil
	}
	if ago, ok := parseAgo(strings.ToLower(text)); ok {
		m = Moment{Time: now.Round(0).Add(-ago)}
		if ago > 0 {
			m.Time = m.Truncate(time.Millisecond)
		}
	} else if parts := wallClock.FindStringSubmatch(text); parts != nil && parts[1]+parts[2] != "" {
		m, err = parseWallClock(strings.ToLower(parts[1]), parts[2], parts[3], now, floor)
	} else {
		return m, fmt.Errorf("%q is not a time: write %s", text, Forms)
	}
	if err == nil && (m.Year() < firstYear || m.Year() > lastYear) {
		return Moment{}, fmt.Errorf("%q is not in the years %d to %d", text, firstYear, lastYear)
	}
	return m, err
}
