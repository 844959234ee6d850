package lab

import (
	"slices"
	"strings"
)

// An Announcement is a route that BIRD or FRR sends to the route server.
type Announcement struct {
	Prefix      string
	Path        []uint32 // as sent: the router adds nothing
	NextHop     Node     // zero: the router itself
	LinkLocal   bool     // BIRD adds its link-local next hop
	MED         int      // zero: none
	Communities []string // "1:2", "1:2:3" or "rt:1:2"
}

// announcements gives the usual routes of BIRD and FRR, followed by the extra
// ones. The other members' routes are in their configuration files. The member
// filters refuse documentation prefixes, so member N has 44.N.0.0/16 and
// 2a0e:N::/32. All of them may announce 44.0.0.0/24 and 2a0e:100::/48.
func announcements(extra map[Node][]Announcement) map[Node][]Announcement {
	bird, frr := BIRD.ASN, FRR.ASN
	return map[Node][]Announcement{
		BIRD: slices.Concat([]Announcement{
			{Prefix: "44.11.1.0/24", Path: []uint32{bird}, MED: 50, Communities: []string{"1011:1", "1011:2:3", "rt:1011:4"}},
			{Prefix: "44.11.2.0/24", Path: []uint32{bird}, Communities: []string{"1011:666"}},
			{Prefix: "44.11.3.0/24", Path: []uint32{bird, 1100}},
			{Prefix: "44.11.3.0/24", Path: []uint32{bird, 1101, 1100}},
			{Prefix: "2a0e:11:1::/48", Path: []uint32{bird, 1100}, Communities: []string{"1011:6"}},
			// Not to FRR, which without zebra cannot use a link-local next hop.
			{Prefix: "2a0e:11:2::/48", Path: []uint32{bird}, LinkLocal: true, Communities: []string{"64500:0:200012"}},
			{Prefix: "44.0.0.0/24", Path: []uint32{bird}},
			{Prefix: "2a0e:100::/48", Path: []uint32{bird}},
		}, extra[BIRD]),
		FRR: slices.Concat([]Announcement{
			{Prefix: "44.12.1.0/24", Path: []uint32{frr, 1100}, MED: 7, Communities: []string{"200012:1:1"}},
			{Prefix: "2a0e:12:1::/48", Path: []uint32{frr}},
			{Prefix: "44.0.0.0/24", Path: []uint32{frr, 1100}},
			{Prefix: "2a0e:100::/48", Path: []uint32{frr, 1100}},
		}, extra[FRR]),
	}
}

// IPv6 reports whether the prefix is one.
func (a Announcement) IPv6() bool { return strings.Contains(a.Prefix, ":") }

// OfKind gives the "standard", "large" or "extended" communities.
func (a Announcement) OfKind(kind string) (communities []string) {
	for _, c := range a.Communities {
		if kindOf(c) == kind {
			communities = append(communities, c)
		}
	}
	return communities
}

func kindOf(community string) string {
	switch {
	case strings.HasPrefix(community, "rt:"):
		return "extended"
	case strings.Count(community, ":") == 2:
		return "large"
	}
	return "standard"
}
