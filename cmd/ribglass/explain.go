package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newExplainCommand) }

func newExplainCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "explain PREFIX|ADDRESS",
		Short: "Show why a prefix is, or is not, sent to a peer",
		Long: `Follow every path of a prefix through the five views: the rules that accepted,
changed or rejected it, and the step of the decision that it won or lost on. A
rejected path has the ROAs or IRR data behind that, and what the member should do.
Without --peer, the answer ends with who is sent the prefix and who is not.`,
		Example: `  ribglass explain 203.0.113.0/24 --peer AS64510
  ribglass explain 203.0.113.0/24 --peer AS64510 --at "yesterday 03:12"`,
		Args: cobra.ExactArgs(1),
	}
	var peer string
	addPeerFlag(command, &peer, "the peer that should, or should not, be sent the prefix")
	at := addAtFlag(command)
	return withClient(command, func(c *client, args []string) error {
		e, err := c.Explain(c.ctx, &pb.ExplainRequest{Prefix: args[0], Peer: peer, At: at.forServer()})
		if err == nil {
			err = at.check(e.GetMoment())
		}
		return c.show(e, err, func() {
			if e.GetMoment() != nil {
				c.line("%s", momentLine(e.GetMoment()))
			}
			if len(e.GetCandidates()) == 0 && e.GetMoment() != nil {
				c.line(`No peer announced %s then, and it was not originated here. "ribglass changes %s" shows when it came and went.`, e.GetPrefix(), args[0])
				return
			} else if len(e.GetCandidates()) == 0 {
				c.line("No peer has sent %s, and it is not originated here.", e.GetPrefix())
				return
			}
			for _, candidate := range e.GetCandidates() {
				printCandidate(c.output, candidate, e.GetPeer())
			}
			if peer != "" && len(e.GetDeliveries()) > 1 {
				c.line("%q names %d sessions. The paths above are followed to %s.", peer, len(e.GetDeliveries()), e.GetPeer())
			}
			printDeliveries(c.output, e.GetDeliveries())
		})
	})
}

func printCandidate(o *output, c *pb.Candidate, peer string) {
	r := c.GetRoute()
	o.line("%s", phrase(", ", prefixAndID(r.GetPrefix(), r.GetPathId())+" from "+sourceName(r.GetSource()),
		when(r.GetValidity() != 0, "RPKI "+word(r.GetValidity())), when(r.GetAspa() != 0, "ASPA "+word(r.GetAspa())),
		when(r.GetStale(), "stale"), when(r.GetDamped(), "damped")))
	t := o.table("", "")
	t.fact("  adj-in-pre", allAttributes(r.GetAttributes()))
	t.fact("  aspa", phrase(": ", c.GetAspa().GetProcedure(), c.GetAspa().GetReason()))
	addVerdict(t, "  import", c.GetImport())
	if c.GetImport().GetAccepted() {
		imported := c.GetImport().GetAttributes()
		if proto.Equal(imported, r.GetAttributes()) {
			t.fact("  adj-in-post", "unchanged")
		} else {
			t.fact("  adj-in-post", allAttributes(imported))
		}
		t.fact("  loc-rib", phrase(": ", when(!r.GetBest(), "not ")+"best", c.GetDecision()))
	}
	if c.GetExport() != nil {
		t.fact("  adj-out-pre", when(!c.GetOffered(), "not ")+"offered to "+peer)
		addVerdict(t, "  export", c.GetExport())
		t.fact("  adj-out-post", when(!c.GetSent(), "not ")+"sent"+when(c.GetSent(), " "+allAttributes(c.GetExport().GetAttributes())))
	}
	t.print()
	o.line("")
}

func addVerdict(t *table, stage string, v *pb.Verdict) {
	for _, step := range v.GetSteps() {
		// A control community is a step without changes. The deciding rule has its own line.
		if len(step.GetChanges()) > 0 || step.GetRule() != v.GetRule() {
			t.row(stage, phrase(": ", step.GetRule(), strings.Join(step.GetChanges(), ", ")))
			stage = ""
		}
	}
	outcome := "rejected"
	if v.GetAccepted() {
		outcome = "accepted"
	}
	t.row(stage, phrase(" by ", outcome, v.GetRule())+when(v.GetReason() != 0, fmt.Sprintf(" (reason %d)", v.GetReason())))
	for _, part := range []struct {
		heading   string
		sentences []string
	}{{"  why", v.GetAdvice().GetFindings()}, {"  what to do", v.GetAdvice().GetActions()}} {
		for i, sentence := range part.sentences {
			t.row(when(i == 0, part.heading), sentence)
		}
	}
}

// printDeliveries prints one line for each group of peers with the same outcome.
func printDeliveries(o *output, deliveries []*pb.Delivery) {
	type outcome struct{ verb, why string }
	var outcomes []outcome
	peers := map[outcome][]string{}
	for _, d := range deliveries {
		f := outcome{"Not sent", d.GetRule()}
		if d.GetSent() {
			var sources []string
			for _, source := range d.GetSources() {
				sources = append(sources, sourceName(source))
			}
			f = outcome{"Sent", phrase(", by ", "the path from "+strings.Join(sources, " and "), d.GetRule())}
		}
		if peers[f] == nil {
			outcomes = append(outcomes, f)
		}
		peers[f] = append(peers[f], d.GetPeer())
	}
	const named = 8 // --json has them all
	for _, f := range outcomes {
		list := peers[f]
		o.line("%s to %s%s: %s", f.verb, strings.Join(list[:min(len(list), named)], ", "),
			when(len(list) > named, fmt.Sprintf(" and %d more", len(list)-named)), f.why)
	}
}
