package irr

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/registry/registrytest"
)

// A registry is a stand-in with two AS-SETs, and a directory for its answers.
type registry struct {
	*registrytest.IRRd
	config.IRR
	t *testing.T
}

var data = registrytest.Data

func newRegistry(t *testing.T) *registry {
	server := registrytest.NewIRRd(t)
	server.Set(map[string]string{
		"!iAS-A,1":  data("AS64510 AS4200000001"),
		"!iAS-A":    data("AS64510 AS4200000001"),
		"!gas64510": data("198.51.100.0/25 198.51.100.128/25"),
		"!6as64510": data("2001:db8:a::/48"),
		"!gas64511": data("203.0.113.0/24"),
		"!iAS-B,1":  data("AS64511"),
		"!iAS-B":    data("AS64511"),
	})
	return &registry{server, config.IRR{Server: server.Address, Directory: filepath.Join(t.TempDir(), "irr")}, t}
}

var usual = Options{Program: "bgpq4", Jobs: 4, Timeout: time.Minute}

func (r *registry) refresh(options Options, names ...string) map[string]Result {
	r.t.Helper()
	results := map[string]Result{}
	if err := Refresh(r.t.Context(), r.IRR, names, options, func(result Result) { results[result.ASSet] = result }); err != nil {
		r.t.Fatal(err)
	}
	return results
}

// files returns all that the directory holds, but for the records of failures.
func (r *registry) files() map[string]string {
	files := map[string]string{}
	entries, _ := os.ReadDir(r.Directory)
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ".error") {
			continue
		}
		text, _ := os.ReadFile(filepath.Join(r.Directory, entry.Name()))
		files[entry.Name()] = string(text)
	}
	return files
}

func TestRefreshFeedsTheConfiguration(t *testing.T) {
	r := newRegistry(t)
	r.Sources = []string{"RADB", "RIPE"}
	text := []byte(`
asn: 64500
router-id: 192.0.2.1
irr: {directory: irr}
peers:
  - {address: 192.0.2.10, asn: 64510, irr: {as-set: [RIPE::AS-A]}}
  - {address: 192.0.2.11, asn: 64511, irr: {as-set: [AS64511, RIPE::AS-A]}}`)
	outline, err := config.ParseOutline(text, "test", filepath.Dir(r.Directory))
	if err != nil {
		t.Fatal(err)
	}
	want := map[string]Result{
		"RIPE::AS-A": {ASSet: "RIPE::AS-A", IPv4: 1, IPv6: 1, Origins: 2, Changed: true},
		"AS64511":    {ASSet: "AS64511", IPv4: 1, Origins: 1, Changed: true},
	}
	if got := r.refresh(usual, ASSets(outline)...); !maps.Equal(got, want) || len(r.files()) != 6 {
		t.Fatalf("got %+v and %q", got, r.files())
	}
	if !slices.Contains(r.Asked(), "!sRADB,RIPE") {
		t.Errorf("the sources were not chosen: %q", r.Asked())
	}
	cfg, err := config.Parse(text, "test", filepath.Dir(r.Directory))
	if err != nil {
		t.Fatal(err)
	}
	member := cfg.Peers[0].IRR
	if e := member.PrefixSets[0].Entries[0]; e.Prefix.String() != "198.51.100.0/24" || e.Min != 25 || e.Max != 25 || !member.OriginSets[0].Contains(4200000001) {
		t.Errorf("the member has %+v and %+v", member.PrefixSets[0], member.OriginSets[0])
	}
	if again := r.refresh(usual, "RIPE::AS-A")["RIPE::AS-A"]; again.Changed || again.Err != nil {
		t.Errorf("the same answer again gives %+v", again)
	}
}

