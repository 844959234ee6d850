package irr

import (
	"bufio"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/tooltest"
)

// Replies that are not data.
const (
	hangUp  = "hang up"
	stall   = "stall"
	refusal = "F Internal error\n"
)

// A registry stands in for IRRd on loopback. Queries that it lacks find no key.
type registry struct {
	config.IRR
	t *testing.T

	mu      sync.Mutex
	replies map[string]string
	queries []string
	gate    func(query string) // runs before each reply
}

func data(text string) string { return fmt.Sprintf("A%d\n%s\nC\n", len(text)+1, text) }

func newRegistry(t *testing.T) *registry {
	tooltest.Need(t, "bgpq4")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &registry{t: t, gate: func(string) {}, replies: map[string]string{
		"!s-lc":     data("RIPE,RADB"),
		"!a":        "F Unrecognized command\n",
		"!iAS-A,1":  data("AS64510 AS4200000001"),
		"!iAS-A":    data("AS64510 AS4200000001"),
		"!gas64510": data("198.51.100.0/25 198.51.100.128/25"),
		"!6as64510": data("2001:db8:a::/48"),
		"!gas64511": data("203.0.113.0/24"),
		"!iAS-B,1":  data("AS64511"),
		"!iAS-B":    data("AS64511"),
	}}
	r.IRR = config.IRR{Server: listener.Addr().String(), Directory: filepath.Join(t.TempDir(), "irr")}
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			serving.Go(func() { r.serve(conn) })
		}
	})
	t.Cleanup(func() { _ = listener.Close(); serving.Wait() })
	return r
}

func (r *registry) serve(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		query := lines.Text()
		r.mu.Lock()
		reply, known := r.replies[query]
		r.queries = append(r.queries, query)
		gate := r.gate
		r.mu.Unlock()
		gate(query)
		switch {
		case query == "!!" || reply == stall:
			continue
		case query == "!q" || reply == hangUp:
			return
		case !known && (strings.HasPrefix(query, "!n") || strings.HasPrefix(query, "!s")):
			reply = "C\n"
		case !known:
			reply = "D\n"
		}
		if _, err := conn.Write([]byte(reply)); err != nil || !strings.HasSuffix(reply, "\n") {
			return
		}
	}
}

func (r *registry) set(replies map[string]string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.Copy(r.replies, replies)
}

func (r *registry) asked() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.queries)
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

// files returns all that the directory holds.
func (r *registry) files() map[string]string {
	files := map[string]string{}
	entries, _ := os.ReadDir(r.Directory)
	for _, entry := range entries {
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
	if !slices.Contains(r.asked(), "!sRADB,RIPE") {
		t.Errorf("the sources were not chosen: %q", r.asked())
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
		{"refused", "!6as4200000001", refusal, "incomplete"},
		{"hung up", "!6as64510", hangUp, "bgpq4"},
		{"cut short", "!6as64510", "A100\n2001:db8:a::/48", "bgpq4"},
		{"nonsense", "!6as4200000001", "<html>\n", "Wrong reply"},
		{"emptied", "!6as64510", "D\n", "no IPv6 prefixes, where there were 1"},
		{"vanished", "!iAS-A,1", "D\n", "no origins, where there were 2"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRegistry(t)
			r.refresh(usual, "AS-A", "AS-B")
			before := r.files()
			r.set(map[string]string{c.query: c.reply, "!gas64510": data("192.0.2.0/24")})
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
	r.set(map[string]string{"!a": "F Missing required set name for A query\n", "!a4AS-A": data("192.0.2.0/24 203.0.113.0/24"), "!a6AS-A": refusal})
	if got := r.refresh(usual, "AS-A")["AS-A"]; got.Err == nil || len(r.files()) > 0 {
		t.Errorf("a refusal gives %+v and %q", got, r.files())
	}
	r.set(map[string]string{"!a6AS-A": "C\n"})
	if got := r.refresh(usual, "AS-A")["AS-A"]; got != (Result{ASSet: "AS-A", IPv4: 2, Origins: 2, Changed: true}) {
		t.Errorf("got %+v", got)
	}
}

func TestSilentRegistryTimesOut(t *testing.T) {
	r := newRegistry(t)
	r.set(map[string]string{"!iAS-A,1": stall})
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
	if len(r.asked()) > 0 {
		t.Errorf("the registry was asked %q", r.asked())
	}
}

func TestSetsAreExpandedInParallel(t *testing.T) {
	r := newRegistry(t)
	asked := make(chan struct{})
	once := sync.OnceFunc(func() { close(asked) })
	r.mu.Lock()
	r.gate = func(query string) { // AS-A gets no answer until AS-B has asked
		switch query {
		case "!iAS-B,1":
			once()
		case "!iAS-A,1":
			<-asked
		}
	}
	r.mu.Unlock()
	if got := r.refresh(usual, "AS-A", "AS-B"); got["AS-A"].Err != nil || got["AS-B"].Err != nil {
		t.Errorf("got %+v", got)
	}
}
