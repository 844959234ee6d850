package speaker

import "github.com/ribglass/ribglass/internal/core/route"

// The five views, for a Query from another module, which cannot import their package.
const (
	AdjInPre   = route.AdjInPre
	AdjInPost  = route.AdjInPost
	LocRIB     = route.LocRIB
	AdjOutPre  = route.AdjOutPre
	AdjOutPost = route.AdjOutPost
)

// ParseAttrs makes the attributes of an Origination from words, all optional, such as
// "nexthop=192.0.2.1 path=64510,64511 med=5 community=64500:1,no-export large=64500:1:2".
func ParseAttrs(text string) (route.Attrs, error) { return route.ParseAttrs(text) }
