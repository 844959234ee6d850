package importer

import (
	"cmp"
	"fmt"
	"strings"
)

const (
	limitsKey          = "filtering.max_prefix."
	peeringDBLimitsKey = limitsKey + "peering_db"
)

func limitAction(c arsClient) string {
	return c.get(limitsKey + "action").choose(map[string]string{
		"": "", "shutdown": "shutdown", "restart": "shutdown", "block": "discard", "warning": "warn",
	})
}

// generalLimits returns the limits of a client that has none of its own. Zero is no limit.
func generalLimits(general arsSection) map[string]uint32 {
	limits := map[string]uint32{}
	for family, fallback := range map[string]uint32{"ipv4": 170_000, "ipv6": 12_000} {
		if limit := general.get(limitsKey + "general_limit_" + family).number(fallback); limit != 0 {
			limits[family+"-unicast"] = limit
		}
	}
	return limits
}

// peeringDBLimitsOf returns nil unless the client's limits may come from PeeringDB.
func peeringDBLimitsOf(c arsClient) *peeringDBLimits {
	if limitAction(c) == "" || !c.get(peeringDBLimitsKey+".enabled").flag(true) {
		return nil
	}
	return &peeringDBLimits{
		Add:     c.get(peeringDBLimitsKey + ".increment.absolute").number(100),
		Percent: c.get(peeringDBLimitsKey + ".increment.relative").number(15),
		Default: generalLimits(c.general),
	}
}

func (a *arsConversion) maxPrefixes(c arsClient, families words) maxPrefixes {
	m := maxPrefixes{Families: map[string]uint32{}, Action: limitAction(c)}
	if m.Action == "" {
		return maxPrefixes{}
	}
	if strings.EqualFold(c.get(limitsKey+"action").text(), "restart") {
		m.Restart = birdRestart
		if minutes := c.get(limitsKey + "restart_after").number(0); minutes != 0 { // meant for OpenBGPD
			m.Restart = fmt.Sprintf("%dm", minutes)
		}
	}
	// Under the policy "tag" BIRD accepts a bad route, only to withhold it, so it counts.
	m.CountRejected = c.get(limitsKey+"count_rejected_routes").flag(true) || rejectPolicy(c) == "tag"
	fromPeeringDB, general := peeringDBLimitsOf(c) != nil, generalLimits(c.general)
	own := map[string]uint32{"ipv4-unicast": c.own.get(limitsKey + "limit_ipv4").number(0), "ipv6-unicast": c.own.get(limitsKey + "limit_ipv6").number(0)}
	if fromPeeringDB {
		clear(general) // see peeringDBLimits.Default
	}
	for _, family := range families {
		if limit := cmp.Or(own[family], general[family]); limit != 0 {
			m.Families[family] = limit
		}
	}
	switch {
	case len(m.Families) == 0 && !fromPeeringDB:
		return maxPrefixes{}
	case len(families) == 1:
		m.Limit, m.Families = m.Families[families[0]], nil
	}
	return m
}

func (a *arsConversion) asSetsFromPeeringDB() bool {
	return a.general.get("filtering.irrdb.peering_db").flag(false)
}

// switchOnPeeringDB adds the peeringdb section if any setting needs it. Each group says for
// itself whether its limits come from there.
func (a *arsConversion) switchOnPeeringDB() {
	asSets, neverVia := a.asSetsFromPeeringDB(), a.general.get("filtering.never_via_route_servers.peering_db").flag(true)
	needed := asSets || neverVia
	for _, group := range a.out.Groups {
		needed = needed || group.PeeringDB.MaxPrefixes != nil
	}
	if needed {
		a.out.PeeringDB = &peeringDB{ASSets: &asSets, NeverVia: &neverVia, MaxPrefixes: &peeringDBLimits{Off: true}}
		a.note(nil, "the server will ask PeeringDB, as ARouteServer does; an API key goes in peeringdb.api-key-file")
	}
}
