package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestSpacesAroundATokenInAFileAreDropped(t *testing.T) {
	const text = minimal + "api: {listen: '127.0.0.1:0', tokens: [{name: a, token-file: secret}]}\npeeringdb: {file: n.json, api-key-file: secret}"
	for _, content := range []string{"0123456789abcdef", "0123456789abcdef \n", "\n\t0123456789abcdef\r\n  \r\n"} {
		c := parseIn(t, writeFiles(t, map[string]string{"secret": content}), text)
		equal(t, content, c.API.Tokens[0].Secret.Reveal(), "0123456789abcdef")
		equal(t, content, c.PeeringDB.APIKey.Reveal(), "0123456789abcdef")
	}
}

func TestSpacesAroundAPasswordInAFileAreKeptWithAWarning(t *testing.T) {
	const text = minimal + "peers: [{address: 192.0.2.10, asn: 64510, password-file: secret}]"
	for _, want := range []struct {
		content, password string
		warning           bool
	}{
		{"open sesame\n", "open sesame", false},
		{"open sesame\n  \n\n", "open sesame", false},
		{"open sesame \n", "open sesame ", true},
		{" open sesame", " open sesame", true},
	} {
		c := parseIn(t, writeFiles(t, map[string]string{"secret": want.content}), text)
		warnings := fmt.Sprint(c.Warnings)
		equal(t, want.content, c.Peers[0].Password.Reveal(), want.password)
		equal(t, warnings, strings.Contains(warnings, "secret: the password begins or ends with a space"), want.warning)
		equal(t, warnings, strings.Contains(warnings, "sesame"), false)
	}
	_, err := Parse([]byte(text), "x.yaml", writeFiles(t, map[string]string{"secret": "open\nsesame\n"}))
	failsWith(t, err, "a password is one line")
}
