package policy

import (
	"fmt"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

var hasBlackhole = &condition{"blackhole", ofAttrs, func(e *Evaluator) bool { return e.parts().standard.Contains(route.CommunityBlackhole) }}

// HasOwnBlackhole reports whether a route can be a blackhole request without BLACKHOLE.
func (c *Control) HasOwnBlackhole() bool { return c.ownBlackhole }

// blackholeRules returns the rule for a peer that may ask for blackholing, which is nil
// unless the exchange has a community of its own for that, and the rule for one that may not.
func (c *Control) blackholeRules() (obey, ignore *Rule) {
	const ignoreName = "filters/ignore-blackhole"
	if !c.ownBlackhole {
		wellKnown := communityFilter{standard: func(v route.Community) bool { return v == route.CommunityBlackhole }}
		return nil, newRule(ignoreName, hasBlackhole, []edit{{"remove blackhole", wellKnown.remove}}, config.Continue, 0)
	}
	id := fmt.Sprintf("blackhole communities %x", c.fingerprint)
	requests := communityFilter{
		standard: func(v route.Community) bool { return v == route.CommunityBlackhole || c.readStandard(v).blackhole },
		large:    func(v route.LargeCommunity) bool { return c.readLarge(v).blackhole },
		extended: func(v route.ExtCommunity) bool { return c.readExtended(v).blackhole },
	}
	addWellKnown := compileEdits(&config.Set{AddCommunities: config.Communities{Standard: []route.Community{route.CommunityBlackhole}}})
	return newRule("filters/own-blackhole", allOf(not(hasBlackhole), requests.present(id)), addWellKnown, config.Continue, 0), requests.removalRule(ignoreName, id)
}
