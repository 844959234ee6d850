package main

import (
	"bufio"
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

	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/internal/tooltest"
)

const commandLineVariable = "RIBGLASS_TEST_COMMAND_LINE"

// ownProcess returns a process that runs a command line. It runs the calling test again,
// which must therefore begin with runIfOwnProcess.
func ownProcess(t *testing.T, args ...string) *exec.Cmd {
	name, _, _ := strings.Cut(t.Name(), "/")
	process := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+name+"$")
	process.Env = append(os.Environ(), commandLineVariable+"="+strings.Join(args, "\n"))
	return process
}

func runIfOwnProcess(t *testing.T) {
	if line := os.Getenv(commandLineVariable); line != "" {
		syscall.Exit(run(t.Context(), strings.Split(line, "\n"), os.Stdout, os.Stderr))
	}
}

func mustPipe(t *testing.T) (reader, writer *os.File) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = reader.Close(), writer.Close() })
	return reader, writer
}

// fillPipe writes until the pipe takes no more. It opens the pipe anew, so that the
// server's descriptor stays a blocking one.
func fillPipe(t *testing.T, writer *os.File) {
	fd, err := syscall.Open(fmt.Sprint("/proc/self/fd/", writer.Fd()), syscall.O_WRONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if err != nil {
		tooltest.Missing(t, fmt.Errorf("cannot open the pipe again: %w", err))
	}
	defer func() { _ = syscall.Close(fd) }()
	for err == nil {
		_, err = syscall.Write(fd, []byte{'\n'})
	}
	if !errors.Is(err, syscall.EAGAIN) {
		t.Fatal(err)
	}
}

func listenerInLog(t *testing.T, log *os.File) netip.AddrPort {
	if err := log.SetReadDeadline(time.Now().Add(sessiontest.Timeout)); err != nil {
		t.Fatal(err)
	}
	serving := regexp.MustCompile(`msg=serving .*listen="\[(.*?)\]"`)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if found := serving.FindStringSubmatch(lines.Text()); found != nil {
			return netip.MustParseAddrPort(found[1])
		}
	}
	t.Fatal("the server did not start")
	return netip.AddrPort{}
}

func TestRoutesMoveWhileTheLogIsNotRead(t *testing.T) {
	runIfOwnProcess(t)
	path := filepath.Join(t.TempDir(), "exchange.yaml")
	const text = `{asn: 64500, router-id: 192.0.2.1, listen: ["127.0.0.1:0"], api: off,
  groups: {members: {type: route-server-client, passive: true, import: accept-all, export: accept-all}},
  peers: [{address: 127.0.1.1, asn: 64510, group: members}, {address: 127.0.1.2, asn: 64520, group: members}]}`
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, obstruct := range map[string]func(t *testing.T, reader, writer *os.File){
		"full pipe":   func(t *testing.T, _, writer *os.File) { fillPipe(t, writer) },
		"closed pipe": func(_ *testing.T, reader, _ *os.File) { _ = reader.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			reader, writer := mustPipe(t)
			server := ownProcess(t, "serve", "-c", path)
			server.Stderr = writer
			if err := server.Start(); err != nil {
				t.Fatal(err)
			}
			listener := listenerInLog(t, reader)
			obstruct(t, reader, writer)

			sender := sessiontest.Dial(t, listener, sessiontest.Options{Address: netip.MustParseAddr("127.0.1.1"), ASN: 64510})
			receiver := sessiontest.Dial(t, listener, sessiontest.Options{Address: netip.MustParseAddr("127.0.1.2"), ASN: 64520})
			sender.Announce(sessiontest.Attrs("192.0.2.10", 64510), "203.0.113.0/24")
			receiver.Wait("the route", func(r *sessiontest.Received) bool { return len(r.Routes) == 1 })
			sender.Close()
			receiver.Wait("its withdrawal", func(r *sessiontest.Received) bool { return len(r.Routes) == 0 })

			if err := errors.Join(server.Process.Signal(syscall.SIGTERM), server.Wait()); err != nil {
				t.Errorf("the server ended with %v", err)
			}
		})
	}
}

func TestAClosedStandardOutputEndsACommandQuietly(t *testing.T) {
	runIfOwnProcess(t)
	for _, command := range []string{"schema", "demo"} {
		reader, writer := mustPipe(t)
		_ = reader.Close()
		process := ownProcess(t, command)
		var stderr strings.Builder
		process.Stdout, process.Stderr = writer, &stderr
		if err := process.Run(); err == nil || stderr.Len() > 0 {
			t.Errorf("%s ended with %v and wrote %q", command, err, stderr.String())
		}
	}
}
