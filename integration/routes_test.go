package integration

import (
	"errors"
	"slices"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

// caseRoutes are what BIRD and FRR announce for the filter and control cases.
func caseRoutes() map[lab.Node][]lab.Announcement {
	routes := map[lab.Node][]lab.Announcement{}
	for _, sender := range []lab.Node{lab.BIRD, lab.FRR} {
		for _, c := range filterCases(sender) {
			routes[sender] = append(routes[sender], c.good, c.bad)
		}
		for _, c := range editCases(sender) {
			routes[sender] = append(routes[sender], c.route)
		}
		for _, c := range controlCases(sender) {
			routes[sender] = append(routes[sender], c.route)
		}
	}
	return routes
}

// usualRoutes are what a member must be sent, the cases' routes aside.
func (x exchange) usualRoutes(member lab.Node) (routes []witness.Route) {
	bird, frr, open, gobgp, exa := lab.BIRD, lab.FRR, lab.OpenBGPD, lab.GoBGP, lab.ExaBGP
	to := func(members ...lab.Node) []lab.Node { return members }
	all := lab.Members
	for _, e := range []struct {
		from lab.Node
		to   []lab.Node
		witness.Route
	}{
		{bird, all, witness.Route{Prefix: "44.11.1.0/24", Path: "1011", MED: "50", Communities: "1011:1", Large: "1011:2:3", Extended: "rt:1011:4"}},
		{bird, all, witness.Route{Prefix: "2a0e:11:1::/48", Path: "1011 1100", Communities: "1011:6"}},
		{frr, all, witness.Route{Prefix: "44.12.1.0/24", Path: "200012 1100", MED: "7", Large: "200012:1:1"}},
		{frr, all, witness.Route{Prefix: "2a0e:12:1::/48", Path: "200012", MED: "0"}},
		{open, all, witness.Route{Prefix: "44.13.1.0/24", Path: "1013", Communities: "1013:1", Large: "1013:1:1"}},
		{open, all, witness.Route{Prefix: "2a0e:13:1::/48", Path: "1013"}},
		{gobgp, all, witness.Route{Prefix: "44.14.1.0/24", Origin: "egp", Path: "1014 1100", MED: "14", Communities: "1014:1"}},
		{gobgp, all, witness.Route{Prefix: "2a0e:14:1::/48", Origin: "incomplete", Path: "1014"}},
		{exa, all, witness.Route{Prefix: "44.15.1.0/24", Path: "1015", Other: "250=01020304"}},
		{exa, all, witness.Route{Prefix: "2a0e:15:1::/48", Path: "1015"}},

		// Export policy keeps this one from the wholesale members.
		{bird, to(gobgp, exa), witness.Route{Prefix: "44.11.2.0/24", Path: "1011", Communities: "1011:666"}},
		{bird, to(open, gobgp, exa), witness.Route{Prefix: "2a0e:11:2::/48", Path: "1011", LinkLocal: "fe80:"}},

		// BIRD sends two paths with ADD-PATH, and FRR alone takes both.
		{bird, all, witness.Route{Prefix: "44.11.3.0/24", Path: "1011 1100"}},
		{bird, to(frr), witness.Route{Prefix: "44.11.3.0/24", Path: "1011 1101 1100"}},

		// BIRD has the best path, and so is sent the runner-up.
		{bird, all, witness.Route{Prefix: "44.0.0.0/24", Path: "1011"}},
		{frr, to(bird), witness.Route{Prefix: "44.0.0.0/24", Path: "200012 1100", MED: "0"}},
		{open, to(frr), witness.Route{Prefix: "44.0.0.0/24", Path: "1013 1013 1013"}},
		{bird, all, witness.Route{Prefix: "2a0e:100::/48", Path: "1011"}},
		{frr, to(bird), witness.Route{Prefix: "2a0e:100::/48", Path: "200012 1100", MED: "0"}},
	} {
		if member == e.from || !slices.Contains(e.to, member) {
			continue
		}
		r := e.Route
		r.NextHop = x.AddressFor(e.from, r.Prefix)
		if r.Origin == "" {
			r.Origin = "igp"
		}
		if member == bird || member == frr || member == exa {
			r.OTC = "64500" // the sessions with a role
		}
		routes = append(routes, r)
	}
	return routes
}

// usualPart drops the cases' routes, and what differs from one run to the next.
func usualPart(routes []witness.Route) (usual []witness.Route) {
	ofCases := map[string]bool{}
	for _, announcements := range caseRoutes() {
		for _, a := range announcements {
			ofCases[a.Prefix] = true
		}
	}
	for _, r := range routes {
		if !ofCases[r.Prefix] {
			r.PathID, r.LinkLocal = 0, r.LinkLocal[:min(len(r.LinkLocal), len("fe80:"))]
			usual = append(usual, r)
		}
	}
	return usual
}

func (x exchange) usualRoutesSent(s snapshot) (err error) {
	for _, member := range lab.Members {
		err = errors.Join(err, same(member.Name+"'s adj-out-post", usualPart(s.view(member, witness.AdjOutPost)), "the expected", x.usualRoutes(member)))
	}
	return err
}

func membersHoldExpectedRoutes(x exchange) {
	for _, member := range lab.Members {
		want := x.usualRoutes(member)
		for i := range want {
			want[i] = lab.AsShownBy(member, want[i])
		}
		if err := same(member.Name+"'s table", usualPart(x.settled.tables[member]), "the expected", want); err != nil {
			x.Error(err)
		}
	}
	for _, member := range []lab.Node{lab.FRR, lab.OpenBGPD} {
		if find(x.settled.view(member, witness.AdjOutPre), "44.11.2.0/24") == nil {
			x.Errorf("the route that export policy keeps from %s is not in its adj-out-pre", member.Name)
		}
	}
}
