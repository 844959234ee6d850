package session

import (
	"slices"
	"testing"
)

func TestBIRDAndFRRAreKnownByTheirOpen(t *testing.T) {
	parameter := func(codes ...byte) []byte {
		p := []byte{parameterCapabilities, byte(2 * len(codes))}
		for _, code := range codes {
			p = append(p, code, 0)
		}
		return p
	}
	for name, c := range map[string]struct {
		parameters []byte
		want       bool
	}{
		"BIRD":                    {parameter(1, 2, 64, 65, 70, 71), true},
		"FRR":                     {slices.Concat(parameter(1), parameter(128), parameter(2), parameter(73), parameter(64)), true},
		"FRR, as in RFC 9072":     {[]byte{parameterExtended, 0, 5, parameterCapabilities, 0, 2, 73, 0}, true},
		"a parameter for each":    {slices.Concat(parameter(1), parameter(2), parameter(65), parameter(70)), false},
		"another order":           {parameter(1, 2, 70, 65), false},
		"no enhanced refresh":     {parameter(1, 2, 64, 65), false},
		"no parameters":           {nil, false},
		"a parameter that is cut": {parameter(1, 2, 65, 70)[:5], false},
	} {
		if got := looksLikeBIRDOrFRR(append(make([]byte, headerSize+openFixedSize), c.parameters...)); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
