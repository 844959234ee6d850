package api

import (
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

func protoName(prefix, name string) string {
	return prefix + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

func TestEveryFamilyHasItsProtoValue(t *testing.T) {
	for f := range route.AllFamilies.All() {
		if got, want := familyToProto(f).String(), protoName("FAMILY_", f.String()); got != want {
			t.Errorf("%v is sent as %s, want %s", f, got, want)
		}
	}
}

func TestEveryValidationStateHasItsProtoValue(t *testing.T) {
	for state := range route.Validity(route.NumValidities) {
		want := protoName("VALIDITY_", state.String())
		if state == route.Unchecked {
			want = "VALIDITY_UNSPECIFIED"
		}
		if got := validityCodes[state].native.String(); got != want {
			t.Errorf("%v is sent as %s, want %s", state, got, want)
		}
	}
}
