package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/tooltest"
)

// memberExport lists a member for each number, with an address on loopback.
func memberExport(numbers ...int) string {
	var members []string
	for _, n := range numbers {
		members = append(members, fmt.Sprintf(`{"asnum": %d, "connection_list": [{"vlan_list": [[{"ipv4": {"address": "127.0.1.%d"}}]]}]}`, 64500+n, n))
	}
	return `{"member_list": [` + strings.Join(members, ",") + `]}`
}

// ribglassOnPath makes `ribglass` run the calling test, which must begin with runIfOwnProcess.
func ribglassOnPath(t *testing.T) {
	dir := t.TempDir()
	program, err := os.Executable()
	require.NoError(t, err)
	script := fmt.Sprintf("#!/bin/sh\n%s=$(printf '%%s\\n' \"$@\") exec '%s' -test.run='^%s$'\n", commandLineVariable, program, t.Name())
	require.NoError(t, os.WriteFile(filepath.Join(dir, "ribglass"), []byte(script), 0o700))
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
}

func TestMemberListTimer(t *testing.T) {
	runIfOwnProcess(t)
	tooltest.Need(t, "curl")
	tooltest.Need(t, "flock")
	ribglassOnPath(t)
	useOwnSocket(t)

	var export atomic.Pointer[string]
	portal := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-IXP-Manager-API-Key") != "key" || *export.Load() == "" {
			http.Error(w, "no", http.StatusForbidden)
			return
		}
		_, _ = fmt.Fprint(w, *export.Load())
	}))
	defer portal.Close()

	dir := t.TempDir()
	members, header := filepath.Join(dir, "members.yaml"), filepath.Join(t.TempDir(), "header")
	require.NoError(t, os.WriteFile(header, []byte("X-IXP-Manager-API-Key: key\n"), 0o600))
	require.NoError(t, os.WriteFile(members, []byte("peers:\n  - {address: 127.0.1.1, asn: 64501, group: members}\n"), 0o600))
	server := startServe(t, `{asn: 64500, router-id: 192.0.2.1, listen: ["127.0.0.1:0"], include: ["`+members+`"],
groups: {members: {type: route-server-client, passive: true}}, peers: [{address: 127.0.1.99, asn: 64599, group: members}]}`)
	server.expectLog("serving")

	update := func(list string, succeeds bool, want string, settings ...string) {
		t.Helper()
		export.Store(&list)
		before, err := os.ReadFile(members)
		require.NoError(t, err)
		script := exec.CommandContext(t.Context(), "../../examples/members/update-members")
		script.Env = append(os.Environ(), "EXPORT_URL="+portal.URL, "CONFIG="+server.path, "MEMBERS="+members,
			"HEADER_FILE="+header, "IMPORT_FLAGS=--like ixp-manager --asn 64500", "no_proxy=*")
		script.Env = append(script.Env, settings...)
		output, err := script.CombinedOutput()
		require.Equal(t, succeeds, err == nil, "%s", output)
		require.Contains(t, string(output), want)
		left, err := os.ReadDir(dir)
		require.NoError(t, err)
		require.Len(t, left, 1)
		if after, err := os.ReadFile(members); !succeeds {
			require.NoError(t, err)
			require.Equal(t, string(before), string(after))
		}
	}

	update(memberExport(1, 2, 3), true, "sessions added: 2, ended: 0")
	update(memberExport(1, 2, 3), true, "has not changed")
	update("", false, "403")
	update(memberExport(1, 2, 3, 4)[:200], false, "bad JSON")
	update(memberExport(), false, "would end 3 of 3 sessions")
	update(memberExport(1, 2, 4), false, "would end 1 of 3 sessions")
	update(memberExport(1, 2, 3, 99), false, "127.0.1.99") // which the main file has, so `check` fails
	update(memberExport(1, 2, 3, 4), false, "missing.sock", "RIBGLASS_API="+filepath.Join(dir, "missing.sock"))
	expectCommand(t, "status", 0, "0 of 4 established")

	update(memberExport(1, 2), true, "sessions added: 0, ended: 1", "MAX_LOSS_PERCENT=50")
	expectCommand(t, "status", 0, "0 of 3 established")
}
