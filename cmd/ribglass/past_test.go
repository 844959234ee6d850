package main

import (
	"net/netip"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

const archived = `asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
archive: true
policies:
  nothing: [{name: closed, action: reject}]
groups:
  members: {type: route-server-client, passive: true, import: [accept-all], export: [accept-all]}
peers:
  - {address: 127.0.1.1, asn: 64510, group: members, description: Alder}
  - {address: 127.0.1.2, asn: 64520, group: members, description: Birch}
  - {address: 127.0.1.3, asn: 64530, group: members, description: Cedar}
state-dir: `

// stamp returns this moment, with an offset that the answers must keep.
func stamp() string { return time.Now().In(time.FixedZone("", 5*3600+45*60)).Format(time.RFC3339Nano) }

func TestQuestionsAboutThePast(t *testing.T) {
	useOwnSocket(t)
	state := t.TempDir()
	p := startServe(t, archived+state)
	server := p.expectLog("serving").Listen[0]
	var members []*sessiontest.Member
	for n := range byte(3) {
		members = append(members, sessiontest.Dial(t, server, sessiontest.Options{Address: netip.AddrFrom4([4]byte{127, 0, 1, n + 1}), ASN: 64510 + 10*uint32(n)}))
	}
	awaitCommand(t, "status", "3 of 3 established", `Archive recording, reaches back .* of 10 GB`)
	members[0].Announce(sessiontest.Attrs("192.0.2.10", 64510), "203.0.113.0/24")
	awaitCommand(t, "routes --view adj-out-post", "127.0.1.2", "127.0.1.3")
	sent := stamp()
	_, wantDump, _ := runLine(t, "mrt", "dump", "--view", "adj-out-post", "--peer", "cedar", "-")

	expectCommand(t, "peer set cedar export=[nothing]", 0)
	closed := stamp()
	members[0].Notify(6, 2, []byte("\x07\x1b[2Jbye")...)
	awaitCommand(t, "routes", "No routes")
	gone := stamp()
	expectCommand(t, "peer delete cedar", 0)

	ask := func(t *testing.T) {
		expectCommand(t, "routes --view adj-out-post --peer Cedar --at "+sent, 0, `^At \S+ \S+ \+05:45, under revision 1\.\nPREFIX.*\n203.0.113.0/24 127.0.1.3 127.0.1.1 .*\n$`)
		expectCommand(t, "routes --rejected export --peer AS64530 --at "+closed, 0, "under revision 2", "rejected by nothing/closed")
		expectCommand(t, "routes --at "+gone, 0, "No routes")
		expectCommand(t, "explain 203.0.113.9 --peer cedar --at "+closed, 0, `^At .*\n203.0.113.0/24 from 127.0.1.1`, "Not sent to 127.0.1.3: nothing/closed")
		expectCommand(t, "explain 203.0.113.0/24 --json --at "+sent, 0, `"text": "\S+ \S+ \+05:45"`, `"sent": true`)
		expectCommand(t, "changes 203.0.113.9 --view adj-out-post", 0, `^Changes of 203.0.113.0/24 from the oldest record to .*\nTIME.*\n`+
			`.* announced 203.0.113.0/24 127.0.1.2, 127.0.1.3 update from 127.0.1.1 \(AS64510\) .*path \[64510\].*\n`+
			`.* withdrawn 203.0.113.0/24 127.0.1.3 revision 2 rejected by nothing/closed.*\n`+
			`.* withdrawn 203.0.113.0/24 127.0.1.2 session with 127.0.1.1 \(AS64510\) lost: .*bye`)
		expectCommand(t, "changes --peer cedar --since "+sent+" --until "+closed, 0, `revision - - revision 2`, "withdrawn")
		expectCommand(t, "flaps", 0, `127.0.1.1 AS64510 Alder 1 `)

		// A program gets routes alone, and the moment beside them.
		_, stdout, stderr := runLine(t, "routes", "--json", "--at", sent)
		assert.Regexp(t, `^\{"prefix":"203.0.113.0/24".*\}\n$`, stdout)
		assert.Regexp(t, `^At .*\n$`, stderr)
		_, stdout, _ = runLine(t, "changes")
		assert.NotContains(t, stdout, "\x1b")
		_, dump, _ := runLine(t, "mrt", "dump", "--view", "adj-out-post", "--peer", "cedar", "--at", sent, "-")
		assert.Len(t, dump, len(wantDump))
		assert.True(t, strings.HasSuffix(dump, wantDump[len(wantDump)-20:]), "the route's attributes differ")
	}
	t.Run("while it runs", ask)
	expectCommand(t, "routes --peer cedar --at now", exitNotFound, `^at .*, no peer has`)
	expectCommand(t, "routes --at 2020-01-01", exitNotFound, "is not recorded. The archive has nothing before")

	// The pages of a list join up.
	_, whole, _ := runLine(t, "changes", "--json")
	var paged []string
	for args := []string{"changes", "--json", "--limit", "2"}; ; {
		_, page, remarks := runLine(t, args...)
		paged = append(paged, strings.Fields(page)...)
		cursor := regexp.MustCompile(`--cursor (\S+)`).FindStringSubmatch(remarks)
		if cursor == nil {
			break
		}
		args = append(args[:4], "--cursor", cursor[1])
	}
	assert.ElementsMatch(t, strings.Fields(whole), paged)

	p.signal(syscall.SIGTERM)
	require.Zero(t, <-p.status)
	stopped := stamp()
	startServe(t, archived+state).expectLog("serving")
	t.Run("after a restart", ask)
	const gap = `The archive has nothing from \S+ \S+ .*: the server was stopped\.`
	expectCommand(t, "routes --at "+stopped, exitNotFound, gap)
	expectCommand(t, "changes 198.51.100.0/24", 0, gap)
	expectCommand(t, "flaps", 0, gap)
}

func TestThePastNeedsATimeAndAnArchive(t *testing.T) {
	startOperated(t)
	for _, line := range []string{"routes --at 03:12", "explain 203.0.113.0/24 --at 1h", "mrt dump - --at now", "changes", "flaps"} {
		expectCommand(t, line, exitFailure, `archive: true`)
	}
	expectCommand(t, "status", 0, "Archive off")
	expectCommand(t, "routes --at=", exitUsage, "want a time")
	expectCommand(t, "routes --at soon", exitUsage, `"soon" is not a time`)
	expectCommand(t, "routes --at 2199-01-01", exitUsage, "is in the future")
	expectCommand(t, "changes --since 1h --until 2h", exitUsage, "before it begins")
	expectCommand(t, "changes --more-specifics", exitUsage, "needs a prefix")
}
