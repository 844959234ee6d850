package engine

import (
	"net/netip"
	"reflect"
	"slices"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A reconfiguration applies new settings to the engine, and collects the work
// that this leaves for the sweep.
type reconfiguration struct {
	engine         *Engine
	revise, export rib.Region
	then           []func()
}

func (c *reconfiguration) schedule() {
	follows := c.revise.Empty() && c.export.Empty()
	if follows && len(c.then) == 0 {
		return
	}
	c.engine.sweep.add(job{revise: c.revise, export: c.export, follows: follows, done: func() {
		for _, f := range c.then {
			f()
		}
	}})
}

// Configure puts a configuration in force at once. Every route decided from here on
// sees all of it, and the sweep updates the others.
func (e *Engine) Configure(cfg *config.Config, policies *policy.Set) {
	old, before := e.config, e.sessionRules()
	e.config, e.policies = cfg, policies
	e.local.RouterID = idOf(cfg.RouterID)
	e.rib.SetLicense(licenseOf(cfg))
	e.monitor.Configure(cfg, policies)

	c := reconfiguration{engine: e}
	c.applySettings(e.settings.Drain)
	if old == nil || (old.RPKI == nil) != (cfg.RPKI == nil) {
		e.switchValidation(cfg.RPKI != nil)
	} else if old.ASN != cfg.ASN || e.settings.PublicASN != publicASN(old) {
		e.setValidator(e.validator, func(route.Prefix) bool { return true })
	}
	for _, p := range e.slots {
		if p != nil && !p.removed && cfg.Peer(p.config.Address) == nil {
			c.removePeer(p)
		}
	}
	e.features = 0
	licenseChanged := old != nil && licenseOf(old) != licenseOf(cfg)
	for i := range cfg.Peers {
		next := &cfg.Peers[i]
		e.features |= featuresOf(cfg, next)
		p := e.peers[next.Address]
		reset := peering.NoReset
		if p != nil {
			reset = e.resetFor(old, cfg, p.config, next)
		}
		switch {
		case p == nil:
			p = e.addPeer(next)
		case reset != peering.NoReset:
			p.reset(reset)
		}
		c.updatePeer(p, next)
		if licenseChanged && p.source != nil {
			c.reimport(p.source)
		}
	}
	c.bounce(before, config.OnlyDataDiffers(old, cfg))
	e.monitor.Reconcile()
	c.schedule()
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

func (c *reconfiguration) applySettings(drain bool) {
	e := c.engine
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
				c.reexport(p, rib.WholeTable())
			}
		}
	}
}

func (e *Engine) addPeer(cfg *config.Peer) *peer {
	slot := slices.Index(e.slots, nil)
	if slot < 0 {
		slot, e.slots = len(e.slots), append(e.slots, nil)
	}
	p := &peer{engine: e, config: cfg, slot: adjribout.Slot(slot)}
	e.slots[slot], e.peers[cfg.Address] = p, p
	return p
}

func (c *reconfiguration) removePeer(p *peer) {
	p.reset(peering.HardReset)
	p.removed, p.damping = true, nil
	delete(c.engine.peers, p.config.Address)
	c.applyExport(p)
	// Even without a target, its slot is not free while its routes are in the table.
	c.reexport(p, rib.WholeTable())
}

func (c *reconfiguration) updatePeer(p *peer, next *config.Peer) {
	old := p.config
	p.config = next
	if session := p.session; session != nil && !session.closing {
		session.Monitored.Config = next
	}
	if p.source != nil && old.Type != next.Type {
		p.source.Kind = sourceKinds[next.Type]
		c.export.Include(p.source.Region())
	}
	c.applyImport(p)
	c.applyExport(p)
}

func (c *reconfiguration) applyImport(p *peer) {
	rulesChanged := p.applyDamping()
	src := p.source
	if src == nil {
		return
	}
	previous, _ := src.Importer.(*importer)
	next, limits := p.newImporter(), limitsOf(p.config)
	if previous != nil && (previous.importRules != next.importRules || src.Limits != limits || rulesChanged) {
		c.reimport(src)
	}
	p.importer, src.Importer, src.Limits, src.Damping = next, next, limits, p.damping
	src.Neighbor = next.neighbor
}

// applyDamping starts the flap history again if its rules have changed.
func (p *peer) applyDamping() (changed bool) {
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

func (c *reconfiguration) reimport(src *rib.Source) {
	done := src.Reimport()
	c.revise.Include(src.Region())
	c.then = append(c.then, func() {
		done()
		if !src.Closed() {
			c.engine.slots[src.Slot].recount()
		}
	})
}

// applyOrigin tells export who the peer is, as what others are sent can depend on where a
// route came from.
func (c *reconfiguration) applyOrigin(p *peer) {
	cfg, old := p.config, p.origin
	p.origin = adjribout.Origin{
		Source:      policy.Source{Address: cfg.Address, ASN: cfg.ASN, Group: cfg.Group, Labels: cfg.Labels},
		Blackholing: cfg.Blackholing, Link: linkOf(cfg, p.latest), Passed: cfg.Attributes.Import.Pass,
	}
	c.engine.out.SetOrigin(p.slot, p.origin)
	if p.source != nil && p.source.Routes() > 0 && !reflect.DeepEqual(old, p.origin) {
		c.export.Include(p.source.Region())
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

func (c *reconfiguration) applyExport(p *peer) {
	c.applyOrigin(p)
	old := p.target
	p.target = p.currentTarget()
	c.engine.out.SetTarget(p.slot, p.target)
	if old.Chain != nil && p.target.Chain != nil && old.Chain.Fingerprint() == p.target.Chain.Fingerprint() {
		old.Chain = p.target.Chain
	}
	if old != p.target {
		c.reexport(p, c.engine.out.Affected(old, p.target))
	}
}

func (c *reconfiguration) reexport(p *peer, affected rib.Region) {
	if c.engine.rib.End() == 0 || affected.Empty() {
		p.freeSlot()
		return
	}
	p.exporting++
	c.export.Include(affected)
	c.then = append(c.then, func() {
		p.exporting--
		p.startIfReady()
		p.freeSlot()
	})
}

func (p *peer) currentTarget() adjribout.Target {
	s, cfg := p.expectedSession(), p.config
	if s == nil {
		return adjribout.Target{}
	}
	return adjribout.Target{
		Chain: p.engine.policies.Export(cfg), Address: cfg.Address, ASN: cfg.ASN,
		Families: s.Families, AddPath: s.AddPathOut, PathLimit: cfg.AddPathLimit, RTT: cfg.RTT,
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
	for f := range route.AllFamilies.All() {
		switch {
		case self[f].IsValid():
		case f.Unspecified().Is6():
			self[f] = netip.AddrFrom16(local.As16())
		default:
			self[f] = local
		}
	}
	return self
}