func TestBadAnswerChangesNothing(t *testing.T) {
	for _, c := range []struct{ name, query, reply, want string }{
		{"refused", "!6as4200000001", registrytest.Refusal, "incomplete"},
		{"hung up", "!6as64510", registrytest.HangUp, "bgpq4"},
		{"cut short", "!6as64510", "A100\n2001:db8:a::/48", "bgpq4"},
		{"nonsense", "!6as4200000001", "<html>\n", "Wrong reply"},
		{"vanished", "!iAS-A,1", "D\n", "no origins, where there were 2"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRegistry(t)
			r.refresh(usual, "AS-A", "AS-B")
			before := r.files()
			r.Set(map[string]string{c.query: c.reply, "!gas64510": data("192.0.2.0/24")})
			got := r.refresh(usual, "AS-A", "AS-B")
			if err := got["AS-A"].Err; err == nil || !strings.Contains(err.Error(), c.want) || got["AS-B"].Err != nil {
				t.Errorf("got %+v, want %q", got, c.want)
			}
			if !maps.Equal(r.files(), before) {
				t.Errorf("the files became %q", r.files())
			}
		})
	}
}

// IRRd 4 expands a set to its prefixes in one query.
func TestServerSideExpansion(t *testing.T) {
	r := newRegistry(t)
	r.Set(map[string]string{"!a": "F Missing required set name for A query\n", "!a4AS-A": data("192.0.2.0/24 203.0.113.0/24"), "!a6AS-A": registrytest.Refusal})
	if got := r.refresh(usual, "AS-A")["AS-A"]; got.Err == nil || len(r.files()) > 0 {
		t.Errorf("a refusal gives %+v and %q", got, r.files())
	}
	r.Set(map[string]string{"!a6AS-A": "C\n"})
	if got := r.refresh(usual, "AS-A")["AS-A"]; got != (Result{ASSet: "AS-A", IPv4: 2, Origins: 2, Changed: true}) {
		t.Errorf("got %+v", got)
	}
}

func TestSilentRegistryTimesOut(t *testing.T) {
	r := newRegistry(t)
	r.Set(map[string]string{"!iAS-A,1": registrytest.Stall})
	impatient := usual
	impatient.Timeout = 200 * time.Millisecond
	if err := r.refresh(impatient, "AS-A")["AS-A"].Err; err == nil || !strings.Contains(err.Error(), "no answer within") || len(r.files()) > 0 {
		t.Errorf("got %v and %q", err, r.files())
	}
}

func TestUnknownSetNeedsConsent(t *testing.T) {
	r := newRegistry(t)
	if got := r.refresh(usual, "AS-TYPO")["AS-TYPO"]; got.Err == nil || len(r.files()) > 0 {
		t.Fatalf("got %+v and %q", got, r.files())
	}
	consent := usual
	consent.AllowEmpty = true
	for _, options := range []Options{consent, usual} { // once the list is empty, an empty answer needs no flag
		if got := r.refresh(options, "AS-TYPO")["AS-TYPO"]; got.Err != nil || len(r.files()) != 3 {
			t.Errorf("got %+v and %q", got, r.files())
		}
	}
}

func TestNameIsNeverAnOptionOrAPath(t *testing.T) {
	r := newRegistry(t)
	for name, result := range r.refresh(usual, "-d", "-SRADB", "AS-A -d", "EXCEPT", "../AS-A", "AS-A\n!iAS-B", "") {
		if result.Err == nil || !strings.Contains(result.Err.Error(), "not the name") {
			t.Errorf("%q gives %+v", name, result)
		}
	}
	if len(r.Asked()) > 0 {
		t.Errorf("the registry was asked %q", r.Asked())
	}
}

func TestSetsAreExpandedInParallel(t *testing.T) {
	r := newRegistry(t)
	asked := make(chan struct{})
	once := sync.OnceFunc(func() { close(asked) })
	r.Before(func(query string) { // AS-A gets no answer until AS-B has asked
		switch query {
		case "!iAS-B,1":
			once()
		case "!iAS-A,1":
			<-asked
		}
	})
	if got := r.refresh(usual, "AS-A", "AS-B"); got["AS-A"].Err != nil || got["AS-B"].Err != nil {
		t.Errorf("got %+v", got)
	}
}
