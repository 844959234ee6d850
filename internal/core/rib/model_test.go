package rib_test

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A modelPath is a route as plain numbers, so that the model reads no wire format.
type modelPath struct {
	source *rib.Source
	route.NLRI
	neighborAS, length, origin int
	med, localPref             int // -1 if absent
	originator, clusterLength  int
	longLivedStale             bool
}

// randomPath draws from few values, so that ties reach the last steps of the decision.
func randomPath(random *rand.Rand, src *rib.Source, r route.NLRI) modelPath {
	pick := func(choices ...int) int { return choices[random.IntN(len(choices))] }
	return modelPath{
		source: src, NLRI: r,
		neighborAS: pick(1, 2, 3), length: pick(1, 1, 1, 1, 2), origin: pick(0, 0, 0, 0, 0, 1, 2),
		med: pick(-1, 0, 5, 9), localPref: pick(-1, -1, -1, -1, 100, 100, 50, 200),
		originator: pick(0, 0, 0, 1, 2), clusterLength: pick(0, 0, 0, 1, 2), longLivedStale: random.IntN(10) == 0,
	}
}

// text is in the form of route.Attrs.String.
func (p modelPath) text() string {
	text := fmt.Sprintf("path=%d%s", p.neighborAS, strings.Repeat(",9", p.length-1))
	text += []string{"", " origin=egp", " origin=incomplete"}[p.origin]
	if p.med >= 0 {
		text += fmt.Sprintf(" med=%d", p.med)
	}
	if p.localPref >= 0 {
		text += fmt.Sprintf(" localpref=%d", p.localPref)
	}
	if p.longLivedStale {
		text += " community=65535:6"
	}
	if p.originator > 0 {
		text += fmt.Sprintf(" originator=0.0.0.%d", p.originator)
	}
	return text + []string{"", " cluster=0.0.0.7", " cluster=0.0.0.7,0.0.0.8"}[p.clusterLength]
}

// modelBest follows RFC 4271 §9.1.2.2 word for word: each step removes candidates.
func modelBest(paths []modelPath) modelPath {
	keepLowest := func(value func(modelPath) int) {
		lowest := value(slices.MinFunc(paths, func(a, b modelPath) int { return cmp.Compare(value(a), value(b)) }))
		paths = slices.DeleteFunc(slices.Clone(paths), func(p modelPath) bool { return value(p) > lowest })
	}
	keepLowest(func(p modelPath) int { return oneIf(p.longLivedStale) })
	keepLowest(func(p modelPath) int {
		if p.localPref < 0 {
			return -100
		}
		return -p.localPref
	})
	keepLowest(func(p modelPath) int { return p.length })
	keepLowest(func(p modelPath) int { return p.origin })
	keepLowest(func(p modelPath) int {
		return oneIf(slices.ContainsFunc(paths, func(other modelPath) bool {
			return other.neighborAS == p.neighborAS && max(other.med, 0) < max(p.med, 0)
		}))
	})
	keepLowest(func(p modelPath) int { return oneIf(p.source.Kind != rib.Local) })
	keepLowest(func(p modelPath) int { return oneIf(p.source.Kind != rib.External) })
	keepLowest(func(p modelPath) int { return cmp.Or(p.originator, int(p.source.RouterID)) })
	keepLowest(func(p modelPath) int { return p.clusterLength })
	keepLowest(func(p modelPath) int { return int(binary.BigEndian.Uint32(p.source.Address.AsSlice())) })
	keepLowest(func(p modelPath) int { return int(p.PathID) })
	return paths[0]
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// A modelPolicy rejects the routes from one neighbouring AS, and may set the local
// preference of the others.
type modelPolicy struct{ rejectedAS, localPref int }

func (m modelPolicy) apply(p modelPath) (after modelPath, accepted bool) {
	p.localPref = cmp.Or(m.localPref, p.localPref)
	return p, p.neighborAS != m.rejectedAS
}

// decide is the same policy, for the real table.
func (m modelPolicy) decide(_ route.Prefix, attrs route.Attrs, _ route.Validity) (route.Attrs, rib.Outcome) {
	if int(attrs.Summary().NeighborAS) == m.rejectedAS {
		return nil, rib.Rejected
	}
	if m.localPref == 0 {
		return nil, rib.Accepted
	}
	var editor route.Editor
	editor.Reset(attrs)
	editor.SetLocalPref(uint32(m.localPref))
	return editor.Attrs(), rib.Accepted
}
