package speaker

import (
	"net/netip"
	"reflect"
	"slices"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
	"github.com/ribglass/ribglass/policy"
)

// A change is the work that new settings have left for the sweep.
type change struct {
	revise, export bool
	then           []func()
}

func (e *engine) carryOut(c *change) {
	if !c.revise && !c.export && len(c.then) == 0 {
		return
	}
	e.sweep.add(job{revise: c.revise, export: c.export, follows: !c.revise && !c.export, done: func() {
		for _, f := range c.then {
			f()
		}
	}})
}

// configure puts a configuration in force at once. Every route decided from here on
// sees all of it, and the sweep brings the others into line.
func (e *engine) configure(cfg *config.Config, policies *policy.Set) {
	old, oldPolicies := e.config, e.policies
	e.config, e.policies = cfg, policies
	e.local.RouterID = idOf(cfg.RouterID)
	e.rib.SetLicense(licenseOf(cfg))
	e.bmp.Configure(cfg, policies)

	var c change
	e.alignSettings(e.settings.Drain, &c)
	if old == nil || (old.RPKI == nil) != (cfg.RPKI == nil) {
		e.switchValidation(cfg.RPKI != nil)
	} else if old.ASN != cfg.ASN || e.settings.PublicASN != publicASN(old) {
		e.setValidator(e.validator, func(route.Prefix) bool { return true })
	}
	for _, p := range e.slots {
		if p != nil && !p.removed && cfg.Peer(p.config.Address) == nil {
			e.removePeer(p, &c)
		}
	}
	e.features = 0
	relicensed, bounced := old != nil && licenseOf(old) != licenseOf(cfg), false
	for i := range cfg.Peers {
		next := &cfg.Peers[i]
		e.features |= featuresOf(cfg, next)
		p := e.peers[next.Address]
		switch {
		case p == nil:
			p = e.addPeer(next)
		case session.ResetFor(old, cfg, p.config, next) != peering.NoReset:
			e.resetPeer(p)
		case p.link != nil && policyChanged(oldPolicies, policies, p.config, next):
			monitor := p.link.monitor
			monitor.Changing++
			c.then, bounced = append(c.then, func() { monitor.Changing-- }), true
		}
		e.updatePeer(p, next, &c)
		if relicensed && p.source != nil {
			e.reimport(p.source, &c)
		}
	}
	if bounced {
		c.then = append(c.then, e.reconcileStations)
	}
	e.bmp.Reconcile()
	e.carryOut(&c)
}

func (e *engine) reconcileStations() {
	if !e.stopping {
		e.bmp.Reconcile()
	}
}

func policyChanged(from, to *policy.Set, old, next *config.Peer) bool {
	return from.Import(old).Fingerprint() != to.Import(next).Fingerprint() ||
		from.Export(old).Fingerprint() != to.Export(next).Fingerprint() ||
		old.Attributes != next.Attributes || old.StripLinkLocal != next.StripLinkLocal || old.PassUnusableNextHop != next.PassUnusableNextHop
}

func publicASN(cfg *config.Config) uint32 {
	if cfg.Confederation != nil {
		return cfg.Confederation.ID
	}
	return cfg.ASN
}

func licenseOf(cfg *config.Config) rib.Limit {
	if cfg.License == nil {
		return rib.Limit{}
	}
	return rib.Limit{Total: cfg.License.Routes, Families: cfg.License.Families}
}

func (e *engine) alignSettings(drain bool, c *change) {
	cfg, old := e.config, e.settings
	e.settings = adjribout.Settings{
		ASN: cfg.ASN, PublicASN: publicASN(cfg), ClusterID: idOf(cfg.ClusterID),
		Control: e.policies.Control(), Blackhole: cfg.Blackhole, Drain: drain,
	}
	e.out.Configure(e.settings)
	if old.Control == nil {
		return
	}
	if old.Control.Fingerprint() == e.settings.Control.Fingerprint() {
		old.Control = e.settings.Control
	}
	if old != e.settings {
		for _, p := range e.slots {
			if p != nil {
				e.reexport(p, c)
			}
		}
	}
}

func (e *engine) addPeer(cfg *config.Peer) *peer {
	slot := slices.Index(e.slots, nil)
	if slot < 0 {
		slot, e.slots = len(e.slots), append(e.slots, nil)
	}
	p := &peer{config: cfg, slot: adjribout.Slot(slot)}
	e.slots[slot], e.peers[cfg.Address] = p, p
	return p
}

// resetPeer forgets a session that the session manager is about to end.
func (e *engine) resetPeer(p *peer) {
	if p.link != nil {
		e.letGo(p.link)
	}
	e.closeSource(p)
	p.latest = nil
}

func (e *engine) removePeer(p *peer, c *change) {
	e.resetPeer(p)
	p.removed, p.damping = true, nil
	delete(e.peers, p.config.Address)
	e.alignExport(p, c)
	// Even without a target, its slot is not free while its routes are in the table.
	e.reexport(p, c)
}

