package archive

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Change is what happened to one route in one view, for all the peers that got the same.
type Change struct {
	Time time.Time
	View route.View
	Kind ChangeKind
	// Peers are those whose view it is. There are none in Loc-RIB, or for an originated route.
	Peers []netip.Addr
	// Route is as it was after the change or, if it was withdrawn, before. Its Peer is zero.
	Route  engine.Route
	Before route.Attrs // of a route that was replaced
	// Rule is, in a view after policy, what let the route through. For a withdrawal it is what
	// stops the route, or empty if the path is gone. In Loc-RIB it is the step that decided.
	Rule  string
	Cause Cause
}

// A ChangeKind says what a change did to a view.
type ChangeKind uint8

// The kinds of change.
const (
	Announced ChangeKind = iota
	Replaced
	Withdrawn
	Reassessed // the same route has another RPKI or ASPA state, or another reason for its rejection
)

func (k ChangeKind) String() string {
	return [...]string{"announced", "replaced", "withdrawn", "reassessed"}[k]
}

// A Cause is what led to a change.
type Cause struct {
	Kind     CauseKind
	Peer     netip.Addr // whose UPDATE, session or route it was
	Revision uint32     // with CauseRevision; 0: not known
	Detail   string     // may hold a peer's own text
}

// A CauseKind is a kind of cause.
type CauseKind uint8

// The kinds of cause.
const (
	CauseUpdate CauseKind = iota
	CauseSessionDown
	CauseSessionUp
	CauseStale // a timer of graceful restart, or the end of a restart or a route refresh
	CauseRevision
	CauseRPKI
	CauseDrain
	CauseDamping
	CauseLimit // max-prefixes or the license has room again
	CauseOriginated
)

var causeKinds = [...]struct{ name, words string }{
	CauseUpdate:      {"update", "update from %v"},
	CauseSessionDown: {"session-down", "session with %v lost"},
	CauseSessionUp:   {"session-up", "session with %v established"},
	CauseStale:       {"stale", "stale route from %v"},
	CauseRevision:    {"revision", "change of configuration"},
	CauseRPKI:        {"rpki", "RPKI data"},
	CauseDrain:       {"drain", "drain"},
	CauseDamping:     {"damping", "damping of the route from %v"},
	CauseLimit:       {"limit", "room under the limit on routes from %v"},
	CauseOriginated:  {"originated", "route originated here"},
}

func (k CauseKind) String() string { return causeKinds[k].name }

func (c Cause) String() string {
	text := causeKinds[c.Kind].words
	switch {
	case c.Revision != 0:
		text = fmt.Sprint("revision ", c.Revision)
	case c.Peer.IsValid():
		text = fmt.Sprintf(text, c.Peer)
	}
	if c.Detail != "" {
		text += ": " + c.Detail
	}
	return text
}
