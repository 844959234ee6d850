package session

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func withExtendedMessages(p *config.Peer) { p.ExtendedMessages = true }

func longUpdate(communities int, prefix string) []byte {
	return new(route.Packer).Announce(nil, route.IPv4, longAttrs(communities), sessiontest.Routes(prefix), route.Format{})
}

// badOrigin is an announcement that RFC 7606 treats as a withdrawal.
func badOrigin(prefix string) []byte {
	return bytes.Replace(announcement(prefix), []byte{0x40, 1, 1, 0}, []byte{0x40, 1, 1, 9}, 1)
}

func TestOneByteAtATime(t *testing.T) {
	t.Parallel()
	r := start(t)
	c := r.connect()
	stream := slices.Concat(member.Open(), keepalive, announcement("203.0.113.0/24"), keepalive, route.AppendEndOfRIB(nil, route.IPv6))
	for _, b := range stream {
		c.Send([]byte{b})
		time.Sleep(200 * time.Microsecond) // makes it likely that each byte is a read
	}
	r.expectLines("+203.0.113.0/24", "end ipv6-unicast")
}

func TestMessagesSurviveAnyCutting(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	r := start(t, withExtendedMessages)
	c, _ := r.script(member)
	short, shortLines := table(300)
	var stream []byte
	var want []string
	for _, communities := range []int{1, 250, 500, 510, 1000, 1020, 5000, 16371, 16371, 3} {
		stream = slices.Concat(stream, longUpdate(communities, "203.0.113.0/24"), AppendRefresh(nil, Refresh{}), short, keepalive)
		want = append(append(want, "+203.0.113.0/24", "refresh ipv4-unicast 0"), shortLines...)
	}
	equal(t, "longest message", len(longUpdate(16371, "203.0.113.0/24")), maxExtended)
	for _, longest := range []int{100, 3000, 100_000, len(stream)} {
		for rest := stream; len(rest) > 0; {
			n := min(1+random.IntN(longest), len(rest))
			c.Send(rest[:n])
			rest = rest[n:]
		}
		r.expectLines(want...)
	}
	eventually(t, "the counts", func() bool {
		return r.status().Received == Counts{Open: 1, Update: 4 * 3010, Keepalive: 41, Refresh: 40}
	})
}

func TestScannerFollowsTheNegotiation(t *testing.T) {
	t.Parallel()
	r := start(t, withEverything)
	o := fullMember
	o.TwoOctetAS = true
	m, _ := r.join(o)
	m.AnnounceRoutes(sessiontest.Attrs("2001:db8::1", memberAS, 4200000000), route.NLRI{Prefix: sessiontest.Routes("203.0.113.0/24")[0].Prefix, PathID: 7})
	m.Announce(sessiontest.Attrs("2001:db8::1", memberAS), "2001:db8:a::/48")
	r.expectLines("+203.0.113.0/24#7", "+2001:db8:a::/48")
}

func TestFatalMessagesEndTheSessionAfterWhatCameBefore(t *testing.T) {
	t.Parallel()
	longEnd := sessiontest.Message(typeRefresh, 0, 1, 2, 1, 0)
	cases := map[string]struct{ message, want []byte }{
		"marker":             {patched(keepalive, 0, 0), []byte{1, 1}},
		"extended, unagreed": {longUpdate(1020, "203.0.113.0/24"), []byte{1, 2, 0x10, 0x23}},
		"OPEN":               {member.Open(), []byte{5, 3, 1}},
		"UPDATE overruns":    {sessiontest.Message(typeUpdate, 0, 9, 0, 0), []byte{3, 1}},
		"long End":           {longEnd, append([]byte{7, 1}, longEnd...)},
	}
	for name, c := range cases {
		for _, before := range []int{1, 2000} {
			t.Run(name, func(t *testing.T) {
				r := start(t)
				r.SetMirroring(loopback, true, false)
				m, _ := r.join(memberWith(func(o *sessiontest.Options) { o.EnhancedRefresh = true }))
				messages, lines := table(before)
				m.Send(messages, c.message, announcement("198.51.100.0/24"))
				equal(t, "NOTIFICATION", string(m.WaitClosed()), string(c.want))
				why := r.down()
				equal(t, "kind", why.Kind, SentNotification)
				equal(t, "PDU", string(why.Notification), string(sessiontest.Message(typeNotification, c.want...)))
				r.expectLines(lines...)
				equal(t, "mirrored", len(r.mirrored), before+1)
				equal(t, "errored", r.mirrored[before].errored, true)
			})
		}
	}
}

