package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/internal/tooltest"
)

const operated = `asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
state-dir: state
policies:
  wholesale:
    - {name: retail-only, match: {community: "64500:666"}, action: reject}
    - {name: rest, set: {med: 10}, action: accept}
groups:
  members: {type: route-server-client, passive: true, import: [accept-all], export: [accept-all]}
peers:
  - {address: 127.0.1.1, asn: 64510, group: members, description: Member A}
  - {address: 127.0.1.2, asn: 64520, group: members, export: [wholesale]}
assertions:
  - {name: no-retail, peers: [127.0.1.2], never: {community: "64500:666"}}
`

// useOwnSocket moves the default socket, for the server and the commands alike.
func useOwnSocket(t *testing.T) {
	dir, err := os.MkdirTemp("", "socket") // t.TempDir can be too long for one
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	t.Setenv("RIBGLASS_SOCKET", filepath.Join(dir, "api.sock"))
	t.Setenv("RIBGLASS_API", "")
}

// mismatch runs a command, and says how it differs from the status and the
// patterns, in which a space stands for any run of them.
func mismatch(t *testing.T, line string, status int, patterns ...string) string {
	got, stdout, stderr := runLine(t, strings.Fields(line)...)
	for _, pattern := range append(patterns, "") {
		if got != status || !regexp.MustCompile(strings.ReplaceAll(pattern, " ", " +")).MatchString(stdout+stderr) {
			return fmt.Sprintf("ribglass %s: status %d; want %d and %q in:\n%s%s", line, got, status, pattern, stdout, stderr)
		}
	}
	return ""
}

func expectCommand(t *testing.T, line string, status int, patterns ...string) {
	t.Helper()
	if problem := mismatch(t, line, status, patterns...); problem != "" {
		t.Error(problem)
	}
}

func awaitCommand(t *testing.T, line string, patterns ...string) {
	t.Helper()
	for deadline := time.Now().Add(sessiontest.Timeout); ; time.Sleep(5 * time.Millisecond) {
		problem := mismatch(t, line, 0, patterns...)
		if problem == "" {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal(problem)
		}
	}
}

// startOperated serves two members, and a route that only A may have.
func startOperated(t *testing.T) *servedProcess {
	useOwnSocket(t)
	p := startServe(t, operated)
	server := p.expectLog("serving").Listen[0]
	sessiontest.Dial(t, server, sessiontest.Options{Address: netip.MustParseAddr("127.0.1.1"), ASN: 64510})
	sessiontest.Dial(t, server, sessiontest.Options{Address: netip.MustParseAddr("127.0.1.2"), ASN: 64520})
	expectCommand(t, "announce 203.0.113.0/24 --next-hop 192.0.2.1 --as-path 65001,AS65002", 0, "Announced")
	expectCommand(t, "announce 198.51.100.0/24 --next-hop 192.0.2.1 --community 64500:666", 0)
	awaitCommand(t, "peers", `127.0.1.1 64510 established \S+ 0 0 2 Member A`, `127.0.1.2 64520 established \S+ 0 0 1`)
	return p
}

func TestQueryCommands(t *testing.T) {
	startOperated(t)
	expectCommand(t, "status", 0, "AS64500", "2 of 2 established", "Prefixes 2")
	expectCommand(t, "peer show 127.0.1.2", 0, "Group members", "ipv4-unicast 0 0 0 0 2 1 1")
	expectCommand(t, "routes 203.0.113.9", 0, `^PREFIX.*\n203.0.113.0/24 local 192.0.2.1 65001 65002 .*best\n$`)
	expectCommand(t, "routes --rejected export --peer 127.0.1.2", 0, "198.51.100.0/24 127.0.1.2 .*rejected by .*retail-only")
	expectCommand(t, "routes --view adj-out-post --peer 127.0.1.2 --json", 0, `^\{"prefix":"203.0.113.0/24".*"med":10.*\}\n$`)
	expectCommand(t, "routes --family ipv6", 0, "No routes")
	expectCommand(t, "explain 198.51.100.0/24 --peer 127.0.1.2", 0, "export rejected by .*retail-only", "Not sent to 127.0.1.2")
	expectCommand(t, "explain 203.0.113.0/24", 0, "Sent to 127.0.1.1", "Sent to 127.0.1.2: .*rest")
	expectCommand(t, "gauges 127.0.1.2", 0, `127.0.1.2 38 \S+ ipv4-unicast 1\n`)
	expectCommand(t, "violations", 0, "Every assertion holds")
	expectCommand(t, "caches --json", 0, `"caches": \[\]`)
	expectCommand(t, "__complete explain --peer=", 0, "127.0.1.1\tAS64510 Member A")
	expectCommand(t, "__complete routes --view=", 0, "adj-out-post")

	expectCommand(t, "routes --view adj-in", exitUsage, "want one of adj-in-pre")
	expectCommand(t, "peer restart 127.0.1.1", exitUsage, "unknown command")
	expectCommand(t, "routes --peer 127.0.1.9", exitNotFound, "^no peer has the address 127.0.1.9\n$")
	expectCommand(t, "announce 203.0.113.1/24", exitFailure, "did you mean 203.0.113.0/24")

	dump := filepath.Join(t.TempDir(), "loc-rib.mrt.gz")
	expectCommand(t, "mrt dump "+dump, 0)
	expectCommand(t, "mrt dump --peer 127.0.1.9 "+dump, exitNotFound)
	if files, _ := os.ReadDir(filepath.Dir(dump)); len(files) != 1 {
		t.Errorf("a failed dump left %v", files)
	}
	t.Run("bgpdump", func(t *testing.T) {
		if out, err := exec.Command(tooltest.Need(t, "bgpdump"), "-m", dump).Output(); !strings.Contains(string(out), "|203.0.113.0/24|65001 65002|") {
			t.Errorf("bgpdump read %q, %v", out, err)
		}
	})
}

