package integration

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/integration/lab"
)

// sessionProtection shows each safeguard in force with a member, then refusing
// the Stranger, which gets in once none is asked of it.
func sessionProtection(x exchange) {
	// BIRD's kernel drops any segment without the password, and FRR's any with a lower TTL.
	for _, session := range []string{"rs4", "rs6"} {
		x.must(x.prints(lab.BIRD, []string{"birdc", "show protocols all " + session}, "BGP state: Established", "Role: rs_server"))
	}
	for _, server := range x.Addresses(lab.Ribglass) {
		x.must(x.prints(lab.FRR, []string{"vtysh", "-c", "show bgp neighbors " + server},
			"BGP state = Established", "Remote Role: rs-server", "may be up to 1 hops away"))
	}

	demand := func(keys string) { x.configure(lab.Settings{Stranger: [2]string{keys, keys}}) }
	demand("password: lab-password")
	x.eventually(func() error { return x.prints(lab.Ribglass, []string{"ribglass", "peers"}, x.V6(lab.Stranger)) })
	x.must(x.prints(lab.Stranger, []string{"birdc", "enable all"}, "rs4: enabled", "rs6: enabled"))
	x.eventually(x.unsignedSegmentsDropped)

	demand("ttl-security: true")
	x.eventually(func() error {
		log, err := x.Log(x.Context(), lab.Ribglass, 1000)
		for _, address := range x.Addresses(lab.Stranger) {
			if !slices.ContainsFunc(strings.Split(log, "\n"), func(line string) bool {
				return strings.Contains(line, address) && strings.Contains(line, "its TTL is 1,")
			}) {
				return errors.Join(err, fmt.Errorf("the log has no refusal of %s for its TTL", address))
			}
		}
		return nil
	})

	demand("role: rs")
	x.strangerIsTold("Role mismatch")
	refused := x.settle()
	for _, address := range x.Addresses(lab.Stranger) {
		if refused.Peers[address] != nil {
			x.Errorf("%s has had a session", address)
		}
	}

	demand("role: customer")
	x.watch(func(s snapshot) error {
		for _, address := range x.Addresses(lab.Stranger) {
			if peer := s.Peers[address]; peer == nil || !peer.Up {
				return fmt.Errorf("%s has no session", address)
			}
		}
		return nil
	})
	x.configure(lab.Settings{})
	x.strangerIsTold("Connection rejected")
	x.must(x.prints(lab.Stranger, []string{"birdc", "disable all"}, "rs4: disabled", "rs6: disabled"))
	x.sameSessions(x.settle())
}

func (x exchange) strangerIsTold(reason string) {
	x.Helper()
	for _, session := range []string{"rs4", "rs6"} {
		x.eventually(func() error {
			return x.prints(lab.Stranger, []string{"birdc", "show protocols all " + session}, reason)
		})
	}
}

// unsignedSegmentsDropped reads the kernel's counter in ribglass's network namespace.
func (x exchange) unsignedSegmentsDropped() error {
	output, err := x.Exec(x.Context(), lab.Tshark, "grep", "^TcpExt:", "/proc/net/netstat")
	if err != nil {
		return err
	}
	names, values, _ := strings.Cut(string(output), "\n")
	if i := slices.Index(strings.Fields(names), "TCPMD5NotFound"); i < 0 || strings.Fields(values)[i] == "0" {
		return errors.New("no segment was dropped for want of a TCP MD5 signature")
	}
	return nil
}
