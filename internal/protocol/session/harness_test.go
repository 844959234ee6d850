package session

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"
	"go.uber.org/goleak"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	serverAS = 64500
	memberAS = 64510
)

var (
	loopback = netip.MustParseAddr("127.0.0.1")
	serverID = netip.MustParseAddr("192.0.2.100")
	anyPort  = netip.AddrPortFrom(loopback, 0)

	member = sessiontest.Options{Address: loopback, ASN: memberAS, RouterID: netip.MustParseAddr("192.0.2.10")}
	plain  = sessiontest.Attrs("192.0.2.10", memberAS)

	ipv4Only = route.Families(0).With(route.IPv4)
	ipv6Only = route.Families(0).With(route.IPv6)
)

func memberWith(change func(*sessiontest.Options)) sessiontest.Options {
	o := member
	change(&o)
	return o
}

var restartingMember = memberWith(func(o *sessiontest.Options) {
	o.Restart = &sessiontest.Restart{Time: time.Minute, Notification: true}
})

func withRestart(p *config.Peer) { p.GracefulRestart = &config.GracefulRestart{Time: 2 * time.Minute} }

func configWith(changes ...func(*config.Peer)) *config.Config {
	p := config.Peer{
		Address: loopback, ASN: memberAS, Type: config.RouteServerClient, Families: route.AllFamilies,
		Passive: true, HoldTime: 90 * time.Second, ConnectRetry: 50 * time.Millisecond, SendHoldTime: 8 * time.Minute,
	}
	for _, change := range changes {
		change(&p)
	}
	return &config.Config{ASN: serverAS, RouterID: serverID, Peers: []config.Peer{p}}
}

type mirrored struct {
	sent, errored bool
	message       string
}

// A rig is a manager on loopback, and the handler that records what it reports.
// It fails the test if the calls come in an order that Handler rules out.
type rig struct {
	*Manager
	t      testing.TB
	server netip.AddrPort
	logged *logtest.Hook
	ups    chan *Session
	downs  chan Reason

	mu        sync.Mutex
	live      map[netip.Addr]*Session
	lines     []string // what Receive got
	mirrored  []mirrored
	onReceive func(*Input) // replaces the recording
	onDown    func()
}

func start(t testing.TB, changes ...func(*config.Peer)) *rig {
	return startWith(t, configWith(changes...), anyPort)
}

func startWith(t testing.TB, cfg *config.Config, listen netip.AddrPort) *rig {
	t.Helper()
	log := logrus.New()
	log.Out = io.Discard
	r := &rig{
		t: t, logged: logtest.NewLocal(log), live: make(map[netip.Addr]*Session),
		ups: make(chan *Session, 2000), downs: make(chan Reason, 2000),
	}
	r.Manager = NewManager(r, log)
	t.Cleanup(func() {
		r.Close()
		if len(r.live) > 0 {
			t.Errorf("%d sessions had no Down", len(r.live))
		}
	})
	if err := r.Listen([]netip.AddrPort{listen}); err != nil {
		t.Fatal(err)
	}
	r.server = r.Addrs()[0]
	r.Configure(cfg)
	return r
}

