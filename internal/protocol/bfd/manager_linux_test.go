package bfd

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/protocol/bfd/bfdtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A rig is a manager and one router, on loopback addresses and a port of their own. The router
// lets us wait for five seconds, so that a busy machine raises no alarm.
type rig struct {
	*Manager
	t            *testing.T
	router       *bfdtest.Router
	ours, theirs netip.Addr
	failures     chan Failure
	keepUp       bool
}

const offer = "{interval: 20ms, multiplier: 250}"

func newRig(t *testing.T) *rig {
	t.Parallel()
	ours := netip.AddrFrom4([4]byte{127, 1 + rand.N[byte](90), rand.N[byte](255), 1})
	r := &rig{t: t, ours: ours, theirs: ours.Next(), failures: make(chan Failure, 100)}
	r.router = r.startRouter(r.theirs, 0)
	r.newManager()
	t.Cleanup(func() { r.Close() })
	return r
}

func (r *rig) startRouter(address netip.Addr, port uint16) *bfdtest.Router {
	router, err := bfdtest.Start(netip.AddrPortFrom(address, port), r.ours, 20*ms, 250)
	require.NoError(r.t, err)
	r.t.Cleanup(router.Close)
	return router
}

func (r *rig) newManager() {
	log := logrus.New()
	log.SetOutput(io.Discard)
	r.Manager = NewManager(func(failures []Failure) {
		for _, f := range failures {
			r.failures <- f
		}
	}, log)
	r.port = r.router.Port()
}

func (r *rig) parse(listen netip.Addr, bfd string) *config.Config {
	text := fmt.Sprintf("{asn: 64500, router-id: 192.0.2.1, listen: ['%v:179'], peers: [{address: %v, asn: 64510, bfd: %s}]}", listen, r.theirs, bfd)
	cfg, err := config.Parse([]byte(text), "test", ".")
	require.NoError(r.t, err)
	return cfg
}

func (r *rig) apply(cfg *config.Config) error {
	release, err := r.Bind(cfg)
	if err == nil {
		r.Configure(cfg, func(netip.Addr) bool { return r.keepUp })
		release()
	}
	return err
}

func (r *rig) configure(bfd string) { require.NoError(r.t, r.apply(r.parse(r.ours, bfd))) }

func (r *rig) status() *peering.BFDStatus { return r.Status(r.theirs) }

func (r *rig) await(what string, done func() bool) {
	r.t.Helper()
	require.Eventually(r.t, done, time.Minute, ms, what)
}

func (r *rig) awaitUp() {
	r.t.Helper()
	r.await("the session to be up", func() bool {
		last := r.router.Seen().Last
		return r.status().State == "up" && last.State == bfdtest.Up && last.Flags == 0 && last.Multiplier == 250 && last.Transmit == 20*ms
	})
}

func (r *rig) noAlarm() {
	r.t.Helper()
	assert.Zero(r.t, r.status().Failures)
	assert.Zero(r.t, r.router.Seen().Alarms)
}

// dies has the router say that it may be missed only once, and then fall silent.
func (r *rig) dies() {
	r.router.Say(func(p *bfdtest.Packet) { p.Multiplier = 1 })
	r.router.SetSilent(true)
}

func TestASessionComesUpAndFails(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	from := r.router.Seen().From
	assert.Equal(t, r.ours, from.Addr())
	assert.GreaterOrEqual(t, from.Port(), uint16(49152))
	assert.Equal(t, 5*time.Second, r.status().DetectionTime)

	r.router.Say(func(p *bfdtest.Packet) { p.Flags = bfdtest.Independent })
	r.dies()
	f := <-r.failures
	assert.Equal(t, Failure{r.theirs, "nothing heard for the detection time", f.LastHeard, true}, f)
	status := r.status()
	assert.Equal(t, []string{"down", "", f.Reason}, []string{status.State, status.RemoteState, status.LastFailureReason})
	assert.GreaterOrEqual(t, status.LastFailure.Sub(f.LastHeard), 20*ms)
}

func TestBadPacketsAreDroppedAndCounted(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	goodbye := bfdtest.Packet{State: bfdtest.Down, Multiplier: 3, My: 9, Your: r.router.Seen().Last.My}
	dropped := func(reason string) { r.await(reason, func() bool { return r.Counters().Dropped[reason] > 0 }) }

	r.startRouter(r.theirs.Next(), r.port).Send(goodbye.Encode())
	dropped("unknown-source")
	r.router.Send(goodbye.Encode()[:10])
	dropped("malformed")
	require.NoError(t, r.router.SetTTL(254))
	r.router.Send(goodbye.Encode())
	require.NoError(t, r.router.SetTTL(255))
	dropped("ttl")
	goodbye.Flags = bfdtest.Authenticated
	r.router.Send(goodbye.Encode())
	dropped("authentication")
	goodbye.Flags, goodbye.Your = 0, ^goodbye.Your|1
	r.router.Send(goodbye.Encode())
	dropped("discriminator")
	r.noAlarm()
}

