package rpki

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// An expiry is the Unix time, in seconds, from which a VRP is no longer used.
type expiry int64

const (
	never expiry = math.MaxInt64
	// latestExpiry is the end of the year 9999. A larger number is not in seconds.
	latestExpiry = 253402300799
)

func expiryAt(t time.Time) expiry { return expiry(t.Unix()) }

// parseExpiry reads seconds since 1970, as rpki-client writes them, or a time in UTC, as
// Routinator does. A blank, null or zero stands for no expiry.
func parseExpiry(text string) (expiry, error) {
	text = strings.TrimSpace(text)
	seconds, err := strconv.ParseUint(strings.TrimSuffix(text, ".0"), 10, 64)
	switch {
	case text == "" || text == "null" || text == "N/A" || err == nil && seconds == 0:
		return never, nil
	case err == nil && seconds <= latestExpiry:
		return expiry(seconds), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700"} {
		// RFC 3339 §5.6 allows a space between the date and the time.
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return expiryAt(t), nil
		}
	}
	return never, fmt.Errorf("%.60q is neither seconds since 1970 nor a time such as 2026-01-31T12:00:00Z", text)
}

type datedVRP struct {
	vrp
	expires expiry
}

// A parsedEntries is what a parser has read so far, in the file's order.
type parsedEntries struct {
	entries []datedVRP
	// unreadable is the error for the first expiry that could not be read. Such a VRP is
	// kept, because dropping it, or refusing the whole file, would let invalid routes
	// pass.
	unreadable error
	aspas      fileASPAs
}

// A fileContent is the content of a VRP file.
type fileContent struct {
	vrps       []vrp    // a set
	expiries   []expiry // parallel to vrps; nil if no VRP expires
	unreadable error
	aspas      fileASPAs
	cached     *fileContent // keeps it in parsedFiles
}

// content sorts the entries in place. A VRP that is listed twice gets the later expiry.
func (l *parsedEntries) content() fileContent {
	slices.SortFunc(l.entries, func(a, b datedVRP) int {
		if order := compareVRPs(a.vrp, b.vrp); order != 0 {
			return order
		}
		return cmp.Compare(b.expires, a.expires)
	})
	entries := slices.CompactFunc(l.entries, func(a, b datedVRP) bool { return a.vrp == b.vrp })
	x := fileContent{vrps: make([]vrp, len(entries)), expiries: make([]expiry, len(entries)), unreadable: l.unreadable, aspas: l.aspas.sorted()}
	for i, entry := range entries {
		x.vrps[i], x.expiries[i] = entry.vrp, entry.expires
	}
	if !slices.ContainsFunc(x.expiries, func(e expiry) bool { return e != never }) {
		x.expiries = nil
	}
	return x
}

// countExpired returns how many of the VRPs have expired.
func (x *fileContent) countExpired(now time.Time) (count int) {
	second := expiryAt(now)
	for _, e := range x.expiries {
		if e <= second {
			count++
		}
	}
	return count
}

// unexpired returns what has not expired.
func (x *fileContent) unexpired(now time.Time) payload {
	return payload{x.unexpiredVRPs(now), x.aspas.unexpired(now)}
}

func (x *fileContent) unexpiredVRPs(now time.Time) []vrp {
	expired := x.countExpired(now)
	if expired == 0 {
		return x.vrps
	}
	set, second := make([]vrp, 0, len(x.vrps)-expired), expiryAt(now)
	for i, e := range x.expiries {
		if e > second {
			set = append(set, x.vrps[i])
		}
	}
	return set
}

// describeExpired returns the warning for a file in which count VRPs have expired.
func (x *fileContent) describeExpired(count int) string {
	if count == len(x.vrps) {
		return fmt.Sprintf("all %d VRPs have expired, so this file validates no route; check that the validator still runs", count)
	}
	return fmt.Sprintf("%d of %d VRPs have expired and are not used; check that the validator still runs", count, len(x.vrps))
}

func (x *fileContent) describeUnreadable() string {
	return fmt.Sprintf("%v; a record with such an expiry never expires", x.unreadable)
}
