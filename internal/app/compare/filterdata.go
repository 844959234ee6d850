package compare

import (
	"errors"
	"maps"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
)

// loadVRPs returns nil if there are none.
func (c *comparison) loadVRPs() (rib.Validator, error) {
	if c.Config.RPKI == nil {
		if len(c.VRPs) > 0 {
			return nil, errors.New("--vrps stands in for RPKI caches, and the configuration has no rpki section")
		}
		c.note("the configuration has no rpki section, so no route is RPKI-invalid")
		return nil, nil
	}
	sources := *c.Config.RPKI
	sources.Files = slices.Concat(sources.Files, c.VRPs)
	table, warnings, err := rpki.LoadFiles(&sources)
	if err != nil {
		return nil, err
	}
	for _, warning := range warnings {
		c.note("%s", warning)
	}
	empty := table == nil || table.Len() == 0
	switch {
	case len(sources.Caches) > 0 && len(c.VRPs) == 0:
		c.doubt("the VRPs of the RPKI caches are missing, because compare opens no socket: give the validator's export with --vrps FILE")
	case empty:
		c.doubt("the RPKI files hold no VRP that is in force, so every route is not-found")
	}
	if empty && table.ASPAs() == nil {
		return nil, nil
	}
	return table, nil
}

// checkRegistryData reports a doubt for missing data that a running server would fetch.
func (c *comparison) checkRegistryData() {
	const advice = "run ribglass irr refresh"
	missing := slices.DeleteFunc(slices.Sorted(maps.Keys(c.Config.Registry.IRR)), func(object string) bool { return config.HasIRRData(c.Config, object) })
	if len(missing) > 0 {
		c.doubt("there is no IRR data for %s: %s", someOf(missing), advice)
	}
	if c.Config.PeeringDB != nil && c.Config.Registry.Networks == nil {
		c.doubt("there is no data from PeeringDB: %s", advice)
	}
}
