package compatibility

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// A server is a running "ribglass serve". Its directory has an exchange.yaml that
// puts the API on ./api.sock, and BGP and HTTP on free ports of loopback.
type server struct {
	t    *testing.T
	dir  string
	bgp  netip.AddrPort
	http string
	stop func()
}

// copyOf returns a temporary copy of a directory in testdata.
func copyOf(t *testing.T, name string) string {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", name))))
	return dir
}

func serve(t *testing.T, dir string) *server {
	command := exec.Command(program, "serve", "-c", "exchange.yaml", "--log-format", "json")
	command.Dir = dir
	log, err := command.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, command.Start())

	s := &server{t: t, dir: dir}
	serving, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		s.readLog(log, serving)
	}()
	s.stop = sync.OnceFunc(func() {
		_ = command.Process.Signal(syscall.SIGTERM)
		<-ended
		assert.NoError(t, command.Wait())
	})
	t.Cleanup(s.stop)
	select {
	case <-serving:
	case <-ended:
		t.Fatal("the server did not start")
	}
	return s
}

// readLog takes the server's addresses from its log, and then closes serving.
func (s *server) readLog(log io.Reader, serving chan<- struct{}) {
	for lines := bufio.NewScanner(log); lines.Scan(); {
		s.t.Log(lines.Text())
		var line struct {
			Msg, Address string
			Listen       []netip.AddrPort
		}
		if json.Unmarshal(lines.Bytes(), &line) != nil {
			continue
		}
		switch line.Msg {
		case "the looking glass is up":
			s.http = line.Address
		case "serving":
			s.bgp = line.Listen[0]
			close(serving)
		}
	}
}

// command runs a command against the server, and returns its output.
func (s *server) command(args ...string) string {
	s.t.Helper()
	output, err := run(s.dir, program, append(args, "--api", "./api.sock")...)
	require.NoError(s.t, err)
	return output
}

// join brings up a member that offers graceful restart, and has sent its empty table.
func (s *server) join(address string, asn uint32) *sessiontest.Member {
	member := sessiontest.Dial(s.t, s.bgp, sessiontest.Options{
		Address: netip.MustParseAddr(address), ASN: asn, Restart: &sessiontest.Restart{Time: time.Hour},
	})
	member.EndOfRIB()
	return member
}

type reply struct {
	status            int
	contentType, body string
}

// get does not follow a redirect.
func (s *server) get(path string) reply {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, "http://"+s.http+path, nil)
	require.NoError(s.t, err)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	require.NoError(s.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	return reply{response.StatusCode, response.Header.Get("Content-Type"), string(body)}
}

// await polls on the test's own goroutine, so that done may fail the test.
func (s *server) await(what string, done func() bool) {
	s.t.Helper()
	deadline := time.Now().Add(2 * sessiontest.Timeout)
	for !done() {
		require.True(s.t, time.Now().Before(deadline), "waited in vain for %s", what)
		time.Sleep(100 * time.Millisecond)
	}
}
