package moment

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func clockIn(t testing.TB, zone, utc string) time.Time {
	t.Helper()
	location, err := time.LoadLocation(zone)
	if err != nil {
		t.Fatal(err)
	}
	now, err := time.Parse(time.DateTime, utc)
	if err != nil {
		t.Fatal(err)
	}
	return now.In(location)
}

// In 2026, Berlin skips 02:00 to 03:00 on 29 March, and repeats it on 25 October.
// Santiago skips the first hour of 6 September.
func TestParse(t *testing.T) {
	const berlin, winter = "Europe/Berlin", "2026-01-15 09:00:00"
	for _, c := range []struct{ zone, now, text, want, note string }{
		{berlin, winter, "03:12", "2026-01-15 03:12:00 CET (+01:00)", ""},
		{berlin, winter, " 3:12:04.5 ", "2026-01-15 03:12:04.5 CET (+01:00)", ""},
		{berlin, winter, "10:00", "2026-01-15 10:00:00 CET (+01:00)", ""},
		{berlin, winter, "10:01", "2026-01-14 10:01:00 CET (+01:00)", ""},
		{berlin, winter, "09:30 utc", "2026-01-14 09:30:00 UTC", ""},
		{berlin, winter, "Yesterday 03:12", "2026-01-14 03:12:00 CET (+01:00)", ""},
		{berlin, winter, "yesterday at 03:12 America/New_York", "2026-01-14 03:12:00 EST (-05:00)", ""},
		{berlin, winter, "yesterday", "2026-01-14 00:00:00 CET (+01:00)", ""},
		{berlin, "2026-01-15 23:30:00", "yesterday 03:12", "2026-01-15 03:12:00 CET (+01:00)", ""},
		{berlin, winter, "2h ago", "2026-01-15 08:00:00 CET (+01:00)", ""},
		{berlin, winter, "1h30m", "2026-01-15 08:30:00 CET (+01:00)", ""},
		{berlin, winter, "2 days 5 mins ago", "2026-01-13 09:55:00 CET (+01:00)", ""},
		{berlin, winter, "1.5s ago", "2026-01-15 09:59:58.5 CET (+01:00)", ""},
		{berlin, winter, "now", "2026-01-15 10:00:00 CET (+01:00)", ""},
		{berlin, winter, "2026-01-10T03:12:00Z", "2026-01-10 03:12:00 UTC", ""},
		{berlin, winter, "2026-01-10t03:12:00.123456789z", "2026-01-10 03:12:00.123456789 UTC", ""},
		{berlin, winter, "2026-01-10T03:12:00-03:30", "2026-01-10 03:12:00 -03:30", ""},
		{berlin, winter, "2026-01-10T03:12:00 05:45", "2026-01-10 03:12:00 +05:45", ""},
		{berlin, winter, "2026-01-10 03:12 +0200", "2026-01-10 03:12:00 +02:00", ""},
		{berlin, winter, "2025-07-10 03:12", "2025-07-10 03:12:00 CEST (+02:00)", ""},
		{berlin, winter, "2025-07-10 03:12:00 CEST", "2025-07-10 03:12:00 CEST (+02:00)", ""},

		{berlin, "2026-03-29 10:00:00", "yesterday 12:00", "2026-03-28 12:00:00 CET (+01:00)", ""},
		{berlin, "2026-03-29 10:00:00", "1d ago", "2026-03-28 11:00:00 CET (+01:00)", ""},
		{berlin, "2026-03-29 00:30:00", "02:30", "2026-03-28 02:30:00 CET (+01:00)", ""},
		{berlin, "2026-03-29 22:30:00", "yesterday 03:12", "2026-03-29 03:12:00 CEST (+02:00)", ""},
		{berlin, "2026-10-25 09:00:00", "02:30", "2026-10-25 02:30:00 CET (+01:00)", "the first is 2026-10-25T02:30:00+02:00"},
		{berlin, "2026-10-25 09:00:00", "02:30 CEST", "2026-10-25 02:30:00 CEST (+02:00)", ""},
		{berlin, "2026-10-25 01:10:00", "02:30", "2026-10-25 02:30:00 CEST (+02:00)", ""},
		{"America/Santiago", "2026-09-06 15:00:00", "today", "2026-09-06 01:00:00 -03:00", ""},
	} {
		now := clockIn(t, c.zone, c.now)
		m, err := Parse(c.text, now)
		if err != nil || Format(m.Time) != c.want || !strings.Contains(m.Note, c.note) || (m.Note == "") != (c.note == "") {
			t.Errorf("%q at %v: got %s, note %q, error %v; want %s, note %q", c.text, now, Format(m.Time), m.Note, err, c.want, c.note)
		}
	}
}

