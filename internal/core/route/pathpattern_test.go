package route

import (
	"math/rand/v2"
	"regexp"
	"testing"
)

func randomExpression(r *rand.Rand, depth int) string {
	pick := func(among ...string) string { return among[r.IntN(len(among))] }
	if depth == 0 {
		return pick("1", "2", "12", " ", ",", ".", `\d`, `[^1]`, `\{`, `[ ,]`, "^", "$", `\b`, `\B`, "x", "")
	}
	a, b := randomExpression(r, depth-1), randomExpression(r, r.IntN(depth))
	return pick(a+b, a+b, "("+a+"|"+b+")", "("+a+")*"+b, "(?:"+a+")+?", "("+a+"){1,2}")
}

func pathTextFrom(bytes []byte) (text []byte) {
	for _, b := range bytes {
		text = append(text, pathAlphabet[int(b)%len(pathAlphabet)])
	}
	return text
}

func TestPathPatternsAgreeWithRegexp(t *testing.T) {
	const symbols = "11122  ,{}"
	for seed := range uint64(1500) {
		r := rand.New(rand.NewPCG(seed, 0))
		re := regexp.MustCompile(randomExpression(r, r.IntN(5)))
		pattern := CompilePathPattern(re)
		for range 50 {
			text := make([]byte, r.IntN(9))
			for i := range text {
				text[i] = symbols[r.IntN(len(symbols))]
			}
			if got, want := pattern.Match(text), re.Match(text); got != want {
				t.Fatalf("%s on %q: got %t, want %t", re, text, got, want)
			}
		}
	}
}

func TestOnlyAnExplodingPatternFallsBack(t *testing.T) {
	if CompilePathPattern(regexp.MustCompile(`(^|[ ,{}()]|$)(174|701|1299|2914|3257|3356)( \d+){1,4}$`)).fallback != nil {
		t.Error("an ordinary pattern has no automaton")
	}
	pattern := CompilePathPattern(regexp.MustCompile(`1.{20}$`))
	if pattern.fallback == nil {
		t.Error("a pattern with a million states has an automaton")
	}
	if !pattern.Match([]byte("1 64500 64500 64500 2")) || pattern.Match([]byte("1 64500 64500 64500")) {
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
		if got, want := CompilePathPattern(re).Match(text), re.Match(text); got != want {
			t.Fatalf("%s on %q: got %t, want %t", re, text, got, want)
		}
	})
}
