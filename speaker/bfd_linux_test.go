package speaker_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/protocol/bfd/bfdtest"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

const bfdOffer = "bfd: {interval: 20ms, multiplier: 250}, graceful-restart: true"

// A bfdExchange has peer 1 with a BFD session and a route, and peer 2, which is sent that route.
type bfdExchange struct {
	*exchangetest.Exchange
	t       *testing.T
	options sessiontest.Options
	member  *exchangetest.Member
	router  *bfdtest.Router
}

func newBFDExchange(t *testing.T, o sessiontest.Options, flags uint8) *bfdExchange {
	t.Parallel()
	x := &bfdExchange{Exchange: exchangetest.NewApart(t, exchangetest.Peers{1: bfdOffer, 2: "bfd: true"}), t: t, options: o}
	x.Start()
	router, err := bfdtest.Start(netip.AddrPortFrom(x.Peer(1).Config.Address, 3784), x.Addrs()[0].Addr(), 20*time.Millisecond, 250)
	require.NoError(t, err)
	t.Cleanup(router.Close)
	x.router = router
	router.Say(func(p *bfdtest.Packet) { p.Flags = flags })
	x.Await("BFD", func() bool {
		return x.Logged("BFD session up") == 1 && router.Seen().Last.Transmit == 20*time.Millisecond
	})
	x.Join(2)
	x.join()
	return x
}

func (x *bfdExchange) join() {
	x.member = x.JoinWith(1, x.options)
	x.member.Announce("", "203.0.113.0/24")
	x.awaitRoutes(1)
}

func (x *bfdExchange) routes() uint64 { return x.Peer(2).Routes[speaker.AdjOutPost].Total() }

func (x *bfdExchange) awaitRoutes(want uint64) {
	x.t.Helper()
	x.Await("peer 2's routes", func() bool { return x.routes() == want })
}

// fail has the router say Down, without the next packets that would bring BFD up again.
func (x *bfdExchange) fail() {
	x.router.SetSilent(true)
	x.router.Send(bfdtest.Packet{State: bfdtest.Down, Diagnostic: 5, Multiplier: 250, My: 1}.Encode())
	x.Await("the failure", func() bool { return x.Logged("BFD session failed", "path down") == 1 })
}

// unharmed stops the speaker. Only that must end the member's session, and its route is still there.
func (x *bfdExchange) unharmed() {
	x.t.Helper()
	assert.EqualValues(x.t, 1, x.routes())
	x.Stop()
	assert.Equal(x.t, []byte{6, 2}, x.member.Leave())
}

func restarting(notification bool) sessiontest.Options {
	return sessiontest.Options{Restart: &sessiontest.Restart{Time: time.Hour, Notification: notification, Forwarding: true}}
}

func TestABFDFailureEndsTheSessionAndItsRoutes(t *testing.T) {
	for name, c := range map[string]struct {
		options sessiontest.Options
		cease   []byte
	}{
		"no graceful restart": {sessiontest.Options{}, []byte{6, 10}},
		"graceful restart":    {restarting(false), []byte{6, 10}},
		"the N bit":           {restarting(true), []byte{6, 9, 6, 10}},
	} {
		t.Run(name, func(t *testing.T) {
			x := newBFDExchange(t, c.options, 0)
			x.fail()
			assert.Equal(t, c.cease, x.member.Leave())
			x.awaitRoutes(0)
			x.Await("the log line", func() bool { return x.Logged("level=warning", "BGP session down", "BFD down") == 1 })
			assert.EqualValues(t, 1, x.Peer(1).BFD.Failures)
			assert.Equal(t, []any{"established", uint64(0)}, []any{x.Peer(2).State, x.Peer(2).BFD.Sent})

			// BFD that stays down keeps no session away.
			x.join()
		})
	}
}

func TestBFDEndsAGracefulRestartOnlyWithTheCBit(t *testing.T) {
	for name, flags := range map[string]uint8{"C bit": bfdtest.Independent, "none": 0} {
		t.Run(name, func(t *testing.T) {
			x := newBFDExchange(t, restarting(false), flags)
			x.member.Crash()
			x.Await("the restart", func() bool { return x.Logged("keeping the peer's routes") == 1 })
			x.fail()
			if flags != 0 {
				x.awaitRoutes(0)
				return
			}
			// Reports are made in order, so the failure has had its effect before the next is logged.
			x.router.SetSilent(false)
			x.Await("BFD", func() bool { return x.Logged("BFD session up") == 2 })
			x.Must(x.Settle(t.Context()))
			assert.EqualValues(t, 1, x.routes())
		})
	}
}

func TestBFDFromAnEarlierSessionDoesNotEndTheNext(t *testing.T) {
	x := newBFDExchange(t, sessiontest.Options{}, 0)
	x.member.Crash()
	x.awaitRoutes(0)
	// A BIRD that has been stopped for a while answers BFD before it sees that BGP is down.
	x.router.Say(func(p *bfdtest.Packet) { p.State = bfdtest.Down })
	x.Await("BFD", func() bool { return x.Logged("BFD session up") == 2 })
	x.router.SetSilent(true)
	x.router.Send(nil) // when this is counted, all earlier packets have been read
	x.Await("the last packet", func() bool { return x.BFDCounters().Dropped["malformed"] == 1 })
	x.join()
	x.fail()
	x.unharmed()
}

func TestAPeersAdminDownIsNoFailure(t *testing.T) {
	x := newBFDExchange(t, sessiontest.Options{}, 0)
	x.router.Say(func(p *bfdtest.Packet) { p.State = bfdtest.AdminDown })
	x.Await("the log line", func() bool { return x.Logged("the peer has switched BFD off") == 1 })
	assert.Zero(t, x.Peer(1).BFD.Failures)
	x.unharmed()
}

func TestSwitchingBFDOffCostsNoRoute(t *testing.T) {
	t.Run("AdminDown", func(t *testing.T) {
		x := newBFDExchange(t, sessiontest.Options{}, 0)
		x.Peers[1] = "graceful-restart: true"
		x.Reload()
		x.Await("AdminDown", func() bool { return x.router.Seen().AdminDowns > 0 })
		x.unharmed()
	})
	t.Run("a router that names its host, like FRR", func(t *testing.T) {
		x := newBFDExchange(t, sessiontest.Options{Extra: sessiontest.Capability(73, 1, 'r', 0)}, 0)
		x.Peers[1] = "graceful-restart: true"
		x.Reload()
		x.Await("the long timers", func() bool { return x.router.Seen().Last.Multiplier == 255 })
		assert.True(t, x.router.Seen().Up)
		x.unharmed()
		x.Await("AdminDown at the end", func() bool { return x.router.Seen().AdminDowns > 0 })
	})
}
