package speaker

import (
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
)

// A ROA is one validated payload: an AS that may originate a prefix, up to a maximum length.
type ROA = rpki.ROA

// ROAs returns the ROAs in force that cover a prefix, the most specific first.
func (s *Speaker) ROAs(prefix netip.Prefix) []ROA {
	if !prefix.IsValid() {
		return nil
	}
	return s.vrps.Load().Covering(route.PrefixFrom(prefix.Masked()))
}

// VRPCount returns the number of distinct VRPs in force, from all sources.
func (s *Speaker) VRPCount() int { return s.vrps.Load().Len() }
