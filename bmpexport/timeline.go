package bmpexport

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A span is the times of a peer's latest Peer Up and Peer Down on a station, in microseconds.
type span struct{ up, down int64 }

// A timeline dates a station's messages so that they read the same in a store that is
// ordered by time: a Peer Up comes after the Peer Down before it, and all else between the
// two. It outlasts a connection, as the store does. Loc-RIB has the zero address.
type timeline map[netip.Addr]span

func addressOf(w *watch) netip.Addr {
	if w.peer == nil {
		return netip.Addr{}
	}
	return w.peer.Remote.Addr()
}

// up returns the time of a Peer Up, for a session that was established at the given one.
func (t timeline) up(w *watch, established int64) int64 {
	s := t[addressOf(w)]
	switch {
	case established > s.down:
		s.up = established
	case s.up < s.down: // as in a bounce
		s.up = notBefore(w.began.UnixMicro(), s.down+1)
	}
	t[addressOf(w)], w.upAt, w.latest = s, s.up, s.up
	return s.up
}

// down returns the time of a Peer Down.
func (t timeline) down(w *watch, now int64) int64 {
	s := span{w.upAt, notBefore(now, w.latest+1)}
	t[addressOf(w)] = s
	return s.down
}

// routeTime returns the time of a Route Monitoring message.
func (w *watch) routeTime(view route.View, kind journal.Kind, time int64) int64 {
	if kind == journal.Live {
		// One batch, or one write to a peer, may change a route twice.
		time = w.within(notBefore(time, w.clocks[view]+1))
	} else {
		// The route may be older than the session, or than the bounce.
		time = w.within(max(time, w.upAt))
	}
	w.clocks[view] = notBefore(time, w.clocks[view])
	return time
}

// within returns the time of any other message.
func (w *watch) within(time int64) int64 {
	w.latest = notBefore(time, w.latest)
	return notBefore(time, w.upAt)
}

// notBefore corrects the order of two times that goroutines have read from the clock. A
// difference of maxSkew or more means that the clock was set back, and the stream follows it.
func notBefore(time, earlier int64) int64 {
	const maxSkew = 10e6
	if time < earlier && earlier-time < maxSkew {
		return earlier
	}
	return time
}
