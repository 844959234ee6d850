package integration

import (
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

// ExaBGP is the sender of the routes that no other router can be made to send.
var receivers = []lab.Node{lab.BIRD, lab.FRR, lab.OpenBGPD, lab.GoBGP}

// announce has ExaBGP send routes with itself as the next hop.
func (x exchange) announce(attributes string, prefixes ...string) {
	x.Helper()
	x.announceVia(x.AddressFor(lab.ExaBGP, prefixes[0]), attributes, prefixes...)
}

func (x exchange) announceVia(nextHop, attributes string, prefixes ...string) {
	x.Helper()
	x.must(x.Announce(fmt.Sprintf("next-hop %s as-path [ %d ] %s", nextHop, lab.ExaBGP.ASN, attributes), prefixes...))
}

// attribute writes any path attribute in ExaBGP's syntax.
func attribute(code, flags byte, hexValue string) string {
	return fmt.Sprintf("attribute [ %#02x %#02x 0x%s ] ", code, flags, hexValue)
}

// withdraw returns once the routes have left adj-in-pre.
func (x exchange) withdraw(prefixes ...string) {
	x.Helper()
	for _, prefix := range prefixes {
		x.must(x.Withdraw(prefix))
	}
	x.watch(func(s snapshot) error {
		for _, r := range s.view(lab.ExaBGP, witness.AdjInPre) {
			if slices.Contains(prefixes, r.Prefix) {
				return fmt.Errorf("%s is still in adj-in-pre", r.Prefix)
			}
		}
		return nil
	})
}

// tidy withdraws the routes, goes back to the usual settings, and settles. It
// fails if a session was reset at any time in the step.
func (x exchange) tidy(prefixes ...string) {
	x.Helper()
	x.withdraw(prefixes...)
	x.reload(lab.Settings{})
	x.sameSessions(x.settle())
}

// reaches is the condition that ExaBGP's route has been received, and is sent to these members alone.
func reaches(prefix string, members ...lab.Node) func(snapshot) error {
	return func(s snapshot) error {
		if find(s.view(lab.ExaBGP, witness.AdjInPre), prefix) == nil {
			return fmt.Errorf("%s is not in adj-in-pre", prefix)
		}
		for _, member := range receivers {
			sent := find(s.view(member, witness.AdjOutPost), prefix) != nil
			if want := slices.Contains(members, member); sent != want {
				return fmt.Errorf("%s is sent to %s: %t, want %t", prefix, member.Name, sent, want)
			}
		}
		return nil
	}
}
