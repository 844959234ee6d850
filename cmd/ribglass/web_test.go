package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
)

func expectPage(t *testing.T, url, want string) {
	t.Helper()
	expectPageOfHost(t, url, "", want)
}

// expectPageOfHost sends a Host header other than that of the URL, unless host is empty.
func expectPageOfHost(t *testing.T, url, host, want string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Host = host
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, err := io.ReadAll(response.Body); err != nil || !strings.Contains(string(body), want) {
		t.Errorf("%s lacks %q: %v\n%s", url, want, err, body)
	}
}

func TestAReloadStartsTheLookingGlass(t *testing.T) {
	const text = "asn: 64500\nrouter-id: 192.0.2.1\nlisten: [\"127.0.0.1:0\"]\napi: off\n"
	p := startServe(t, text)
	p.expectStates("READY=1")
	p.write(text + "http: {listen: \"127.0.9.1:0\"}\n")
	p.signal(syscall.SIGHUP, "RELOADING=1", "READY=1")
	expectPage(t, "http://"+p.expectLog("the looking glass is up").Address+"/metrics", "\nribglass_config_revision 2\n")
}

func TestTheDemoServesTheLookingGlass(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	ctx, stop := context.WithCancel(t.Context())
	reader, writer := io.Pipe()
	status := make(chan int, 1)
	go func() {
		status <- run(ctx, []string{"demo", "--stay", "--http", "127.0.0.1:0"}, writer, io.Discard)
		writer.Close()
	}()
	defer stop()
	var found bool
	for lines := bufio.NewScanner(reader); lines.Scan(); {
		if url, ok := strings.CutPrefix(lines.Text(), "The looking glass is at "); ok {
			expectPage(t, url, "Cedar")
			expectPage(t, url+"changes?prefix=10.0.0.0/8", "from-members/private")
			expectPageOfHost(t, url, "localhost:8080", "Cedar")
			expectPageOfHost(t, url, "rebound.example", "is not in http.hosts")
			found = true
			stop()
		}
	}
	if status := <-status; status != 0 || !found {
		t.Errorf("exit status %d; the address was printed: %v", status, found)
	}
	if left, err := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("the demo has left %v behind: %v", left, err)
	}
}
