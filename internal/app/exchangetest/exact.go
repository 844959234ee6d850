package exchangetest

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/speaker"
)

type table = map[route.NLRI]route.Attrs

// views holds the speaker's listings, by peer. Loc-RIB is under the zero address.
type views [route.NumViews]map[netip.Addr]table

// Exact waits until all of these match, route by route and byte by byte: each member's
// adj-in-pre and what it announced, its adj-out-post and what it was sent, each count and
// its view, and each station and the views that it monitors. It fails at once if a member
// has lost its session.
func (x *Exchange) Exact() {
	x.t.Helper()
	x.ExactAt(x.stations...)
}

// ExactAt is Exact with only some of the stations, or none.
func (x *Exchange) ExactAt(stations ...*Station) {
	x.t.Helper()
	x.Eventually(func() error {
		x.t.Helper()
		if err := x.checkReceived(); err != nil {
			return err
		}
		// Settle also waits for the work that the members' messages have caused.
		x.Must(x.Settle(x.t.Context()))
		stations = slices.DeleteFunc(slices.Clone(stations), func(st *Station) bool { return st.Removed })
		for _, st := range stations {
			if err := st.checkDrained(); err != nil {
				return fmt.Errorf("%s: %w", st.name, err)
			}
		}
		var v views
		for view := range route.AllViews.All() {
			v[view] = x.list(view)
		}
		peers := x.statuses()
		for i := range peers {
			if err := x.checkPeer(&peers[i], &v); err != nil {
				return fmt.Errorf("%v: %w", peers[i].Config.Address, err)
			}
		}
		for _, st := range stations {
			if err := st.check(peers, &v); err != nil {
				return fmt.Errorf("%s: %w", st.name, err)
			}
		}
		return nil
	})
}

func (x *Exchange) list(view route.View) map[netip.Addr]table {
	x.t.Helper()
	byPeer := map[netip.Addr]table{}
	x.Must(x.Routes(x.t.Context(), speaker.Query{View: view}, func(r speaker.Route) bool {
		if byPeer[r.Peer] == nil {
			byPeer[r.Peer] = table{}
		}
		byPeer[r.Peer][route.NLRI{Prefix: route.PrefixFrom(r.Prefix), PathID: r.PathID}] = r.Attrs
		return true
	}))
	return byPeer
}

func (x *Exchange) memberAt(address netip.Addr) *Member {
	for _, m := range x.members {
		if m.Address == address {
			return m
		}
	}
	return nil
}

// checkReceived passes once the speaker has exactly the members' sessions and routes.
func (x *Exchange) checkReceived() error {
	x.t.Helper()
	for _, m := range x.members {
		if r := m.Received(); r.Closed {
			x.t.Fatalf("%v has lost its session; NOTIFICATION [% x]", m.Address, r.Notification)
		}
	}
	for _, p := range x.statuses() {
		if (x.memberAt(p.Config.Address) != nil) != (p.Session != nil) {
			return fmt.Errorf("%v is %s", p.Config.Address, p.State)
		}
	}
	received := x.list(route.AdjInPre)
	for _, m := range x.members {
		if err := compare(received[m.Address], m.Announced); err != nil {
			return fmt.Errorf("%v: adj-in-pre is not what it announced: %w", m.Address, err)
		}
	}
	return nil
}

func (x *Exchange) checkPeer(p *speaker.PeerStatus, v *views) error {
	address := p.Config.Address
	for view := range route.AllViews.All() {
		if count := p.Routes[view].Total(); view != route.LocRIB && count != uint64(len(v[view][address])) {
			return fmt.Errorf("%v is counted as %d, but has %d routes", view, count, len(v[view][address]))
		}
	}
	if m := x.memberAt(address); m != nil {
		if err := compare(m.Received().Routes, v[route.AdjOutPost][address]); err != nil {
			return fmt.Errorf("what it was sent is not adj-out-post: %w", err)
		}
	}
	return nil
}

func (st *Station) checkDrained() error {
	st.x.t.Helper()
	st.x.Must(st.Err())
	status := st.Status()
	read, connections := st.progress()
	// The speaker counts the bytes of all connections together.
	if status.State != "up" || status.Lag > 0 || read == 0 || connections == 1 && read < status.Bytes {
		return fmt.Errorf("%s with a lag of %d; read %d of %d bytes", status.State, status.Lag, read, status.Bytes)
	}
	return nil
}

func (st *Station) check(peers []speaker.PeerStatus, v *views) error {
	cfg := st.x.Config().Station(st.name)
	expected := map[netip.Addr]bool{}
	if cfg.Views.Has(route.LocRIB) {
		expected[collector.LocRIB] = true
	}
	for i := range peers {
		if peers[i].Session != nil && cfg.Covers(peers[i].Config) {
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
