package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// A servedProcess is "ribglass serve" inside the test's process, which therefore
// signals itself. The test plays systemd and reads the log.
type servedProcess struct {
	*testing.T
	path    string
	systemd *net.UnixConn
	log     chan loggedLine
	status  chan int
}

type loggedLine struct {
	Msg, Error, Address string
	Listen              []netip.AddrPort
}

func startServe(t *testing.T, text string) *servedProcess {
	t.Helper()
	dir := t.TempDir()
	p := &servedProcess{T: t, path: filepath.Join(dir, "exchange.yaml"), log: make(chan loggedLine, 1000), status: make(chan int, 1)}
	p.write(text)
	socket := &net.UnixAddr{Net: "unixgram", Name: filepath.Join(dir, "n")}
	var err error
	p.systemd, err = net.ListenUnixgram(socket.Net, socket)
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("NOTIFY_SOCKET", socket.Name)
	reader, writer := io.Pipe()
	go func() {
		p.status <- run(t.Context(), []string{"serve", "-c", p.path, "--log-format", "json"}, io.Discard, writer)
		writer.Close()
	}()
	go func() {
		defer close(p.log)
		for lines := bufio.NewScanner(reader); lines.Scan(); {
			var line loggedLine
			if err := json.Unmarshal(lines.Bytes(), &line); err != nil {
				t.Errorf("a log line is not JSON: %s", lines.Bytes())
			}
			p.log <- line
		}
	}()
	t.Cleanup(func() {
		for range p.log { // until serve, cancelled with the test, has returned
		}
		p.systemd.Close()
	})
	return p
}

func (p *servedProcess) write(text string) {
	if err := os.WriteFile(p.path, []byte(text), 0o600); err != nil {
		p.Fatal(err)
	}
}

// signal sends a signal and expects systemd to hear of these states.
func (p *servedProcess) signal(signal syscall.Signal, states ...string) {
	p.Helper()
	if err := syscall.Kill(os.Getpid(), signal); err != nil {
		p.Fatal(err)
	}
	p.expectStates(states...)
}

func (p *servedProcess) expectStates(states ...string) {
	p.Helper()
	if err := p.systemd.SetReadDeadline(time.Now().Add(sessiontest.Timeout)); err != nil {
		p.Fatal(err)
	}
	for _, want := range states {
		got := make([]byte, 256)
		if n, err := p.systemd.Read(got); err != nil || !bytes.HasPrefix(got[:n], []byte(want)) {
			p.Fatalf("systemd heard %q, %v; want %q", bytes.TrimRight(got, "\x00"), err, want)
		}
	}
}

func (p *servedProcess) expectLog(message string) loggedLine {
	p.Helper()
	for timeout := time.After(sessiontest.Timeout); ; {
		select {
		case line, open := <-p.log:
			if !open {
				p.Fatalf("the log ended without %q", message)
			}
			if strings.HasPrefix(line.Msg, message) {
				return line
			}
		case <-timeout:
			p.Fatalf("the log lacks %q", message)
		}
	}
}

func TestServeSignals(t *testing.T) {
	station, err := collector.Listen(nil)
	if err != nil {
		t.Fatal(err)
	}
	defer station.Close()
	address := netip.MustParseAddr("127.0.1.1")
	withLabels := func(labels string) string {
		return fmt.Sprintf(`{asn: 64500, router-id: 192.0.2.1, listen: ["127.0.0.1:0"], api: off, bmp: {stations: [{name: s, address: "%s"}]},
  peers: [{address: %s, asn: 64510, passive: true, %s}]}`, station.Addr(), address, labels)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*sessiontest.Timeout)
	defer cancel()
	await := func(done func() bool) {
		t.Helper()
		if err := station.Wait(ctx, done); err != nil {
			t.Fatal(err)
		}
	}
	labelled := func(label string) func() bool {
		return func() bool { up := station.Peer(address).Up; return up != nil && up.Labels[0] == label }
	}

	p := startServe(t, withLabels("labels: [first]"))
	server := p.expectLog("serving").Listen[0]
	p.expectStates("READY=1")
	member := sessiontest.Dial(t, server, sessiontest.Options{Address: address, ASN: 64510})
	await(labelled("first"))

	p.write(withLabels("lables: [second]"))
	p.signal(syscall.SIGHUP, "RELOADING=1\nMONOTONIC_USEC=", "READY=1")
	if line := p.expectLog("change refused"); !strings.Contains(line.Error, "lables") {
		t.Errorf("the log does not name the cause: %+v", line)
	}
	p.write(withLabels("labels: [second]"))
	p.signal(syscall.SIGHUP, "RELOADING=1", "READY=1")
	await(labelled("second"))

	p.signal(syscall.SIGTERM, "STOPPING=1")
	if notification := member.WaitClosed(); !bytes.HasPrefix(notification, []byte{6, 2}) {
		t.Errorf("the member got NOTIFICATION %v, want Cease, administrative shutdown", notification)
	}
	await(func() bool { return station.Termination() != nil })
	if status := <-p.status; status != 0 || station.Err() != nil {
		t.Errorf("exit status %d; violations: %v", status, station.Err())
	}
}
