package speaker

import (
	"cmp"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
)

// switchValidation turns RPKI on or off. Until the first VRPs come, every route is NotFound.
// The source reports only differences, and may never learn that RPKI was off for a moment.
func (e *engine) switchValidation(on bool) {
	var table rib.Validator
	if on {
		table = cmp.Or(e.vrps, new(rpki.Table))
	}
	e.setValidator(table, func(route.Prefix) bool { return true })
}

func (e *engine) revalidate(c rpki.Change) {
	e.vrps = c.Table
	if c.Table != nil && e.config.RPKI != nil {
		e.setValidator(c.Table, c.Covers)
	}
}

func (e *engine) setValidator(table rib.Validator, covers func(route.Prefix) bool) {
	e.validator = table
	e.rib.SetValidator(table, e.settings.PublicASN)
	if e.rib.End() > 0 {
		e.sweep.add(job{covers: covers})
	}
}
