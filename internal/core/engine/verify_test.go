package engine

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

// quiesce lets every reader catch up, and every station get a fresh report.
func (s *simulation) quiesce() {
	for _, st := range s.stations {
		if st.paused {
			st.toggle()
		}
	}
	for _, p := range s.peers {
		if p.up {
			s.endOfRIB(p)
		}
	}
	s.catchUp()
	// Time may pass only while it changes nothing, or the report would be out of date.
	for changes := ^uint64(0); changes != s.engine.changes; {
		changes = s.engine.changes
		s.pass(1003 * time.Millisecond)
		s.catchUp()
		s.pass(1003 * time.Millisecond)
		s.catchUp()
	}
}

func (s *simulation) catchUp() {
	for idle := 0; idle < 4; idle++ {
		if s.work() {
			idle = 0
		}
		for _, p := range s.peers {
			if p.up {
				s.members[p].read()
			}
		}
	}
}

func (s *simulation) held(p *modelPeer, r route.NLRI) bool {
	src := s.engine.peers[p.address].source
	if src == nil {
		s.t.Fatalf("the routes of %v are gone", p.address)
	}
	_, id := s.engine.rib.Find(src, r)
	return id != 0 && s.engine.rib.Path(id).Outcome == rib.Held
}

func (s *simulation) verify() {
	s.quiesce()
	outcomes := predict(s.peers, s.roas, s.aspas, s.held)
	var licensed [route.NumFamilies]int
	for _, o := range outcomes {
		for f := range route.AllFamilies.All() {
			licensed[f] += o.gauges[modelGauge{21, f}]
		}
	}
	for _, st := range s.stations {
		s.verifyStream(st, nil, outcomes[nil], licensed)
	}
	for _, p := range s.peers {
		s.verifyLimits(p, outcomes[p], licensed)
		s.verifyASPACounts(p)
		for _, st := range s.stations {
			if up := st.replay.Peer(p.address).Up != nil; up != p.up {
				s.t.Fatalf("a station has %v as up=%v", p.address, up)
			} else if up {
				s.verifyStream(st, p, outcomes[p], licensed)
			}
		}
		if m := s.members[p]; m != nil {
			got := modelView{}
			for r, text := range m.table {
				got.add(r.Prefix, text)
			}
			s.compare(fmt.Sprint("the wire to ", p.address), got, outcomes[p].views[route.AdjOutPost])
			if m.ended != p.families {
				s.t.Errorf("%v lacks End-of-RIB", p.address)
			}
		}
	}
	if s.t.Failed() {
		s.t.FailNow()
	}
}

// verifyLimits checks that no limit is passed, and that a route is held only by a full one.
func (s *simulation) verifyLimits(p *modelPeer, o *modelOutcome, licensed [route.NumFamilies]int) {
	ipv4, ipv6 := o.limited[route.IPv4], o.limited[route.IPv6]
	var full [route.NumFamilies]bool
	for _, limit := range [][4]int{{p.maxPrefixes, 3, ipv4, ipv6}, {s.license, s.license / 4, licensed[0], licensed[1]}} {
		total, ipv6Limit, ipv4, ipv6 := limit[0], limit[1], limit[2], limit[3]
		if total == 0 {
			continue
		}
		if ipv4+ipv6 > total || ipv6 > ipv6Limit {
			s.t.Errorf("%v: %d and %d routes are accepted, past limits of %d and %d", p.address, ipv4, ipv6, total, ipv6Limit)
		}
		full[route.IPv4] = full[route.IPv4] || ipv4+ipv6 == total
		full[route.IPv6] = full[route.IPv6] || ipv4+ipv6 == total || ipv6 == ipv6Limit
	}
	for r := range p.routes {
		if s.held(p, r) && !full[r.Prefix.Family] {
			s.t.Errorf("%v: %v is held back though there is room", p.address, r.Prefix)
		}
	}
}

func (s *simulation) verifyStream(st *simulatedStation, p *modelPeer, o *modelOutcome, licensed [route.NumFamilies]int) {
	address := collector.LocRIB
	if p != nil {
		address = p.address
	}
	for view := range route.AllViews.All() {
		if (view == route.LocRIB) != (p == nil) {
			continue
		}
		got := modelView{}
		for _, r := range st.replay.Routes(address, view) {
			if view < route.LocRIB {
				got.add(r.Prefix, fmt.Sprint(r.PathID, modelAttrsOf(r.Attrs)))
			} else {
				got.add(r.Prefix, modelAttrsOf(r.Attrs).String())
			}
		}
		s.compare(fmt.Sprintf("%v of %v", view, address), got, o.views[view])
	}
	seen := st.replay.Peer(address)
	if !seen.Complete(route.AllViews) {
		s.t.Errorf("%v lacks End-of-RIB: %v", address, seen.EndOfRIB)
	}
	s.verifyReport(address, seen.Statistics, s.expectedReport(p, o, licensed, seen.Statistics))
}

