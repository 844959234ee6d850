package bmpexport

import "github.com/ribglass/ribglass/internal/core/journal"

// passedRoutes are the routes of one view that a station's filter has let through,
// so that a station never hears of a prefix that it was not told of.
type passedRoutes struct {
	prefixes journal.Prefixes
	paths    map[journal.Ref]struct{} // with ADD-PATH
}

// mark records whether the station has a route, and returns whether it had.
func (p *passedRoutes) mark(ref journal.Ref, addPath, has bool) (had bool) {
	if addPath {
		ref.Withdrawn = false
		_, had = p.paths[ref]
		if !has {
			delete(p.paths, ref)
		} else if p.paths == nil {
			p.paths = map[journal.Ref]struct{}{ref: {}}
		} else {
			p.paths[ref] = struct{}{}
		}
		return had
	}
	had = p.prefixes.Has(ref.Prefix)
	if has {
		p.prefixes.Insert(ref.Prefix)
	} else {
		p.prefixes.Remove(ref.Prefix)
	}
	return had
}
