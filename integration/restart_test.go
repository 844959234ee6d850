package integration

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

// holds checks a member's own table against what it was in a snapshot.
func (x exchange) holds(member lab.Node, before snapshot) error {
	table, err := x.Table(x.Context(), member)
	return errors.Join(err, same(member.Name+"'s table", table, "its table before", before.tables[member]))
}

// ended is the condition that both sessions of each member are up, and have had End-of-RIB in a view.
func (x exchange) ended(view string, members ...lab.Node) func(snapshot) error {
	return func(s snapshot) error {
		for _, member := range members {
			for i, address := range x.Addresses(member) {
				if peer := s.Peers[address]; peer == nil || !peer.EndOfRIB[view+" "+families[i]] {
					return fmt.Errorf("no End-of-RIB for %s's %s %s", member.Name, families[i], view)
				}
			}
		}
		return nil
	}
}

// reconnected is the condition that the member has replaced the sessions that it had in a snapshot.
func (x exchange) reconnected(member lab.Node, before snapshot) func(snapshot) error {
	return func(s snapshot) error {
		for _, address := range x.Addresses(member) {
			if peer := s.Peers[address]; peer == nil || !peer.Up || peer.Ports == before.Peers[address].Ports {
				return fmt.Errorf("%s has no new session", address)
			}
		}
		return nil
	}
}

// hurryOpenBGPD ends the half minute for which OpenBGPD stays away after a Cease.
func (x exchange) hurryOpenBGPD() {
	x.Helper()
	for _, server := range x.Addresses(lab.Ribglass) {
		x.run(lab.OpenBGPD, "bgpctl neighbor "+server+" up")
	}
}

func gracefulCease(x exchange) {
	thaw := x.freeze(lab.FRR)
	x.reload(lab.Settings{FRR: "hold-time: 60s"})
	x.watch(func(s snapshot) error {
		return errors.Join(staleGauges(s, lab.FRR, "27"), x.downsSince(s, localNotified, lab.FRR))
	})
	x.must(x.holds(lab.BIRD, x.settled))
	x.reload(lab.Settings{})
	thaw()
	x.allAgree(x.usualRoutesSent, func(s snapshot) error { return staleGauges(s, lab.FRR, "") })
}

// learnedByBIRD gives the line for a route in BIRD's table, which has the time
// at which BIRD last added or changed it.
func (x exchange) learnedByBIRD(prefixes ...string) (lines []string) {
	x.Helper()
	for _, prefix := range prefixes {
		output, err := x.Exec(x.Context(), lab.BIRD, "birdc", "show route "+prefix)
		x.must(err)
		if !strings.Contains(string(output), " [rs") {
			x.Fatalf("BIRD has no route to %s:\n%s", prefix, output)
		}
		lines = append(lines, string(output))
	}
	return lines
}

func restartInPlace(x exchange) {
	const originated = "44.200.0.0/24"
	disabled := x.V4(lab.Stranger)
	// BIRD is frozen for longer than its restart time, to hold the server at its start.
	x.reload(lab.Settings{Top: "graceful-restart: {peer-wait: selection-deferral}", Stranger: [2]string{"role: customer"}})
	x.run(lab.Ribglass, "ribglass announce "+originated)
	x.run(lab.Ribglass, "ribglass drain")
	x.run(lab.Ribglass, "ribglass peer disable "+disabled)
	x.run(lab.Stranger, "birdc enable all")
	drained := func(s snapshot) error {
		for _, member := range lab.Members {
			sent := s.view(member, witness.AdjOutPost)
			unmarked := func(r witness.Route) bool { return !strings.Contains(r.Communities, gracefulShutdown) }
			if find(sent, originated) == nil || slices.ContainsFunc(sent, unmarked) {
				return fmt.Errorf("%s is not sent the originated route, or is sent one without GRACEFUL_SHUTDOWN", member.Name)
			}
		}
		return nil
	}
	before := x.allAgree(drained)
	kept := []string{originated, "44.12.1.0/24", "2a0e:12:1::/48"}
	learned := x.learnedByBIRD(kept...)

	thaw := x.freeze(lab.BIRD)
	x.run(lab.Ribglass, "ribglass restart")
	x.hurryOpenBGPD()
	x.watch(func(s snapshot) error {
		return errors.Join(x.reconnected(lab.FRR, before)(s), x.ended(witness.AdjInPre, lab.FRR)(s))
	})
	x.must(x.says("status --json", `"holding": true`, `"restarts": 1`))
	x.must(x.holds(lab.FRR, before))
	thaw()

	after := x.allAgree(drained, x.reconnected(lab.BIRD, before), func(s snapshot) error {
		return same("the Loc-RIB", s.locRIB(), "the Loc-RIB before", before.locRIB())
	})
	if again := x.learnedByBIRD(kept...); !slices.Equal(again, learned) {
		x.Errorf("BIRD had %q, and has lost or changed them: %q", learned, again)
	}
	if after.Peers[disabled] != nil {
		x.Error("the disabled peer has had a session")
	}
	x.run(lab.Ribglass, "ribglass peer enable "+disabled)
	x.eventually(func() error { return x.prints(lab.Stranger, []string{"birdc", "show protocols rs4"}, "Established") })

	x.run(lab.Stranger, "birdc disable all")
	x.run(lab.Ribglass, "ribglass drain --stop")
	x.run(lab.Ribglass, "ribglass withdraw "+originated)
	x.reload(lab.Settings{})
	x.settle()
}

// absentMember needs no clock: BIRD's restart time is two seconds, and the whole
// selection deferral would outlast the lab's patience.
func absentMember(x exchange) {
	thaw := x.freeze(lab.BIRD)
	x.run(lab.Ribglass, "ribglass restart")
	x.hurryOpenBGPD()
	x.watch(func(s snapshot) error {
		return errors.Join(x.reconnected(lab.FRR, x.settled)(s), x.ended(witness.AdjOutPost, lab.FRR)(s))
	})
	x.eventually(func() error {
		table, err := x.Table(x.Context(), lab.FRR)
		if find(table, "44.11.1.0/24") != nil || find(table, "44.15.1.0/24") == nil {
			return errors.Join(err, errors.New("FRR still has the absent member's route, or lacks ExaBGP's"))
		}
		return nil
	})
	thaw()
	x.allAgree(x.usualRoutesSent)
}