func (r *rig) locked(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

func (r *rig) mustBeLive(call string, s, want *Session) {
	r.locked(func() {
		if r.live[s.Address] != want {
			r.t.Errorf("%s for %v is out of order", call, s.Address)
		}
	})
}

func (r *rig) Up(s *Session) {
	r.mustBeLive("Up", s, nil)
	r.locked(func() { r.live[s.Address] = s })
	r.ups <- s
}

func (r *rig) Receive(s *Session, in *Input) {
	r.mustBeLive("Receive", s, s)
	var onReceive func(*Input)
	r.locked(func() { onReceive = r.onReceive })
	if onReceive != nil {
		onReceive(in)
	} else {
		r.record(in)
	}
}

func (r *rig) record(in *Input) {
	defer in.Release()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, u := range in.Updates {
		if u.Kind == route.EndOfRIB {
			r.lines = append(r.lines, "end "+u.Family.String())
		}
		for _, n := range u.Routes {
			line := map[route.UpdateKind]string{route.Announce: "+", route.Withdraw: "-"}[u.Kind] + n.Prefix.String()
			if n.PathID != 0 {
				line += fmt.Sprint("#", n.PathID)
			}
			r.lines = append(r.lines, line)
		}
	}
	if in.Refresh != nil {
		r.lines = append(r.lines, fmt.Sprint("refresh ", in.Refresh.Family, " ", in.Refresh.Kind))
	}
}

func (r *rig) Down(s *Session, why Reason) {
	var onDown func()
	r.locked(func() { onDown = r.onDown })
	if onDown != nil {
		onDown()
	}
	r.mustBeLive("Down", s, s)
	r.locked(func() { delete(r.live, s.Address) })
	r.downs <- why
}

func (r *rig) Mirror(s *Session, sent bool, message []byte, errored bool) {
	r.mustBeLive("Mirror", s, s)
	r.locked(func() { r.mirrored = append(r.mirrored, mirrored{sent, errored, string(message)}) })
}

func next[T any](t testing.TB, c <-chan T) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(sessiontest.Timeout):
		t.Fatalf("no %T came", *new(T))
		panic("unreachable")
	}
}

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(sessiontest.Timeout); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func (r *rig) up() *Session { r.t.Helper(); return next(r.t, r.ups) }
func (r *rig) down() Reason { r.t.Helper(); return next(r.t, r.downs) }

func (r *rig) join(o sessiontest.Options) (*sessiontest.Member, *Session) {
	r.t.Helper()
	return sessiontest.Dial(r.t, r.server, o), r.up()
}

func (r *rig) connect() *sessiontest.Conn { return sessiontest.Connect(r.t, r.server, member) }

// script establishes a session on a connection that the test goes on scripting.
func (r *rig) script(o sessiontest.Options) (*sessiontest.Conn, *Session) {
	r.t.Helper()
	c := sessiontest.Connect(r.t, r.server, o)
	c.Handshake(o)
	return c, r.up()
}

func (r *rig) status() Status {
	status, _ := r.Status(loopback)
	return status
}

// expectLines waits for that much input, and consumes it.
func (r *rig) expectLines(want ...string) {
	r.t.Helper()
	var got []string
	eventually(r.t, "input", func() bool {
		r.locked(func() { got, r.lines = append(got, r.lines...), nil })
		return len(got) >= len(want)
	})
	if !slices.Equal(got, want) {
		r.t.Fatalf("got input %.300s, want %.300s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

// logLines returns how many lines have that message, and how many more they say
// were suppressed.
func (r *rig) logLines(messages ...string) (lines, suppressed int) {
	for _, entry := range r.logged.AllEntries() {
		if entry.Message == messages[0] {
			lines++
		}
		if n, ok := entry.Data["suppressed"].(int); ok && slices.Contains(messages, entry.Message) {
			suppressed += n
		}
	}
	return lines, suppressed
}

// listenAsMember returns a listener, and the setting that has the speaker dial it.
func listenAsMember(t testing.TB) (*net.TCPListener, func(*config.Peer)) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(anyPort))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener, func(p *config.Peer) { p.Passive, p.Port = false, addrPort(listener.Addr()).Port() }
}

func announcement(prefixes ...string) []byte {
	return new(route.Packer).Announce(nil, route.IPv4, plain, sessiontest.Routes(prefixes...), route.Format{})
}

// table returns that many UPDATEs of one route each, and the input that they give.
func table(size int) (messages []byte, lines []string) {
	for i := range size {
		prefix := fmt.Sprintf("%d.%d.%d.0/24", 11+i>>16, i>>8&255, i&255)
		messages, lines = append(messages, announcement(prefix)...), append(lines, "+"+prefix)
	}
	return messages, lines
}

// longAttrs returns attributes with that many communities.
func longAttrs(communities int) route.Attrs {
	var e route.Editor
	e.Reset(plain)
	e.Set(route.FlagOptional|route.FlagTransitive, route.AttrCommunities, slices.Repeat([]byte{0xfb, 0xf4, 0, 1}, communities))
	return e.Attrs()
}
