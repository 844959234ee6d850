package engine

import (
	"math/bits"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// maxLocalEnds bounds the predictor. Each new local end can cost one sweep.
const maxLocalEnds = 16

// A predictor guesses the session of a peer that has had none. Export then treats the peer as
// if it were up, so that its first session needs no sweep. A wrong guess costs only that sweep.
type predictor struct {
	off  bool
	ends []localEnd
}

// A localEnd is our side of some sessions. An exchange has one for each peering LAN and family.
type localEnd struct {
	address netip.Addr
	device  string
}

// learn reports whether a session changes the predictions.
func (p *predictor) learn(s *peering.Negotiated) bool {
	end := localEnd{s.Local.Addr(), s.Interface}
	if p.off || len(p.ends) == maxLocalEnds || slices.Contains(p.ends, end) {
		return false
	}
	p.ends = append(p.ends, end)
	return true
}

// session returns nil if there is nothing to guess from. It predicts no capability that export
// can do without: see adjribout.Table.Affected.
func (p *predictor) session(cfg *config.Peer) *peering.Negotiated {
	var nearest *localEnd
	longest := -1
	for i := range p.ends {
		if n := commonBits(p.ends[i].address, cfg.Address); n > longest {
			nearest, longest = &p.ends[i], n
		}
	}
	if nearest == nil || cfg.Disabled {
		return nil
	}
	s := &peering.Negotiated{
		Local: netip.AddrPortFrom(nearest.address, 0), Interface: nearest.device,
		Families: cfg.Families, MaxMessage: route.MaxMessage,
	}
	if cfg.AddPath.Sends() {
		s.AddPathOut = cfg.Families
	}
	return s
}

// commonBits counts the leading bits that two addresses share. It is -1 across families.
func commonBits(a, b netip.Addr) int {
	if a.BitLen() != b.BitLen() {
		return -1
	}
	x, y := a.As16(), b.As16()
	for i := range x {
		if x[i] != y[i] {
			return 8*i + bits.LeadingZeros8(x[i]^y[i])
		}
	}
	return 8 * len(x)
}

// expectedSession is the peer's latest session, or else the predicted one. It may be nil.
func (p *peer) expectedSession() *peering.Negotiated {
	if p.latest != nil || p.removed {
		return p.latest
	}
	return p.engine.predictor.session(p.config)
}

// learnFrom places the peers that have had no session by what a new session shows.
func (c *reconfiguration) learnFrom(s *peering.Negotiated) {
	if !c.engine.predictor.learn(s) {
		return
	}
	for p := range c.engine.configuredPeers() {
		if p.latest == nil {
			c.applyExport(p)
		}
	}
}

// reportFirstTable has export log and count, for a peer's first table, the routes that it
// cannot send and the attributes that it filters. It did neither while the peer was predicted.
func (c *reconfiguration) reportFirstTable(p *peer) {
	out := c.engine.out
	if reported := out.Reported(); !reported.Empty() {
		done := out.CountAgain(p.slot)
		c.then = append(c.then, done)
		c.reexport(p, reported)
	}
}
