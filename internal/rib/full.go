package rib

import "github.com/ribglass/ribglass/internal/route"

// Full reports whether max-prefixes holds back the source's next route of a family.
func (s *Source) Full(f route.Family) bool {
	return !s.Limits.WarnOnly && s.acceptedLimitReached(f) > 0
}
