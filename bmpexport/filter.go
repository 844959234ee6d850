package bmpexport

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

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

// A routeFilter applies a station's filter to encoded messages. That happens on the
// station's goroutine, so a filter costs routing nothing.
type routeFilter struct {
	evaluator     policy.Evaluator
	packer        route.Packer
	scanned       route.Batch
	refs          []journal.Ref
	kept, dropped []route.NLRI
	filtered      []byte
}

// apply returns what is left of a run's messages, valid until the next call.
func (s *routeFilter) apply(filter *policy.Chain, passed *passedRoutes, b *journal.Batch, run *journal.Run) ([]byte, error) {
	scanner := route.Scanner{Lenient: true, TwoOctetAS: run.Format.TwoOctetAS}
	if run.Format.AddPath {
		scanner.AddPath = route.AllFamilies
	}
	s.refs, s.filtered = slices.AppendSeq(s.refs[:0], b.Refs(run)), s.filtered[:0]
	refs := s.refs
	for updates := b.Updates(run); len(updates) > 0; {
		message := updates[:binary.BigEndian.Uint16(updates[bgpLengthAt:])]
		updates = updates[len(message):]
		s.scanned.Reset()
		if err := scanner.Scan(message, &s.scanned); err != nil {
			return nil, fmt.Errorf("filtering an UPDATE: %w", err)
		}
		for i := range s.scanned.Updates {
			u := &s.scanned.Updates[i]
			s.split(filter, passed, u, refs[:len(u.Routes)], run.Format.AddPath)
			refs = refs[len(u.Routes):]
			if len(s.kept) == len(u.Routes) {
				s.filtered = append(s.filtered, message...)
			} else if len(s.kept) > 0 {
				s.filtered = s.packer.Announce(s.filtered, u.Family, u.Attrs, s.kept, run.Format)
			}
			if len(s.dropped) > 0 {
				s.filtered = s.packer.Withdraw(s.filtered, u.Family, s.dropped, run.Format)
			}
		}
	}
	return s.filtered, nil
}

func (s *routeFilter) split(filter *policy.Chain, passed *passedRoutes, u *route.Update, refs []journal.Ref, addPath bool) {
	s.kept, s.dropped = s.kept[:0], s.dropped[:0]
	for i, r := range u.Routes {
		passes := u.Kind == route.Announce && s.evaluator.Run(filter, &policy.Route{Prefix: r.Prefix, Attrs: u.Attrs}).Accept
		had := passed.mark(refs[i], addPath, passes)
		if passes {
			s.kept = append(s.kept, r)
		} else if had {
			s.dropped = append(s.dropped, r)
		}
	}
}
