package config

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/ribglass/ribglass/internal/core/route"
)

const day = 24 * time.Hour

var (
	boolean    = scalar(anyOf(schema{Type: []string{"boolean"}}, schema{Enum: []string{"on", "off", "yes", "no"}}), parseBool)
	asNumber   = scalar(wordSchema, parseUsableASN)
	identifier = scalar(wordSchema, parseName)
	routeCount = integer[int](1, math.MaxInt32)

	filePath = lookup(stringSchema, func(v value, text string) (string, error) {
		if !isPath(text) {
			return "", invalid(text, "a path")
		}
		return absolute(v.d.cfg.Dir, text), nil
	})

	family   = enum[route.Family](namesOf[route.Family](route.NumFamilies))
	families = each(adding(family, func(_ value, s *route.Families, f route.Family) { *s = s.With(f) }), 1, maxList)
	view     = enum[route.View](namesOf[route.View](route.NumViews))
)

func isPath(text string) bool {
	const pathMax = 4096
	return text != "" && len(text) < pathMax && !strings.ContainsFunc(text, unicode.IsControl)
}

func absolute(dir, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(dir, path)
}

// namesOf returns the names of the first count values of an enumeration, in order.
func namesOf[T interface {
	~uint8
	fmt.Stringer
}](count int) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = T(i).String()
	}
	return names
}

// perFamily reads a map from family names.
func perFamily[T any](description string, r func(route.Family) reader[T]) reader[[route.NumFamilies]T] {
	var keys []key[[route.NumFamilies]T]
	for f := range route.AllFamilies.All() {
		keys = append(keys, field(f.String(), description, r(f), func(all *[route.NumFamilies]T) *T { return &all[f] }))
	}
	return object(keys...)
}

var familyLimits = perFamily("The limit for this family.", func(route.Family) reader[int] { return routeCount })

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, invalid(text, "true or false")
}

func parseName(text string) (string, error) {
	if text == "" || len(text) > maxName || text != strings.TrimSpace(text) ||
		strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return "", invalid(text, fmt.Sprintf("a name: want 1 to %d bytes of printable text", maxName))
	}
	return text, nil
}

func freeText(least, most int) reader[string] {
	return scalar(anyOf(wordSchema, boolean.schema), func(text string) (string, error) {
		if len(text) < least || len(text) > most {
			return "", fmt.Errorf("the text has %d bytes; want %d to %d", len(text), least, most)
		}
		return text, nil
	})
}

// enum reads one of names, as its index.
func enum[T ~uint8](names []string) reader[T] {
	s := schema{Enum: names}
	if slices.Contains(names, "off") {
		s = anyOf(s, offSchema)
	}
	return lookup(s, func(v value, text string) (T, error) {
		word := strings.ToLower(text)
		if on, err := parseBool(word); err == nil && !on {
			word = "off"
		}
		if i := slices.Index(names, word); i >= 0 {
			return T(i), nil
		}
		return 0, invalid(text, "one of "+strings.Join(names, ", ")+v.d.suggest(text, slices.Values(names)))
	})
}

// either reads one of two words, as false or true.
func either(whenFalse, whenTrue string) reader[bool] {
	return adding(enum[uint8]([]string{whenFalse, whenTrue}), func(_ value, into *bool, i uint8) { *into = i == 1 })
}

func integer[T int | uint16 | uint32 | uint64](least, most int64) reader[T] {
	s := schema{Type: []string{"integer", "string"}, Minimum: &least, Maximum: &most}
	return scalar(s, func(text string) (T, error) {
		n, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 64)
		if err != nil || n < least || n > most {
			return 0, invalid(text, fmt.Sprintf("a whole number from %d to %d", least, most))
		}
		return T(n), nil
	})
}