func (e *engine) updatePeer(p *peer, next *config.Peer, c *change) {
	old := p.config
	p.config = next
	if l := p.link; l != nil && !l.ending {
		l.monitor.Config = next
	}
	if p.source != nil && old.Type != next.Type {
		p.source.Kind, c.export = sourceKinds[next.Type], true
	}
	e.alignImport(p, c)
	e.alignExport(p, c)
}

func (e *engine) alignImport(p *peer, c *change) {
	rulesChanged := p.alignDamping()
	src := p.source
	if src == nil {
		return
	}
	previous, _ := src.Importer.(*importer)
	next, limits := e.newImporter(p), limitsOf(p.config)
	if previous != nil && (previous.importRules != next.importRules || src.Limits != limits || rulesChanged) {
		e.reimport(src, c)
	}
	p.importer, src.Importer, src.Limits, src.Damping = next, next, limits, p.damping
}

// alignDamping starts the flap history afresh if its rules have changed.
func (p *peer) alignDamping() (changed bool) {
	d := p.config.Damping
	if d == nil {
		changed, p.damping = p.damping != nil, nil
		return changed
	}
	rules := rib.DampingRules{HalfLife: d.HalfLife, MaxSuppress: d.MaxSuppress, Suppress: float64(d.Suppress), Reuse: float64(d.Reuse)}
	changed = p.damping == nil || p.damping.Rules != rules
	if changed {
		p.damping = &rib.Damping{Rules: rules}
	}
	return changed
}

func (e *engine) reimport(src *rib.Source, c *change) {
	done := src.Reimport()
	c.revise, c.then = true, append(c.then, func() {
		done()
		if !src.Closed() {
			e.recount(e.slots[src.Slot])
		}
	})
}

// alignOrigin tells export who the peer is, as what others are sent can depend on where a
// route came from.
func (e *engine) alignOrigin(p *peer, c *change) {
	cfg, old := p.config, p.origin
	p.origin = adjribout.Origin{
		Source:      policy.Source{Address: cfg.Address, ASN: cfg.ASN, Group: cfg.Group, Labels: cfg.Labels},
		Blackholing: cfg.Blackholing, Link: linkOf(cfg, p.latest), Passed: cfg.Attributes.Import.Pass,
	}
	e.out.SetOrigin(p.slot, p.origin)
	if p.source != nil && p.source.Routes() > 0 && !reflect.DeepEqual(old, p.origin) {
		c.export = true
	}
}

// linkOf names the network that a peer shares with us, and is empty if there is none.
func linkOf(cfg *config.Peer, s *peering.Negotiated) string {
	switch {
	case s != nil && s.Interface != "":
		return s.Interface
	case cfg.Type == config.RouteServerClient:
		return "the exchange" // no interface has a space in its name
	}
	return ""
}

func (e *engine) alignExport(p *peer, c *change) {
	e.alignOrigin(p, c)
	old := p.target
	p.target = e.targetOf(p)
	e.out.SetTarget(p.slot, p.target)
	if old.Chain != nil && p.target.Chain != nil && old.Chain.Fingerprint() == p.target.Chain.Fingerprint() {
		old.Chain = p.target.Chain
	}
	if old != p.target {
		e.reexport(p, c)
	}
}

func (e *engine) reexport(p *peer, c *change) {
	if e.rib.End() == 0 {
		e.freeSlot(p)
		return
	}
	p.exporting++
	c.export, c.then = true, append(c.then, func() {
		p.exporting--
		e.startIfReady(p)
		e.freeSlot(p)
	})
}

func (e *engine) targetOf(p *peer) adjribout.Target {
	s, cfg := p.latest, p.config
	if s == nil {
		return adjribout.Target{}
	}
	return adjribout.Target{
		Chain: e.policies.Export(cfg), Address: cfg.Address, ASN: cfg.ASN,
		Families: s.Families, AddPath: s.AddPathOut, PathLimit: cfg.AddPathLimit,
		Style: adjribout.Style{
			Type: cfg.Type, Role: cfg.Role, Self: selfOf(cfg, s), NextHopSelf: cfg.NextHopSelf,
			Control: cfg.ControlCommunities, PassNoExport: cfg.PassNoExport, MaxASPath: cfg.MaxASPath.Export,
			ExtendedNextHop: s.ExtendedNextHop, LongLived: s.Restart.LongLived, TwoOctetAS: s.TwoOctetAS, MaxMessage: s.MaxMessage,
			Attributes: cfg.Attributes.Export, Blocked: cfg.BlockedAttributes(), OmitPartial: cfg.Attributes.OmitPartial,
			Link: linkOf(cfg, s), OnLoopback: cfg.Address.IsLoopback(),
			StripLinkLocal: cfg.StripLinkLocal, PassUnusableNextHop: cfg.PassUnusableNextHop,
		},
	}
}

// selfOf returns our next hop towards a peer, in each family.
func selfOf(cfg *config.Peer, s *peering.Negotiated) [route.NumFamilies]netip.Addr {
	self, local := cfg.NextHop, s.Local.Addr().WithZone("")
	if !self[route.IPv4].IsValid() {
		self[route.IPv4] = local
	}
	if !self[route.IPv6].IsValid() {
		self[route.IPv6] = netip.AddrFrom16(local.As16())
	}
	return self
}
