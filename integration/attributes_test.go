package integration

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

const (
	optional           = 0x80
	optionalTransitive = 0xc0
	partial            = 0x20

	garbage = "deadbe"
)

// A stoppedAttribute does not cross the route server by default.
type stoppedAttribute struct {
	code, flags byte
	name, value string
}

var stoppedAttributes = []stoppedAttribute{
	{40, optionalTransitive, "prefix-sid", "00000000"}, // FRR resets its session on this one
	{22, optionalTransitive, "pmsi-tunnel", garbage},
	{23, optionalTransitive, "tunnel-encapsulation", garbage},
	{24, optional, "traffic-engineering", garbage},
	{26, optional, "aigp", garbage},
	{27, optionalTransitive, "pe-distinguisher-labels", garbage},
	{29, optional, "bgp-ls", garbage},
	{33, optional, "bgpsec-path", garbage},
	{36, optionalTransitive, "d-path", garbage},
	{37, optionalTransitive, "sfp", garbage},
	{38, optionalTransitive, "bfd-discriminator", garbage},
	{39, optionalTransitive, "nhc", garbage},
	{41, optionalTransitive, "bier", garbage},
	{42, optional, "edge-metadata", garbage},
	{128, optionalTransitive, "attr-set", "000003f7"},
	{0, optionalTransitive, "0", garbage},
	{11, optionalTransitive, "dpa", garbage},
	{12, optional, "advertiser", garbage},
	{13, optional, "rcid-path", garbage},
	{19, optionalTransitive, "safi-specific", garbage},
	{20, optionalTransitive, "connector", garbage},
	{21, optionalTransitive, "as-pathlimit", garbage},
	{28, optionalTransitive, "entropy-label", garbage},
	{30, optionalTransitive, "30", garbage},
	{31, optionalTransitive, "31", garbage},
	{129, optionalTransitive, "129", garbage},
	{241, optionalTransitive, "241", garbage},
	{242, optionalTransitive, "242", garbage},
	{243, optionalTransitive, "243", garbage},
	{255, optionalTransitive, "255", garbage},
}

// carried is the part of a route that these steps look at.
type carried struct{ large, extended, other string }

// carries is the condition that these members' view has the route, with just these attributes.
func carries(prefix string, want carried, view string, members ...lab.Node) func(snapshot) error {
	return func(s snapshot) error {
		for _, member := range members {
			r := find(s.view(member, view), prefix)
			if r == nil || (carried{r.Large, r.Extended, r.Other}) != want {
				return fmt.Errorf("%s's %s has %+v for %s, want it with %+v", member.Name, view, r, prefix, want)
			}
		}
		return nil
	}
}

func singleDomainAttributes(x exchange) {
	const (
		withCommunities = "44.15.20.0/24"
		large           = "000003f70000000100000001"
		valid           = "4300000000000000" // RFC 8097
		target          = "000203f700000004"
	)
	x.announce(attribute(32, optionalTransitive, large+large)+attribute(16, optionalTransitive, valid+target), withCommunities)
	conditions := []func(snapshot) error{
		carries(withCommunities, carried{large: "1015:1:1 1015:1:1", extended: "0x" + valid + " rt:1015:4"}, witness.AdjInPre, lab.ExaBGP),
		carries(withCommunities, carried{large: "1015:1:1", extended: "rt:1015:4"}, witness.AdjOutPost, receivers...),
	}
	routes := map[string]stoppedAttribute{"2a0e:15:20::/48": stoppedAttributes[0]}
	for i, a := range stoppedAttributes {
		routes[fmt.Sprintf("44.15.%d.0/24", 100+i)] = a
	}
	for prefix, a := range routes {
		x.announce(attribute(a.code, a.flags, a.value), prefix)
		conditions = append(conditions,
			carries(prefix, carried{other: fmt.Sprintf("%d=%s", a.code, a.value)}, witness.AdjInPre, lab.ExaBGP),
			carries(prefix, carried{}, witness.AdjOutPost, receivers...))
	}
	x.sameSessions(x.allAgree(conditions...))

	toFRR, sender := " --peer "+x.V4(lab.FRR), x.V4(lab.ExaBGP)
	x.must(x.says("explain 44.15.100.0/24"+toFRR, "attribute-40=0x00000000", "attributes: discard prefix-sid"))
	x.must(x.says("explain "+withCommunities+toFRR, "attributes: discard validation-state", "repeated large communities"))
	var rows, samples, cells []string
	for _, a := range append(slices.Clip(stoppedAttributes), stoppedAttribute{name: "validation-state"}) {
		rows = append(rows, " "+a.name+" import discard 1")
		samples = append(samples, fmt.Sprintf(
			`ribglass_peer_filtered_attributes_total{peer=%q,asn="1015",direction="import",attribute=%q,action="discard"} 1 `, sender, a.name))
		cells = append(cells, "Attribute "+a.name+", discard on import</dt><dd>1 announced")
	}
	x.must(x.says("peer show "+sender, rows...))
	x.eventually(func() error { return x.serves("/metrics", samples...) })
	x.eventually(func() error { return x.serves("/peer?peer="+sender, cells...) })
	x.tidy(append(slices.Collect(maps.Keys(routes)), withCommunities)...)
}

// attributeLists takes a retired type and an unknown one through each list, in each direction.
func attributeLists(x exchange) {
	const retired, unknown = "44.15.21.0/24", "44.15.22.0/24"
	sentWith := func(prefix, other string) func(snapshot) error {
		return carries(prefix, carried{other: other}, witness.AdjOutPost, receivers...)
	}
	flagsAtGoBGP := func(flags int) {
		x.Helper()
		x.eventually(func() error {
			return x.prints(lab.GoBGP, []string{"gobgp", "neighbor", x.V4(lab.Ribglass), "adj-in", unknown, "-j"}, fmt.Sprintf(`"flags":%d,"type":98`, flags))
		})
	}
	x.announce(attribute(243, optionalTransitive, garbage), retired)
	x.announce(attribute(98, optionalTransitive, garbage), unknown)
	x.watch(sentWith(unknown, "98="+garbage))
	flagsAtGoBGP(optionalTransitive | partial)

	x.reload(lab.Settings{Sender: "attributes: {import: {pass: [243], discard: [98]}}"})
	x.allAgree(sentWith(retired, "243="+garbage), sentWith(unknown, ""))

	x.reload(lab.Settings{Sender: "attributes: {import: {withdraw: [243, 98]}}"})
	x.watch(func(s snapshot) error { return errors.Join(reaches(retired)(s), reaches(unknown)(s)) })
	x.must(x.says("explain "+unknown, "rejected by attributes.import.withdraw: 98"))

	// The sender's retired attribute gets in, and FRR alone is meant to have it.
	x.reload(lab.Settings{
		Sender:  "attributes: {import: {pass: [243]}}",
		Members: "attributes: {partial: false, export: {discard: [243]}}",
		FRR:     "attributes: {export: {discard: [], pass: [243], withdraw: [98]}}",
	})
	others := []lab.Node{lab.BIRD, lab.OpenBGPD, lab.GoBGP}
	x.allAgree(
		carries(retired, carried{other: "243=" + garbage}, witness.AdjOutPost, lab.FRR),
		carries(retired, carried{}, witness.AdjOutPost, others...),
		reaches(unknown, others...),
	)
	flagsAtGoBGP(optionalTransitive)
	x.must(x.says("explain "+unknown+" --peer "+x.V4(lab.FRR), "rejected by attributes.export.withdraw: 98"))
	x.must(x.says("peer show "+x.V4(lab.BIRD), "243 export discard"))
	x.tidy(retired, unknown)
}
