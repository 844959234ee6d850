package session

import (
	"net/netip"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func TestCollisionKeepsTheConnectionOfTheHigherIdentifier(t *testing.T) {
	t.Parallel()
	cases := map[string]struct {
		id       string
		asn      uint32
		oursWins bool
	}{
		"theirs is lower":          {"10.255.255.255", memberAS, true},
		"theirs is higher":         {"200.0.0.1", memberAS, false},
		"equal, and our AS lower":  {serverID.String(), serverAS + 1, false},
		"equal, and our AS higher": {serverID.String(), serverAS - 1, true},
	}
	for name, c := range cases {
		for order, oursFirst := range map[string]bool{"ours first": true, "theirs first": false} {
			t.Run(name+"/"+order, func(t *testing.T) {
				listener, dialled := listenAsMember(t)
				r := start(t, dialled, func(p *config.Peer) { p.ASN = c.asn })
				open := memberWith(func(o *sessiontest.Options) { o.RouterID, o.ASN = netip.MustParseAddr(c.id), c.asn }).Open()
				conns := map[bool]*sessiontest.Conn{true: sessiontest.Accept(t, listener), false: r.connect()}
				conns[true].Expect(typeOpen)
				conns[false].Expect(typeOpen)

				conns[oursFirst].Send(open)
				conns[oursFirst].Expect(typeKeepalive)
				conns[!oursFirst].Send(open)
				conns[!c.oursWins].ExpectNotification(Cease, CeaseCollision)
				conns[c.oursWins].Send(keepalive)
				equal(t, "kept", r.up().Remote, addrPort(conns[c.oursWins].TCP.LocalAddr()))
				equal(t, "last error", r.status().LastError, "")
			})
		}
	}
}

func TestTwoSpeakersThatDialEachOtherAgreeOnOneConnection(t *testing.T) {
	t.Parallel()
	for range 20 {
		a, b := startWith(t, &config.Config{}, anyPort), startWith(t, &config.Config{}, anyPort)
		forA := configWith(withRestart, func(p *config.Peer) { p.Passive, p.Port = false, b.server.Port() })
		forB := configWith(withRestart, func(p *config.Peer) { p.Passive, p.Port, p.ASN = false, a.server.Port(), serverAS })
		forB.ASN, forB.RouterID = memberAS, member.RouterID
		a.Configure(forA)
		b.Configure(forB)
		eventually(t, "one session", func() bool {
			var ofA, ofB *Session
			a.locked(func() { ofA = a.live[loopback] })
			b.locked(func() { ofB = b.live[loopback] })
			return ofA != nil && ofB != nil && ofA.Local == ofB.Remote && ofA.Remote == ofB.Local
		})
		a.Close()
		b.Close()
	}
}

func TestSecondConnectionLosesToAnEstablishedSession(t *testing.T) {
	t.Parallel()
	r := start(t, withRestart)
	m, _ := r.join(member)
	second := r.connect()
	second.Send(member.Open())
	second.ExpectNotification(Cease, CeaseCollision)
	m.Announce(plain, "203.0.113.0/24")
	r.expectLines("+203.0.113.0/24")
}

func TestRestartingPeerReplacesItsSession(t *testing.T) {
	t.Parallel()
	r := start(t, withRestart)
	old, _ := r.join(restartingMember)

	// An OPEN alone does not end the old session.
	probe := r.connect()
	probe.Send(restartingMember.Open())
	probe.Expect(typeOpen)
	probe.Expect(typeKeepalive)
	old.Announce(plain, "198.51.100.0/24")
	r.expectLines("+198.51.100.0/24")

	fresh, _ := r.join(restartingMember)
	equal(t, "NOTIFICATION", string(old.WaitClosed()), "")
	why := r.down()
	equal(t, "kind", why.Kind, LocalClose)
	equal(t, "event", why.Event, eventTCPConfirmed)
	equal(t, "graceful", why.Graceful, true)
	fresh.Announce(plain, "203.0.113.0/24")
	r.expectLines("+203.0.113.0/24")
}

func TestUpWaitsForTheLastDownOfItsAddress(t *testing.T) {
	t.Parallel()
	r := start(t)
	entered, proceed := make(chan struct{}, 2), make(chan struct{})
	r.locked(func() { r.onDown = func() { entered <- struct{}{}; <-proceed } })
	r.join(member)
	r.Configure(&config.Config{})
	next(t, entered)
	r.Configure(configWith())

	// A keepalive shows that the new session is established and its timers run.
	m := sessiontest.Dial(t, r.server, memberWith(func(o *sessiontest.Options) { o.HoldTime = 3 * time.Second }))
	m.Announce(plain, "203.0.113.0/24")
	m.Wait("a keepalive", func(got *sessiontest.Received) bool { return got.Keepalives > 0 })
	equal(t, "sessions up", len(r.ups), 0)
	close(proceed)
	r.up()
	r.expectLines("+203.0.113.0/24")
}

func TestIdleConnectionsAreBoundedAndLockNobodyOut(t *testing.T) {
	t.Parallel()
	r := start(t)
	flood := func() {
		conns := make([]*sessiontest.Conn, 500)
		for i := range conns {
			conns[i] = r.connect()
		}
		conns[len(conns)-1].Expect(typeOpen)
		for _, c := range conns[:len(conns)-maxPending] {
			for _, err := c.Next(); err == nil || isTimeout(err); _, err = c.Next() {
				if err != nil {
					t.Fatal("an idle connection was left open")
				}
			}
			c.Close()
		}
	}
	flood()
	m, _ := r.join(member)
	flood()
	m.Announce(plain, "203.0.113.0/24")
	r.expectLines("+203.0.113.0/24")
	eventually(t, "the goroutines to go", func() (gone bool) {
		r.withPeer(loopback, func(p *peer) { gone = p.tasks <= maxPending+1 })
		return gone
	})
}
