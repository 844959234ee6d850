package archive

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A prefixState is a prefix's latest record, as it reads at some moment.
type prefixState struct {
	record.State
	moment
	prefix   route.Prefix
	recorded store.Tick
}

func (s *prefixState) decode(m moment, key *record.Key, recorded store.Tick, value []byte) error {
	s.moment, s.prefix, s.recorded = m, key.Prefix(), recorded
	return s.Decode(value)
}

// held reports whether a path is in Adj-RIB-In. That of a lost session is not, though it stays
// in the other views until the sweep has come to its prefix.
func (s *prefixState) held(p *record.Path) bool { return p.Local || s.peer(p.Slot).Source == p.Source }

func (s *prefixState) source(p *record.Path) netip.Addr {
	if p.Local {
		return netip.Addr{}
	}
	return s.peer(p.Slot).Address
}

func (s *prefixState) stale(p *record.Path) bool {
	if p.Local || p.LongLived {
		return p.LongLived
	}
	from := s.peer(p.Slot)
	return from.Source == p.Source && from.Restarting.Has(s.prefix.Family) && from.Generation[s.prefix.Family] != p.Generation
}

// route describes a path as an inward view has it. Its attributes are the state's own.
func (s *prefixState) route(p *record.Path, view route.View) engine.Route {
	r := engine.Route{
		Prefix: s.prefix.Netip(), Source: s.source(p), Attrs: p.Post, Validity: p.Validity, ASPA: p.ASPA,
		Best: p.Best, Stale: s.stale(p), Damped: p.Damped, Time: time.UnixMicro(p.Received),
	}
	if view < route.LocRIB {
		r.Peer, r.PathID = r.Source, p.RemoteID
	}
	if view == route.AdjInPre {
		if r.Attrs = p.Pre; p.Post == nil {
			r.RejectedBy, r.Reason = string(p.Rule), p.Reason
		}
	}
	return r
}

// outRoute is route for an entry of Adj-RIB-Out.
func (s *prefixState) outRoute(e *record.Entry, view route.View) engine.Route {
	r := s.route(&s.Paths[e.Path], view)
	if r.Attrs, r.PathID = e.Attrs, e.PathID; view == route.AdjOutPost {
		r.Validity = e.Validity
	}
	return r
}

func inView(e *record.Entry, view route.View) bool {
	return view == route.AdjOutPre && e.Offered || view == route.AdjOutPost && e.Sent
}

// entry returns the entry by which a peer has a path in a view, or nil.
func (s *prefixState) entry(path int, view route.View, slot record.Slot) *record.Entry {
	for i := range s.Entries {
		if e := &s.Entries[i]; e.Path == path && inView(e, view) && e.To.Has(slot) {
			return e
		}
	}
	return nil
}

// rejects reports whether the gauges count a path as rejected by export to a peer.
func (s *prefixState) rejects(path int, slot record.Slot) bool {
	for i := range s.Entries {
		if e := &s.Entries[i]; e.Path == path && e.Rejected && e.To.Has(slot) {
			return true
		}
	}
	return false
}

func decisionOf(p *record.Path) string {
	switch {
	case p.Step > 0:
		return engine.DecisionText(rib.Step(p.Step-1), p.Best)
	case p.Best:
		return engine.OnlyPath
	}
	return ""
}

// A verdict is what export made of a path for one peer.
type verdict struct {
	rule           string
	reason         uint32
	accepted, open bool // open: the peer could be offered the path
	// ruling is the same for the peers for whom the same place in their chains, or the same
	// check, decided.
	ruling int
}

const (
	firstRule = -1
	noRuling  = -2
)

func (s *prefixState) verdict(p *record.Path, slot record.Slot) verdict {
	switch {
	case !p.Local && p.Slot == slot:
		return verdict{rule: "the peer's own route", ruling: noRuling}
	case !s.peer(slot).Families.Has(s.prefix.Family):
		return verdict{rule: "the session does not carry " + s.prefix.Family.String(), ruling: noRuling}
	case !p.Examined:
		return verdict{rule: engine.NotExamined, ruling: noRuling}
	}
	for i := len(p.Rulings) - 1; i >= 0; i-- {
		switch r := &p.Rulings[i]; {
		case !r.To.Has(slot):
		case r.Kind == record.ByRule:
			return s.byRule(int(r.Number), slot, i)
		default:
			return verdict{rule: refusalOf(r), open: r.Kind != record.NotOffered, ruling: i}
		}
	}
	return s.byRule(0, slot, firstRule)
}

func refusalOf(r *record.Ruling) string {
	d := policy.Directive{Action: policy.Deny}
	switch r.Kind {
	case record.DeniedByAS:
		d.ASN = r.Number
	case record.DeniedUpTo:
		d.Reach, d.RTT = policy.RTTUpTo, r.Number
	case record.DeniedAbove:
		d.Reach, d.RTT = policy.RTTAbove, r.Number
	default:
		return string(r.Text)
	}
	return "community " + string(r.Text) + ": " + d.String()
}

// byRule names a place in a peer's chain. Until a change of configuration has reached every
// prefix, a record may be about the chain as it was before.
func (s *prefixState) byRule(place int, slot record.Slot, ruling int) verdict {
	to := s.peer(slot)
	if n := upTo(s.servers, s.tick); n > 0 && s.servers[n-1].value.Settling {
		for n > 1 && s.servers[n-2].value.Settling {
			n--
		}
		// The record held at least until the settling began.
		then := moment{s.roster, max(s.recorded, s.servers[n-1].tick-1)}.peer(slot)
		if then.Address == to.Address && place < len(then.rules) {
			to = then
		}
	}
	if place >= len(to.rules) {
		return verdict{rule: engine.Outdated, open: true, ruling: ruling}
	}
	rule := &to.rules[place]
	return verdict{rule.Name, rule.Reason, rule.Accepts, true, ruling}
}

// withheld says what keeps an offered path from a peer. Its rule is empty if the path is sent,
// or passes export but loses to another.
func (s *prefixState) withheld(path int, slot record.Slot) verdict {
	if s.entry(path, route.AdjOutPost, slot) != nil {
		return verdict{ruling: noRuling}
	}
	switch v := s.verdict(&s.Paths[path], slot); {
	case !v.accepted:
		return v
	case s.peer(slot).AddPathOut.Has(s.prefix.Family):
		return verdict{rule: engine.PathLimit, ruling: noRuling - 1}
	}
	return verdict{ruling: noRuling}
}