func TestRefreshes(t *testing.T) {
	t.Parallel()
	r := start(t, withRestart, func(p *config.Peer) { p.Families = ipv4Only })
	o := restartingMember
	o.EnhancedRefresh = true
	m, _ := r.join(o)
	begin, end := AppendRefresh(nil, Refresh{Family: route.IPv4, Kind: peering.Begin}), AppendRefresh(nil, Refresh{Family: route.IPv4, Kind: peering.End})
	m.Send(begin, end) // before End-of-RIB
	m.Refresh(route.IPv6, 0)
	m.Refresh(route.IPv4, 3)
	m.Refresh(route.IPv4, 0)
	m.Send(route.AppendEndOfRIB(nil, route.IPv4), begin, announcement("203.0.113.0/24"), end, announcement("198.51.100.0/24"))
	r.expectLines("refresh ipv4-unicast 0", "end ipv4-unicast", "refresh ipv4-unicast 1", "+203.0.113.0/24",
		"refresh ipv4-unicast 2", "+198.51.100.0/24")
	lines, _ := r.logLines("Ignored a ROUTE-REFRESH")
	equal(t, "log lines", lines, 4)
}

func TestFaultsAreWithdrawnAndLoggedAtABoundedRate(t *testing.T) {
	t.Parallel()
	const faults = 1000
	r := start(t)
	m, _ := r.join(member)
	m.Send(bytes.Repeat(badOrigin("203.0.113.0/24"), faults))
	r.expectLines(slices.Repeat([]string{"-203.0.113.0/24"}, faults)...)
	m.Close()
	equal(t, "kind", r.down().Kind, RemoteClose)
	lines, suppressed := r.logLines("Faulty UPDATE", faultsSuppressed)
	if lines == 0 || lines > 2*logBurst || lines+suppressed != faults {
		t.Errorf("%d lines and %d suppressed, for %d faults", lines, suppressed, faults)
	}
}

func TestDecoderPanicEndsOnlyItsSession(t *testing.T) {
	t.Parallel()
	r := start(t)
	poison := announcement("198.51.100.0/24")
	r.Manager.mu.Lock()
	r.scan = func(s *route.Scanner, message []byte, into *route.Batch) error {
		err := s.Scan(message, into)
		if bytes.Equal(message, poison) {
			panic("index out of range")
		}
		return err
	}
	r.Manager.mu.Unlock()
	m, _ := r.join(member)
	m.Send(announcement("203.0.113.0/24"), poison)
	equal(t, "NOTIFICATION", string(m.WaitClosed()), "\x03\x00")
	equal(t, "reason names the panic", strings.Contains(r.down().Text, "index out of range"), true)
	m, _ = r.join(member)
	m.Withdraw("203.0.113.0/24")
	r.expectLines("+203.0.113.0/24", "-203.0.113.0/24")
}

func TestMirroringIsVerbatimBothWays(t *testing.T) {
	t.Parallel()
	r := start(t)
	m, s := r.join(member)
	good, bad := announcement("203.0.113.0/24"), badOrigin("198.51.100.0/24")
	m.Send(good)
	r.expectLines("+203.0.113.0/24")
	equal(t, "write", s.Write(good), nil)

	r.SetMirroring(loopback, true, true)
	m.Send(keepalive, bad, good)
	r.expectLines("-198.51.100.0/24", "+203.0.113.0/24")
	refresh := AppendRefresh(nil, Refresh{Family: route.IPv6})
	equal(t, "write", s.Write(slices.Concat(good, refresh)), nil)
	s.Close(Notification{Code: Cease, Subcode: CeaseOutOfResources}, 0)
	last := r.down().Notification
	want := []mirrored{
		{false, false, string(keepalive)},
		{false, true, string(bad)},
		{false, false, string(good)},
		{true, false, string(good)},
		{true, false, string(refresh)},
		{true, false, string(last)},
	}
	if !slices.Equal(r.mirrored, want) {
		t.Errorf("got %+v, want %+v", r.mirrored, want)
	}
	equal(t, "sent", r.status().Sent, Counts{Open: 1, Update: 2, Notification: 1, Keepalive: 1, Refresh: 1})
}

// flood returns a function that sends 10,000 UPDATEs and waits until they are in.
func flood(t testing.TB) (size int, send func()) {
	const count = 10_000
	r := start(t)
	done, seen := make(chan struct{}), 0
	r.locked(func() {
		r.onReceive = func(in *Input) {
			seen += in.Messages
			in.Release()
			if seen%count == 0 {
				done <- struct{}{}
			}
		}
	})
	c, _ := r.script(memberWith(func(o *sessiontest.Options) { o.HoldTime = -1 }))
	messages, _ := table(count)
	return len(messages), func() {
		if _, err := c.TCP.Write(messages); err != nil {
			t.Fatal(err)
		}
		<-done
	}
}

func TestReceivingAllocatesNothingPerMessage(t *testing.T) {
	_, send := flood(t)
	// It is zero, except that the race detector has pools drop things at random.
	if allocations := testing.AllocsPerRun(10, send); allocations > 500 {
		t.Errorf("%v allocations for 10,000 messages", allocations)
	}
}

func BenchmarkReceive(b *testing.B) {
	size, send := flood(b)
	b.SetBytes(int64(size))
	b.ReportAllocs()
	for b.Loop() {
		send()
	}
}
