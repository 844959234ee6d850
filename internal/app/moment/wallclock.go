package moment

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A zone is where a time of day is read.
type zone struct {
	*time.Location
	abbreviation string // if set, only times that the location calls so
}

// The sign may be missing, because a link turns + into a space. Format writes the brackets.
var offsetForm = regexp.MustCompile(`^(?:[A-Za-z]+ \(|(?i:UTC|GMT))?(?:([+-])(\d\d?):?(\d\d)?|(\d\d):(\d\d))\)?$`)

var abbreviationForm = regexp.MustCompile(`^[A-Za-z]{3,5}$`)

func parseZone(text string, home *time.Location) (zone, error) {
	upper := strings.ToUpper(text)
	switch parts := offsetForm.FindStringSubmatch(text); {
	case text == "":
		return zone{Location: home}, nil
	case upper == "Z" || upper == "UTC" || upper == "GMT":
		return zone{Location: time.UTC}, nil
	case parts != nil:
		hours, _ := strconv.Atoi(parts[2] + parts[4])
		minutes, _ := strconv.Atoi(parts[3] + parts[5])
		offset := hours*3600 + minutes*60
		if parts[1] == "-" {
			offset = -offset
		}
		if hours < 24 && minutes < 60 {
			return zone{Location: time.FixedZone("", offset)}, nil
		}
	case abbreviationForm.MatchString(text):
		// Only home's own: IST and CST each name several zones.
		return zone{home, upper}, nil
	case strings.Contains(text, "/"):
		if location, err := time.LoadLocation(text); err == nil {
			return zone{Location: location}, nil
		}
	}
	return zone{}, unknownZone(text)
}

func unknownZone(text string) error {
	return fmt.Errorf("%q is not a zone that is known for this time: write UTC, an offset such as +01:00, or a name such as Europe/Berlin", text)
}

// instants returns the times at which the zone's clocks show what wall shows in UTC, earliest
// first. There are none if the clocks skip it, and two if they repeat it.
func (z zone) instants(wall time.Time) (found []time.Time) {
	for _, near := range []time.Duration{-day, 0, day} {
		_, offset := wall.Add(near).In(z.Location).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second).In(z.Location)
		name, actual := t.Zone()
		if actual == offset && (z.abbreviation == "" || strings.ToUpper(name) == z.abbreviation) && !slices.ContainsFunc(found, t.Equal) {
			found = append(found, t)
		}
	}
	slices.SortFunc(found, time.Time.Compare)
	return found
}

// wallOf returns a time in UTC that shows what t shows in its own zone.
func wallOf(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

func parseClock(text string) (sinceMidnight time.Duration, err error) {
	if text == "" {
		return 0, nil
	}
	layout := time.TimeOnly
	if strings.Count(text, ":") == 1 {
		layout = "15:04"
	}
	t, err := time.Parse(layout, text)
	if err != nil {
		return 0, fmt.Errorf("there is no time of day %s", text)
	}
	return t.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)), nil
}

func parseWallClock(dayText, clockText, zoneText string, now, floor time.Time) (m Moment, err error) {
	z, err := parseZone(zoneText, now.Location())
	if err != nil {
		return m, err
	}
	clock, err := parseClock(clockText)
	if err != nil {
		return m, err
	}
	date := wallOf(now.In(z.Location)).Truncate(day)
	switch dayText {
	case "":
		date = z.latestDate(date, clock, now, floor)
	case "today":
	case "yesterday":
		date = date.Add(-day)
	default:
		date, err = time.Parse(time.DateOnly, dayText)
		if err != nil {
			return m, fmt.Errorf("there is no date %s", dayText)
		}
	}
	wall := date.Add(clock)
	found := z.instants(wall)
	if clockText == "" { // the day's first moment, also where the clocks change at midnight
		found = append(found, z.instants(wall.Add(time.Hour))...)
		found = found[:min(len(found), 1)]
	}
	switch {
	case len(found) == 0 && z.abbreviation != "":
		return m, unknownZone(zoneText)
	case len(found) == 0:
		return m, fmt.Errorf("there is no %s on %s in this zone, because the clocks go forward then: give the time in UTC", clockText, date.Format(time.DateOnly))
	case len(found) == 1 || found[1].After(now):
		return Moment{Time: found[0]}, nil
	}
	return Moment{Time: found[1], Note: fmt.Sprintf("The clocks showed %s twice that night. This is the second time; the first is %s.", clockText, Exact(found[0]))}, nil
}

// latestDate chooses the date for a time of day: the latest on which it has passed, unless
// that puts it before floor.
func (z zone) latestDate(today time.Time, clock time.Duration, now, floor time.Time) time.Time {
	date := today
	// While the clocks repeat an hour, a time can have passed that they have yet to show again.
	if found := z.instants(today.Add(clock)); today.Add(clock).After(wallOf(now.In(z.Location))) && (len(found) == 0 || found[0].After(now)) {
		date = today.Add(-day)
	}
	if found := z.instants(date.Add(clock)); len(found) > 0 && found[len(found)-1].Before(floor) {
		return date.Add(day)
	}
	return date
}
