package session

import (
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func onBothVersions(t *testing.T, test func(t *testing.T, address netip.Addr, at func(*config.Peer))) {
	t.Parallel()
	for _, address := range []netip.Addr{loopback, netip.IPv6Loopback()} {
		t.Run(address.String(), func(t *testing.T) { test(t, address, func(p *config.Peer) { p.Address = address }) })
	}
}

func withPassword(key string) func(*config.Peer) {
	return func(p *config.Peer) { p.Password = config.NewSecret(key) }
}

func TestListenerKeysChangeLive(t *testing.T) {
	onBothVersions(t, func(t *testing.T, address netip.Addr, at func(*config.Peer)) {
		r := startWith(t, configWith(at, withPassword("first")), netip.AddrPortFrom(address, 0))
		signing := func(key string) sessiontest.Options {
			return memberWith(func(o *sessiontest.Options) {
				o.Address, o.Control = address, func(socket syscall.RawConn) error { return setKey(socket, address, key) }
			})
		}
		onlyAdmits := func(right, wrong string) *sessiontest.Member {
			t.Helper()
			if _, err := sessiontest.TryConnect(t, r.server, signing(wrong), 100*time.Millisecond); err == nil {
				t.Errorf("key %q got in, and the password is %q", wrong, right)
			}
			m, _ := r.join(signing(right))
			return m
		}
		m := onlyAdmits("first", "")
		r.Configure(configWith(at, withPassword("second")))
		equal(t, "NOTIFICATION", string(m.WaitClosed()), "\x06\x06")

		// A listener opened later has the key too.
		equal(t, "error", r.Listen(slices.Repeat([]netip.AddrPort{netip.AddrPortFrom(address, 0)}, 2)), nil)
		onlyAdmits("second", "first").Notify(Cease, CeaseReset)
		r.server = r.Addrs()[1]
		onlyAdmits("second", "")

		r.Configure(&config.Config{})
		r.Configure(configWith(at))
		onlyAdmits("", "second")
	})
}

func TestPeerWhoseKeyCannotBeSetIsRefused(t *testing.T) {
	t.Parallel()
	r := start(t, withPassword(string(make([]byte, unix.TCP_MD5SIG_MAXKEYLEN+1))))
	r.expectRefusal()
	equal(t, "last error", r.status().LastError, "a TCP MD5 key has at most 80 bytes")
}

func TestDialerSignsAndSendsTheHighestTTL(t *testing.T) {
	onBothVersions(t, func(t *testing.T, address netip.Addr, at func(*config.Peer)) {
		settings := net.ListenConfig{Control: func(_, _ string, socket syscall.RawConn) error {
			return secureSocket(socket, address, &openSettings{password: config.NewSecret("key"), hops: 1})
		}}
		settings.SetMultipathTCP(false)
		opened, err := settings.Listen(t.Context(), "tcp", netip.AddrPortFrom(address, 0).String())
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = opened.Close() }()
		r := start(t, at, withPassword("key"), func(p *config.Peer) {
			p.Passive, p.Port, p.TTLSecurity = false, addrPort(opened.Addr()).Port(), 1
		})
		listener, _ := opened.(*net.TCPListener)
		sessiontest.Accept(t, listener).Establish(member)
		r.up()
	})
}

func TestTTLSecurity(t *testing.T) {
	onBothVersions(t, func(t *testing.T, address netip.Addr, at func(*config.Peer)) {
		r := startWith(t, configWith(at, func(p *config.Peer) { p.TTLSecurity = 2 }), netip.AddrPortFrom(address, 0))
		ip := optionsFor(address)
		sendingWith := func(ttl int) sessiontest.Options {
			return memberWith(func(o *sessiontest.Options) {
				o.Address, o.HoldTime = address, minHoldTime
				o.Control = func(socket syscall.RawConn) error {
					return control(socket, func(fd int) error {
						_ = unix.SetsockoptInt(fd, ip.level, ip.minTTL, 255)
						return unix.SetsockoptInt(fd, ip.level, ip.ttl, ttl)
					})
				}
			})
		}
		sessiontest.Connect(t, r.server, sendingWith(253)).ExpectNotification(Cease, CeaseRejected)
		_, s := r.script(sendingWith(254))
		socket, _ := s.conn.tcp.SyscallConn()
		_ = control(socket, func(fd int) error {
			least, err := unix.GetsockoptInt(fd, ip.level, ip.minTTL)
			equal(t, "least TTL", least, 254)
			return err
		})
	})
}

