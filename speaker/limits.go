package speaker

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/route"
	"github.com/ribglass/ribglass/internal/session"
)

func limitsOf(cfg *config.Peer) rib.Limits {
	m := cfg.MaxPrefixes
	if m == nil {
		return rib.Limits{}
	}
	return rib.Limits{
		Accepted: rib.Limit{Total: m.Limit, Families: m.Families},
		WarnOnly: m.Action == config.LimitWarn,
		Received: rib.Limit{Total: m.Received},
	}
}

type excess struct {
	rib.Excess
	link *link
}

var boundNames = [...]string{
	rib.AcceptedBound: "max-prefixes",
	rib.ReceivedBound: "max-prefixes.received",
	rib.LicenseBound:  "license",
	rib.PathsBound:    "paths to one prefix",
}

func (e *engine) noteExcess(src *rib.Source, x rib.Excess) {
	log, throttled, outcome := e.log, &e.localExcessLog, "routes are held back until there is room"
	if src.Kind != rib.Local {
		p := e.slots[src.Slot]
		throttled = &p.excessLog[x.Bound]
		if x.Bound == rib.AcceptedBound && p.shutsDown() && src.Reimporting() {
			return // half-way through a change of policy, the count means nothing yet
		}
		if ends := x.Bound != rib.LicenseBound && (x.Bound != rib.AcceptedBound || p.shutsDown()); ends && p.link != nil {
			if !slices.ContainsFunc(e.overLimit, func(other excess) bool { return other.link == p.link }) {
				e.overLimit = append(e.overLimit, excess{x, p.link})
			}
			return
		}
		if x.Bound == rib.AcceptedBound && src.Limits.WarnOnly {
			outcome = "routes are accepted all the same"
		}
	}
	if suppressed, ok := throttled.pass(e.now, time.Minute); ok {
		if src.Kind != rib.Local {
			log = log.WithField("peer", src.Address)
		}
		log.WithFields(logrus.Fields{"family": x.Family, "limit": x.Limit, "suppressed": suppressed}).
			Warnf("over the limit of %s: %s", boundNames[x.Bound], outcome)
	}
}

func (p *peer) shutsDown() bool {
	return p.config.MaxPrefixes != nil && p.config.MaxPrefixes.Action == config.LimitShutdown
}

// recount applies max-prefixes to a peer whose routes have all been judged again.
func (e *engine) recount(p *peer) {
	if p.link == nil || p.link.ending || !p.shutsDown() {
		return
	}
	if x, over := p.source.Surplus(); over {
		e.overLimit = append(e.overLimit, excess{x, p.link})
		e.enforceLimits()
	}
}

// enforceLimits ends the sessions that have passed a limit (RFC 4486 §4).
func (e *engine) enforceLimits() {
	for _, x := range e.overLimit {
		if x.link.ending {
			continue
		}
		p := x.link.peer
		e.logOf(p).WithFields(logrus.Fields{"family": x.Family, "limit": x.Limit}).
			Warnf("over the limit of %s: closing the session", boundNames[x.Bound])
		data := append(binary.BigEndian.AppendUint16(nil, x.Family.AFI()), route.SAFIUnicast)
		data = binary.BigEndian.AppendUint32(data, uint32(x.Limit))
		idleFor := time.Duration(-1)
		if m := p.config.MaxPrefixes; m != nil && m.Restart > 0 {
			idleFor = m.Restart
		}
		e.hangUp(x.link, session.Notification{Code: session.Cease, Subcode: session.CeaseMaxPrefixes, Data: data}, idleFor)
	}
	e.overLimit = nil
}
