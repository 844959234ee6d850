package demo

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// patience is how long nothing at all may happen before the demo gives up.
	patience = time.Minute
	// recheck paces conditions that the speaker cannot signal through the stream.
	recheck = 20 * time.Millisecond
)

// fence is a route in the discard block (RFC 6666). Import policy rejects it, so
// it shows in adj-in-pre alone.
var fence = []route.NLRI{{Prefix: route.PrefixFrom(netip.MustParsePrefix("100::6665:6e63:65/128"))}}

// complete returns once the station holds the final outcome of all that the
// members have sent.
//
// Each member announces the fence and withdraws it. A session is handled in
// order, so when the station has seen it come and go, the speaker has taken in
// all that came before. Its tables are then final, and it remains to wait until
// it owes the station nothing and the station has read every byte.
func (e *Exchange) complete(ctx context.Context) error {
	attrs, err := route.ParseAttrs("path=64496 nexthop=2001:db8::1")
	if err != nil {
		return err
	}
	for _, kind := range []route.UpdateKind{route.Announce, route.Withdraw} {
		if err := e.moveFence(ctx, route.Update{Kind: kind, Family: route.IPv6, Attrs: attrs, Routes: fence}); err != nil {
			return err
		}
	}
	if err := e.speaker.Settle(ctx); err != nil {
		return err
	}
	return e.await(ctx, "the end of the stream", func() bool {
		stations, err := e.speaker.Stations(ctx)
		return err == nil && stations[0].State == "up" && stations[0].Lag == 0 && e.station.Bytes() >= stations[0].Bytes
	})
}

func (e *Exchange) moveFence(ctx context.Context, update route.Update) error {
	for _, m := range e.members {
		if m.conn == nil {
			continue
		}
		if err := m.send(update); err != nil {
			return err
		}
	}
	for _, m := range e.members {
		err := e.await(ctx, "the last route of member "+m.address.String(), func() bool {
			peer := e.station.Peer(m.address)
			if m.conn == nil {
				return peer.Up == nil && e.isDown(ctx, m)
			}
			return peer.Complete(route.AllViews) && (e.station.Lookup(m.address, route.AdjInPre, fence[0]) != nil) == (update.Kind == route.Announce)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// isDown asks the speaker, since a station that lags may not have heard of the
// member's last session yet.
func (e *Exchange) isDown(ctx context.Context, m *member) bool {
	peers, err := e.speaker.Peers(ctx)
	for _, peer := range peers {
		if peer.Config.Address == m.address {
			return peer.Session == nil
		}
	}
	return err == nil
}

// await waits for a condition for as long as the station's routes keep changing.
// Time can make it fail, but never succeed.
func (e *Exchange) await(ctx context.Context, what string, done func() bool) error {
	ticker := time.NewTicker(recheck)
	defer ticker.Stop()
	totals, moved := e.station.Totals(), time.Now()
	for !done() {
		if err := e.station.Err(); err != nil {
			return fmt.Errorf("the station found faults in the stream:\n%w", err)
		}
		if e.onWait != nil {
			e.onWait()
		}
		if now := e.station.Totals(); now != totals {
			totals, moved = now, time.Now()
		} else if time.Since(moved) > patience {
			return errors.New("gave up waiting for " + what)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return e.station.Err()
}