func TestRefusals(t *testing.T) {
	now := clockIn(t, "Europe/Berlin", "2026-03-29 10:00:00")
	for text, want := range map[string]string{
		"02:30":                  "the clocks go forward",
		"today 13:00":            "2026-03-29 13:00:00 CEST (+02:00) is in the future: it is 2026-03-29 12:00:00",
		"2026-03-29T10:00:01Z":   "in the future",
		"24:10":                  "no time of day 24:10",
		"2026-02-30 03:12":       "no date 2026-02-30",
		"03:12 IST":              `"IST" is not a zone`,
		"2026-01-10 03:12 CEST":  `"CEST" is not a zone`,
		"03:12 pm":               `"pm" is not a zone`,
		"03:12 Europe/Atlantis":  "not a zone",
		"03:12 +25:00":           "not a zone",
		"0001-01-01T00:00:00Z":   "not in the years",
		"99999999999999999w ago": "not in the years",
		"2 fortnights ago":       "is not a time: write 03:12",
		"12":                     "is not a time",
		"ago":                    "is not a time",
		strings.Repeat("1s", 51): "too long",
	} {
		if m, err := Parse(text, now); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want an error with %q", text, m.Time, err, want)
		}
	}
}

func TestParseSpan(t *testing.T) {
	now := clockIn(t, "UTC", "2026-01-15 03:15:00")
	for _, c := range []struct{ since, until, want string }{
		{"03:00", "03:10", "15 03:00 to 15 03:10"},
		{"03:00", "03:30", "15 03:00 to 15 03:30"},
		{"23:00", "01:00", "14 23:00 to 15 01:00"},
		{"04:00", "05:00", "14 04:00 to 14 05:00"},
		{"1h ago", "2h ago", "the span ends at 2026-01-15 01:15:00 UTC, before it begins at 2026-01-15 02:15:00 UTC"},
		{"", "soon", `until: "soon" is not a time: write ` + Forms},
	} {
		since, until, err := ParseSpan(c.since, c.until, now)
		got := since.Format("02 15:04") + " to " + until.Format("02 15:04")
		if err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%q to %q: got %s, want %s", c.since, c.until, got, c.want)
		}
	}
}

// Whatever an answer prints can be typed again, in any zone.
func FuzzWhatIsPrintedReadsBack(f *testing.F) {
	for _, text := range []string{"02:30", "2h ago", "yesterday 03:12:00.25 Asia/Kathmandu", "2026-01-10T03:12:00-03:30", "today UTC"} {
		f.Add(text)
	}
	now, elsewhere := clockIn(f, "Europe/Berlin", "2026-10-25 09:00:00"), clockIn(f, "Asia/Tokyo", "2026-10-25 09:00:00")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := Parse(text, now)
		if _, offset := m.Zone(); err != nil || m.IsZero() || offset%60 != 0 { // RFC 3339 has no seconds in an offset
			return
		}
		for _, printed := range []string{Format(m.Time), Exact(m.Time)} {
			if again, err := Parse(printed, elsewhere); err != nil || !again.Equal(m.Time) {
				t.Errorf("%q is printed as %q, which reads as %v, %v", text, printed, again.Time, err)
			}
		}
	})
}
