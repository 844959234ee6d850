package rib

import "github.com/ribglass/ribglass/internal/core/route"

// Generation is that of the path's source and family when the path was announced.
func (p *Path) Generation() uint16 { return p.generation }

// Restart reports whether a graceful restart is under way in a family. While it is, the
// paths that are not of this generation are stale.
func (s *Source) Restart(f route.Family) (generation uint16, restarting bool) {
	return s.families[f].generation, s.families[f].restarting
}
