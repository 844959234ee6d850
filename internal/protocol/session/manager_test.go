package session

import (
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func (r *rig) expectRefusal() {
	r.t.Helper()
	equal(r.t, "answer", string(r.connect().Expect(typeNotification)), string(rejection))
}

func TestDialsUntilItHasASessionAndAgainAfterwards(t *testing.T) {
	t.Parallel()
	listener, dialled := listenAsMember(t)
	r := start(t, dialled)
	sessiontest.Accept(t, listener).Close()
	for flaps := range 2 {
		c := sessiontest.Accept(t, listener)
		c.Expect(typeOpen)
		equal(t, "state", r.status().State, OpenSent)
		c.Send(member.Open())
		c.Expect(typeKeepalive)
		equal(t, "state", r.status().State, OpenConfirm)
		c.Send(keepalive)
		equal(t, "remote", r.up().Remote, addrPort(listener.Addr()))
		equal(t, "state", r.status().State, Established)
		equal(t, "flaps", r.status().Flaps, flaps)
		c.Close()
		r.down()
	}
	_ = listener.Close()
	eventually(t, "the cause", func() bool { return strings.HasSuffix(r.status().LastError, "connection refused") })
}

func TestPassivePeerIsDialedOnceItIsActive(t *testing.T) {
	t.Parallel()
	listener, dialled := listenAsMember(t)
	r := start(t, dialled, func(p *config.Peer) { p.Passive = true })
	equal(t, "state", r.status().State, Active)
	r.Configure(configWith(dialled))
	m := sessiontest.Accept(t, listener).Establish(member)
	r.up()
	r.Configure(configWith(dialled, func(p *config.Peer) { p.Passive = true }))
	m.Announce(plain, "203.0.113.0/24")
	r.expectLines("+203.0.113.0/24")
}

func TestKeepingAPeerDown(t *testing.T) {
	t.Parallel()
	limit := Notification{Code: Cease, Subcode: CeaseMaxPrefixes}
	enable, reset := func(r *rig) { r.Enable(loopback) }, func(r *rig) { r.Reset(loopback, "") }
	disableInFile := func(r *rig, _ *Session) { r.Configure(configWith(func(p *config.Peer) { p.Disabled = true })) }
	cases := map[string]struct {
		stop   func(*rig, *Session)
		resume func(*rig)
	}{
		"disabled, through a reset and a reload": {func(r *rig, _ *Session) {
			r.Disable(loopback, "")
			reset(r)
			r.Configure(configWith())
		}, enable},
		"disabled in the file":  {disableInFile, func(r *rig) { r.Configure(configWith()) }},
		"enabled over the file": {disableInFile, enable},
		"closed until enabled":  {func(_ *rig, s *Session) { s.Close(limit, -1) }, enable},
		"closed until reset":    {func(_ *rig, s *Session) { s.Close(limit, -1) }, reset},
		"closed for an hour":    {func(_ *rig, s *Session) { s.Close(limit, time.Hour) }, reset},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			r := start(t)
			_, s := r.join(member)
			c.stop(r, s)
			status := r.status()
			equal(t, "state", status.State, Idle)
			equal(t, "disabled", status.Disabled, status.IdleUntil.IsZero())
			r.expectRefusal()
			c.resume(r)
			r.script(member)
		})
	}
}

func TestPeerIsDialedAgainWhenItsWaitIsOver(t *testing.T) {
	t.Parallel()
	const wait = 200 * time.Millisecond
	listener, dialled := listenAsMember(t)
	r := start(t, dialled)
	sessiontest.Accept(t, listener).Establish(member)
	s, began := r.up(), time.Now()
	s.Close(Notification{Code: Cease, Subcode: CeaseMaxPrefixes}, wait)
	sessiontest.Accept(t, listener)
	equal(t, "early", time.Since(began) < wait, false)
}

func TestOnlyTheOpenAndTheTransportNeedAReset(t *testing.T) {
	t.Parallel()
	cases := map[string]struct {
		change func(*config.Peer)
		want   bool
	}{
		"nothing":          {func(*config.Peer) {}, false},
		"labels":           {func(p *config.Peer) { p.Labels, p.Description = []string{"a"}, "b" }, false},
		"type":             {func(p *config.Peer) { p.Type = config.External }, false},
		"local timers":     {func(p *config.Peer) { p.ConnectRetry, p.SendHoldTime = time.Hour, time.Hour }, false},
		"path cap":         {func(p *config.Peer) { p.AddPathLimit = 2 }, false},
		"port, if passive": {func(p *config.Peer) { p.Port = 1179 }, false},
		"families":         {func(p *config.Peer) { p.Families = ipv4Only }, true},
		"ADD-PATH":         {func(p *config.Peer) { p.AddPath = config.AddPathSend }, true},
		"role":             {func(p *config.Peer) { p.Role = config.RolePeer }, true},
		"restart":          {withRestart, true},
		"messages":         {withExtendedMessages, true},
		"password":         {func(p *config.Peer) { p.Password = config.NewSecret("x") }, true},
		"TTL security":     {func(p *config.Peer) { p.TTLSecurity = 1 }, true},
		"disabled":         {func(p *config.Peer) { p.Disabled = true }, true},
	}
	for name, c := range cases {
		before, after := configWith(), configWith(c.change)
		equal(t, name, ResetFor(before, after, &before.Peers[0], &after.Peers[0]) != peering.NoReset, c.want)
		r := startWith(t, before, anyPort)
		r.join(member)
		r.Configure(after)
		equal(t, name+" did reset", r.status().State != Established, c.want)
	}
}

