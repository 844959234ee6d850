package config

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func withASPath(value string) string {
	return minimal + "policies:\n  p:\n    - action: reject\n      match:\n        as-path: " + value + "\n"
}

func TestABIRDMaskIsReadAsBIRDReadsIt(t *testing.T) {
	for _, c := range []struct{ mask, matches, others string }{
		{`"[= * 174 * =]"`, "174|1 174|174 1|1 174 2|1 {2,174,3}|(1 174) 2|[174,1] 2", "|1|7|4 1|1174|1740|1 {1174,2}"},
		{`[= * 174 * =]`, "1 174 2", "1 7 4"},
		{`"[=*174=]"`, "174|1 174", "174 1|1174"},
		{`"[= 174 * =]"`, "174|174 1", "1741|1 174"},
		{`"[= =]"`, "", "1"},
		{`"[= * * ? * =]"`, "1|1 2|1 2 3", ""},
		{`"[= ? ? =]"`, "1 22|1 {2,3}|(1 2)", "|11|1 2 3"},
		{`"[= 1 2+ 3 =]"`, "1 2 3|1 2 2 2 3", "1 3|1 22 3|1 2 4 3"},
		{`"[= 1 ?+ =]"`, "1 2|1 2 3", "1"},
		{`"[= 1++ *+ =]"`, "1|1 1 2", "2"},
		{`"[= * 64512 .. 65534 =]"`, "64512|1 65534|1 {2,65000}", "64511|65535|645120|65000 1"},
		{`"[= [174, 701..703]+ 0005 =]"`, "174 5|702 174 703 5", "5|704 5|174 1 5"},
	} {
		cfg := mustParse(t, withASPath(c.mask))
		equal(t, c.mask+" warns", cfg.Warnings, nil)
		pattern := cfg.Policies["p"].Rules[0].Match.PathPatterns[0]
		for path := range strings.SplitSeq(c.matches, "|") {
			equal(t, c.mask+" on "+path, pattern.MatchString(path), true)
		}
		for path := range strings.SplitSeq(c.others, "|") {
			equal(t, c.mask+" on "+path, pattern.MatchString(path), false)
		}
	}
}

func TestAMaskThatCannotBeReadIsRefused(t *testing.T) {
	for mask, want := range map[string]string{
		"[= * 174 *":             "must begin with [= and end with =]",
		"bgp_path ~ [= 174 =]":   "must begin with [=",
		"[= + 1 =]":              "+ must follow",
		"[= * TRANSIT * =]":      `cannot read "TRANSIT"`,
		"[= (170+4) =]":          `cannot read "("`,
		"[= 1, 2 =]":             `cannot read ","`,
		"[= 1.10 =]":             `cannot read "."`,
		"[= [1 2] =]":            `cannot read "[1 2]"`,
		"[= [] =]":               `cannot read "[]"`,
		"[= [1 =]":               `cannot read "["`,
		"[= 4294967296 =]":       `cannot read "4294967296"`,
		"[= 5..1 =]":             "the range 5..1 is empty",
		"[= 1 * =], [= * 174 =]": `cannot read "="`,
	} {
		_, err := Parse([]byte(withASPath(strconv.Quote(mask))), "x.yaml", ".")
		failsWith(t, err, "x.yaml:7: policies.p[0].match.as-path: "+quote(mask)+" is not a BIRD path mask")
		failsWith(t, err, want)
	}
}

func TestDecimalRangesHoldTheirNumbersAndNoOthers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	number := func() uint64 { return random.Uint64N(math.MaxUint32+1) >> random.IntN(33) }
	for range 500 {
		a, b := number(), number()
		low, high := min(a, b), max(a, b)
		pattern := regexp.MustCompile("^(?:" + strings.Join(appendDecimalRange(nil, low, high), "|") + ")$")
		probes := []uint64{0, low - 1, low, low + 1, high - 1, high, high + 1, low * 10, high / 10}
		for range 50 {
			probes = append(probes, number(), low+random.Uint64N(high-low+1))
		}
		for _, n := range probes {
			if got := pattern.MatchString(strconv.FormatUint(n, 10)); got != (low <= n && n <= high) {
				t.Fatalf("%d..%d on %d: got %t", low, high, n, got)
			}
		}
	}
}
