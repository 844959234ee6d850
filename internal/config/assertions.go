package config

import "slices"

// warnOfControlAssertions finds assertions that look for a control community in sent
// routes. Control communities are removed before sending, so such an assertion can never
// fail.
func warnOfControlAssertions(v value, cfg *Config) {
	for i := range cfg.Assertions {
		a := &cfg.Assertions[i]
		if slices.ContainsFunc(a.Never.Communities, cfg.isControl) &&
			slices.ContainsFunc(cfg.Peers, func(p Peer) bool { return p.ControlCommunities && a.Peers.Covers(&p) }) {
			v.item(i).at("never").warn("names a control community, which is removed before a peer with control-communities is sent the route, "+
				"so no leak would show; mark such routes with another, such as %d:2000:1", cfg.ASN)
		}
	}
}

// isControl reports whether everything that a standard or large pattern matches has one
// control form, and is no tag.
func (cfg *Config) isControl(p CommunityPattern) bool {
	for _, tag := range cfg.Control.Tags {
		if slices.ContainsFunc(tag.Communities.Standard, p.MatchesStandard) || slices.ContainsFunc(tag.Communities.Large, p.MatchesLarge) {
			return false
		}
	}
	fits := func(field int, f ControlField) bool { return f.variable() || p.Fields[field] == only(uint32(f)) }
	return slices.ContainsFunc(cfg.Control.FormsFor(cfg.ASN), func(f ControlForm) bool {
		if p.Kind == LargeCommunity {
			return f.Kind == LargeForm && fits(0, f.High) && fits(1, f.Middle) && fits(2, f.Low)
		}
		return p.Kind == StandardCommunity && f.Kind == StandardForm && fits(0, f.High) && fits(1, f.Low)
	})
}