func TestSendHoldTimerCoversWhatTheKernelHolds(t *testing.T) {
	t.Parallel()
	r := start(t)
	_, s := r.script(nonReadingMember)
	r.Configure(configWith(withShortSendHold))
	equal(t, "buffer", s.conn.tcp.SetWriteBuffer(1<<20), nil)
	equal(t, "write", s.Write(slices.Repeat(longUpdate(999, "203.0.113.0/24"), 40)), nil)
	equal(t, "event", r.down().Event, eventSendHoldExpires)
}

func TestPeersShareTheRoomForUnsentBytes(t *testing.T) {
	t.Parallel()
	r, cfg := start(t), configWith()
	for n := 1; n < 1024; n++ {
		other := cfg.Peers[0]
		other.Address = netip.AddrFrom4([4]byte{127, 1, byte(n >> 8), byte(n)})
		cfg.Peers = append(cfg.Peers, other)
	}
	r.Configure(cfg)
	_, s := r.script(member)
	socket, _ := s.conn.tcp.SyscallConn()
	equal(t, "reading the option", control(socket, func(fd int) error {
		limit, err := unix.GetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT)
		equal(t, "unsent bytes", limit, 256<<10)
		return err
	}), nil)
}

func TestDialsFromTheAddressThatThePeerKnows(t *testing.T) {
	t.Parallel()
	listening, configured := netip.MustParseAddr("127.0.0.7"), netip.MustParseAddr("127.0.0.8")
	for local, want := range map[netip.Addr]netip.Addr{{}: listening, configured: configured} {
		listener, dialled := listenAsMember(t)
		startWith(t, configWith(dialled, func(p *config.Peer) { p.LocalAddress = local }), netip.AddrPortFrom(listening, 0))
		equal(t, "source", addrPort(sessiontest.Accept(t, listener).TCP.RemoteAddr()).Addr(), want)
	}
}

func TestLinkLocalCallerIsFoundHoweverItsZoneIsWritten(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]bool{"fe80::1%lo": true, "fe80::1%1": true, "fe80::1": true, "fe80::1%other": false} {
		r := start(t, func(p *config.Peer) { p.Address = netip.MustParseAddr(text) })
		equal(t, text, r.peerFor(netip.MustParseAddr("fe80::1%lo")) != nil, want)
	}
}

// connectMany connects that many members, each from an address of its own.
func connectMany(t testing.TB, size int) (*rig, []*sessiontest.Conn) {
	cfg := configWith()
	cfg.Peers = slices.Repeat(cfg.Peers, size)
	for i := range cfg.Peers {
		cfg.Peers[i].Address = netip.AddrFrom4([4]byte{127, 1, byte(i / 250), byte(1 + i%250)})
	}
	r := startWith(t, cfg, anyPort)
	conns := make([]*sessiontest.Conn, size)
	for i := range conns {
		conns[i], _ = r.script(memberWith(func(o *sessiontest.Options) { o.Address = cfg.Peers[i].Address }))
	}
	return r, conns
}

func TestTablesShareABoundAndALoneUpdatePassesThem(t *testing.T) {
	t.Parallel()
	const senders, routes = 3 * maxBulkInputs, 500
	r, conns := connectMany(t, senders+1)
	held := make(chan *Input, senders*routes)
	var large atomic.Int32
	r.locked(func() {
		r.onReceive = func(in *Input) {
			if in.bulk && large.Add(1) > maxBulkInputs {
				t.Error("too many large inputs")
			}
			if in.Updates[0].Routes[0].Prefix.String() == "203.0.113.0/24" {
				r.record(in)
			} else {
				held <- in
			}
		}
	})
	messages, _ := table(routes)
	for _, c := range conns[1:] {
		c.Send(messages)
	}
	eventually(t, "the bound", func() bool { return large.Load() == maxBulkInputs })
	conns[0].Send(announcement("203.0.113.0/24"))
	r.expectLines("+203.0.113.0/24")
	for left := senders * routes; left > 0; {
		in := next(t, held)
		left -= in.Messages
		if in.bulk {
			large.Add(-1)
		}
		in.Release()
	}
}
