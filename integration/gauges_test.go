package integration

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

func rpkiGauges(x exchange) {
	// GoBGP, whose routes are not filtered by RPKI, has one IPv4 route. Four of the others' are valid.
	const othersValid = 4
	expect := func(invalid, valid, notFound int) {
		x.Helper()
		x.agreeOnce(func(s snapshot) error {
			sent := len(s.Peers[x.V4(lab.ExaBGP)].Views[witness.AdjOutPost])
			return errors.Join(
				s.gauges(x.V4(lab.GoBGP), map[string]int{"35 " + ipv4: invalid, "36 " + ipv4: valid, "37 " + ipv4: notFound}),
				s.gauges(x.V4(lab.ExaBGP), map[string]int{
					"41 " + ipv4: invalid, "42 " + ipv4: othersValid + valid, "43 " + ipv4: sent - othersValid - valid - invalid,
				}),
			)
		})
	}
	expect(0, 0, 1)
	x.must(x.ServeVRPs(lab.VRP{Prefix: "44.14.0.0/16", MaxLength: 24, ASN: 1100}))
	expect(0, 1, 0)
	x.must(x.ServeVRPs(lab.VRP{Prefix: "44.14.0.0/16", MaxLength: 23, ASN: 1100}))
	expect(1, 0, 0)

	// A cache that comes back with other data. OpenBGPD's routes are filtered, so one goes.
	x.kill(lab.StayRTR)
	x.must(x.ServeVRPs(lab.VRP{Prefix: "2a0e:13::/32", MaxLength: 48, ASN: 1199}))
	x.revive(lab.StayRTR)
	s := x.agreeOnce(func(s snapshot) error {
		return errors.Join(
			s.gauges(x.V6(lab.OpenBGPD), map[string]int{"22 " + ipv6: 1, "37 " + ipv6: 0}),
			s.gauges(x.V4(lab.GoBGP), map[string]int{"37 " + ipv4: 1}),
		)
	})
	checkFate(x.T, s, lab.OpenBGPD, "2a0e:13:1::/48", false)
	x.must(x.ServeVRPs())
	x.must(x.downsSince(x.settle(), 0))
}

// staleGauges checks types 27 and 28 of the Loc-RIB: the gauge named counts
// the member's best paths, of which there must be some, and the other nothing.
func staleGauges(s snapshot, member lab.Node, gauge string) error {
	want := map[string]int{"27 " + ipv4: 0, "27 " + ipv6: 0, "28 " + ipv4: 0, "28 " + ipv6: 0}
	if gauge == "" {
		return s.gauges(witness.LocRIB, want)
	}
	for _, r := range s.locRIB() {
		if first, _, _ := strings.Cut(r.Path, " "); first != fmt.Sprint(member.ASN) {
			continue
		}
		if strings.Contains(r.Prefix, ":") {
			want[gauge+" "+ipv6]++
		} else {
			want[gauge+" "+ipv4]++
		}
	}
	if want[gauge+" "+ipv4] == 0 || want[gauge+" "+ipv6] == 0 {
		return fmt.Errorf("the Loc-RIB has not kept %s's routes: %v", member.Name, want)
	}
	return s.gauges(witness.LocRIB, want)
}

// recover starts a killed member, and waits until nothing is stale.
func (x exchange) recover(member lab.Node) {
	x.Helper()
	x.revive(member)
	x.agreeOnce(func(s snapshot) error {
		return errors.Join(
			x.usualRoutesSent(s), staleGauges(s, member, ""), x.downsSince(s, remoteClosed, member),
			s.gauges(x.V4(member), map[string]int{"27 " + ipv4: 0}),
		)
	})
}

func gracefulRestartGauge(x exchange) {
	x.kill(lab.FRR)
	s := x.watch(func(s snapshot) error { return staleGauges(s, lab.FRR, "27") })
	table, err := x.Table(x.Context(), lab.BIRD)
	x.must(err)
	x.must(same("BIRD's table while FRR is away", table, "its table before", x.settled.tables[lab.BIRD]))
	x.must(same("the Loc-RIB while FRR is away", s.locRIB(), "the Loc-RIB before", x.settled.locRIB()))
	x.recover(lab.FRR)
}

// BIRD asks for a restart time of two seconds, and is long-lived stale after that.
func longLivedRestartGauge(x exchange) {
	const llgrStale = "65535:6"
	x.kill(lab.BIRD)
	x.watch(func(s snapshot) error {
		if r := find(s.locRIB(), "44.11.1.0/24"); r == nil || r.Communities != "1011:1 "+llgrStale {
			return fmt.Errorf("the Loc-RIB has %+v, want it marked LLGR_STALE", r)
		}
		// RFC 9494 §4.3, §4.4: a fresh path wins, and a peer without the capability gets no stale one.
		sent := s.view(lab.GoBGP, witness.AdjOutPost)
		if r := find(sent, "44.0.0.0/24"); r == nil || r.Path != "200012 1100" || find(sent, "44.11.1.0/24") != nil {
			return errors.New("GoBGP is still sent BIRD's routes, or not FRR's in their place")
		}
		return staleGauges(s, lab.BIRD, "28")
	})
	x.recover(lab.BIRD)
}
