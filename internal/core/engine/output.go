package engine

import (
	"cmp"
	"iter"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/throttle"
)

// An Output is what the engine's caller must do for it.
type Output struct {
	Notices []Notice
	Closes  []Close
	// DeferralOver says that new sessions should no longer announce a restart.
	DeferralOver bool
}

// TakeOutput returns all that has come up since the last call.
func (e *Engine) TakeOutput() Output {
	output := e.output
	e.output = Output{}
	return output
}

// A Close asks for a session to be ended with a Cease. Down must follow when it has ended.
type Close struct {
	Session *Session
	Cause   CloseCause
	// With OverLimit only.
	Family  route.Family
	Limit   int
	IdleFor time.Duration // how long the peer stays down; negative: until it is enabled
}

// A CloseCause is a subcode of Cease (RFC 4486).
type CloseCause uint8

// The causes for which the engine ends or refuses a session.
const (
	OverLimit      CloseCause = 1
	ConfigChange   CloseCause = 6
	OutOfResources CloseCause = 8
)

// A Notice is a line for the log. Fields that are zero are left out of it.
type Notice struct {
	Level   Level
	Text    string
	Peer    netip.Addr
	Prefix  netip.Prefix
	Family  *route.Family
	Numbers map[string]int
	Missing []string // sources of VRPs
}

// A Level says how serious a notice is.
type Level uint8

// The levels.
const (
	Info Level = iota
	Warning
	Error
)

func (e *Engine) notify(n Notice) { e.output.Notices = append(e.output.Notices, n) }

func (p *peer) notify(n Notice) {
	n.Peer = p.config.Address
	p.engine.notify(n)
}

var unsendableLogRate = throttle.Rate{Lines: 1, Window: time.Second}

func (e *Engine) logUnsendable(prefix route.Prefix, why adjribout.Refusal, to iter.Seq[adjribout.Slot]) {
	var first *peer
	peers := 0
	for slot := range to {
		if p := e.slots[slot]; p.latest != nil { // a predicted peer may yet take the route
			first, peers = cmp.Or(first, p), peers+1
		}
	}
	if first == nil {
		return
	}
	suppressed, allowed := e.unsendableLog.Allow(e.now, unsendableLogRate)
	if !allowed {
		return
	}
	first.notify(Notice{
		Level: Warning, Text: "route is not sent, or is withdrawn: " + why.String(), Prefix: prefix.Netip(),
		Numbers: map[string]int{"other-peers": peers - 1, "suppressed": suppressed},
	})
}
