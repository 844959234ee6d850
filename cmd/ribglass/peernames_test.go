package main

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

const namedMembers = `asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
groups:
  members: {type: route-server-client, passive: true, import: [accept-all], export: [accept-all], max-prefixes: {limit: 1, restart: 1h}}
  spare: {password: Sesame}
peers:
  - {address: "::1", asn: 64510, group: members, description: Müller}
  - {address: 127.0.1.1, asn: 64510, group: members, description: Müller, labels: [pop=fra]}
  - {address: 127.0.1.2, asn: 64510, group: members, description: Müller}
  - {address: 127.0.1.3, asn: 64530, group: members, description: Télécom Nord}
`

// startNamed returns the members at 127.0.1.1 and 127.0.1.3.
func startNamed(t *testing.T, more string) (first, third *sessiontest.Member) {
	useOwnSocket(t)
	server := startServe(t, namedMembers+more).expectLog("serving").Listen[0]
	first = sessiontest.Dial(t, server, sessiontest.Options{Address: netip.MustParseAddr("127.0.1.1"), ASN: 64510})
	third = sessiontest.Dial(t, server, sessiontest.Options{Address: netip.MustParseAddr("127.0.1.3"), ASN: 64530})
	first.Announce(sessiontest.Attrs("192.0.2.10", 64510), "203.0.113.0/24")
	awaitCommand(t, "peers", `127.0.1.3 64530 established \S+ 0 0 1`)
	return first, third
}

func TestQuestionsTakeEveryNameOfAPeer(t *testing.T) {
	startNamed(t, "")
	for _, name := range []string{"127.0.1.1", "AS64510", "64510", "MULLER", "mül", "members", "pop=fra"} {
		expectCommand(t, "peers "+name, 0, "127.0.1.1 ")
		expectCommand(t, "peer show "+name, 0, "Peer 127.0.1.1,")
		expectCommand(t, "gauges "+name, 0, "127.0.1.1 ")
		expectCommand(t, "routes --view adj-in-pre --peer "+name, 0, "203.0.113.0/24 127.0.1.1 ")
		expectCommand(t, "explain 203.0.113.0/24 --peer "+name, 0, "not offered to 127.0.1.1", "Not sent to 127.0.1.1: ")
		expectCommand(t, "mrt dump - --view adj-in-pre --peer "+name, 0)
	}
	expectCommand(t, "routes --view adj-in-pre --peer telecom", 0, "No routes")
	expectCommand(t, "explain 203.0.113.0/24 --peer AS64510", 0, `names 2 sessions.*\nNot sent to 127.0.1.1.*\nNot sent to 127.0.1.2.*\n$`)
	expectCommand(t, "explain 203.0.113.0/24 --peer AS64599", exitNotFound, "no peer has the AS number 64599")
	expectCommand(t, "peers spare", 0, `^PEER.*\n$`)
	assert.Equal(t, []string{"::1", "::2", "AS1", "AS2", "Example, Inc."}, splitPeerLists([]string{"::1,::2", "AS1,AS2", "Example, Inc."}))
}

func TestADumpIsOfOneNamedSession(t *testing.T) {
	cfg, err := config.Parse([]byte(namedMembers), "test", ".")
	require.NoError(t, err)
	for text, want := range map[string]string{
		"AS64530=a.mrt": "127.0.1.3 a.mrt", "telecom=a=b.mrt": "127.0.1.3 a=b.mrt", "pop=fra=a.mrt": "127.0.1.1 a.mrt", "muller=a.mrt": "names 3 sessions",
	} {
		dump, err := parseSentDump(text, peername.New(cfg.Peers))
		assert.Contains(t, fmt.Sprintln(dump.Peer, dump.Path, err), want)
	}
}

func TestAChangeReachesSeveralSessionsOnlyWithAll(t *testing.T) {
	startNamed(t, "")
	for _, line := range []string{"peer disable", "peer enable", "peer reset", "peer soft-reset", "peer delete", "clear-counters"} {
		expectCommand(t, line+" AS64510", exitFailure, `--all.*\n ::1 \(AS64510 Müller\)\n 127.0.1.1 .*\n 127.0.1.2 .*\n$`)
		expectCommand(t, line+" telecom --all", exitNotFound, "whole name", "127.0.1.3 ")
	}
	expectCommand(t, "peer set muller rtt=5ms", exitFailure, "--all")
	expectCommand(t, "peer replace muller asn=1", exitFailure, "only one can be replaced")
	expectCommand(t, "status", 0, "2 of 4 established, 2 down\n", "Revision 1,")

	expectCommand(t, "peer soft-reset muller --all --direction out", 0, "^127.0.1.1: soft-reset\n", "warning: .*127.0.1.2 is not established")
	expectCommand(t, "peer disable muller --all", 0, "^::1: disabled\n127.0.1.1: disabled\n127.0.1.2: disabled\n$")
	awaitCommand(t, "peers --state up", `^PEER.*\n127.0.1.3 .*\n$`)
	expectCommand(t, "peer set muller --all max-prefixes.limit=2000", 0)
	expectCommand(t, "peer show 127.0.1.2", 0, `Limits max-prefixes.limit 2000, max-prefixes.action shutdown,\s+max-prefixes.restart 1h`)
	expectCommand(t, "peer set AS64530 description=[NOC] Foo", 0)
	expectCommand(t, "history", 0, "patch peer 127.0.1.3")
	expectCommand(t, "peer delete AS64510 --all", 0)
	expectCommand(t, "peers", 0, `^PEER.*\n127.0.1.3 .* \[NOC\] Foo\n$`)
	expectCommand(t, "peers --state down", 0, "No peer is in the state down")
	expectCommand(t, "peers --state sideways", exitUsage, "one of up, down")
}

