package integration

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/internal/tooltest"
)

const (
	patience     = 2 * time.Minute
	pollInterval = 250 * time.Millisecond
)

// The steps share one lab. Each finds it settled, and leaves it
// settled, so any of them can be run alone: go test -run TestLab/NAME.
var steps = []struct {
	name string
	run  func(exchange)
}{
	{"members hold the expected routes", membersHoldExpectedRoutes},
	{"pmbmpd logs all five views", pmbmpdLogsAllViews},
	{"Peer Up carries the labels", peerUpCarriesLabels},
	{"member filters", memberFilters},
	{"control communities", controlCommunities},
	{"policy bounce", policyBounce},
	{"member restart", memberRestart},
	{"collector restart", collectorRestart},
	{"StayRTR moves the RPKI gauges", rpkiGauges},
	{"killed FRR moves the stale gauge", gracefulRestartGauge},
	{"killed BIRD moves the long-lived stale gauge", longLivedRestartGauge},
	{"sessions need the password, TTL and role", sessionProtection},
	{"each preset has its wire form", presetsHaveTheirWireForms},
	{"single-domain attributes stop at the server", singleDomainAttributes},
	{"attribute lists change live", attributeLists},
	{"unusable next hops are withheld", unusableNextHops},
	{"BLACKHOLE excuses the length alone", blackholeOrigin},
	{"an expired VRP rejects nothing", expiredVRP},
	{"reloading the sets keeps changes made by command", reloadSets},
	{"our Cease keeps FRR's routes as stale", gracefulCease},
	{"BIRD and FRR keep our routes through a restart", restartInPlace},
	{"an absent member is awaited for its restart time", absentMember},
	{"a start waits for StayRTR and ignores a refused file", startWithLateCache},
	{"a costly UPDATE arrives beside an ordinary one", costlyUpdate},
	{"a past view equals what the member's own router held", pastViews},
}

func TestLab(t *testing.T) {
	x := start(t)
	x.settle()
	for _, step := range steps {
		passed := t.Run(step.name, func(t *testing.T) { step.run(x.in(t)) })
		if !passed {
			return // the lab may be in any state
		}
	}
	// These end the lab, and judge all that came before.
	t.Run("SIGTERM says goodbye", func(t *testing.T) { shutdown(x.in(t)) })
	t.Run("tshark finds nothing malformed", func(t *testing.T) { nothingMalformed(x.in(t)) })
}

// An exchange is the lab, in the hands of one test.
type exchange struct {
	*testing.T
	*lab.Lab
	settled snapshot      // as the step began
	agreed  *snapshot     // the last on which all accounts agreed
	past    *[]heldTables // each time that they agreed on other tables
}

func (x exchange) in(t *testing.T) exchange {
	return exchange{T: t, Lab: x.Lab, settled: *x.agreed, agreed: x.agreed, past: x.past}
}

func start(t *testing.T) exchange {
	if testing.Short() {
		t.Skip("the lab is left out by -short")
	}
	if err := lab.Available(t.Context()); err != nil {
		var names []string
		for _, step := range steps {
			names = append(names, step.name)
		}
		tooltest.Missing(t, fmt.Errorf("%w\nLeft out, with BIRD, FRR, OpenBGPD, GoBGP, ExaBGP, StayRTR, pmbmpd and tshark:\n  %s", err, strings.Join(names, "\n  ")))
	}

	name := "ribglass-test-" + strings.ToLower(rand.Text()[:8])
	remove, err := lab.RemoveOnExit(name)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := remove(); err != nil {
			t.Error(err)
		}
	})
	l, err := lab.Start(t.Context(), name, caseRoutes())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if !t.Failed() {
			return
		}
		for _, node := range slices.Concat([]lab.Node{lab.Ribglass, lab.Witness, lab.Pmbmpd, lab.Stranger}, lab.Members) {
			log, err := l.Log(context.Background(), node, 25)
			t.Logf("the end of %s's log (error: %v):\n%s", node.Name, err, log)
		}
	})
	return exchange{T: t, Lab: l, agreed: new(snapshot), past: new([]heldTables)}
}

func (x exchange) must(err error) {
	x.Helper()
	if err != nil {
		x.Fatal(err)
	}
}

// eventually polls until check passes, and otherwise fails with its last complaint.
func (x exchange) eventually(check func() error) {
	x.Helper()
	deadline := time.Now().Add(patience)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			x.Fatalf("still, after %v: %v", patience, err)
		}
		time.Sleep(pollInterval)
	}
}

func (x exchange) kill(n lab.Node) {
	x.Helper()
	_, err := x.Stop(x.Context(), n, "KILL")
	x.must(err)
}

func (x exchange) revive(n lab.Node) {
	x.Helper()
	x.must(x.Revive(x.Context(), n))
}

func (x exchange) configure(settings lab.Settings) {
	x.Helper()
	x.must(x.Configure(x.Context(), settings))
}

// prints checks that a command's output, with its spaces squeezed, holds each phrase.
func (x exchange) prints(n lab.Node, command []string, phrases ...string) error {
	output, err := x.Exec(x.Context(), n, command...)
	if err != nil {
		return err
	}
	squeezed := strings.Join(strings.Fields(string(output)), " ")
	for _, phrase := range phrases {
		if !strings.Contains(squeezed, phrase) {
			return fmt.Errorf("%s: %q does not print %q:\n%s", n.Name, command, phrase, output)
		}
	}
	return nil
}
