package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

// An effect is what a member sees of a route: nothing, or its path and all its communities.
type effect struct {
	sent        bool
	prepends    int
	communities string
}

// A controlCase is a route whose communities name one member, the target.
type controlCase struct {
	name               string
	route              lab.Announcement
	target, bystanders effect
}

// controlCases gives each action in each form. BIRD's target is FRR, whose AS
// number has four octets; FRR's is BIRD.
func controlCases(sender lab.Node) (cases []controlCase) {
	withheld, plain := effect{}, effect{sent: true}
	prepended := func(times int) effect { return effect{sent: true, prepends: times} }
	actions := []struct {
		name, standard, large string
		target, bystanders    effect
	}{
		{"not to one", "0:PEER", "RS:0:PEER", withheld, plain},
		{"to nobody", "0:RS", "RS:0:0", withheld, withheld},
		{"to one alone", "0:RS RS:PEER", "RS:0:0 RS:1:PEER", plain, withheld},
		{"not to one beats to one", "0:PEER RS:PEER", "RS:0:PEER RS:1:PEER", withheld, plain},
		{"to all", "RS:RS", "RS:1:0", plain, plain},
		{"prepend once to one", "65511:PEER", "RS:101:PEER", prepended(1), plain},
		{"prepend twice to one", "65512:PEER", "RS:102:PEER", prepended(2), plain},
		{"prepend thrice to one", "65513:PEER", "RS:103:PEER", prepended(3), plain},
		{"prepend once to all", "65501:RS", "RS:101:0", prepended(1), prepended(1)},
		{"prepend twice to all", "65502:RS", "RS:102:0", prepended(2), prepended(2)},
		{"prepend thrice to all", "65503:RS", "RS:103:0", prepended(3), prepended(3)},
		{"prepend to one beats to all", "65503:RS 65511:PEER", "RS:103:0 RS:101:PEER", prepended(1), prepended(3)},
		{"add NO_EXPORT", "65281:PEER", "RS:65281:PEER", effect{sent: true, communities: noExport}, plain},
		{"add NO_ADVERTISE", "65282:PEER", "RS:65282:PEER", effect{sent: true, communities: noAdvertise}, plain},
	}
	peer, shortPeer := fmt.Sprint(other(sender).ASN), "1011"
	if other(sender) == lab.FRR {
		shortPeer = "64912" // its stand-in
	}
	for _, a := range actions {
		for _, form := range []struct{ name, prefix, communities, peer string }{
			{"standard", "44.%d.%d.0/24", a.standard, shortPeer},
			{"extended", "44.%d.%d.0/24", "rt:" + strings.ReplaceAll(a.standard, " ", " rt:"), peer},
			{"large", "2a0e:%d:%d::/48", a.large, peer},
		} {
			communities := strings.NewReplacer("RS", fmt.Sprint(lab.ASN), "PEER", form.peer).Replace(form.communities)
			cases = append(cases, controlCase{a.name + ", " + form.name, lab.Announcement{
				Prefix:      fmt.Sprintf(form.prefix, sender.Host, 128+len(cases)),
				Path:        []uint32{sender.ASN, 1100},
				Communities: strings.Fields(communities),
			}, a.target, a.bystanders})
		}
	}
	return cases
}

func controlCommunities(x exchange) {
	for _, sender := range []lab.Node{lab.BIRD, lab.FRR} {
		for _, c := range controlCases(sender) {
			x.Run(sender.Name+" "+c.name, func(t *testing.T) { checkControl(t, x.settled, sender, c) })
		}
	}
}

func checkControl(t *testing.T, s snapshot, sender lab.Node, c controlCase) {
	communitiesOf := func(r *witness.Route) string {
		return witness.List(strings.Fields(r.Communities + " " + r.Large + " " + r.Extended))
	}
	received := find(s.view(sender, witness.AdjInPre), c.route.Prefix)
	if want := witness.List(c.route.Communities); communitiesOf(received) != want {
		t.Fatalf("adj-in-pre has %+v, want communities %s", received, want)
	}
	for _, member := range lab.Members {
		want := c.bystanders
		switch member {
		case sender:
			want = effect{}
		case other(sender):
			want = c.target
		}
		path := witness.Segment(false, append(slices.Repeat([]uint32{sender.ASN}, want.prepends), c.route.Path...))
		for place, routes := range map[string][]witness.Route{"table": s.tables[member], "adj-out-post": s.view(member, witness.AdjOutPost)} {
			got := find(routes, c.route.Prefix)
			if (got != nil) != want.sent || got != nil && (got.Path != path || communitiesOf(got) != want.communities) {
				t.Errorf("%s's %s has %+v, want %+v", member.Name, place, got, want)
			}
		}
	}
}
