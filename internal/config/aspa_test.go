package config

import (
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

func TestASPAKeys(t *testing.T) {
	text := readFile(t, "testdata/aspa.yaml")
	c, err := Parse([]byte(text), "x.yaml", ".")
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "the match", c.Policies["verified"].Rules[0].Match.ASPA, []route.ASPAState{route.ASPAValid, route.ASPAUnknown})
	for i, want := range []bool{true, false, false} {
		equal(t, c.Peers[i].Address.String(), c.Peers[i].Filters.ASPAInvalid, want)
	}
	expectWarnings(t, text)
	expectWarnings(t, strings.Replace(text, "aspa-invalid: true", "aspa-invalid: true, first-as: false", 1), "give it role: rs-client")
	expectWarnings(t, strings.Replace(text, "filters: {aspa-invalid: true", "role: rs-client, filters: {aspa-invalid: true, first-as: false", 1))
	expectWarnings(t, strings.Replace(text, "rpki:", "#", 1),
		"this never matches", "the rpki-invalid filter rejects nothing", "the aspa-invalid filter rejects nothing")

	_, err = Parse([]byte(text+"bmp: {stations: [{name: s, address: '127.0.0.1:1', filter: verified}]}"), "x.yaml", ".")
	equal(t, "a station's filter may not match on it", err != nil && strings.Contains(err.Error(), "matches on aspa"), true)
}
