package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestPutAndDeleteEachKind(t *testing.T) {
	for _, test := range []struct {
		kind                Kind
		name, first, second string
		after               string
	}{
		{KindPeer, "2001:db8::a", "asn: 1\nport: 9", "{address: '2001:DB8::A', asn: 1.10}", "peers: [{address: '2001:db8::a', asn: 65546}]"},
		{KindGroup, "true", "passive: true", "", "groups: {'true': {}}"},
		{KindPolicy, "p", "[]", "- match: {community: 64500:10}\n  action: accept", ruleWith("match: {community: '64500:10'}")},
		{KindPrefixSet, "a: b", "[]", "- 192.0.2.0/24", "prefix-sets: {'a: b': [192.0.2.0/24]}"},
		{KindStation, "s", "address: a:1", `{"name": "s", "address": "127.0.0.1:11019"}`, stationWith("mirror: []")},
	} {
		for _, start := range []string{minimal, minimal + "peers:\ngroups: {}\nbmp:\n", "{asn: 64500, router-id: 192.0.2.1}"} {
			c := mustParse(t, start)
			edited := func(text []byte, err error) *Config {
				t.Helper()
				if err != nil {
					t.Fatal(err)
				}
				return mustParse(t, string(text))
			}
			c = edited(c.Put(test.kind, test.name, []byte(test.first)))
			c = edited(c.Put(test.kind, test.name, []byte(test.second)))
			equal(t, "after putting a "+test.kind.String(), settings(c), settings(mustParse(t, minimal+test.after)))
			c = edited(c.Delete(test.kind, test.name))
			equal(t, "after deleting it", settings(c), settings(mustParse(t, minimal)))
			if _, err := c.Delete(test.kind, test.name); !errors.Is(err, ErrNotFound) {
				t.Errorf("deleting it again: %v", err)
			}
		}
	}
}

func TestPutLeavesTheRest(t *testing.T) {
	c := mustParse(t, minimal+`
# The first member.
peers:
  - {address: 192.0.2.10, asn: 1, <<: &shared {port: 7}}
  - {address: 192.0.2.11, asn: 2, <<: *shared}
bmp: {stations: {name: alone, address: "a:1"}}`)
	text, err := c.Put(KindPeer, "", []byte("{address: 192.0.2.10, asn: 3}"))
	if err != nil || !strings.Contains(string(text), "# The first member.") {
		t.Fatalf("%v\n%s", err, text)
	}
	after := mustParse(t, string(text))
	equal(t, "the other peer", after.Peers[1], c.Peers[1])
	text, err = after.Put(KindStation, "second", []byte("address: b:1"))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "stations", len(mustParse(t, string(text)).Stations), 2)
}

func TestPutRefusesBadFragments(t *testing.T) {
	for fragment, want := range map[string]string{
		"address: 192.0.2.11": `its address is "192.0.2.11", not "192.0.2.10"`,
		"[a]":                 "want a map of the peer's keys",
		"asn: 1\nasn: 2":      `peer:2: the key "asn" is already on line 1`,
		"{":                   "not valid YAML",
	} {
		_, err := mustParse(t, minimal).Put(KindPeer, "192.0.2.10", []byte(fragment))
		failsWith(t, err, want)
	}
}

const withSecrets = minimal + `api: {tokens: [{name: ü, token: "hunter2-a"}, {name: b, token: hunter2-b}]}
groups:
  g:
    # password: hunter2-old
    password: &shared 'hunter2 "c" \ #' # was hunter2-older
peers:
  - {address: 192.0.2.10, asn: 1, description: <hidden>, password: *shared}
  - address: 2001:db8::a
    asn: 2
    password: |-
      hunter2-d
`

func redacted(t testing.TB, c *Config) string {
	t.Helper()
	text, err := c.RedactedText()
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestSecretsAreHiddenAndRestored(t *testing.T) {
	c := mustParse(t, withSecrets)
	text := redacted(t, c)
	if strings.Contains(text, "hunter2") {
		t.Fatalf("a secret shows:\n%s", text)
	}
	restored, err := c.RestoreSecrets([]byte(strings.ReplaceAll(text, "db8::a", "DB8::A")))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "lines", strings.Count(string(restored), "\n"), strings.Count(text, "\n"))
	equal(t, "settings", settings(mustParse(t, string(restored))), settings(c))

	put, err := c.Put(KindPeer, "192.0.2.10", []byte("{asn: 9, password: '<hidden>'}"))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "password after Put", mustParse(t, string(put)).Peers[0].Password.Reveal(), `hunter2 "c" \ #`)
}

func TestASecretDoesNotMoveToAnotherPeer(t *testing.T) {
	c := mustParse(t, withSecrets)
	restored, err := c.RestoreSecrets([]byte(strings.Replace(redacted(t, c), "192.0.2.10", "192.0.2.66", 1)))
	if err != nil {
		t.Fatal(err)
	}
	failsWith(t, problemsOf(t, string(restored)), "peers[0].password: <hidden> stands for a secret that is not known here")
}

func TestSecretsNeverPrint(t *testing.T) {
	c := mustParse(t, withSecrets)
	encoded, err := json.Marshal(c)
	if err != nil {
		t.Fatal(err)
	}
	shown := string(encoded)
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q"} {
		shown += fmt.Sprintf(verb+verb+verb+verb, c, c.Peers[0], c.API.Tokens, struct{ unexported Peer }{c.Peers[0]})
	}
	// 104 117 110 is how %v shows those bytes.
	if strings.Contains(shown, "hunter2") || strings.Contains(shown, "104 117 110") {
		t.Errorf("a secret shows: %s", shown)
	}
}

// The YAML library writes some comments back in places where they change the
// document, so each place is tried.
func TestCommentsAnywhereSurviveRewriting(t *testing.T) {
	const text = minimal + `listen: [
  192.0.2.1,
  ]
rpki:
prefix-sets:
  empty:
    []
  s: &s
    - 192.0.2.0/24
  t: *s
policies:
  p:
  -
    match:
      {community: 64500:10,
       as-path: ^1_}
    action:
      accept
  - {action: reject}
groups:
  g:
  h: {}
peers:
  - address: 192.0.2.10
    asn: 1
    labels:
    - a
    description:
`
	want := settings(mustParse(t, text))
	lines := strings.Split(text, "\n")
	for _, comment := range []string{" # note", "\n# note", "\n\n      # note\n"} {
		variants := []string{strings.Join(lines, comment+"\n")}
		for i := range lines {
			variants = append(variants, strings.Join(lines[:i+1], "\n")+comment+"\n"+strings.Join(lines[i+1:], "\n"))
		}
		for _, variant := range variants {
			once := mustParse(t, redacted(t, mustParse(t, variant)))
			equal(t, variant, settings(mustParse(t, redacted(t, once))), want)
		}
	}
}