func TestChangeCommands(t *testing.T) {
	p := startOperated(t)
	next := filepath.Join(t.TempDir(), "next.yaml")
	write := func(text string) {
		if err := os.WriteFile(next, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	expectCommand(t, "apply -c "+p.path, 0, "Nothing changed")
	write(strings.Replace(operated, "[wholesale]", "[wholsale]", 1))
	expectCommand(t, "apply -c "+next, exitFailure, `next.yaml:13: peers\[1\].export.*did you mean "wholesale"`)
	write(strings.Replace(operated, "[wholesale]", "[accept-all]", 1))
	expectCommand(t, "plan -c "+next, exitViolations, `\n\+ - .*export: \[accept-all\]`, "127.0.1.2 adj-out-post gains 1 198.51.100.0/24",
		"127.0.1.2 adj-out-post changes 1 203.0.113.0/24", "reset: none", "no-retail 127.0.1.2 1")
	expectCommand(t, "apply -c "+next, exitViolations, "no-retail")
	expectCommand(t, "apply --force --expect 7 -c "+next, exitConflict, "revision 1 is running")
	expectCommand(t, "apply --force --confirm-within 1h -m trial -c "+next, 0, "Revision 2 is running", "It reverts at")
	expectCommand(t, "history", 0, `2 .* user .*\(forced\) \(unconfirmed\) trial`, "1 .* start-up")
	expectCommand(t, "confirm", 0, "Revision 2 is confirmed")
	expectCommand(t, "rollback", 0, "Revision 3 is running")
	expectCommand(t, "history 3", 0, "roll back to revision 1", `\n\+ - .*export: \[wholesale\]`)

	expectCommand(t, "peer add 127.0.1.3 asn=64530 group=members password=Sesame#1 labels=[a=b]", 0, `password: <hidden>`)
	expectCommand(t, "peer add 127.0.1.3 asn=64530", exitConflict, "exists already")
	expectCommand(t, "peer set 127.0.1.1 hold-time=30s --plan", 0, "reset: 127.0.1.1")
	expectCommand(t, "peer set 127.0.1.3 labels= description=C", 0)
	expectCommand(t, "config", 0, `asn: 64530\s+group: members\s+password: <hidden>\s+description: "C"`)
	for _, text := range []string{"null", "-"} {
		expectCommand(t, "peer set 127.0.1.3 description="+text, 0)
		expectCommand(t, "peer show 127.0.1.3", 0, "Description "+text+`\n`)
	}
	expectCommand(t, "prefix-set add s [203.0.113.0/24]", 0)
	expectCommand(t, "policy delete wholesale", exitFailure, `no policy "wholesale"`)
	station, err := collector.Listen(nil)
	if err != nil {
		t.Fatal(err)
	}
	defer station.Close()
	expectCommand(t, fmt.Sprintf("station add c address=%s views=[loc-rib]", station.Addr()), 0)
	awaitCommand(t, "stations", fmt.Sprintf("c %s up .* loc-rib", station.Addr()))
	expectCommand(t, "peer delete 127.0.1.3", 0)

	expectCommand(t, "drain", 0, "Draining")
	awaitCommand(t, "routes --view adj-out-post --peer 127.0.1.2", "65535:0")
	expectCommand(t, "clear-counters", 0)
	expectCommand(t, "status", 0, "draining", "Discontinuity")
	expectCommand(t, "peer disable 127.0.1.1 -m later", 0)
	awaitCommand(t, "peers AS64510", "disabled")
	expectCommand(t, "peer soft-reset 127.0.1.1", exitFailure, "not established")
}

func TestWatchPrintsEachChangeAtOnce(t *testing.T) {
	startOperated(t)
	ctx, interrupt := context.WithTimeout(t.Context(), sessiontest.Timeout)
	reader, writer := io.Pipe()
	var watching sync.WaitGroup
	defer watching.Wait()
	defer interrupt()
	defer reader.Close()
	watching.Go(func() {
		defer writer.Close()
		if status := run(ctx, []string{"watch", "--json", "--family", "ipv4", "--changes-only"}, writer, io.Discard); status != 0 {
			t.Errorf("an interrupted watch exits with %d", status)
		}
	})
	events := json.NewDecoder(reader)
	expect := func(want string) {
		t.Helper()
		var event struct{ Kind, Prefix string }
		if err := events.Decode(&event); err != nil || event.Kind+event.Prefix != want {
			t.Fatalf("got %v, %v; want %s", event, err, want)
		}
	}
	expect("KIND_END_OF_RIB")
	expectCommand(t, "withdraw 203.0.113.0/24", 0)
	expect("KIND_WITHDRAW203.0.113.0/24")
}

func TestAMissingServerGetsAPlainMessage(t *testing.T) {
	useOwnSocket(t)
	expectCommand(t, "peers", exitUnreachable, `^no ribglass server is listening on \S+api.sock: .*\n$`)
	expectCommand(t, "peers --api nowhere", exitUsage, "HOST:PORT")
}
