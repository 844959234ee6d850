package bmpexport_test

import (
	"testing"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

func TestMaxPrefixesEndsTheSessionWithItsData(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		keys    string
		family  route.Family
		returns bool
	}{
		"in all":            {"max-prefixes: 3", route.IPv4, false},
		"in one family":     {"max-prefixes: {families: {ipv6-unicast: 3}}", route.IPv6, false},
		"received":          {"import: reject-all, max-prefixes: {limit: 2, received: 3, action: warn}", route.IPv4, false},
		"with restart time": {"max-prefixes: {limit: 3, restart: 1s}", route.IPv4, true},
	} {
		t.Run(name, func(t *testing.T) {
			x := exchange(t, peers{1: c.keys + ", graceful-restart: true", 2: ""})
			st := x.Station("")
			x.Start()
			m, other := x.JoinWith(1, restartable(nil)), x.Join(2)
			routes := exchangetest.Block(c.family, 0, 4)
			m.AnnounceRoutes(m.Attrs(c.family, ""), routes[:3]...)
			x.Exact()
			m.AnnounceRoutes(m.Attrs(c.family, ""), routes[3])
			cease := []byte{6, 1, 0, byte(c.family.AFI()), 1, 0, 0, 0, 3}
			equal(t, "the NOTIFICATION", m.Leave(), cease)
			x.Exact()
			down, _ := st.Peer(m.Address).History[1].(*collector.PeerDown)
			equal(t, "Peer Down", down.Notification[19:], cease)
			equal(t, "routes kept", len(other.Received().Routes), 0)
			if !c.returns {
				x.Await("the peer to be held down", func() bool { return x.Peer(1).Disabled })
				x.Must(x.Enable(t.Context(), m.Address))
			}
			x.Join(1).Announce("", netA)
			x.Exact()
		})
	}
}

func TestLimitsThatKeepTheSession(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		keys, extra, left, logged string
		accepted                  int
	}{
		"warn":    {"max-prefixes: {limit: 3, action: warn}", "", "29=0", "accepted all the same", 5},
		"discard": {"max-prefixes: {limit: 3, action: discard}", "", "29=0", "held back", 3},
		"license": {"", "license: {routes: 3}", "31=0", "held back", 3},
	} {
		t.Run(name, func(t *testing.T) {
			x := exchange(t, peers{1: c.keys, 2: ""})
			x.Extra = c.extra
			st := x.Station(promptReports)
			x.Start()
			m, other := x.Join(1), x.Join(2)
			routes := exchangetest.Block(route.IPv4, 0, 5)
			m.AnnounceRoutes(m.Attrs(route.IPv4, ""), routes...)
			x.Exact()
			equal(t, "routes passed on", len(other.Received().Routes), c.accepted)
			equal(t, "log lines", x.Logged("over the limit", c.logged, m.Address.String()), 1)
			awaitStatistics(t, x, st, m.Address, "7=5 "+c.left)
			m.WithdrawRoutes(routes[:2]...)
			x.Await("held routes to be admitted", func() bool {
				return other.Received().Routes[routes[3]] != nil && other.Received().Routes[routes[4]] != nil
			})
			x.Exact()
			equal(t, "routes once there is room", len(other.Received().Routes), 3)
		})
	}
}