func TestUnknownAddressesAreRefusedQuietly(t *testing.T) {
	t.Parallel()
	const attempts = 200
	r := startWith(t, &config.Config{}, anyPort)
	for range attempts {
		r.expectRefusal()
	}
	_, configured := r.Status(loopback)
	equal(t, "configured", configured, false)
	r.Close()
	lines, suppressed := r.logLines("Refused a BGP connection", "Refused more BGP connections")
	if lines == 0 || lines > 2*logBurst || lines+suppressed != attempts {
		t.Errorf("%d lines and %d suppressed, for %d attempts", lines, suppressed, attempts)
	}
}

func TestListenIsLiveAndAllOrNothing(t *testing.T) {
	t.Parallel()
	r := start(t)
	m, _ := r.join(member)
	taken, _ := listenAsMember(t)
	err := r.Listen([]netip.AddrPort{anyPort, anyPort, addrPort(taken.Addr())})
	if err == nil || !strings.Contains(err.Error(), taken.Addr().String()) {
		t.Errorf("got %v, want an error that names %v", err, taken.Addr())
	}
	equal(t, "unchanged", slices.Equal(r.Addrs(), []netip.AddrPort{r.server}), true)
	r.connect().Expect(typeOpen)

	equal(t, "error", r.Listen([]netip.AddrPort{anyPort, anyPort}), nil)
	equal(t, "kept", r.Addrs()[0], r.server)
	sessiontest.Connect(t, r.Addrs()[1], member).Expect(typeOpen)

	equal(t, "error", r.Listen(nil), nil)
	equal(t, "listeners", len(r.Addrs()), 0)
	m.Announce(plain, "203.0.113.0/24")
	r.expectLines("+203.0.113.0/24")
}

// Asking for a bound port by number conflicts with the listener that has it, as
// a move between a wildcard and a single address does.
func TestListenMakesRoomOnItsOwnPort(t *testing.T) {
	t.Parallel()
	r := start(t)
	taken, _ := listenAsMember(t)
	if r.Listen([]netip.AddrPort{r.server, addrPort(taken.Addr())}) == nil {
		t.Error("listening on a port that is taken")
	}
	r.connect().Expect(typeOpen)
	equal(t, "error", r.Listen([]netip.AddrPort{r.server}), nil)
	r.connect().Expect(typeOpen)
}

func TestIPv6Transport(t *testing.T) {
	t.Parallel()
	six := netip.IPv6Loopback()
	r := startWith(t, configWith(func(p *config.Peer) { p.Address = six }), netip.AddrPortFrom(six, 0))
	_, s := r.join(memberWith(func(o *sessiontest.Options) { o.Address = six }))
	equal(t, "local", s.Local, r.server)
	equal(t, "remote", s.Remote.Addr(), six)
}

// The rig checks the order of calls, and TestMain that no goroutine is left.
func TestOperatorsAndAFlappingPeerAtOnce(t *testing.T) {
	t.Parallel()
	r := start(t, withRestart)
	stop := make(chan struct{})
	var operator sync.WaitGroup
	operator.Go(func() {
		actions := []func(){
			func() { r.Reset(loopback, "") },
			func() { r.Disable(loopback, ""); r.Enable(loopback) },
			func() { r.Configure(&config.Config{}); r.Configure(configWith(withRestart)) },
			func() { r.SetMirroring(loopback, true, true); r.status() },
		}
		for i := 0; ; i++ {
			select {
			case <-stop:
				return
			case s := <-r.ups:
				_ = s.Write(announcement("203.0.113.0/24"))
			case <-r.downs:
			case <-time.After(time.Millisecond):
				actions[i%len(actions)]()
			}
		}
	})
	defer operator.Wait()
	defer close(stop)
	for range 300 {
		c := r.connect()
		_, _ = c.TCP.Write(slices.Concat(restartingMember.Open(), keepalive, announcement("203.0.113.0/24")))
		for range 3 {
			_, _ = c.Next()
		}
		c.Close()
	}
}
