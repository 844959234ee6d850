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
	// stallTimeout is how long the demo waits without any progress before it gives up.
	stallTimeout = time.Minute
	// pollInterval is how often we check a condition that the BMP stream does not signal.
	pollInterval = 20 * time.Millisecond
)

// fence is a marker route in the discard block (RFC 6666). Import policy rejects it, so it
// appears only in adj-in-pre.
var fence = []route.NLRI{{Prefix: route.PrefixFrom(netip.MustParsePrefix("100::6665:6e63:65/128"))}}

// complete returns once the station holds the final outcome of all that the
// members have sent.
//
// Each member announces the fence and withdraws it. A session's messages are handled in
// order. So when the station has seen both, the speaker has processed all earlier
// messages, and its tables are final. We then wait until the speaker has nothing left to
// send, and the station has read every byte.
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
	return e.awaitStream(ctx)
}

// awaitStream returns once the station has been told all that the speaker has processed.
func (e *Exchange) awaitStream(ctx context.Context) error {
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

// isDown asks the speaker, because a slow station may not have been told of the member's
// last session yet.
func (e *Exchange) isDown(ctx context.Context, m *member) bool {
	peers, err := e.speaker.Peers(ctx)
	for _, peer := range peers {
		if peer.Config.Address == m.address {
			return peer.Session == nil
		}
	}
	return err == nil
}

// await waits for a condition. It fails if the station's routes do not change for stallTimeout.
func (e *Exchange) await(ctx context.Context, what string, done func() bool) error {
	ticker := time.NewTicker(pollInterval)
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
		} else if time.Since(moved) > stallTimeout {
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
