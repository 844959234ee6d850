package history

import (
	"errors"
	"fmt"
	"time"

	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/speaker"
)

// PublicGap returns a gap without the file and the error, which members may not see.
func PublicGap(g speaker.Gap) speaker.Gap { return speaker.Gap{From: g.From, To: g.To, Kind: g.Kind} }

// GapText describes a gap in a sentence without its full stop. The archive has records
// for both times that it names, so either can be asked for.
func GapText(from, to time.Time, reason string, zone *time.Location) string {
	since, until := moment.Format(from.In(zone).Truncate(time.Millisecond)), moment.Format(moment.RoundUp(to.In(zone)))
	switch {
	case from.IsZero() && to.IsZero():
		return "The archive has nothing: " + reason
	case from.IsZero():
		return fmt.Sprintf("The archive has nothing before %s", until)
	case to.IsZero():
		return fmt.Sprintf("The archive has nothing since %s: %s", since, reason)
	}
	return fmt.Sprintf("The archive has nothing from %s to %s: %s", since, until, reason)
}

// NotRecorded words err in a zone, if it says that the archive has nothing for a moment.
func NotRecorded(err error, zone *time.Location, public bool) (text string, ok bool) {
	missing, ok := errors.AsType[*speaker.NotRecordedError](err)
	if !ok {
		return "", false
	}
	g := missing.Gap
	if public {
		g = PublicGap(g)
	}
	return fmt.Sprintf("%s is not recorded. %s.", moment.Format(missing.At.In(zone)), GapText(g.From, g.To, g.Reason(), zone)), true
}

// EventTitle says what happened, without the event's own text. It has the peer's address, if there is one.
func EventTitle(e *speaker.Event) string {
	switch e.Kind {
	case speaker.EventStarted:
		return "recording started"
	case speaker.EventStopped:
		return "recording stopped"
	case speaker.EventSessionUp:
		return fmt.Sprintf("session with %s established", e.Peer)
	case speaker.EventSessionDown:
		return fmt.Sprintf("session with %s lost", e.Peer)
	case speaker.EventRevision:
		if e.Revision == 0 {
			return "a new configuration"
		}
		return fmt.Sprintf("revision %d", e.Revision)
	case speaker.EventRPKI:
		return "RPKI data changed"
	case speaker.EventClock:
		return "the clock was set"
	}
	return e.Kind.String()
}
