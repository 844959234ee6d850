package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// The test binary runs itself as the server, so that there is something to kill.
func TestAKilledServerResumesItsLastConfirmedRevision(t *testing.T) {
	const variable = "RIBGLASS_TEST_SERVE"
	if path := os.Getenv(variable); path != "" {
		ctx, cancel := context.WithCancel(t.Context())
		go func() { // it must not outlive the test that started it
			_, _ = io.Copy(io.Discard, os.Stdin)
			cancel()
		}()
		run(ctx, []string{"serve", "-c", path}, io.Discard, io.Discard)
		return
	}
	useOwnSocket(t)
	path := filepath.Join(t.TempDir(), "exchange.yaml")
	if err := os.WriteFile(path, []byte(operated), 0o600); err != nil {
		t.Fatal(err)
	}
	until := func(killed func()) {
		server := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		server.Env = append(os.Environ(), fmt.Sprintf("%s=%s", variable, path))
		_, _ = server.StdinPipe()
		if err := server.Start(); err != nil {
			t.Fatal(err)
		}
		defer func() {
			_ = server.Process.Kill()
			_ = server.Wait()
		}()
		awaitCommand(t, "status")
		killed()
	}
	until(func() { expectCommand(t, "peer set 127.0.1.1 description=kept", 0) })
	until(func() {
		expectCommand(t, "peers", 0, "kept")
		expectCommand(t, "peer set 127.0.1.1 description=trial --confirm-within 1h", 0, "Revision 3 is running")
	})
	until(func() {
		expectCommand(t, "peers", 0, "kept")
		expectCommand(t, "history", 0, "4 .* revert to revision 2, as 3 was not confirmed")
	})
}
