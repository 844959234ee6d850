package main

import (
	"strings"
	"testing"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func TestExplainShowsAControlCommunityAsAStep(t *testing.T) {
	var text strings.Builder
	o := newOutput(&text, false)
	table := o.table("", "")
	addVerdict(table, "export", &pb.Verdict{Accepted: true, Rule: "out", Steps: []*pb.Step{
		{Rule: "mark", Changes: []string{"med 1"}}, {Rule: "out"}, {Rule: "community 65511:7: prepend once to AS7"},
	}})
	table.print()
	const want = "export  mark: med 1\n        community 65511:7: prepend once to AS7\n        accepted by out\n"
	if err := o.flush(); err != nil || text.String() != want {
		t.Errorf("got\n%swant\n%s", text.String(), want)
	}
}
