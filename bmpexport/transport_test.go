package bmpexport_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

var addressesTaken atomic.Uint32

// freeAddress gives a port on a loopback address that no other test uses.
func freeAddress(t *testing.T) netip.AddrPort {
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.2.%d:0", 1+addressesTaken.Add(1)%250))
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return netip.MustParseAddrPort(listener.Addr().String())
}

func dialFrom(t *testing.T, from string, to netip.AddrPort) net.Conn {
	t.Helper()
	return sessiontest.Connect(t, to, options{Address: netip.MustParseAddr(from)}).TCP
}

func refused(t *testing.T, what string, conn net.Conn) {
	t.Helper()
	_ = conn.SetDeadline(time.Now().Add(sessiontest.Timeout))
	if n, err := io.ReadFull(conn, make([]byte, 1)); n > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("%s was not refused: read %d bytes, %v", what, n, err)
	}
}

// An identity is a self-signed certificate for 127.0.0.1, and its own authority.
type identity struct {
	certFile, keyFile string
	certificates      []tls.Certificate
	pool              *x509.CertPool
}

func newIdentity(t *testing.T, x *exchangetest.Exchange) identity {
	public, private, err := ed25519.GenerateKey(nil)
	x.Must(err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	template.Subject.CommonName = "test"
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	x.Must(err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	x.Must(err)
	dir := t.TempDir()
	id := identity{certFile: filepath.Join(dir, "cert.pem"), keyFile: filepath.Join(dir, "key.pem"), pool: x509.NewCertPool()}
	x.Must(os.WriteFile(id.certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), 0o600))
	x.Must(os.WriteFile(id.keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	pair, err := tls.LoadX509KeyPair(id.certFile, id.keyFile)
	x.Must(err)
	id.certificates = []tls.Certificate{pair}
	id.pool.AddCert(pair.Leaf)
	return id
}

func (id identity) keys(trusting identity) string {
	return fmt.Sprintf("tls: {cert: %q, key: %q, ca: %q}", id.certFile, id.keyFile, trusting.certFile)
}

func (id identity) config(trusting identity) *tls.Config {
	return &tls.Config{
		Certificates: id.certificates, ServerName: "127.0.0.1",
		RootCAs: trusting.pool, ClientCAs: trusting.pool, ClientAuth: tls.RequireAndVerifyClientCert,
	}
}

func TestAPassiveStationMustBeOnTheAllowList(t *testing.T) {
	x := exchange(t, peers{1: ""})
	address := freeAddress(t)
	st := x.PassiveStation(address, "allow: 127.0.3.0/24")
	x.Start()
	x.Join(1).Announce("", netA)
	equal(t, "its state", st.Status().State, "listening")
	st.Serve(dialFrom(t, "127.0.3.1", address))
	x.Exact()
	refused(t, "a stranger", dialFrom(t, "127.0.4.1", address))
	x.Exact()
	x.Await("the log line", func() bool { return x.Logged("refused", "127.0.4.1") == 1 })

	st.Keys = "allow: 127.0.4.0/24"
	x.Reload()
	refused(t, "one that is no longer allowed", dialFrom(t, "127.0.3.1", address))
	st.Serve(dialFrom(t, "127.0.4.1", address))
	x.Exact()
}

func TestAPassiveStationsNewestConnectionReplacesTheOneBefore(t *testing.T) {
	x := exchange(t, peers{1: ""})
	address := freeAddress(t)
	st := x.PassiveStation(address, "")
	x.Start()
	x.Join(1).Announce("", netA)
	st.Serve(dialFrom(t, "127.0.0.1", address))
	x.Exact()
	st.Serve(dialFrom(t, "127.0.0.1", address))
	x.Await("the second connection", func() bool { _, count := st.Conn(); return count == 2 })
	x.Exact()
	equal(t, "the last error", st.Status().LastError, "a newer connection has replaced this one")
}

func TestTLSStationsAreVerifiedBothWays(t *testing.T) {
	x := exchange(t, peers{1: ""})
	ours, theirs, stranger := newIdentity(t, x), newIdentity(t, x), newIdentity(t, x)
	address := freeAddress(t)
	active, passive := x.TLSStation(ours.keys(theirs), theirs.config(ours)), x.PassiveStation(address, ours.keys(theirs))
	untrusted := x.TLSStation(ours.keys(theirs), stranger.config(ours))
	x.Start()
	passive.Serve(tls.Client(dialFrom(t, "127.0.0.1", address), theirs.config(ours)))
	m := x.Join(1)
	m.Announce("", netA)
	x.ExactAt(active, passive)

	refused(t, "an unknown certificate", tls.Client(dialFrom(t, "127.0.0.1", address), stranger.config(ours)))
	refused(t, "no certificate", tls.Client(dialFrom(t, "127.0.0.1", address), identity{}.config(ours)))
	x.Await("the error", func() bool { return strings.Contains(untrusted.Status().LastError, "certificate") })
	equal(t, "bytes to a station that we do not trust", untrusted.Status().Bytes, 0)

	active.Keys = strings.Replace(active.Keys, ours.keyFile, stranger.keyFile, 1)
	if err := x.TryReload(); err == nil || !strings.Contains(err.Error(), ours.certFile) {
		t.Errorf("a key that does not match its certificate: %v", err)
	}
	m.Announce("", netB)
	x.ExactAt(active, passive)
	_, connections := active.Conn()
	equal(t, "connections", connections, 1)
}

func TestAThousandIdleConnectionsToEachListenerDisturbNobody(t *testing.T) {
	x := exchangetest.New(t, peers{1: "", 2: ""})
	ours, theirs := newIdentity(t, x), newIdentity(t, x)
	guardedAt, secureAt, openAt := freeAddress(t), freeAddress(t), freeAddress(t)
	guarded, secure := x.PassiveStation(guardedAt, "allow: 127.0.3.1"), x.PassiveStation(secureAt, ours.keys(theirs))
	open := x.PassiveStation(openAt, "")
	x.Start()
	guarded.Serve(dialFrom(t, "127.0.3.1", guardedAt))
	secure.Serve(tls.Client(dialFrom(t, "127.0.0.1", secureAt), theirs.config(ours)))
	m := x.Join(1)
	x.ExactAt(guarded, secure)

	goroutines := runtime.NumGoroutine()
	for i := range 1000 {
		// From a peer that is up, one that is down, and a stranger.
		peer := exchangetest.Address(1 + i%3).String()
		for from, to := range map[string]netip.AddrPort{peer: x.Addrs()[0], "127.0.4.1": guardedAt, "127.0.4.2": secureAt, "127.0.4.3": openAt} {
			// A refusal may come so soon that it fails the dial.
			_, _ = sessiontest.TryConnect(t, to, options{Address: netip.MustParseAddr(from)}, sessiontest.Timeout)
		}
	}
	x.Await("a bounded number of goroutines", func() bool { return runtime.NumGoroutine() < goroutines+100 })
	m.Announce("", netA)
	hasRoute := func(r *sessiontest.Received) bool { return r.Route(netA) != nil }
	x.Join(2).Wait("the route", hasRoute)
	// With nothing to tell it from the idle ones, this station takes its turn among them.
	x.Await("the open station to be served", func() bool {
		conn := dialFrom(t, "127.0.0.1", openAt)
		open.Serve(conn)
		x.Await("an answer", func() bool {
			current, _ := open.Conn()
			return current == conn && open.Bytes() > 0 || conn.SetDeadline(time.Time{}) != nil
		})
		return open.Bytes() > 0
	})
	x.Await("its dump", func() bool { return open.Totals().Of(route.AdjOutPost) == 1 })
	x.ExactAt(guarded, secure)
}
