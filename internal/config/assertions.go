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
// control form.
func (cfg *Config) isControl(p CommunityPattern) bool {
	is := func(field int, n uint32) bool { return p.Fields[field] == only(n) }
	if p.Kind == LargeCommunity {
		return is(0, cfg.ASN) &&
			slices.ContainsFunc([]uint32{0, 1, 101, 102, 103, 65281, 65282}, func(function uint32) bool { return is(1, function) })
	}
	fits := func(field int, f ControlField) bool {
		if f == FieldRS {
			return cfg.Control.RS != 0 && is(field, uint32(cfg.Control.RS))
		}
		return f == FieldPeer || is(field, uint32(f))
	}
	return p.Kind == StandardCommunity &&
		slices.ContainsFunc(cfg.Control.Forms, func(f ControlForm) bool { return fits(0, f.High) && fits(1, f.Low) })
}
