package engine

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// switchValidation turns RPKI on or off. Until the first VRPs come, every route is NotFound.
// The source reports only differences, and may never learn that RPKI was off for a moment.
func (e *Engine) switchValidation(on bool) {
	var table rib.Validator
	if on {
		table = e.vrps
		if table == nil {
			table = noVRPs{}
		}
	}
	e.setValidator(table, func(route.Prefix) bool { return true })
}

// noVRPs finds no route.
type noVRPs struct{}

func (noVRPs) Validate(route.Prefix, uint32) route.Validity { return route.NotFound }
func (noVRPs) AuthorizesOrigin(route.Prefix, uint32) bool   { return false }

// A VRPChange replaces the VRPs in force, and the ASPA records.
type VRPChange struct {
	Table  rib.Validator           // nil when validation has been switched off
	Covers func(route.Prefix) bool // whether the routes of a prefix may have changed state
}

// SetVRPs has the sweep validate the affected routes again.
func (e *Engine) SetVRPs(c VRPChange) {
	e.vrps = c.Table
	if c.Table != nil && e.config.RPKI != nil {
		e.setValidator(c.Table, c.Covers)
	}
}

func (e *Engine) setValidator(table rib.Validator, covers func(route.Prefix) bool) {
	e.validator = table
	e.rib.SetValidator(table, e.settings.PublicASN)
	changed := e.rib.SetASPAs(aspasOf(table))
	if e.rib.End() > 0 {
		e.sweep.add(job{covers: covers, reverify: changed})
	}
}
