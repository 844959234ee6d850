package peering

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
)

func TestCapabilities(t *testing.T) {
	for _, c := range []struct {
		name, text, want string // text begins with the length of the parameters
		parameters       int
	}{
		{"none", "00", "[]", 0},
		{"in one parameter", "0a 0208 0200 41040000fbf4", "[0200 41040000fbf4]", 1},
		{"one to a parameter", "0c 0202 0200 0206 41040000fbf4", "[0200 41040000fbf4]", 2},
		{"an empty parameter", "06 0200 0202 4600", "[4600]", 2},
		{"a parameter that overruns", "08 0202 0200 0209 4600", "[0200]", 1},
		{"a capability that overruns", "07 0205 0200 410400", "[0200]", 1},
		{"extended parameters", "ff ff000e 020002 0200 020006 41040000fbf4", "[0200 41040000fbf4]", 2},
	} {
		tail, err := hex.DecodeString(strings.ReplaceAll(c.text, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		capabilities, parameters := Capabilities(append(make([]byte, 28), tail...))
		if got := fmt.Sprintf("%x", capabilities); got != c.want || parameters != c.parameters {
			t.Errorf("%s: got %s in %d parameters, want %s in %d", c.name, got, parameters, c.want, c.parameters)
		}
	}
}