func TestAPrefixLimitShutdownHasItsOwnState(t *testing.T) {
	first, third := startNamed(t, "")
	expectCommand(t, "peer set AS64530 max-prefixes.restart=", 0)
	first.Announce(sessiontest.Attrs("192.0.2.10", 64510), "198.51.100.0/24")
	third.Announce(sessiontest.Attrs("192.0.2.30", 64530), "198.18.0.0/24", "198.18.1.0/24")
	awaitCommand(t, "peers --state prefix-limit", "127.0.1.1 64510 prefix-limit", "127.0.1.3 64530 prefix-limit")
	expectCommand(t, "peers --state disabled", 0, "No peer")
	expectCommand(t, "status", 0, "2 over the prefix limit", "! 127.0.1.1 .* for another 59 minutes", "! 127.0.1.3 .*peer enable", "! and 1 more")
	expectCommand(t, "peer show pop=fra", 0, "it may connect again at")
	// The released fields keep their values.
	expectCommand(t, "peers AS64530 --json", 0, `"state": "idle"`, `"disabled": true`, `"over_prefix_limit": true`)
	expectCommand(t, "peers pop=fra --json", 0, `"state": "idle"`, `"disabled": false`, `"restart_at": "2`)
	expectCommand(t, "peer disable pop=fra", 0)
	expectCommand(t, "peer enable AS64530", 0)
	expectCommand(t, "peers", 0, "127.0.1.1 64510 disabled", "127.0.1.3 64530 active")
}

func TestStatusNamesWhatIsWrong(t *testing.T) {
	vrps := filepath.Join(t.TempDir(), "vrps.json")
	require.NoError(t, os.WriteFile(vrps, []byte(`{"roas": [{"prefix": "203.0.112.0/23", "maxLength": 23, "asn": 64510}]}`), 0o600))
	require.NoError(t, os.Chtimes(vrps, time.Now(), time.Now().Add(-4*time.Hour)))
	startNamed(t, fmt.Sprintf(`rpki: {files: [%q]}
bmp: {stations: [{name: absent, listen: "127.0.0.1:0"}]}
assertions: [{name: no-invalid, never: {rpki: invalid}}, {name: no-default, never: {prefix: 0.0.0.0/0}}]
`, vrps))
	awaitCommand(t, "status", "Stations 0 of 1 connected\n ! absent", "1 of 1 sources up, 1 VRPs\n ! .*vrps.json has not been written for 4 hours",
		`Assertions 1 of 2 hold\n ! "no-invalid" .*127.0.1.3, such as 203.0.113.0/24`, "Last reload none", "Needs attention: Peers, Stations, RPKI, Assertions.\n$")
	expectCommand(t, "explain 203.0.113.0/24", 0, "why The ROA for 203.0.112.0/23, AS64510, maximum length 23", "what to do Announce a prefix no longer than /23")
	expectCommand(t, "explain 203.0.113.0/24 --json", 0, `"prefix": "203.0.112.0/23",\s*"max_length": 23`)
	expectCommand(t, "group show spare", 0, `^spare: \{password: <hidden>\}\n$`)
	expectCommand(t, "policy show", 0, "has no policy")
}

func TestAHealthyServerSaysSo(t *testing.T) {
	startOperated(t)
	expectCommand(t, "reload", 0)
	expectCommand(t, "status", 0, "Assertions 1 of 1 hold", "Last reload accepted .* from user", "\nNothing is wrong.\n$")
	expectCommand(t, "status --json", 0, `"last_reload": "2`, `"last_reload_refused": false`)
	expectCommand(t, "peer show AS64520", 0, "Import chain accept-all\nExport chain wholesale\nFilters none\nLimits none")
	expectCommand(t, "policy show wholesale", 0, `^wholesale:\n.*retail-only.*\n.*rest.*\n$`)
	expectCommand(t, "policy show reject-all", 0, "action: reject")
	expectCommand(t, "policy show wholsale", exitNotFound)
	expectCommand(t, "peer set AS64510 rtt=5ms --confirm-within 1h", 0)
	expectCommand(t, "status", 0, "! it reverts in 59 minutes")
}
