package main

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

const restarted = `asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
groups:
  members: {type: route-server-client, passive: true, graceful-restart: true, import: [accept-all], export: [accept-all]}
peers:
  - {address: 127.0.1.1, asn: 64501, group: members}
  - {address: 127.0.1.2, asn: 64502, group: members}
  - {address: 127.0.1.3, asn: 64503, group: members}
  - {address: 127.0.1.4, asn: 64504, group: members, max-prefixes: {limit: 1, action: shutdown}}
  - {address: 127.0.1.5, asn: 64505, group: members}
`

// An installation is a server that was started by a symbolic link, which a test can move.
type installation struct {
	*testing.T
	link, file string
	process    *exec.Cmd
}

func install(t *testing.T, binary, text string) *installation {
	useOwnSocket(t)
	dir := t.TempDir()
	in := &installation{T: t, link: filepath.Join(dir, "ribglass"), file: filepath.Join(dir, "exchange.yaml")}
	require.NoError(t, errors.Join(os.Symlink(binary, in.link), os.WriteFile(in.file, []byte(text), 0o600)))
	in.process = exec.Command(in.link, "serve", "-c", in.file)
	var log bytes.Buffer
	in.process.Stderr = &log
	require.NoError(t, in.process.Start())
	t.Cleanup(func() {
		// This fails unless the process that was started is still the server.
		if err := errors.Join(in.process.Process.Signal(syscall.SIGTERM), in.process.Wait()); err != nil || t.Failed() {
			t.Errorf("the server ended with %v:\n%s", err, &log)
		}
	})
	awaitCommand(t, "status")
	return in
}

func (in *installation) upgrade(script string) {
	require.NoError(in, errors.Join(os.Remove(in.link), os.WriteFile(in.link, []byte("#!/bin/sh\n"+script+"\n"), 0o700)))
}

func (in *installation) dial(n byte, restart *sessiontest.Restart) *sessiontest.Member {
	_, status, _ := runLine(in.T, "status")
	server := netip.MustParseAddrPort(regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(status))
	m := sessiontest.Dial(in.T, server, sessiontest.Options{Address: netip.AddrFrom4([4]byte{127, 0, 1, n}), ASN: 64500 + uint32(n), Restart: restart})
	awaitCommand(in.T, "peers", fmt.Sprintf(`127.0.1.%d \d+ established`, n))
	return m
}

func TestRestart(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "ribglass")
	output, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput()
	require.NoError(t, err, "%s", output)
	graceful := &sessiontest.Restart{Time: time.Hour, Forwarding: true}

	for name, keys := range map[string]string{"with state-dir": "state-dir: state\n", "without state-dir": ""} {
		t.Run(name, func(t *testing.T) {
			in := install(t, binary, restarted+keys)
			first, second, plain := in.dial(1, graceful), in.dial(2, graceful), in.dial(3, nil)
			in.dial(4, graceful).Announce(sessiontest.Attrs("192.0.2.4", 64504), "198.51.100.0/25", "198.51.100.128/25")
			awaitCommand(t, "peers", "127.0.1.4 64504 prefix-limit")
			for _, line := range []string{"peer disable 127.0.1.5", "peer set 127.0.1.1 description=kept", "announce 192.0.2.0/24 --next-hop 192.0.2.1", "drain"} {
				expectCommand(t, line, 0)
			}
			require.NoError(t, os.WriteFile(in.file, []byte("{"), 0o600))
			in.upgrade(`touch "$0.ran"; exec ` + binary + ` "$@"`)

			expectCommand(t, "restart", 0, "Restarted: .* revision 2", "warning: .* no graceful restart: 1, such as 127.0.1.3")
			require.FileExists(t, in.link+".ran")
			require.Empty(t, first.WaitClosed())
			require.Empty(t, second.WaitClosed())
			require.True(t, bytes.HasPrefix(plain.WaitClosed(), []byte{6, 4}))
			expectCommand(t, "restart", 0) // the peers have not returned, and must still be awaited
			expectCommand(t, "peers", 0, "kept", "127.0.1.4 64504 prefix-limit", "127.0.1.5 64505 disabled")

			first = in.dial(1, graceful)
			require.True(t, bytes.Contains(first.Open, []byte{64, 6, 0xc0, 120, 0, 1, 1, 0x80}), "the OPEN has the R and F bits")
			first.EndOfRIB()
			second = in.dial(2, graceful)
			expectCommand(t, "status", 0, "draining, sending no routes")
			second.Announce(sessiontest.Attrs("192.0.2.2", 64502), "203.0.113.0/24")
			second.EndOfRIB()
			first.Wait("End-of-RIB", func(r *sessiontest.Received) bool { return r.EndOfRIB[0] > 0 })
			require.Len(t, first.Received().Routes, 2)
			require.True(t, first.Received().Route("192.0.2.0/24").Communities().Contains(65535<<16))
		})
	}

	t.Run("a program that does not accept the configuration", func(t *testing.T) {
		in := install(t, binary, restarted)
		in.dial(1, graceful)
		for script, want := range map[string]string{"echo no such key >&2; exit 1": "does not accept .*no such key", "true": "does not answer as ribglass"} {
			in.upgrade(script)
			expectCommand(t, "restart", exitFailure, want)
		}
		expectCommand(t, "peers", 0, "127.0.1.1 64501 established")
		expectCommand(t, "peer set 127.0.1.1 description=later", 0)
	})

	t.Run("a program that is gone after its check", func(t *testing.T) {
		in := install(t, binary, restarted)
		expectCommand(t, "drain", 0)
		in.upgrade(`rm "$0"; exec ` + binary + ` "$@"`)
		expectCommand(t, "restart", exitFailure, "restarted with its old program")
		expectCommand(t, "status", 0, "draining", "Last restart kept the old program")
	})
}

func TestAHandoverOfAnotherFormatIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"format": 2, "config": 1}`: "has format 2", `{"form`: "damaged", `{"format": 1}`: "holds no configuration",
	} {
		require.ErrorContains(t, checkHandover("exchange.yaml", strings.NewReader(text), &bytes.Buffer{}), want)
	}
}
