package config

import (
	"errors"
	"testing"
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
