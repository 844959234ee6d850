package config

import (
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

func attrKinds(members ...route.AttrKind) (set route.AttrKinds) {
	for _, kind := range members {
		set.Add(kind)
	}
	return set
}

func TestAttributeLists(t *testing.T) {
	cfg, err := Parse([]byte(minimal+`
groups:
  members: {attributes: {import: {discard: [28, MULTI_EXIT_DISC], withdraw: 255}, export: {pass: [Prefix_SID]}}}
peers:
  - {address: 192.0.2.10, asn: 64510, group: members, attributes: {export: {discard: [128, validation-state]}}}
  - {address: 192.0.2.11, asn: 64511, group: members, attributes: off}
`), "test", "/")
	if err != nil {
		t.Fatal(err)
	}
	a := cfg.Peers[0].Attributes
	equal(t, "the group's discard", a.Import.Discard.String(), "med, entropy-label")
	equal(t, "the group's withdraw", a.Import.Withdraw.String(), "255")
	equal(t, "the peer's discard", a.Export.Discard.String(), "attr-set, validation-state")
	equal(t, "the peer's direction replaces the group's", a.Export.Pass.Empty(), true)
	equal(t, "off", cfg.Peers[1].Attributes, Attributes{})
}

func TestAttributeListErrors(t *testing.T) {
	for rules, want := range map[string]string{
		"discard: [2]":                  "import.discard: AS_PATH is a well-known attribute",
		"pass: [14]":                    "MP_REACH_NLRI is part of how routes are encoded",
		"withdraw: [256]":               `"256" is not an attribute`,
		"discard: [prefix-sd]":          `did you mean "prefix-sid"?`,
		"discard: [26], pass: [aigp]":   "import.pass: aigp is in discard or withdraw too",
		"discard: [99], withdraw: [99]": "import.withdraw: 99 is in discard too",
	} {
		_, err := Parse([]byte(minimal+peerWith("attributes: {import: {"+rules+"}}")), "test", "/")
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", rules, err, want)
		}
	}
}
