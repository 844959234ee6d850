package engine

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
)

// modelRule names the rule of a policy that decides. Each rejects in its first rule, if at
// all, and accepts in its last.
func modelRule(policy int, accepts bool) string {
	p, place := modelPolicies[policy], 1
	if accepts {
		place = 1 + strings.Count(p.rules, "}, {")
	}
	if accepts && place == 1 {
		return p.name
	}
	return fmt.Sprintf("%s/#%d", p.name, place)
}

var modelReasonDetail = regexp.MustCompile(`^(filters/|held back|community 65010:|AS loop|AS 0|long-lived stale).*`)

// modelReason shortens a reason to as much as the model knows.
func modelReason(reason string) string { return modelReasonDetail.ReplaceAllString(reason, "$1") }

// whyImported names what decides a route's import, limits aside.
func (p *modelPeer) whyImported(r route.NLRI, m modelRoute, roas modelROAs, aspas modelASPAs) string {
	a, rejection, ok := p.imported(r, m, roas, aspas)
	_, passesFilters := p.filter(r.Prefix, a, roas.of(r.Prefix, a))
	switch {
	case ok:
		return modelRule(p.importing, true)
	case rejection == 0:
		return "AS loop"
	case slices.Contains(a.path, 0):
		return "AS 0"
	case rejection == 34:
		return "max-as-path"
	case !passesFilters:
		return "filters/"
	}
	return modelRule(p.importing, false)
}

// whyExported names what decides a path's export.
func (p *modelPeer) whyExported(prefix route.Prefix, path modelPath, roas modelROAs) string {
	a := path.attrs
	switch _, rejection, ok := p.exported(prefix, path, roas); {
	case ok:
		return modelRule(p.exporting, true)
	case a.has(route.CommunityNoExport) && !p.internal():
		return "the NO_EXPORT or NO_EXPORT_SUBCONFED community"
	case p.obeys(a) && rejection == 38:
		return modelRule(p.exporting, false)
	case rejection == 40:
		return "max-as-path"
	case rejection == 0:
		return "long-lived stale"
	case a.has(route.Community(p.asn)):
		return fmt.Sprintf("community 0:%d: do not announce to AS%[1]d", p.asn)
	case p.within(a, modelDenyAbove, true):
		return "community 65010:"
	}
	return "community 0:64500: do not announce to any peer"
}

// modelReasons hold what decides each route of a prefix: on import from a peer, and on export
// to a peer that is offered or sent it.
type modelReasons map[netip.Addr]*[2]modelView

const (
	onImport = iota
	onExport
)

func (m modelReasons) add(peer netip.Addr, side int, prefix route.Prefix, from netip.Addr, pathID uint32, reason string) {
	if m[peer] == nil {
		m[peer] = &[2]modelView{{}, {}}
	}
	m[peer][side].add(prefix, fmt.Sprint(from, " ", pathID, " ", modelReason(reason)))
}

func (s *simulation) predictReasons() modelReasons {
	reasons, paths := modelReasons{}, map[route.Prefix][]modelPath{}
	for _, p := range s.peers {
		for r, m := range p.routes {
			a, _, ok := p.imported(r, m, s.roas, s.aspas)
			why := p.whyImported(r, m, s.roas, s.aspas)
			if flaps := p.flaps[r]; s.held(p, r) {
				why = "held back"
			} else if ok && (flaps == nil || !flaps.suppressed) {
				paths[r.Prefix] = append(paths[r.Prefix], modelPath{p, r.PathID, a, m})
			}
			reasons.add(p.address, onImport, r.Prefix, p.address, r.PathID, why)
		}
	}
	for prefix, all := range paths {
		for _, p := range s.peers {
			if !p.up || !p.families.Has(prefix.Family) {
				continue
			}
			permitted := func(path modelPath) bool {
				_, _, ok := p.exported(prefix, path, s.roas)
				return ok && p.mayBeOffered(path)
			}
			chosen := slices.Concat(p.selected(all, p.mayBeOffered, 0), p.selected(all, permitted, p.maxPaths))
			for _, path := range all {
				if slices.ContainsFunc(chosen, func(c modelPath) bool { return c.from == path.from && c.pathID == path.pathID }) {
					reasons.add(p.address, onExport, prefix, path.from.address, path.pathID, p.whyExported(prefix, path, s.roas))
				}
			}
		}
	}
	return reasons
}