func TestTheStatusSaysWhyASessionStaysDown(t *testing.T) {
	r := newRig(t)
	require.NoError(t, r.router.SetTTL(64))
	r.configure(offer)
	r.await("the problem", func() bool { return r.status().Problem == verdicts[wrongTTL].problem })
	assert.Zero(t, r.status().Sent)

	require.NoError(t, r.router.SetTTL(255))
	r.awaitUp()
	r.await("the problem to go", func() bool { return r.status().Problem == "" })
}

func TestAStrangersPacketAllocatesNothing(t *testing.T) {
	m, d := NewManager(nil, nil), &datagram{from: source{netip.MustParseAddr("fe80::1"), 2}, payload: unhex(t, birdDown)}
	assert.Zero(t, testing.AllocsPerRun(10, func() { m.accept(d, time.Time{}) }))
}

func TestALinkLocalPeerIsKnownByItsInterface(t *testing.T) {
	lo, err := net.InterfaceByName("lo")
	require.NoError(t, err)
	index := uint32(lo.Index)
	for address, want := range map[string][2]verdict{
		"fe80::1":                     {accepted, accepted},
		"fe80::1%lo":                  {accepted, unknownSource},
		fmt.Sprint("fe80::1%", index): {accepted, unknownSource},
		"fe80::1%absent":              {unknownSource, unknownSource},
	} {
		m, from := NewManager(nil, nil), sourceOf(netip.MustParseAddr(address))
		m.bySource = map[source]*peer{from: {session: newSession(quick, 1, time.Time{})}}
		for i := range want {
			d := &datagram{from: source{from.address, index + uint32(i)}, ttl: requiredTTL, payload: unhex(t, birdDown)}
			assert.Equal(t, want[i], m.accept(d, time.Now()), address)
		}
	}
}

// byHand stops the router's packets and the turns. The test then takes turns at the times that it likes.
func (r *rig) byHand() (p *peer, turnAt func(time.Duration), done func()) {
	r.router.SetSilent(true)
	r.mu.Lock()
	r.turn(time.Now)
	p, start := r.peers[0], time.Now()
	return p, func(offset time.Duration) {
		// Neither a stall nor a lapse shall excuse the peer.
		r.anyHeard, p.sendBy = false, time.Time{}
		r.turn(func() time.Time { return start.Add(offset) })
	}, r.mu.Unlock
}

// awaitInput returns when a packet waits on the manager's socket.
func (r *rig) awaitInput() {
	for fds := []unix.PollFd{{Fd: int32(r.receivers[r.ours].socket), Events: unix.POLLIN}}; fds[0].Revents == 0; {
		_, _ = unix.Poll(fds, -1)
	}
}

func TestWaitingPacketsAreReadBeforeATimeout(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	p, turnAt, done := r.byHand()
	defer done()
	for range 2 * batchSize {
		r.router.Send(nil)
	}
	r.router.Send(bfdtest.Packet{State: bfdtest.Up, Multiplier: 3, My: 9, Your: p.discriminator, Receive: ms}.Encode())
	r.awaitInput()
	turnAt(time.Hour)
	assert.Equal(t, up, p.state)
	turnAt(2 * time.Hour)
	assert.Equal(t, down, p.state)
}

func TestALateTurnIsCountedAndRaisesNoAlarm(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	p, _, done := r.byHand()
	defer done()
	before, later := r.stalls, time.Now().Add(time.Hour)
	p.sendBy = time.Time{} // so that only the stall excuses the peer
	r.turn(func() time.Time { return later })
	assert.Equal(t, up, p.state)
	assert.Equal(t, before+1, r.stalls)
}

func TestAFloodRaisesNoAlarm(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	p, turnAt, done := r.byHand()
	defer done()
	require.NoError(t, unix.SetsockoptInt(int(r.receivers[r.ours].socket), unix.SOL_SOCKET, unix.SO_RCVBUF, 100<<10))
	// Large packets fill the socket with less than one batch.
	for i, size := range []int{24, 60_000} {
		before := r.dropped[overflow]
		for range 1000 {
			r.router.Send(make([]byte, size))
		}
		r.awaitInput()
		turnAt(time.Duration(i+1) * time.Hour)
		assert.Equal(t, up, p.state)
		assert.Greater(t, r.dropped[overflow], before)
	}
}

