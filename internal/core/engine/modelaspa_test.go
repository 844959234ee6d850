package engine

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/route"
)

// modelASPAs maps a customer to its providers.
type modelASPAs map[uint32][]uint32

// of looks for a valley: a hop that is not upwards, with a later hop that is not downwards.
// A route-server client's path may have no such first hop at all.
func (m modelASPAs) of(p *modelPeer, path []uint32) route.ASPAState {
	if p.internal() {
		return route.ASPAUnchecked
	}
	path = slices.Compact(slices.Clone(path))
	slices.Reverse(path)
	valley := func(fails func(customer, provider uint32) bool) bool {
		for i := range len(path) - 1 {
			if !fails(path[i], path[i+1]) {
				continue
			}
			for j := i + 1; j < len(path)-1; j++ {
				if fails(path[j+1], path[j]) {
					return true
				}
			}
			return p.kind == "route-server-client"
		}
		return false
	}
	unlisted := func(customer, provider uint32) bool { return provider == 0 || !slices.Contains(m[customer], provider) }
	switch {
	case valley(func(customer, provider uint32) bool { return m[customer] != nil && unlisted(customer, provider) }):
		return route.ASPAInvalid
	case valley(unlisted):
		return route.ASPAUnknown
	}
	return route.ASPAValid
}

// modelRPKI is what the simulation gives the engine.
type modelRPKI struct {
	modelROAs
	aspas *aspa.Table
}

func (m modelRPKI) ASPAs() *aspa.Table { return m.aspas }

func (s *simulation) changeASPAs() {
	ases := []uint32{65001, 65002, 4200000001, 64510, 64511, 64512, 64513, 64514}
	for range 1 + s.random.IntN(3) {
		customer := pick(s, ases[:pick(s, 3, len(ases))]...)
		s.aspas[customer] = append(slices.DeleteFunc(slices.Clone(ases), func(uint32) bool { return s.chance(50) }), pick[uint32](s, 0, 1))
		if s.chance(20) {
			delete(s.aspas, customer)
		}
	}
	var pairs []aspa.Pair
	for customer, providers := range s.aspas {
		for _, provider := range providers {
			pairs = append(pairs, aspa.NewPair(customer, provider))
		}
	}
	slices.Sort(pairs)
	s.aspaTable = aspa.NewTable(pairs)
	s.changeRPKI(func(route.Prefix) bool { return false })
}

func (s *simulation) changeRPKI(covers func(route.Prefix) bool) {
	s.drive(func(e *Engine) { e.setValidator(modelRPKI{s.roas, s.aspaTable}, covers) })
}

func (s *simulation) verifyASPACounts(p *modelPeer) {
	if !p.configured {
		return
	}
	var status PeerStatus
	s.engine.peers[p.address].describe(&status)
	var want [route.NumASPAStates]Counts
	for r, m := range p.routes {
		want[s.aspas.of(p, m.attrs.path)][r.Prefix.Family]++
	}
	if status.ASPA != want {
		s.t.Errorf("%v has the ASPA counts %v, want %v", p.address, status.ASPA, want)
	}
}
