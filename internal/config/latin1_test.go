package config

import (
	"path/filepath"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

func TestLatin1OutsideTheEntriesIsHarmless(t *testing.T) {
	dir := writeFiles(t, map[string]string{
		"whois":       "route: 192.0.2.0/24\ndescr: Z\xfcrich\norigin: AS64510\n",
		"plain":       "# Z\xfcrich\n192.0.2.0/24\n",
		"in an entry": "192.0.2.0/24\n198.51.100.0/2\xb2\n",
		"registro-br": "AS64510|S\xe3o Paulo|1|192.0.2.0/24\n",
	})
	want := entries(t, "192.0.2.0/24")
	for _, name := range []string{"whois", "plain"} {
		set, err := ReadPrefixSet(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		equal(t, name, set.Entries, want)
	}
	_, err := ReadPrefixSet(filepath.Join(dir, "in an entry"))
	failsWith(t, err, `:2: "198.51.100.0/2²" is not`)

	dump, skipped, failure := readWhoisDump(filepath.Join(dir, "registro-br"), (*whoisReader).readRegistroBR)
	if skipped != nil || failure != nil {
		t.Fatal(skipped, failure)
	}
	equal(t, "the records", dump.Records, []WhoisRecord{{64510, route.Prefix{Addr: [16]byte{192, 0, 2}, Bits: 24, Family: route.IPv4}}})
}