// ParseASN reads an AS number as people write it: 64500, AS64500, or in the
// dotted form of RFC 5396, 1.10.
func ParseASN(text string) (uint32, error) {
	digits := strings.TrimSpace(text)
	if len(digits) > 2 && strings.EqualFold(digits[:2], "as") {
		digits = strings.TrimSpace(digits[2:])
	}
	if n, err := strconv.ParseUint(digits, 10, 32); err == nil {
		return uint32(n), nil
	}
	highText, lowText, _ := strings.Cut(digits, ".")
	high, highErr := strconv.ParseUint(highText, 10, 16)
	low, lowErr := strconv.ParseUint(lowText, 10, 16)
	if highErr != nil || lowErr != nil {
		return 0, invalid(text, "an AS number: want one up to 4294967295, such as 64500, AS64500 or 1.10")
	}
	// A spreadsheet writes AS 64500 as 64500.0, and AS 64050 as 64.050.
	if lowText[0] == '0' {
		return 0, fmt.Errorf("%s may be a dotted AS number or a formatted one: write it as a plain number (dotted, it is %d)", quote(text), high<<16|low)
	}
	return uint32(high<<16 | low), nil
}

// parseUsableASN refuses the numbers that no speaker may have.
func parseUsableASN(text string) (uint32, error) {
	n, err := ParseASN(text)
	switch {
	case err != nil:
		return 0, err
	case n == 0:
		return 0, errors.New("AS 0 is reserved (RFC 7607)")
	case n == route.ASTrans:
		return 0, errors.New("AS 23456 only stands in for four-octet numbers (RFC 6793): write the real one")
	}
	return n, nil
}

// parseRange reads "5", "5-9", "5-" (5 or more) or "*".
func parseRange(text string, most uint32) (Range, bool) {
	if text == "*" {
		return Range{0, most}, true
	}
	lowText, highText, isRange := strings.Cut(text, "-")
	low, err := strconv.ParseUint(strings.TrimSpace(lowText), 10, 32)
	high := low
	if isRange && err == nil {
		high = uint64(most)
		if highText != "" {
			high, err = strconv.ParseUint(strings.TrimSpace(highText), 10, 32)
		}
	}
	return Range{uint32(low), uint32(high)}, err == nil && low <= high && high <= uint64(most)
}

func numberRange(what string, most uint32) reader[Range] {
	return scalar(wordSchema, func(text string) (Range, error) {
		r, ok := parseRange(text, most)
		if !ok {
			return r, invalid(text, fmt.Sprintf("%s: want a number from 0 to %d, or a range such as 8-24", what, most))
		}
		return r, nil
	})
}

// duration reads a time that must have a unit. It is for keys that other routers count in
// minutes, where a number without a unit would be ambiguous.
func duration(least, most time.Duration) reader[time.Duration] {
	return scalar(stringSchema, func(text string) (time.Duration, error) { return parseDuration(text, least, most) })
}

// timer is duration for the keys where a bare number is always seconds.
func timer(least, most time.Duration) reader[time.Duration] {
	return scalar(wordSchema, func(text string) (time.Duration, error) {
		if isDigits(text) {
			text += "s"
		}
		return parseDuration(text, least, most)
	})
}

// seconds is timer for a time that goes on the wire in seconds.
func seconds(least, most time.Duration) reader[time.Duration] {
	return timer(least, most).then(func(v value, d *time.Duration) {
		if *d%time.Second != 0 {
			v.fail("%s is not a whole number of seconds", *d)
		}
	})
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func parseDuration(text string, least, most time.Duration) (time.Duration, error) {
	if isDigits(text) {
		return 0, fmt.Errorf("%s needs a unit: s, m, h or d", quote(text))
	}
	rest := strings.ReplaceAll(text, " ", "")
	var days uint64
	if before, after, found := strings.Cut(rest, "d"); found {
		if n, err := strconv.ParseUint(before, 10, 16); err == nil {
			days, rest = n, "0s"+after
		}
	}
	d, err := time.ParseDuration(rest)
	if err != nil {
		return 0, invalid(text, "a time such as 90s, 15m, 1h30m or 2d")
	}
	d += time.Duration(days) * day
	if d < least || d > most {
		return 0, fmt.Errorf("%s is out of range: want %s to %s", quote(text), least, most)
	}
	return d, nil
}