func (s *simulation) compare(what string, got, want modelView) {
	for _, prefixes := range []modelView{got, want} {
		for prefix := range prefixes {
			if !slices.Equal(got[prefix], want[prefix]) {
				s.t.Errorf("%s, %v:\n got %q\nwant %q", what, prefix, got[prefix], want[prefix])
				return
			}
		}
	}
}

type reportKey struct{ code, afi uint16 }

// locRIBFamilies are those of a session or a route. That of a past session may stay in the report.
func (s *simulation) locRIBFamilies(o *modelOutcome, report *collector.Statistics) (families route.Families) {
	for _, p := range s.peers {
		if p.up {
			families |= p.families
		}
	}
	for f := range route.AllFamilies.All() {
		if o.gauges[modelGauge{10, f}] > 0 || report != nil && slices.ContainsFunc(report.Stats, func(s collector.Stat) bool { return s.AFI == f.AFI() }) {
			families = families.With(f)
		}
	}
	return families
}

// expectedReport has every gauge that must be in a report, and no other.
func (s *simulation) expectedReport(p *modelPeer, o *modelOutcome, licensed [route.NumFamilies]int, report *collector.Statistics) map[reportKey]int {
	families, perFamily := s.locRIBFamilies(o, report), []uint16{10, 24, 25}
	var features modelPeer
	if p != nil {
		families, perFamily, features = p.families, []uint16{9, 16, 17, 19, 21, 22, 23, 24, 25, 35, 36, 37, 38, 41, 42, 43}, *p
	}
	for _, other := range s.peers {
		if p == nil && other.configured {
			features.isDamped, features.restarts = features.isDamped || other.isDamped, features.restarts || other.restarts
			features.longLived = features.longLived || other.longLived
		}
	}
	for code, on := range map[uint16]bool{26: features.isDamped, 27: features.restarts, 28: features.longLived, 34: features.maxIn > 0, 40: features.maxOut > 0} {
		if on {
			perFamily = append(perFamily, code)
		}
	}
	totalOf := map[uint16]uint16{9: 7, 10: 8, 16: 14, 17: 15, 19: 18, 21: 20, 34: 33, 40: 39}
	want := map[reportKey]int{}
	if p == nil {
		want[reportKey{8, 0}] = 0 // even with no family in use
	}
	for f := range families.All() {
		for _, code := range perFamily {
			want[reportKey{code, f.AFI()}] = o.gauges[modelGauge{code, f}]
			if total, has := totalOf[code]; has {
				want[reportKey{total, 0}] += o.gauges[modelGauge{code, f}]
			}
		}
	}
	if features.maxPrefixes > 0 {
		want[reportKey{29, 0}] = features.maxPrefixes - o.limited[route.IPv4] - o.limited[route.IPv6]
		if families.Has(route.IPv6) {
			want[reportKey{30, 2}] = 3 - o.limited[route.IPv6]
		}
	}
	if s.license > 0 {
		want[reportKey{31, 0}] = s.license - licensed[0] - licensed[1]
		if families.Has(route.IPv6) {
			want[reportKey{32, 2}] = s.license/4 - licensed[route.IPv6]
		}
	}
	return want
}

func (s *simulation) verifyReport(address netip.Addr, report *collector.Statistics, want map[reportKey]int) {
	if report == nil {
		s.t.Errorf("%v has had no report", address)
		return
	}
	got := map[reportKey]int{}
	for _, stat := range report.Stats {
		key := reportKey{stat.Type, stat.AFI}
		if _, twice := got[key]; twice {
			s.t.Errorf("%v: %+v is in the report twice", address, key)
		}
		if counter := stat.Type <= 6 || stat.Type >= 11 && stat.Type <= 13; !counter {
			got[key] = int(stat.Value)
		}
	}
	if !maps.Equal(got, want) {
		s.t.Errorf("gauges of %v:\n got %v\nwant %v", address, got, want)
	}
}

// verifyEmpty ends every session, and checks that nothing is left behind.
func (s *simulation) verifyEmpty() {
	for _, p := range s.peers {
		if p.up {
			s.disconnect(p, false)
		}
	}
	for range 4 {
		s.pass(time.Hour)
		s.catchUp()
	}
	s.verify()
	if attrs := s.engine.rib.Attrs.Len(); attrs != 0 {
		s.t.Errorf("%d attribute sets are left", attrs)
	}
	for id := rib.PrefixID(1); id < s.engine.rib.End(); id++ {
		if prefix, used := s.engine.rib.Prefix(id); used {
			s.t.Fatalf("%v is left", prefix)
		}
	}
}
