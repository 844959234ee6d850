package integration

import (
	"fmt"
	"os"
	"slices"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

// Peer Down reasons (RFC 7854 §4.9).
const (
	localNotified  = 1
	remoteNotified = 3
	remoteClosed   = 4
	deconfigured   = 5
)

// downsSince checks that each session of these members, and of no other, has
// had one Peer Down since the step began, with this reason.
func (x exchange) downsSince(s snapshot, reason int, members ...lab.Node) error {
	for _, member := range lab.Members {
		for _, address := range x.Addresses(member) {
			want := slices.Clone(x.settled.Peers[address].DownReasons)
			if slices.Contains(members, member) {
				want = append(want, reason)
			}
			if got := s.Peers[address].DownReasons; !slices.Equal(got, want) {
				return fmt.Errorf("Peer Down reasons of %s (%s) are %v, want %v", address, member.Name, got, want)
			}
		}
	}
	return nil
}

// sameSessions fails if a TCP connection has been replaced since the step began.
func (x exchange) sameSessions(s snapshot) {
	x.Helper()
	for address, before := range x.settled.Peers {
		if before.Up && s.Peers[address].Ports != before.Ports {
			x.Errorf("the BGP session with %s was reset", address)
		}
	}
}

func policyBounce(x exchange) {
	wholesale := []lab.Node{lab.FRR, lab.OpenBGPD}
	x.configure(lab.Settings{WholesaleMED: 10, HideFromWholesale: "1014:1"})
	s := x.agreeOnce(func(s snapshot) error {
		for _, member := range lab.Members {
			want := x.usualRoutes(member)
			if slices.Contains(wholesale, member) {
				want = slices.DeleteFunc(want, func(r witness.Route) bool { return r.Prefix == "44.14.1.0/24" })
				for i := range want {
					want[i].MED = "10"
				}
			}
			if err := same(member.Name+"'s adj-out-post", usualPart(s.view(member, witness.AdjOutPost)), "the expected", want); err != nil {
				return err
			}
		}
		return x.downsSince(s, deconfigured, wholesale...)
	})
	x.sameSessions(s)
	x.configure(lab.Settings{})
	x.sameSessions(x.settle())
}

func memberRestart(x exchange) {
	_, err := x.Stop(x.Context(), lab.OpenBGPD, "TERM")
	x.must(err)
	x.watch(func(s snapshot) error {
		if find(s.view(lab.BIRD, witness.AdjOutPost), "44.13.1.0/24") != nil {
			return fmt.Errorf("BIRD is still sent the route of a member that is gone")
		}
		return x.downsSince(s, remoteNotified, lab.OpenBGPD)
	})
	x.revive(lab.OpenBGPD)
	x.must(x.downsSince(x.settle(), remoteNotified, lab.OpenBGPD))
}

func collectorRestart(x exchange) {
	x.kill(lab.Witness)
	x.kill(lab.Pmbmpd)
	x.must(os.Remove(x.Output("witness.json")))
	x.must(os.Remove(x.Output("pmbmpd.json")))
	x.revive(lab.Witness)
	x.revive(lab.Pmbmpd)
	s := x.settle()
	x.sameSessions(s)
	x.must(same("the new dump's Loc-RIB", s.locRIB(), "the old stream's", x.settled.locRIB()))
	for _, member := range lab.Members {
		for _, view := range peerViews {
			x.must(same("the new dump's "+view, s.view(member, view), "the old stream's", x.settled.view(member, view)))
		}
	}
	x.eventually(func() error { return x.pmbmpdAgrees(s) })
}
