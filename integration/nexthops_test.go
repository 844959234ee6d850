package integration

import (
	"fmt"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

func unusableNextHops(x exchange) {
	const (
		loopback4, loopback6 = "44.15.30.0/24", "2a0e:15:30::/48"
		viaFRR4, viaFRR6     = "44.15.31.0/24", "2a0e:15:31::/48"
		linkLocalAlone       = "2a0e:15:32::/48"
	)
	// The member filter would reject all of these before the checks that are tested.
	x.reload(lab.Settings{Sender: "filters: {next-hop: off}", Members: "link-local-next-hop: strip"})
	x.announceVia("127.0.0.1", "", loopback4)
	x.announceVia("::1", "", loopback6)
	x.announceVia(x.V4(lab.FRR), "", viaFRR4)
	x.announceVia(x.V6(lab.FRR), "", viaFRR6)
	x.announceVia("fe80::15", "", linkLocalAlone)
	allButFRR := []lab.Node{lab.BIRD, lab.OpenBGPD, lab.GoBGP}
	x.allAgree(
		reaches(loopback4), reaches(loopback6), reaches(linkLocalAlone),
		reaches(viaFRR4, allButFRR...), reaches(viaFRR6, allButFRR...), birdsLinkLocalIsStripped,
	)
	x.must(x.says("explain "+loopback4, "the next hop is a loopback address"))
	x.must(x.says("explain "+linkLocalAlone, "link-local"))
	x.must(x.says("explain "+viaFRR6+" --peer "+x.V6(lab.FRR), "the next hop is the peer's own address"))
	x.tidy(loopback4, loopback6, viaFRR4, viaFRR6, linkLocalAlone)
}

func birdsLinkLocalIsStripped(s snapshot) error {
	const prefix = "2a0e:11:2::/48"
	received, sent := find(s.view(lab.BIRD, witness.AdjInPre), prefix), find(s.view(lab.ExaBGP, witness.AdjOutPost), prefix)
	if received == nil || sent == nil || received.LinkLocal == "" || sent.LinkLocal != "" || sent.NextHop != received.NextHop {
		return fmt.Errorf("%+v is sent as %+v, want it to lose its link-local next hop alone", received, sent)
	}
	return nil
}
