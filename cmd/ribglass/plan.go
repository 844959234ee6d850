package main

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newPlanCommand) }

func newPlanCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "plan [-c] FILE",
		Short: "Show what a configuration would do to the live tables, and change nothing",
		Long: `Show what a configuration would do to the live tables, and change nothing.
The exit status is 7 if it would break an assertion.

` + fileChangeHelp,
	}
	makeChange := addFileChange(command)
	return withClient(command, func(c *client, args []string) error {
		change, err := makeChange(args)
		if err != nil {
			return err
		}
		return showPlan(c, change)
	})
}

func showPlan(c *client, change *pb.Change) error {
	plan, err := c.PlanConfig(c.ctx, &pb.PlanConfigRequest{Change: change})
	c.warn(plan.GetWarnings())
	if err := c.show(plan, err, func() { printPlan(c.output, plan) }); err != nil || len(plan.GetViolations()) == 0 {
		return err
	}
	return exitError{exitViolations, "the change would break assertions, and is applied only with --force"}
}

func printPlan(o *output, plan *pb.PlanConfigResponse) {
	if !plan.GetChanged() {
		o.line("No change: this is revision %d, which is running.", plan.GetBaseRevision())
		return
	}
	o.block(cmp.Or(plan.GetDiff(), "The difference is in a secret, in the layout, or in a file that the configuration names.\n") + "\n")

	t := o.table("PEER", "CHANGE", ">ROUTES", "SUCH AS")
	routes := func(who, view string, d *pb.Difference) {
		for i, sample := range []*pb.Sample{d.GetGained(), d.GetLost(), d.GetChanged()} {
			if sample.GetCount() > 0 {
				t.row(who, view+" "+[]string{"gains", "loses", "changes"}[i], sample.GetCount(), samplePrefixes(sample))
			}
		}
	}
	routes("-", "loc-rib", plan.GetLocRib())
	var resets []string
	for _, p := range plan.GetPeers() {
		if p.GetAdded() || p.GetRemoved() {
			t.row(p.GetPeer(), when(p.GetAdded(), "added")+when(p.GetRemoved(), "removed"))
		}
		if p.GetSessionReset() {
			resets = append(resets, p.GetPeer())
		}
		routes(p.GetPeer(), "adj-in-post", p.GetAccepted())
		routes(p.GetPeer(), "adj-out-post", p.GetSent())
	}
	if t.count > 1 {
		t.print()
	} else {
		o.line("No route changes.")
	}

	o.line("")
	o.line("BGP sessions that reset: %s", cmp.Or(strings.Join(resets, " "), "none"))
	printBounces(o, plan.GetBounces())
	if len(plan.GetViolations()) > 0 {
		o.line("")
		printViolations(o, plan.GetViolations())
	}
	o.line("")
	o.line("This plan is against revision %d; --expect %[1]d applies it only to that.", plan.GetBaseRevision())
}

func printBounces(o *output, bounces []*pb.Bounce) {
	var stations []string
	peers := map[string][]string{}
	for _, b := range bounces {
		if peers[b.GetStation()] == nil {
			stations = append(stations, b.GetStation())
		}
		peers[b.GetStation()] = append(peers[b.GetStation()], cmp.Or(b.GetPeer(), "loc-rib"))
	}
	if len(stations) == 0 {
		o.line("BMP peers that bounce: none")
	}
	for _, station := range stations {
		o.line("BMP peers that bounce on %s: %s", station, strings.Join(peers[station], " "))
	}
}

func samplePrefixes(s *pb.Sample) string {
	return strings.Join(s.GetPrefixes(), " ") + when(int(s.GetCount()) > len(s.GetPrefixes()), " ...")
}
