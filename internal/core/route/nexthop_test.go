package route

import (
	"net/netip"
	"testing"
)

func TestNextHopScope(t *testing.T) {
	for want, addresses := range map[NextHopScope][]string{
		GlobalNextHop:    {"1.0.0.1", "169.1.0.1", "223.255.255.1", "2001:db8::1", "fd00::1", "::ffff:192.0.2.1"},
		LoopbackNextHop:  {"127.0.0.2", "::1", "::ffff:127.0.0.1"},
		LinkLocalNextHop: {"169.254.0.1", "fe80::1"},
		NonHostNextHop:   {"0.0.0.1", "224.0.0.1", "255.255.255.255", "::", "ff02::1"},
	} {
		for _, address := range addresses {
			var e Editor
			e.Reset(nil)
			e.SetNextHop(netip.MustParseAddr(address), netip.Addr{})
			if got := e.Attrs().NextHopScope(); got != want {
				t.Errorf("%s has scope %d, want %d", address, got, want)
			}
		}
	}
}
