package config

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Archive says how much of the past is kept, under StateDir.
type Archive struct {
	Keep    time.Duration
	MaxSize int64 // bytes
}

const (
	leastArchiveSize = 1e6
	mostArchiveSize  = 100e12
)

var archiveSection = feature(object(
	field("keep", "How much history is kept. Default: 30d.", duration(time.Minute, 3650*day), func(a *Archive) *time.Duration { return &a.Keep }),
	field("max-size", "The most that its files take together. Default: 10GB.",
		scalar(stringSchema, parseArchiveSize), func(a *Archive) *int64 { return &a.MaxSize }),
), Archive{Keep: 30 * day, MaxSize: 10e9})

var sizeUnits = map[string]float64{
	"k": 1e3, "kb": 1e3, "m": 1e6, "mb": 1e6, "g": 1e9, "gb": 1e9, "t": 1e12, "tb": 1e12,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
}

func parseArchiveSize(text string) (int64, error) {
	if isDigits(text) {
		return 0, fmt.Errorf("%s needs a unit: MB, GB or TB", quote(text))
	}
	digits := strings.TrimRightFunc(text, unicode.IsLetter)
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	unit := sizeUnits[strings.ToLower(text[len(digits):])]
	if err != nil || unit == 0 {
		return 0, invalid(text, "a size such as 500MB, 10GB or 1.5TiB")
	}
	if size := number * unit; size >= leastArchiveSize && size <= mostArchiveSize {
		return int64(size), nil
	}
	return 0, fmt.Errorf("%s is out of range: want 1MB to 100TB", quote(text))
}

func checkArchive(v value, c *Config) {
	if c.Archive != nil && c.StateDir == "" {
		v.fail("needs state-dir, which holds its files")
	}
}
