package session

import (
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func TestEndings(t *testing.T) {
	t.Parallel()
	type scene struct {
		*rig
		member  *sessiontest.Member
		session *Session
	}
	reconfigure := func(change func(*config.Peer)) func(scene) {
		return func(s scene) { s.Configure(configWith(withRestart, change)) }
	}
	cases := map[string]struct {
		act      func(scene)
		kind     ReasonKind
		body     string // of the NOTIFICATION
		hard     bool   // it is wrapped where both sides set N
		graceful bool   // where both sides set N
	}{
		"connection lost":      {act: func(s scene) { s.member.Close() }, kind: RemoteClose, graceful: true},
		"their cease":          {act: func(s scene) { s.member.Notify(6, 4) }, kind: ReceivedNotification, body: "\x06\x04", graceful: true},
		"their hard reset":     {act: func(s scene) { s.member.Notify(6, 9, 6, 2) }, kind: ReceivedNotification, body: "\x06\x09\x06\x02"},
		"shutdown":             {act: func(s scene) { s.Close() }, kind: SentNotification, body: "\x06\x02", graceful: true},
		"disable":              {act: func(s scene) { s.Disable(loopback, "é") }, kind: SentNotification, body: "\x06\x02\x02é", hard: true},
		"reset":                {act: func(s scene) { s.Reset(loopback, "") }, kind: SentNotification, body: "\x06\x04", hard: true},
		"removed":              {act: func(s scene) { s.Configure(&config.Config{}) }, kind: Deconfigured, body: "\x06\x03", hard: true},
		"disabled in the file": {act: reconfigure(func(p *config.Peer) { p.Disabled = true }), kind: SentNotification, body: "\x06\x02", hard: true},
		"new hold time":        {act: reconfigure(func(p *config.Peer) { p.HoldTime = time.Hour }), kind: SentNotification, body: "\x06\x06", graceful: true},
		"new AS":               {act: reconfigure(func(p *config.Peer) { p.ASN++ }), kind: SentNotification, body: "\x06\x06", hard: true},
		"prefix limit": {
			act:  func(s scene) { s.session.Close(Notification{Cease, CeaseMaxPrefixes, []byte{0, 1, 1, 0, 0, 0, 9}}, 0) },
			kind: SentNotification, body: "\x06\x01\x00\x01\x01\x00\x00\x00\x09", hard: true,
		},
	}
	offers := map[string]*sessiontest.Restart{
		"no restart": nil, "restart": {Time: time.Minute}, "restart with N": {Time: time.Minute, Notification: true},
	}
	for name, c := range cases {
		for offerName, offer := range offers {
			t.Run(name+"/"+offerName, func(t *testing.T) {
				r := start(t, withRestart)
				m, s := r.join(memberWith(func(o *sessiontest.Options) { o.Restart = offer }))
				c.act(scene{r, m, s})
				why, agreed := r.down(), offer != nil && offer.Notification
				body, pdu := c.body, ""
				if c.hard && agreed {
					body = "\x06\x09" + body
				}
				if body != "" {
					pdu = string(sessiontest.Message(typeNotification, []byte(body)...))
				}
				equal(t, "kind", why.Kind, c.kind)
				equal(t, "PDU", string(why.Notification), pdu)
				equal(t, "graceful", why.Graceful, c.graceful && (agreed || offer != nil && body == ""))
				if c.kind == SentNotification || c.kind == Deconfigured {
					equal(t, "on the wire", string(m.WaitClosed()), body)
				}
				next(t, s.Done())
			})
		}
	}
}

func withoutNotificationBit(p *config.Peer) {
	p.GracefulRestart = &config.GracefulRestart{Time: 2 * time.Minute, NoNotification: true}
}

func TestWithoutOurNotificationBitOnlyALostConnectionKeepsRoutes(t *testing.T) {
	t.Parallel()
	cases := map[string]struct {
		act      func(*rig, *sessiontest.Member)
		graceful bool
	}{
		"connection lost": {func(_ *rig, m *sessiontest.Member) { m.Close() }, true},
		"their cease":     {func(_ *rig, m *sessiontest.Member) { m.Notify(Cease, CeaseReset) }, false},
		"our shutdown":    {func(r *rig, _ *sessiontest.Member) { r.Close() }, false},
		"bit turned on":   {func(r *rig, _ *sessiontest.Member) { r.Configure(configWith(withRestart)) }, false},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			r := start(t, withoutNotificationBit)
			m, s := r.join(memberWith(func(o *sessiontest.Options) {
				o.Restart = &sessiontest.Restart{Time: time.Minute, Notification: true}
			}))
			ours, bad := parseOpen(m.Open)
			equal(t, "our OPEN is valid", bad == nil, true)
			equal(t, "graceful restart offered", ours.restart.Enabled, true)
			equal(t, "N bit offered", ours.restart.Notification, false)
			equal(t, "N bit negotiated", s.Restart.Notification, false)
			c.act(r, m)
			equal(t, "graceful", r.down().Graceful, c.graceful)
		})
	}
}

