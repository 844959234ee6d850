package main

import (
	"fmt"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

// bfdSummary is a peer's BFD session in one cell, such as "up 5s, failed 2h10m ago".
func bfdSummary(b *pb.BFD) string {
	var state string
	switch {
	case b == nil:
		return ""
	case b.GetSwitchedOff():
		return "off"
	case b.GetState() == "up":
		state = "up " + b.GetDetectionTime().AsDuration().String()
	case b.GetPassive() && b.GetPacketsReceived() == 0 && b.GetProblem() == "":
		state = "unused"
	default:
		state = b.GetState()
	}
	return phrase(", ", state, when(b.GetLastFailure() != nil, "failed "+age(b.GetLastFailure())+" ago"))
}

func addBFDFacts(t *table, b *pb.BFD) {
	if b == nil {
		return
	}
	heard := b.GetRemoteState() != ""
	t.fact("BFD", phrase(", ", b.GetState()+" for "+age(b.GetSince()),
		when(!heard, "the peer is not heard"),
		when(heard && b.GetRemoteState() != b.GetState(), "the peer says "+b.GetRemoteState()),
		when(b.GetSwitchedOff(), "switched off: a failure has no effect")))
	t.fact("BFD offer", when(b.GetInterval() != nil,
		phrase(", ", fmt.Sprintf("%v x %d", b.GetInterval().AsDuration(), b.GetMultiplier()), when(b.GetPassive(), "passive"))))
	if heard {
		t.fact("BFD from the peer", fmt.Sprintf("every %v, detection time %v", b.GetReceiveInterval().AsDuration(), b.GetDetectionTime().AsDuration()))
		t.fact("BFD to the peer", fmt.Sprintf("every %v, detection time %v", b.GetTransmitInterval().AsDuration(), b.GetRemoteDetectionTime().AsDuration()))
	}
	t.fact("BFD packets", fmt.Sprintf("%d received, %d sent", b.GetPacketsReceived(), b.GetPacketsSent()))
	t.fact("BFD problem", b.GetProblem())
	t.fact("BFD failures", phrase(", the last at ", fmt.Sprint(b.GetFailures()), phrase(": ", clockTime(b.GetLastFailure()), b.GetLastFailureReason())))
}
