package speaker

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"testing"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

// runWithOneWriter runs a speaker for the peers of memberOptions, until the test ends.
func runWithOneWriter(t *testing.T, members int, logTo io.Writer) netip.AddrPort {
	text := "asn: 64500\nrouter-id: 192.0.2.1\nlisten: [\"127.0.0.1:0\"]\n" +
		"groups: {members: {type: route-server-client, passive: true, import: accept-all, export: accept-all}}\npeers:\n"
	for n := range members {
		text += fmt.Sprintf("  - {address: %v, asn: %d, group: members}\n", memberOptions(n).Address, memberOptions(n).ASN)
	}
	cfg, err := ParseConfig([]byte(text), "test.yaml", ".")
	require.NoError(t, err)
	log := logrus.New()
	log.SetOutput(logTo)
	s, err := New(cfg, log)
	require.NoError(t, err)
	s.writers.size = 1
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error, 1)
	go func() { stopped <- s.Run(ctx) }()
	t.Cleanup(func() {
		stop()
		require.NoError(t, <-stopped)
	})
	return s.Addrs()[0]
}

func memberOptions(n int) sessiontest.Options {
	return sessiontest.Options{Address: netip.AddrFrom4([4]byte{127, 0, 1, byte(1 + n)}), ASN: uint32(64510 + n)}
}

func TestPeersThatStopReadingHoldNoWriter(t *testing.T) {
	const stalledPeers, routes = 2, 4000 // of 3 KB each, which is more than a socket takes
	server := runWithOneWriter(t, stalledPeers+2, io.Discard)
	var stalled []*sessiontest.Member
	for n := range stalledPeers {
		o := memberOptions(2 + n)
		o.ReadBuffer = 64 << 10
		stalled = append(stalled, sessiontest.Dial(t, server, o))
		stalled[n].Pause()
	}
	sender, receiver := sessiontest.Dial(t, server, memberOptions(0)), sessiontest.Dial(t, server, memberOptions(1))
	padding := strings.Repeat("00", 3000)
	for n := range routes {
		attrs, err := route.ParseAttrs(fmt.Sprintf("path=64510 nexthop=192.0.2.10 med=%d attr=99:c0:%s", n, padding))
		require.NoError(t, err)
		sender.Announce(attrs, fmt.Sprintf("10.%d.%d.0/24", n>>8, n&0xff))
	}
	hasAll := func(r *sessiontest.Received) bool { return len(r.Routes) == routes }
	receiver.Wait("the routes", hasAll)
	for _, m := range stalled {
		m.Resume()
		m.Wait("the routes, after its pause", hasAll)
	}
}
