package bmpexport

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A rewriter applies a station's filter and wire form to encoded messages. That happens on
// the station's goroutine, so it costs routing nothing.
type rewriter struct {
	// omit is told of a route that is too long for the station.
	omit func(*watch, route.Prefix)

	evaluator     policy.Evaluator
	packer        route.Packer
	scanned       route.Batch
	refs          []journal.Ref
	kept, dropped []route.NLRI
	rewritten     []byte
}

// A rewriting is one run, for one view of one watch.
type rewriting struct {
	*watch
	view   route.View
	batch  *journal.Batch
	run    *journal.Run
	format route.Format // as the station gets it
}

func rewritingOf(w *watch, view route.View, b *journal.Batch, run *journal.Run) rewriting {
	return rewriting{w, view, b, run, route.Format{
		AddPath:    run.Format.AddPath || w.paddedPathIDs.Has(run.Family),
		TwoOctetAS: run.Format.TwoOctetAS && !w.form.FourOctetPaths,
	}}
}

func cutUpdate(updates []byte) (first, rest []byte) {
	size := binary.BigEndian.Uint16(updates[bgpLengthAt:])
	return updates[:size], updates[size:]
}

// asEncoded reports whether the station can take some messages of the run in their present form.
func (r *rewriting) asEncoded(updates []byte) bool {
	for limit := r.form.MaxMessage; limit > 0 && len(updates) > limit; {
		var message []byte
		if message, updates = cutUpdate(updates); len(message) > limit {
			return false
		}
	}
	return r.format == r.run.Format
}

// apply returns the run's messages as the station gets them, valid until the next call.
func (rw *rewriter) apply(r *rewriting) ([]byte, error) {
	updates := r.batch.Updates(r.run)
	if r.applied == nil && r.asEncoded(updates) {
		return updates, nil
	}
	scanner := route.Scanner{Lenient: true, TwoOctetAS: r.run.Format.TwoOctetAS}
	if r.run.Format.AddPath {
		scanner.AddPath = route.AllFamilies
	}
	rw.packer.Limit = r.form.MaxMessage
	rw.refs, rw.rewritten = slices.AppendSeq(rw.refs[:0], r.batch.Refs(r.run)), rw.rewritten[:0]
	for refs := rw.refs; len(updates) > 0; {
		var message []byte
		message, updates = cutUpdate(updates)
		rw.scanned.Reset()
		if err := scanner.Scan(message, &rw.scanned); err != nil {
			return nil, fmt.Errorf("rewriting an UPDATE: %w", err)
		}
		for i := range rw.scanned.Updates {
			u := &rw.scanned.Updates[i]
			rw.split(r, u, refs[:len(u.Routes)])
			refs = refs[len(u.Routes):]
			if len(rw.kept) == len(u.Routes) && r.asEncoded(message) {
				rw.rewritten = append(rw.rewritten, message...)
			} else if len(rw.kept) > 0 {
				rw.rewritten = rw.packer.Announce(rw.rewritten, u.Family, u.Attrs, rw.kept, r.format)
			}
			rw.rewritten = rw.packer.Withdraw(rw.rewritten, u.Family, rw.dropped, r.format)
		}
	}
	return rw.rewritten, nil
}

// split finds the routes of an UPDATE to announce, and those to withdraw.
func (rw *rewriter) split(r *rewriting, u *route.Update, refs []journal.Ref) {
	rw.kept, rw.dropped = rw.kept[:0], rw.dropped[:0]
	dump := r.batch.Kind == journal.Dump
	for i, n := range u.Routes {
		has := u.Kind == route.Announce &&
			(r.applied == nil || rw.evaluator.Run(r.applied, &policy.Route{Prefix: n.Prefix, Attrs: u.Attrs}).Accept)
		if has && !rw.packer.Fits(u.Family, u.Attrs, n.Prefix, r.format) {
			has = false
			rw.omit(r.watch, n.Prefix)
		}
		had := !dump // without a filter it is not known, and a withdrawal does no harm
		if r.applied != nil {
			had = r.passed[r.view].mark(refs[i], r.run.Format.AddPath, has)
		}
		switch {
		case has && had && dump: // it has been kept up to date since
		case has:
			rw.kept = append(rw.kept, n)
		case had:
			rw.dropped = append(rw.dropped, n)
		}
	}
}
