package moment

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	day = 24 * time.Hour

	// maxAgo keeps a sum from overflowing. It reaches back past firstYear.
	maxAgo = 250 * 365 * day
)

var units = map[string]time.Duration{
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hour": time.Hour,
	"d": day, "day": day,
	"w": 7 * day, "week": 7 * day,
	"ms": time.Millisecond,
}

var amount = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?([a-z]+) ?`)

// parseAgo reads "now", "2h ago", "1h30m" and "3 days ago". A day is 24 hours, whatever the clocks did.
func parseAgo(text string) (ago time.Duration, ok bool) {
	if text == "now" {
		return 0, true
	}
	for rest := strings.TrimSuffix(strings.TrimPrefix(text, "-"), " ago"); ; {
		parts := amount.FindStringSubmatch(rest)
		if parts == nil {
			return 0, false
		}
		unit, known := units[parts[2]]
		if !known {
			unit, known = units[strings.TrimSuffix(parts[2], "s")]
		}
		count, err := strconv.ParseFloat(parts[1], 64)
		if !known || err != nil {
			return 0, false
		}
		ago = time.Duration(min(float64(ago)+count*float64(unit), float64(maxAgo)))
		if rest = rest[len(parts[0]):]; rest == "" {
			return ago, true
		}
	}
}
