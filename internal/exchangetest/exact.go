package exchangetest

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/collector"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/route"
	"github.com/ribglass/ribglass/speaker"
)

type table = map[route.NLRI]route.Attrs

// views holds the speaker's listings, by peer. Loc-RIB is under the zero address.
type views [route.NumViews]map[netip.Addr]table

// Exact waits until everything agrees, route by route and byte by byte: each member's
// adj-in-pre with what it said, its adj-out-post with what it was sent, each count with
// its view, and each station with the views that it follows. It fails at once if a
// member has lost its session.
func (x *Exchange) Exact() {
	x.t.Helper()
	x.ExactAt(x.stations...)
}

// ExactAt is Exact with only some of the stations, or none.
func (x *Exchange) ExactAt(stations ...*Station) {
	x.t.Helper()
	x.Eventually(func() error {
		x.t.Helper()
		x.Must(x.Settle(x.t.Context()))
		peers, err := x.Speaker.Peers(x.t.Context())
		x.Must(err)
		for _, m := range x.members {
			if r := m.Received(); r.Closed {
				x.t.Fatalf("%v has lost its session; NOTIFICATION [% x]", m.Address, r.Notification)
			}
		}
		v := x.list()
		for i := range peers {
			if err := x.checkPeer(&peers[i], &v); err != nil {
				return fmt.Errorf("%v: %w", peers[i].Config.Address, err)
			}
		}
		// What the members said may have come in since, and left work behind.
		if x.Must(x.Settle(x.t.Context())); !v.equal(x.list()) {
			return fmt.Errorf("the views never stand still")
		}
		for _, st := range stations {
			if err := st.check(peers, &v); err != nil {
				return fmt.Errorf("%s: %w", st.name, err)
			}
		}
		return nil
	})
}

func (x *Exchange) list() (v views) {
	x.t.Helper()
	for view := range route.AllViews.All() {
		byPeer := map[netip.Addr]table{}
		x.Must(x.Routes(x.t.Context(), speaker.Query{View: view}, func(r speaker.Route) bool {
			if byPeer[r.Peer] == nil {
				byPeer[r.Peer] = table{}
			}
			byPeer[r.Peer][route.NLRI{Prefix: route.PrefixFrom(r.Prefix), PathID: r.PathID}] = r.Attrs
			return true
		}))
		v[view] = byPeer
	}
	return v
}

func (v *views) equal(other views) bool {
	for view := range v {
		if !maps.EqualFunc(v[view], other[view], func(a, b table) bool { return compare(a, b) == nil }) {
			return false
		}
	}
	return true
}

func (x *Exchange) checkPeer(p *speaker.PeerStatus, v *views) error {
	address := p.Config.Address
	var member *Member
	for _, m := range x.members {
		if m.Address == address {
			member = m
		}
	}
	if (member != nil) != (p.Session != nil) {
		return fmt.Errorf("its state is %s", p.State)
	}
	for view := range route.AllViews.All() {
		if count := p.Routes[view].Total(); view != route.LocRIB && count != uint64(len(v[view][address])) {
			return fmt.Errorf("%v is counted as %d, but has %d routes", view, count, len(v[view][address]))
		}
	}
	if member == nil {
		return nil
	}
	if err := compare(v[route.AdjInPre][address], member.Said); err != nil {
		return fmt.Errorf("adj-in-pre is not what it said: %w", err)
	}
	if err := compare(member.Received().Routes, v[route.AdjOutPost][address]); err != nil {
		return fmt.Errorf("what it was sent is not adj-out-post: %w", err)
	}
	return nil
}

func (st *Station) check(peers []speaker.PeerStatus, v *views) error {
	st.x.t.Helper()
	if st.x.Must(st.Err()); st.Removed {
		return nil
	}
	status := st.Status()
	read, connections := st.progress()
	if status.State != "up" || status.Lag > 0 || read == 0 || connections == 1 && read < status.Bytes {
		return fmt.Errorf("%s with a lag of %d; read %d of %d bytes", status.State, status.Lag, read, status.Bytes)
	}
	cfg := status.Config
	expected := map[netip.Addr]bool{}
	if cfg.Views.Has(route.LocRIB) {
		expected[collector.LocRIB] = true
	}
	for i := range peers {
		if peers[i].Session != nil && cfg.Peers.Covers(peers[i].Config) {
			expected[peers[i].Config.Address] = true
		}
	}
	for _, p := range st.Peers() {
		if p.Up == nil {
			continue
		}
		if !expected[p.Address] {
			return fmt.Errorf("%s should not be up", p.Up.Name())
		}
		delete(expected, p.Address)
		if err := st.checkViews(cfg, &p, v); err != nil {
			return fmt.Errorf("%s: %w", p.Up.Name(), err)
		}
	}
	if len(expected) > 0 {
		return fmt.Errorf("no Peer Up for %v", slices.Collect(maps.Keys(expected)))
	}
	return nil
}

func (st *Station) checkViews(cfg *config.Station, p *collector.Peer, v *views) error {
	for view := range route.AllViews.All() {
		if (view == route.LocRIB) != (p.Address == collector.LocRIB) {
			continue
		}
		got, want, families := table{}, table{}, cfg.Families&p.Up.Families
		if !cfg.Views.Has(view) {
			families = 0
		}
		if p.EndOfRIB[view] != families {
			return fmt.Errorf("%v has End-of-RIB for %v, want %v", view, p.EndOfRIB[view], families)
		}
		for _, r := range st.Routes(p.Address, view) {
			got[r.NLRI] = r.Attrs
		}
		for r, attrs := range v[view][p.Address] {
			if families.Has(r.Prefix.Family) && (st.Passes == nil || st.Passes(r.Prefix, attrs)) {
				want[r] = attrs
			}
		}
		if err := compare(got, want); err != nil {
			return fmt.Errorf("%v: %w", view, err)
		}
	}
	return nil
}

func compare(got, want table) error {
	for r, attrs := range want {
		if other, ok := got[r]; !ok {
			return fmt.Errorf("%v (path %d) is missing: %.200v", r.Prefix, r.PathID, attrs)
		} else if !bytes.Equal(attrs, other) {
			return fmt.Errorf("%v (path %d) has %.200v, want %.200v", r.Prefix, r.PathID, other, attrs)
		}
	}
	for r, attrs := range got {
		if want[r] == nil {
			return fmt.Errorf("%v (path %d) should not be there: %.200v", r.Prefix, r.PathID, attrs)
		}
	}
	return nil
}
