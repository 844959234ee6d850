package web

import (
	"fmt"
	"html/template"
	"strconv"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/app/moment"
)

// templateFuncs are the functions that the templates can call, besides those of the renderer.
var templateFuncs = template.FuncMap{
	"number": groupDigits,
	"count":  func(n int) string { return groupDigits(uint64(n)) },
	"ago":    func(t time.Time) string { return roundedDuration(time.Since(t)) },
	"utc":    func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") },
	"exact":  moment.Exact,
	"clock":  func(t time.Time) string { return moment.Format(t.Truncate(time.Millisecond)) },
	"millis": func(t time.Time) string { return t.Format("2006-01-02 15:04:05.000 MST") },
	"spans":  func() []spanChoice { return spanChoices },
	"join":   strings.Join,
}

func groupDigits(n uint64) string {
	digits := strconv.FormatUint(n, 10)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func roundedDuration(d time.Duration) string {
	switch day := 24 * time.Hour; {
	case d < 2*time.Minute:
		return fmt.Sprintf("%d s", max(d, 0)/time.Second)
	case d < 2*time.Hour:
		return fmt.Sprintf("%d min", d/time.Minute)
	case d < 2*day:
		return fmt.Sprintf("%d h", d/time.Hour)
	default:
		return fmt.Sprintf("%d days", d/day)
	}
}
