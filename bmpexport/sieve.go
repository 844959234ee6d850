package bmpexport

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// passedRoutes are the routes of one view that a station's filter has let through,
// so that a station never hears of a prefix that it was not told of.
type passedRoutes struct {
	prefixes []uint64
	paths    map[adjribout.Ref]struct{} // with ADD-PATH
}

// mark records whether the station has a route, and returns whether it had.
func (p *passedRoutes) mark(ref adjribout.Ref, addPath, has bool) (had bool) {
	if addPath {
		ref.Withdrawn = false
		_, had = p.paths[ref]
		if !has {
			delete(p.paths, ref)
		} else if p.paths == nil {
			p.paths = map[adjribout.Ref]struct{}{ref: {}}
		} else {
			p.paths[ref] = struct{}{}
		}
		return had
	}
	word, bit := int(ref.Prefix/64), uint64(1)<<(ref.Prefix%64)
	if word >= len(p.prefixes) {
		if !has {
			return false
		}
		p.prefixes = append(p.prefixes, make([]uint64, word+1-len(p.prefixes))...)
	}
	had = p.prefixes[word]&bit != 0
	p.prefixes[word] &^= bit
	if has {
		p.prefixes[word] |= bit
	}
	return had
}

// A sieve applies a station's filter to encoded messages. That happens on the
// station's goroutine, so a filter costs routing nothing.
type sieve struct {
	evaluator     policy.Evaluator
	packer        route.Packer
	scanned       route.Batch
	refs          []adjribout.Ref
	kept, dropped []route.NLRI
	sifted        []byte
}

// sift returns what is left of a run's messages, valid until the next call.
func (s *sieve) sift(filter *policy.Chain, passed *passedRoutes, b *adjribout.Batch, run *adjribout.Run) ([]byte, error) {
	scanner := route.Scanner{Lenient: true, TwoOctetAS: run.Format.TwoOctetAS}
	if run.Format.AddPath {
		scanner.AddPath = route.AllFamilies
	}
	s.refs, s.sifted = slices.AppendSeq(s.refs[:0], b.Refs(run)), s.sifted[:0]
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
			s.judge(filter, passed, u, refs[:len(u.Routes)], run.Format.AddPath)
			refs = refs[len(u.Routes):]
			if len(s.kept) == len(u.Routes) {
				s.sifted = append(s.sifted, message...)
			} else if len(s.kept) > 0 {
				s.sifted = s.packer.Announce(s.sifted, u.Family, u.Attrs, s.kept, run.Format)
			}
			if len(s.dropped) > 0 {
				s.sifted = s.packer.Withdraw(s.sifted, u.Family, s.dropped, run.Format)
			}
		}
	}
	return s.sifted, nil
}

func (s *sieve) judge(filter *policy.Chain, passed *passedRoutes, u *route.Update, refs []adjribout.Ref, addPath bool) {
	s.kept, s.dropped = s.kept[:0], s.dropped[:0]
	for i, r := range u.Routes {
		passes := u.Kind == route.Announce && s.evaluator.Run(filter, &policy.Route{Prefix: r.Prefix, Attrs: u.Attrs}).Accept
		if had := passed.mark(refs[i], addPath, passes); passes {
			s.kept = append(s.kept, r)
		} else if had {
			s.dropped = append(s.dropped, r)
		}
	}
}
