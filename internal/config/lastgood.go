package config

import (
	"net/netip"
	"slices"
	"strings"
)

// WithNetworks returns c as it is with these records in place of those of peeringdb.file.
// It reads the other files again.
func WithNetworks(c *Config, networks Networks) (*Config, error) {
	return (&decoder{givenNetworks: networks}).parse(c.Text(), c.Name, c.Dir)
}

// KeepRegistryData returns next with the data of running wherever its own files cannot
// be used. It may change next, which must not be in use yet.
func KeepRegistryData(next, running *Config) (_ *Config, err error) {
	if problem := next.Registry.PeeringDB.Problem; problem != "" && running.Registry.Networks != nil {
		if next, err = WithNetworks(next, running.Registry.Networks); err != nil {
			return nil, err
		}
		next.Registry.PeeringDB = Fetched{running.Registry.PeeringDB.Time, problem}
	}
	for object, fetched := range next.Registry.IRR {
		if fetched.Problem == "" || !HasIRRData(running, object) {
			continue
		}
		prefixes, origins := IRRSets(next, object)
		oldPrefixes, oldOrigins := IRRSets(running, object)
		prefixes.Entries, prefixes.Hash, origins.Ranges, origins.Hash = oldPrefixes.Entries, oldPrefixes.Hash, oldOrigins.Ranges, oldOrigins.Hash
		next.Registry.IRR[object] = Fetched{running.Registry.IRR[object].Time, fetched.Problem}
	}
	for i := range next.Peers {
		keepFormerObjects(next, running, &next.Peers[i])
	}
	return next, nil
}

// keepFormerObjects bridges the time between a change of a member's AS-SET and the first
// answer for the new name, which never comes if that name is mistyped.
func keepFormerObjects(next, running *Config, p *Peer) {
	old := running.Peer(p.Address)
	if old == nil || old.ASN != p.ASN || next.IRR.Directory == "" {
		return
	}
	var former []string
	for _, object := range p.IRR.ASSets {
		if HasIRRData(next, object) {
			continue
		}
		former = append(former, running.Registry.Former[p.Address]...)
		if !slices.Contains(old.IRR.ASSets, object) {
			former = append(former, old.IRR.ASSets...)
		}
	}
	var kept []string
	for _, prefixes := range old.IRR.PrefixSets {
		object, fromIRR := strings.CutPrefix(prefixes.Name, irrSetPrefix)
		if !fromIRR || len(prefixes.Entries) == 0 || !slices.Contains(former, object) || slices.Contains(p.IRR.ASSets, object) {
			continue
		}
		origins := old.IRR.OriginSets[slices.IndexFunc(old.IRR.OriginSets, func(s *ASSet) bool { return s.Name == prefixes.Name })]
		p.IRR.PrefixSets, p.IRR.OriginSets = append(p.IRR.PrefixSets, prefixes), append(p.IRR.OriginSets, origins)
		kept = append(kept, object)
	}
	if slices.ContainsFunc(kept, IsRouteSet) {
		p.IRR.OriginSets = append(p.IRR.OriginSets, newASSet([]Range{{p.ASN, p.ASN}}))
	}
	if kept != nil {
		if next.Registry.Former == nil {
			next.Registry.Former = map[netip.Addr][]string{}
		}
		next.Registry.Former[p.Address] = kept
	}
}
