package speaker

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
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
	rib.AcceptedBound:  "max-prefixes",
	rib.ReceivedBound:  "max-prefixes.received",
	rib.LicenseBound:   "license",
	rib.PathBytesBound: "attribute bytes of the paths to one prefix",
	rib.PathsBound:     "paths to one prefix",
}

func (e *engine) noteExcess(src *rib.Source, x rib.Excess) {
	log, throttled, outcome := e.log, &e.localExcessLog, "routes are held back until there is room"
	if src.Kind != rib.Local {
		p := e.slots[src.Slot]
		throttled = &p.excessLog[x.Bound]
		if x.Bound == rib.AcceptedBound && p.shutsDown() && !e.countIsFinal(p) {
			p.recountDue = true
			return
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

// countIsFinal reports whether all of a peer's routes have met the policy and the VRPs that
// will decide them. Until then, max-prefixes only holds routes back.
func (e *engine) countIsFinal(p *peer) bool {
	if p.source.Reimporting() {
		return false
	}
	if e.config.RPKI == nil || !p.importer.chain.ReadsValidity() {
		return true
	}
	return e.vrps != nil && !e.awaitingVRPs() && !e.sweep.revalidating()
}

func (e *engine) recountDuePeers() {
	for _, p := range e.slots {
		if p != nil && p.recountDue {
			e.recount(p)
		}
	}
}

// recount applies max-prefixes to the count that a peer has ended with, once it is final.
func (e *engine) recount(p *peer) {
	applies := p.link != nil && !p.link.ending && p.shutsDown()
	p.recountDue = applies && !e.countIsFinal(p)
	if applies && !p.recountDue {
		e.enforceMaxPrefixes(p)
	}
}

func (e *engine) enforceMaxPrefixes(p *peer) {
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
