package integration

import (
	"fmt"
	"strings"
	"time"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

// startWithLateCache stops and starts the server while StayRTR is away and a
// refused file is in place. Until the VRPs come, ExaBGP is over its max-prefixes.
func startWithLateCache(x exchange) {
	const first, second, hidden = "44.15.43.0/24", "44.15.44.0/24", "44.14.1.0/24"
	onlyValid := func(valid, invalid string) {
		x.must(x.ServeVRPs(lab.VRP{Prefix: valid, MaxLength: 24, ASN: lab.ExaBGP.ASN}, lab.VRP{Prefix: invalid, MaxLength: 24, ASN: 1199}))
	}
	noLeak := func(s snapshot) error {
		if find(s.view(lab.FRR, witness.AdjOutPost), hidden) != nil || find(s.view(lab.BIRD, witness.AdjOutPost), hidden) == nil {
			return fmt.Errorf("%s is sent to FRR, or is not sent to BIRD", hidden)
		}
		return nil
	}
	onlyValid(first, second)
	x.announce("", first, second)
	x.watch(reaches(second))
	x.writeVRPFile("44.15.45.0/24", time.Now().Add(time.Hour)) // a source that loads at once
	settings := lab.Settings{
		RPKI:              withVRPFile + "\n  wait: 1h",
		Sender:            "max-prefixes: 2", // its usual route, and one of the two
		HideFromWholesale: "1014:1",
		Top:               `assertions: [{name: hidden, peers: [type=wholesale], never: {community: "1014:1"}}]`,
	}
	x.reload(settings)
	x.allAgree(noLeak, reaches(first, receivers...))

	settings.HideFromWholesale = ""
	x.must(x.WriteConfig(settings))
	err := x.says("reload")
	if err == nil || !strings.Contains(err.Error(), "exit status 7") {
		x.Fatalf("the reload of a file that breaks an assertion gave %v, want exit status 7", err)
	}

	x.kill(lab.StayRTR)
	_, err = x.Stop(x.Context(), lab.Ribglass, "TERM")
	x.must(err)
	x.revive(lab.Ribglass)
	x.hurryOpenBGPD()
	x.watch(x.reconnected(lab.GoBGP, x.settled))
	waiting := x.watch(x.ended(witness.AdjInPre, lab.Members...))
	x.must(x.says("status --json", `"holding": true`))
	table, err := x.Table(x.Context(), lab.GoBGP)
	x.must(err)
	x.must(same("GoBGP's table before the VRPs have come", table, "an empty one", nil))

	x.revive(lab.StayRTR)
	s := x.allAgree(noLeak, reaches(first, receivers...), reaches(second))
	checkFate(x.T, s, lab.BIRD, "44.11.255.0/24", false)
	x.must(x.says("status --json", `"differs_from_file": true`))

	// The count passes the limit in the middle of one of these changes, whichever prefix is judged first.
	onlyValid(second, first)
	x.watch(reaches(second, receivers...))
	onlyValid(first, second)
	x.watch(reaches(first, receivers...))

	x.settled = waiting // no session may have been reset since then
	x.withdraw(first, second)
	x.must(x.ServeVRPs())
	x.tidy()
}