func TestPacketsGoOnWhileTheOwnerBlocks(t *testing.T) {
	r := newRig(t)
	entered, release := make(chan struct{}, 10), make(chan struct{})
	defer close(release)
	r.failed = func([]Failure) { entered <- struct{}{}; <-release }
	r.configure(offer)
	for round := range uint64(3) {
		r.awaitUp()
		r.router.Say(func(p *bfdtest.Packet) { p.State = bfdtest.Down })
		r.await("the failure", func() bool { return r.status().Failures > round })
		if round == 0 {
			<-entered
		}
	}
}

func TestSwitchingOffSaysAdminDownAndFreesThePort(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	r.configure("false")
	r.await("AdminDown", func() bool { return r.router.Seen().AdminDowns >= adminDownRepeats })
	assert.Equal(t, uint8(administrativelyDown), r.router.Seen().Last.Diagnostic)
	r.dies()
	r.await("the session to go", func() bool { return r.status() == nil })
	r.startRouter(r.ours, r.port)
	assert.Zero(t, r.router.Seen().Alarms)
	assert.Empty(t, r.failures)
}

func TestASessionThatIsKeptUpReportsNoFailure(t *testing.T) {
	r := newRig(t)
	r.keepUp = true
	r.configure(offer)
	r.awaitUp()
	r.configure("false")
	r.await("the long timers", func() bool { return r.router.Seen().Last.Multiplier == 255 })
	assert.True(t, r.status().SwitchedOff)
	r.dies()
	r.await("the session to go", func() bool { return r.status() == nil })
	assert.Zero(t, r.router.Seen().AdminDowns)
	assert.Empty(t, r.failures)
}

// restart returns once the router has been asked to wait.
func (r *rig) restart(meanwhile func()) {
	text, err := json.Marshal(r.CloseForRestart())
	require.NoError(r.t, err)
	r.await("the long timers", func() bool {
		last := r.router.Seen().Last
		return last.State == bfdtest.Up && last.Multiplier == 255 && last.Transmit == time.Second
	})
	meanwhile()
	var saved []Saved
	require.NoError(r.t, json.Unmarshal(text, &saved))
	require.Len(r.t, saved, 1)
	r.newManager()
	r.Resume(r.parse(r.ours, offer), saved[0])
	r.configure(offer)
}

func TestASessionOutlivesARestart(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	before := r.router.Seen()
	r.restart(func() {})
	r.awaitUp()
	r.noAlarm()
	after := r.router.Seen()
	assert.Equal(t, before.Last, after.Last)
	assert.Zero(t, after.AdminDowns)

	r.dies()
	assert.Equal(t, r.theirs, (<-r.failures).Address)
}

func TestAPeerThatStartsAgainDuringOurRestartHasNotFailed(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	r.restart(func() {
		r.router.Close()
		r.router = r.startRouter(r.theirs, r.port)
	})
	r.awaitUp()
	r.noAlarm()
}

func TestATakenPortIsRefusedAndChangesNothing(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	require.ErrorContains(t, r.apply(r.parse(r.theirs, "true")), fmt.Sprintf("cannot listen for BFD on UDP %v:%d: address already in use", r.theirs, r.port))
	received := r.status().Received
	r.await("more packets", func() bool { return r.status().Received > received+1 })
	r.awaitUp()
}

func TestASessionKeepsItsAddressWhenTheListenerMoves(t *testing.T) {
	r := newRig(t)
	r.configure(offer)
	r.awaitUp()
	require.NoError(t, r.apply(r.parse(r.theirs.Next(), offer)))
	received := r.status().Received
	r.await("more packets", func() bool { return r.status().Received > received+1 })
	r.noAlarm()
}

func TestOnlyOurOwnSocketsShareThePort(t *testing.T) {
	m := NewManager(nil, nil)
	defer m.Close()
	free, err := net.ListenUDP("udp4", &net.UDPAddr{})
	require.NoError(t, err)
	m.port = free.LocalAddr().(*net.UDPAddr).AddrPort().Port()
	require.NoError(t, free.Close())
	loopback := netip.MustParseAddr("127.0.0.1")
	require.NoError(t, m.listen([]netip.Addr{loopback, netip.IPv4Unspecified(), loopback.Next()}))
	for _, r := range m.receivers {
		shared, err := unix.GetsockoptInt(int(r.socket), unix.SOL_SOCKET, unix.SO_REUSEADDR)
		require.NoError(t, err)
		assert.Zero(t, shared)
	}
}
