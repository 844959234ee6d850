package main

import (
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func TestRoutesTakesASearchAsWordsOrFlags(t *testing.T) {
	useOwnSocket(t)
	records := filepath.Join(t.TempDir(), "rpki.json")
	require.NoError(t, os.WriteFile(records, []byte(`{
		"roas": [{"prefix": "20.1.0.0/16", "maxLength": 16, "asn": 15169}, {"prefix": "20.2.0.0/16", "maxLength": 16, "asn": 1}],
		"aspas": [{"customer": 15169, "providers": [7]}]}`), 0o600))
	server := startServe(t, operated+"rpki: {files: ["+strconv.Quote(records)+"]}\n").expectLog("serving").Listen[0]
	member := sessiontest.Dial(t, server, sessiontest.Options{Address: netip.MustParseAddr("127.0.1.1"), ASN: 64510})
	for prefix, text := range map[string]string{
		"20.1.0.0/16": "path=64510,3356,15169 nexthop=192.0.2.10 community=64501:666",
		"20.2.0.0/16": "path=64510,33560 nexthop=192.0.2.20 community=64501:7,64502:1",
		"20.3.0.0/16": "path=64510 nexthop=192.0.2.20",
	} {
		attrs, err := route.ParseAttrs(text)
		require.NoError(t, err)
		member.Announce(attrs, prefix)
	}
	awaitCommand(t, "routes", `20.1.0.0/16.* valid invalid`, `20.2.0.0/16.* invalid unknown`, "20.3.0.0/16")

	listed := regexp.MustCompile(`(?m)^20\.(\d)\.`)
	for line, want := range map[string]string{
		"_3356_": "1", "--as-path 3356": "1", "[= * 3356 * =]": "1", "--as-path ^64510_\\d{4,5}$": "2", "64510 3356": "1",
		"(64501,666)": "1", "(64501, 666)": "1", "--community (64501,666)": "1", "--community (64501,*),(64502,1)": "2", "--community 64501:*": "12",
		"next-hop=192.0.2.20": "23", "--next-hop 192.0.2.0/28": "1", "20.0.0.0/8 --match more-specific AS33560": "2",
		"rpki=invalid": "2", "--rpki valid,not-found": "13", "--rpki unchecked": "",
		"aspa=invalid": "1", "--aspa unknown": "2", "--aspa valid --view adj-out-post --peer 127.0.1.1": "", "--aspa valid": "3",
	} {
		status, stdout, stderr := runLine(t, strings.Fields("routes "+line)...)
		require.Zero(t, status, "%s: %s", line, stderr)
		var found []string
		for _, match := range listed.FindAllStringSubmatch(stdout, -1) {
			found = append(found, match[1])
		}
		slices.Sort(found)
		assert.Equal(t, want, strings.Join(found, ""), line)
	}
	expectCommand(t, "routes --rpki good", exitUsage, `"good" is not an RPKI state`)
	expectCommand(t, "routes --community (64501,70000)", exitUsage, `"\(64501,70000\)" is not a community`)
	expectCommand(t, "routes banana", exitUsage, "is not a prefix")
}
