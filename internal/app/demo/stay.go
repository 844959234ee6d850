package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// beacons are the prefixes that keep moving. Their number is prime, so that they
// pass from member to member.
const beacons = 7

// Stay keeps the exchange up until ctx ends. At each tick one member announces
// or withdraws a route, and a line says how the station's views changed.
func (e *Exchange) Stay(ctx context.Context, ticks <-chan time.Time, out Output) error {
	p := &page{out: out}
	p.heading("Routes keep moving. Press Ctrl-C to stop.")
	p.line("%s", p.colorize(faint, fmt.Sprintf("%-46s%7s%8s%5s%8s%9s", "", "in-pre", "in-post", "loc", "out-pre", "out-post")))
	for turn := 0; ; turn++ {
		if err := p.flush(); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
		}
		if err := e.moveBeacon(ctx, turn, p); err != nil && ctx.Err() == nil {
			return err
		}
	}
}

// moveBeacon announces each beacon in turn, and then withdraws each.
func (e *Exchange) moveBeacon(ctx context.Context, turn int, p *page) error {
	beacon, round := turn%beacons, turn/beacons
	m := e.members[(round/2*beacons+beacon)%len(e.members)]
	kind, verb := route.Announce, "announces"
	if round%2 == 1 {
		kind, verb = route.Withdraw, "withdraws"
	}
	text := fmt.Sprintf("path=%d nexthop=2001:db8::%x", m.asn, 0xb0+beacon)
	if beacon%3 == 2 {
		text += " community=64500:666"
	}
	attrs, err := route.ParseAttrs(text)
	if err != nil {
		return err
	}
	nlri := nlriOf(fmt.Sprintf("2001:db8:%x::/48", 0xb0+beacon))
	before := e.station.Totals()
	if err := m.connect(ctx); err != nil {
		return err
	}
	if err := m.send(updateOf(kind, nlri, attrs)); err != nil {
		return err
	}
	// The beacon shows its own arrival. A fence for each would fill the archive.
	err = e.await(ctx, "the route of member "+m.address.String(), func() bool {
		return e.station.Peer(m.address).Complete(route.AllViews) && (e.station.Lookup(m.address, route.AdjInPre, nlri) != nil) == (kind == route.Announce)
	})
	if err == nil {
		err = e.awaitStream(ctx)
	}
	if err != nil {
		return err
	}
	after, line := e.station.Totals(), fmt.Sprintf("%-46s", fmt.Sprintf("  %s %s %s", m.name, verb, nlri.Prefix))
	for view, width := range [route.NumViews]int{7, 8, 5, 8, 9} {
		change, shade := after.Of(route.View(view))-before.Of(route.View(view)), green
		if change < 0 {
			shade = red
		}
		line += p.colorize(shade, fmt.Sprintf("%+*d", width, change))
	}
	p.line("%s", line)
	return nil
}