func TestClearingTheNotificationBitResetsTheSession(t *testing.T) {
	t.Parallel()
	r := start(t, withRestart)
	m, _ := r.join(restartingMember)
	r.Configure(configWith(withoutNotificationBit))
	equal(t, "NOTIFICATION", string(m.WaitClosed()), string([]byte{Cease, CeaseConfigChange}))
	equal(t, "kind", r.down().Kind, SentNotification)
}

func TestCloseDoesNotWaitForAPeerThatNeverReads(t *testing.T) {
	t.Parallel()
	r := start(t)
	c, s := r.script(nonReadingMember)
	failed := writeUntilDown(s)
	c.Expect(typeUpdate)
	r.connect().Expect(typeOpen)
	closed := make(chan struct{})
	go func() { r.Close(); close(closed) }()
	next(t, closed)
	equal(t, "write", next(t, failed), errDown)
	if why := r.down(); why.Kind == LocalClose { // else the kernel found room for it
		equal(t, "event", why.Event, eventManualStop)
		equal(t, "PDU", len(why.Notification), 0)
	}
}

func TestNotificationNeverLandsInsideAMessage(t *testing.T) {
	t.Parallel()
	// A round does not count if the machine stalls for all of closeGrace.
	for completed, rounds := 0, 0; completed < 3; rounds++ {
		if rounds == 20 {
			t.Fatal("the NOTIFICATION does not follow an interrupted write")
		}
		r := start(t)
		r.SetMirroring(loopback, false, true)
		c, s := r.script(member)
		failed := writeUntilDown(s)
		want := string(c.Expect(typeUpdate))
		r.Disable(loopback, "")
		equal(t, "write", next(t, failed), errDown)
		updates, cease := 1, string(sessiontest.Message(typeNotification, Cease, CeaseShutdown))
		message, err := c.Next()
		for ; err == nil && string(message) == want; message, err = c.Next() {
			updates++
		}
		if err != nil && strings.Contains(err.Error(), "reset") {
			continue
		}
		if string(message) != cease {
			t.Fatalf("after %d UPDATEs came %.40x (%v)", updates, message, err)
		}
		c.Close()
		equal(t, "kind", r.down().Kind, SentNotification)
		equal(t, "mirrored", len(r.mirrored), updates+1)
		equal(t, "counted", r.status().Sent.Update, uint64(updates))
		completed++
	}
}

// The peer's last NOTIFICATION decides whether its routes are kept, even if we first
// notice the end through a failed write.
func TestNotificationBehindAFailedWriteIsTheReason(t *testing.T) {
	t.Parallel()
	r := start(t, withRestart)
	entered, proceed := make(chan struct{}), make(chan struct{})
	r.locked(func() { r.onReceive = func(in *Input) { in.Release(); close(entered); <-proceed } })
	c, s := r.script(restartingMember)
	c.Send(announcement("203.0.113.0/24"))
	next(t, entered)
	c.Send(sessiontest.Message(typeNotification, Cease, CeaseHardReset, Cease, CeaseShutdown))
	c.Close()
	equal(t, "write", next(t, writeUntilDown(s)), errDown)
	close(proceed)
	why := r.down()
	equal(t, "reason", why.Text, "received cease, hard reset (cease, administrative shutdown)")
	equal(t, "graceful", why.Graceful, false)
}

func TestShutdownMessagesStayText(t *testing.T) {
	t.Parallel()
	cases := map[string]string{
		"\x06\x02\x11wartung — 2 h.\"":         "wartung — 2 h.\"",
		"\x06\x04\x0ba\n\x1b[2J\u202e\x00\x7f": `a\n\x1b[2J\u202e\x00\x7f`,
		"\x06\x09\x06\x02\x02hi":               "hi",
		"\x06\x02\x02\xc0\xaf":                 "malformed shutdown message 02c0af",
		"\x06\x02\x09cut":                      "malformed shutdown message 09637574",
		"\x06\x01\x02no":                       "",
		"\x06\x09\x06":                         "",
	}
	for body, want := range cases {
		r := start(t)
		m, _ := r.join(member)
		m.Notify(body[0], body[1], []byte(body[2:])...)
		equal(t, "reason has it", strings.Contains(r.down().Text, want), true)
		equal(t, "message", r.status().ShutdownMessage, want)
	}
}

func TestLongShutdownMessageIsCutBetweenCharacters(t *testing.T) {
	n := administrative(CeaseShutdown, strings.Repeat("é", 200))
	equal(t, "data", string(n.Data), "\xfe"+strings.Repeat("é", 127))
}
