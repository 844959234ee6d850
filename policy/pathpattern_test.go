package policy

import (
	"regexp"
	"testing"
)

func (g *generator) expression(depth int) string {
	if depth == 0 {
		return pick(g, "1", "2", "12", " ", ",", ".", `\d`, `[^1]`, `\{`, `[ ,]`, "^", "$", `\b`, `\B`, "x", "")
	}
	a, b := g.expression(depth-1), g.expression(g.below(depth))
	return pick(g, a+b, a+b, "("+a+"|"+b+")", "("+a+")*"+b, "(?:"+a+")+?", "("+a+"){1,2}")
}

func pathTextFrom(bytes []byte) []byte {
	return each(bytes, func(b byte) byte { return pathAlphabet[int(b)%len(pathAlphabet)] })
}

func TestPathPatternsAgreeWithRegexp(t *testing.T) {
	for seed := range uint64(1500) {
		g := &generator{seededInput(seed, 1000)}
		re := regexp.MustCompile(g.expression(g.below(5)))
		pattern := compilePathPattern(re)
		for range 50 {
			text := upTo(g, 8, func() byte { return pick(g, []byte("11122  ,{}")...) })
			if got, want := pattern.match(text), re.Match(text); got != want {
				t.Fatalf("%s on %q: got %t, want %t", re, text, got, want)
			}
		}
	}
}

func TestOnlyAnExplodingPatternFallsBack(t *testing.T) {
	if compilePathPattern(regexp.MustCompile(`(^|[ ,{}()]|$)(174|701|1299|2914|3257|3356)( \d+){1,4}$`)).fallback != nil {
		t.Error("an ordinary pattern has no automaton")
	}
	pattern := compilePathPattern(regexp.MustCompile(`1.{20}$`))
	if pattern.fallback == nil {
		t.Error("a pattern with a million states has an automaton")
	}
	if !pattern.match([]byte("1 64500 64500 64500 2")) || pattern.match([]byte("1 64500 64500 64500")) {
		t.Error("the fallback answers wrongly")
	}
}

func FuzzPathPattern(f *testing.F) {
	f.Add(`^1( 1)*\b.{2}$`, []byte{1, 10, 1, 10, 2})
	f.Add(`(?i)(^|[ ,{}]|$)[0-9]+?\}`, []byte{12, 1, 13})
	f.Fuzz(func(t *testing.T, expression string, bytes []byte) {
		re, err := regexp.Compile(expression)
		if err != nil {
			return
		}
		text := pathTextFrom(bytes)
		if got, want := compilePathPattern(re).match(text), re.Match(text); got != want {
			t.Fatalf("%s on %q: got %t, want %t", re, text, got, want)
		}
	})
}
