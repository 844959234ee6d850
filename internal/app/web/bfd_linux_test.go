package web

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/bfd/bfdtest"
	"github.com/ribglass/ribglass/speaker"
)

func TestBFDIsShown(t *testing.T) {
	// BFD's port is fixed, so the addresses are the test's own.
	server := netip.AddrFrom4([4]byte{127, 1 + rand.N[byte](90), rand.N[byte](255), 1})
	user, other := server.Next(), server.Next().Next()
	x := newExchange(t, fmt.Sprintf(`{asn: 64500, router-id: 192.0.2.1, api: off, listen: ["%v:0"], peers: [
		{address: %v, asn: 64510, passive: true, bfd: {interval: 50ms}}, {address: %v, asn: 64511, passive: true, bfd: true}]}`, server, user, other))
	router, err := bfdtest.Start(netip.AddrPortFrom(user, 3784), server, 100*time.Millisecond, 250)
	require.NoError(t, err)
	defer router.Close()
	x.await(func(peers []speaker.PeerStatus) bool { return peers[0].BFD.State == "up" })
	router.Say(func(p *bfdtest.Packet) { p.State, p.Diagnostic = bfdtest.Down, 5 })
	x.await(func(peers []speaker.PeerStatus) bool { return peers[0].BFD.Failures == 1 && peers[0].BFD.State == "up" })

	metrics, labels := x.get("/metrics"), fmt.Sprintf(`{peer="%v",asn="64510"} `, user)
	for _, sample := range []string{"up" + labels + "1", "state" + labels + "3", "receive_interval_seconds" + labels + "0.1",
		"detection_time_seconds" + labels + "25", "failures_total" + labels + "1"} {
		assert.Contains(t, metrics, "\nribglass_peer_bfd_"+sample+"\n")
	}
	assert.Contains(t, metrics, "\nribglass_bfd_dropped_packets_total{reason=\"ttl\"} 0\n")
	for _, public := range []bool{false, true} {
		x.configure(config.HTTP{Public: public})
		assert.Contains(t, x.get("/"), `<span class="pill good">BFD up</span>`)
		page := x.get(fmt.Sprint("/peer?peer=", user))
		assert.Contains(t, page, "every 100 ms, detection time 25000 ms")
		assert.Contains(t, page, "the peer signaled Down (path down)")
		assert.Contains(t, x.get(fmt.Sprint("/peer?peer=", other)), "offered, not used")
	}
}
