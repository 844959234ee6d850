package integration

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

// A filterCase is a route that one filter alone rejects, and one as near to it as may pass.
type filterCase struct {
	filter    string
	reason    int // n of the Euro-IX community RS:1101:n
	good, bad lab.Announcement
}

// other is the one of BIRD and FRR that is not the sender.
func other(sender lab.Node) lab.Node {
	if sender == lab.BIRD {
		return lab.FRR
	}
	return lab.BIRD
}

func filterCases(sender lab.Node) []filterCase {
	own, third := sender.ASN, 9
	at := func(format string, communities ...string) lab.Announcement {
		return lab.Announcement{Prefix: fmt.Sprintf(format, sender.Host), Path: []uint32{own}, Communities: communities}
	}
	via := func(path ...uint32) lab.Announcement {
		third++
		return lab.Announcement{Prefix: fmt.Sprintf("44.%d.%d.0/24", sender.Host, third), Path: path}
	}
	through := func(nextHop lab.Node) lab.Announcement {
		a := via(own)
		a.NextHop = nextHop
		return a
	}
	tagged := func(communities int) lab.Announcement {
		a := via(own)
		for i := range communities {
			a.Communities = append(a.Communities, fmt.Sprint("1100:", i))
		}
		return a
	}
	cases := []filterCase{
		{"prefix-too-long", 1, at("44.%d.100.0/24"), at("44.%d.100.0/25")},
		{"prefix-too-long", 1, at("2a0e:%d:100::/48"), at("2a0e:%d:100::/49")},
		{"prefix-too-short", 2, at("%d0.0.0.0/8"), at("%d0.0.0.0/7")},
		{"bogon-prefixes", 3, via(own), at("10.%d.0.0/16")},
		{"bogon-prefixes", 3, at("2a0e:%d:101::/48"), at("2001:db8:%d::/48")},
		{"block-prefixes", 3, at("44.%d.252.0/24"), at("44.%d.253.0/24")},
		{"bogon-asns", 4, via(own, 64495, 1100), via(own, 64496, 1100)},
		{"block-asns", 4, via(own, 1665, 1100), via(own, 1666, 1100)},
		{"max-path-length", 5, via(slices.Repeat([]uint32{own}, 32)...), via(slices.Repeat([]uint32{own}, 33)...)},
		{"first-as", 7, via(own, 1100), via(1100)},
		{"next-hop", 8, through(sender), through(lab.Stranger)},
		{"irr-prefix", 9, via(own), at("45.%d.0.0/24")},
		{"irr-origin", 10, via(own, 1102, 1100), via(own, 1100, 1102)},
		{"blackhole", 9, at("44.%d.101.1/32", blackhole), at("45.%d.101.1/32", blackhole)},
		{"rpki-invalid", 13, at("44.%d.254.0/24"), at("44.%d.255.0/24")},
		{"transit-free", 14, via(own, 175, 1100), via(own, 174, 1100)},
		{"max-communities", 15, tagged(20), tagged(21)},
	}
	if sender == lab.BIRD { // FRR will not send an empty path
		cases = append(cases, filterCase{"empty-path", 6, via(own), via()})
	}
	return cases
}

const (
	blackhole        = "65535:666"
	gracefulShutdown = "65535:0"
	noExport         = "65535:65281"
	noAdvertise      = "65535:65282"
)

// An editCase is a route that passes, but changed.
type editCase struct {
	name        string
	route       lab.Announcement
	localPref   string   // in adj-in-post
	nextHop     lab.Node // as sent on
	communities string   // standard, then large, as sent on
}

func editCases(sender lab.Node) []editCase {
	at := func(format string, communities ...string) lab.Announcement {
		return lab.Announcement{Prefix: fmt.Sprintf(format, sender.Host), Path: []uint32{sender.ASN}, Communities: communities}
	}
	return []editCase{
		{"our own communities are removed", at("44.%d.110.0/24", "1100:1", "64500:1000:1"), "", sender, "1100:1"},
		{"graceful shutdown", at("44.%d.111.0/24", gracefulShutdown), "0", sender, gracefulShutdown},
		{"IPv4 blackhole", at("44.%d.112.1/32", blackhole), "", lab.Blackhole, noExport + " " + blackhole},
		{"IPv6 blackhole", at("2a0e:%d:112::1/128", blackhole), "", lab.Blackhole, noExport + " " + blackhole},
	}
}

func memberFilters(x exchange) {
	listed, err := x.Listed(x.Context(), "--rejected", "import")
	x.must(err)
	rejected := map[string]lab.ListedRoute{}
	for _, r := range listed {
		rejected[r.Prefix] = r
	}
	for _, sender := range []lab.Node{lab.BIRD, lab.FRR} {
		for _, c := range filterCases(sender) {
			x.Run(sender.Name+" "+c.filter, func(t *testing.T) {
				checkFate(t, x.settled, sender, c.good.Prefix, true)
				checkFate(t, x.settled, sender, c.bad.Prefix, false)
				if r := rejected[c.bad.Prefix]; r.RejectedBy != "filters/"+c.filter || r.Reason != c.reason {
					t.Errorf("%s is rejected by %q with reason %d, want reason %d", c.bad.Prefix, r.RejectedBy, r.Reason, c.reason)
				}
			})
		}
		for _, c := range editCases(sender) {
			x.Run(sender.Name+" "+c.name, func(t *testing.T) {
				checkFate(t, x.settled, sender, c.route.Prefix, true)
				if kept := find(x.settled.view(sender, witness.AdjInPost), c.route.Prefix); kept.LocalPref != c.localPref {
					t.Errorf("local preference is %q, want %q", kept.LocalPref, c.localPref)
				}
				got := find(x.settled.tables[other(sender)], c.route.Prefix)
				if nextHop := x.AddressFor(c.nextHop, c.route.Prefix); got.NextHop != nextHop || got.Communities+got.Large != c.communities {
					t.Errorf("got %+v, want next hop %s and communities %s", got, nextHop, c.communities)
				}
			})
		}
	}
	// Neither BIRD nor FRR can be made to send these.
	for name, prefix := range map[string]string{"as-set": "44.15.2.0/24", "leak with Only-to-Customer": "44.15.3.0/24"} {
		x.Run("exabgp "+name, func(t *testing.T) {
			checkFate(t, x.settled, lab.ExaBGP, "44.15.1.0/24", true)
			checkFate(t, x.settled, lab.ExaBGP, prefix, false)
		})
	}
}

// checkFate follows a route through the collector's views to the other members' own tables.
func checkFate(t *testing.T, s snapshot, sender lab.Node, prefix string, passes bool) {
	t.Helper()
	if find(s.view(sender, witness.AdjInPre), prefix) == nil {
		t.Fatalf("%s is not in adj-in-pre", prefix)
	}
	places := map[string][]witness.Route{"adj-in-post": s.view(sender, witness.AdjInPost), "loc-rib": s.locRIB()}
	for _, member := range lab.Members {
		if member != sender {
			places[member.Name+"'s adj-out-post"] = s.view(member, witness.AdjOutPost)
			places[member.Name+"'s table"] = s.tables[member]
		}
	}
	for place, routes := range places {
		if found := find(routes, prefix) != nil; found != passes {
			t.Fatalf("%s is in %s: %t, want %t", prefix, place, found, passes)
		}
	}
}
