package config

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPatchChangesOnlyTheKeysGiven(t *testing.T) {
	before, err := Parse([]byte(`
asn: 64500
router-id: 192.0.2.1
groups:
  a: &shared {passive: true, description: old, password: sesame}
  b: *shared
peers:
  - {address: 192.0.2.10, asn: 64510, group: a}
  - {address: 192.0.2.20, asn: 64520, group: b}
`), "test", ".")
	if err != nil {
		t.Fatal(err)
	}
	text, err := before.Patch(KindGroup, "a", []byte("description: new\npassive:\nport: 1179\npassword: "+Hidden))
	if err != nil {
		t.Fatal(err)
	}
	after, err := Parse(text, "test", ".")
	if err != nil {
		t.Fatal(err)
	}
	if a := after.Peers[0]; a.Description != "new" || a.Passive || a.Port != 1179 || a.Password.Reveal() != "sesame" {
		t.Errorf("the patched group gives %+v", a)
	}
	if b := after.Peers[1]; b.Description != "old" || !b.Passive || b.Port != 179 {
		t.Errorf("the group that shared its anchor gives %+v", b)
	}
	if _, err := before.Patch(KindPeer, "192.0.2.30", []byte("port: 1")); !errors.Is(err, ErrNotFound) {
		t.Errorf("an unknown peer: %v", err)
	}
	if _, err := before.Patch(KindPeer, "192.0.2.10", []byte("[port]")); err == nil {
		t.Error("a list was taken as a patch")
	}
}

func TestADottedKeyKeepsTheOtherKeysInForce(t *testing.T) {
	const text = `
asn: 64500
router-id: 192.0.2.1
groups:
  g: {max-prefixes: {limit: 100, action: warn}, filters: {max-communities: 5}, attributes: {import: {discard: [28]}}}
peers:
  - {address: 192.0.2.10, asn: 64510%s}
`
	for _, test := range []struct{ own, patch, want string }{
		{"", "max-prefixes.limit: 2000", ", max-prefixes: {limit: 2000}"},
		{", group: g", "max-prefixes.limit: 2000", ", group: g, max-prefixes: {limit: 2000, action: warn}"},
		{", group: g", "max-prefixes.action:", ", group: g, max-prefixes: {limit: 100}"},
		{"", "max-prefixes.limit: 9\ngroup: g", ", max-prefixes: {limit: 9, action: warn}, group: g"},
		{", max-prefixes: 7", "max-prefixes.families.ipv4-unicast: 5", ", max-prefixes: {limit: 7, families: {ipv4-unicast: 5}}"},
		{", group: g, max-prefixes: off", "max-prefixes.limit: 5", ", group: g, max-prefixes: {limit: 5}"},
		{", max-as-path: true", "max-as-path.import: 9", ", max-as-path: {import: 9, export: 64}"},
		{", group: g", "filters.first-as: false", ", group: g, filters: {first-as: false}"},
		{", group: g", "attributes.import.pass: [40]", ", group: g, attributes: {import: {discard: [28], pass: [40]}}"},
		{"", "filters.first-as:", ""},
		{", filters: false", "filters.first-as:", ", filters: false"},
		{"", "asn.x: 1", "asn is not a map of keys"},
		{"", "filters..x: 1", "is not a key"},
	} {
		before, err := Parse(fmt.Appendf(nil, text, test.own), "test", ".")
		require.NoError(t, err)
		after, err := before.Patch(KindPeer, "192.0.2.10", []byte(test.patch))
		if err != nil {
			assert.Regexp(t, "^[a-z]", test.want, "%s: %v", test.patch, err)
			assert.ErrorContains(t, err, test.want)
			continue
		}
		assert.Equal(t, fmt.Sprintf(text, test.want), "\n"+string(after))
	}
}

func TestALongListReachesEveryPatchedPeer(t *testing.T) {
	before, err := Parse([]byte("asn: 64500\nrouter-id: 192.0.2.1\npeers: [{address: 192.0.2.10, asn: 1}, {address: 192.0.2.20, asn: 2}, {address: 192.0.2.30, asn: 3}]"), "test", ".")
	require.NoError(t, err)
	list := "filters.block-prefixes:\n"
	for i := range 5000 {
		list += fmt.Sprintf("  - 10.%d.%d.0/24\n", i/256, i%256)
	}
	text, err := PatchEach(before, KindPeer, []string{"192.0.2.30", "192.0.2.10"}, []byte(list))
	require.NoError(t, err)
	after, err := Parse(text, "test", ".")
	require.NoError(t, err)
	assert.Len(t, after.Peers[0].Filters.BlockPrefixes[0].Entries, 5000)
	assert.Nil(t, after.Peers[1].Filters)
	assert.Len(t, after.Peers[2].Filters.BlockPrefixes[0].Entries, 5000)
}
