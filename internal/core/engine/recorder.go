package engine

import (
	"bytes"
	"hash/maphash"

	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/slab"
)

// recordBatch is the size at which a list of records goes to the sink before its batch ends.
const recordBatch = 16 << 10

// A recorder tells the archive the state of each prefix that is decided, if that has changed.
// A walk has every prefix decided again: for a snapshot, and to review the reasons after a
// change of configuration, whose sweep passes over routes that stay as they are.
type recorder struct {
	engine    *Engine
	sink      record.Sink
	recording bool // the sink takes records
	peers     peerRecorder

	prefixes slab.Slab[recordedPrefix] // by rib.PrefixID
	seed     maphash.Seed
	// revisions and drains count the changes that the sweep is still applying.
	revisions, drains int

	walk               cursor
	walking, reviewDue bool
	snapshot           bool // the walk is for one
	repeating          bool // unchanged prefixes are recorded too

	changed, unchanged itemList
	lists              uint32 // counts the calls to write
	state              record.State
	places             []int
	last               lastState
	value              []byte // of a record other than a prefix's
}

// A lastState is the latest prefix's state, which the other prefixes of its UPDATE usually share.
type lastState struct {
	batch  uint64
	family route.Family
	paths  []rib.Path
	value  []byte
	hash   uint64
}

type recordedPrefix struct {
	hash uint64      // of its latest record; 0 without paths
	note record.Note // of the UPDATE that has touched it since
	list uint32      // the number of the list that had that record
}

// An itemList is the records that have yet to go to the sink.
type itemList struct {
	items     []byte
	lastValue []byte // within items
}

func (l *itemList) add(key record.Key, note record.Note, value []byte) {
	repeats := len(l.items) > 0 && bytes.Equal(value, l.lastValue)
	l.items = record.AppendItem(l.items, &key, note, value, repeats)
	if !repeats {
		l.lastValue = l.items[len(l.items)-len(value):]
	}
}

// Record has every change written to a sink or, with nil, to none.
func (e *Engine) Record(sink record.Sink) {
	if r := e.recorder; r != nil {
		r.write()
		r.sink.Advance(e.now)
	}
	e.recorder, e.rib.TouchesAll = nil, sink != nil
	e.out.KeepRulings(sink != nil)
	if sink != nil {
		e.recorder = &recorder{engine: e, sink: sink, seed: maphash.MakeSeed()}
		e.recorder.peers.recorder = e.recorder
		e.recorder.work()
	}
}

// RecordEvent writes an event to the sink, if there is one. That of a revision must come in
// the batch that puts the revision in force.
func (e *Engine) RecordEvent(event record.Event) {
	if r := e.recorder; r != nil {
		r.peers.event(event)
	}
}

// RecordEnding says why a session ends. Down follows it.
func (e *Engine) RecordEnding(session *Session, why string) {
	if r := e.recorder; r != nil {
		r.peers.at(session.peer.slot).ended = why
	}
}

func (r *recorder) prefix(id rib.PrefixID) *recordedPrefix {
	for r.prefixes.End() <= uint32(id) {
		r.prefixes.New()
	}
	return r.prefixes.At(uint32(id))
}

// noteUpdate remembers who has changed a prefix that is about to be decided.
func (r *recorder) noteUpdate(src *rib.Source, change rib.InChange) {
	if change.Views.Has(route.AdjInPre) {
		known := r.prefix(change.Prefix)
		known.note = known.note&record.Withdrawal | record.SentBy(src.Slot)
		if change.Pre == 0 {
			known.note |= record.Withdrawal
		}
	}
}

// export stands in for the Adj-RIB-Out's Export.
func (r *recorder) export(id rib.PrefixID, candidates []rib.Candidate, best int) {
	e, known := r.engine, r.prefix(id)
	e.out.Export(id, candidates, best)
	note := known.note
	known.note = 0
	if !r.recording {
		return
	}
	if !r.repeatsLast(id) {
		r.describe(id, candidates, best)
		r.last.value, r.last.hash = r.state.Append(r.last.value[:0]), 0
		if len(r.last.value) > 0 {
			r.last.hash = maphash.Bytes(r.seed, r.last.value) | 1
		}
		e.rib.AddWork(len(r.last.value) / 16)
	}
	value, hash := r.last.value, r.last.hash
	if r.revisions > 0 || r.reviewDue {
		note |= record.DuringRevision
	}
	if r.drains > 0 {
		note |= record.DuringDrain
	}
	key := record.PrefixKey(e.rib.PrefixInUse(id))
	switch {
	case hash != known.hash:
		if known.list == r.lists {
			r.write() // each record of a prefix has a time of its own
		}
		known.hash, known.list = hash, r.lists
		r.changed.add(key, note, value)
	case r.repeating && hash != 0:
		r.unchanged.add(key, 0, value)
	}
	if len(r.changed.items)+len(r.unchanged.items) >= recordBatch {
		r.write()
	}
}

// repeatsLast reports whether a prefix that has just been exported has the state of the one before.
func (r *recorder) repeatsLast(id rib.PrefixID) bool {
	e, n := r.engine, 0
	if r.last.batch != e.rib.Batch() || r.last.family != e.rib.PrefixInUse(id).Family || !e.out.RepeatsRecord() {
		return false
	}
	for _, path := range e.rib.Paths(id) {
		if n == len(r.last.paths) || r.last.paths[n] != *path {
			return false
		}
		if i, received := e.rib.Source(path.Source).Importer.(*importer); received && i.chain.PerPrefix() &&
			e.importVerdict(*e.rib.PrefixInUse(id), path, false).Rule != string(r.state.Paths[n].Rule) {
			return false
		}
		n++
	}
	return n == len(r.last.paths)
}

// describe fills in the state of a prefix that has just been exported.
func (r *recorder) describe(id rib.PrefixID, candidates []rib.Candidate, best int) {
	e, state := r.engine, &r.state
	state.Reset()
	r.places, r.last.paths = r.places[:0], r.last.paths[:0]
	r.last.batch, r.last.family = e.rib.Batch(), e.rib.PrefixInUse(id).Family
	for pathID, path := range e.rib.Paths(id) {
		if n := len(r.places); n < len(candidates) && candidates[n].ID == pathID {
			r.places = append(r.places, len(state.Paths))
		}
		r.last.paths = append(r.last.paths, *path)
		p, src := state.AddPath(), e.rib.Source(path.Source)
		if p.Local = src.Kind == rib.Local; !p.Local {
			p.Slot, p.Source = src.Slot, r.peers.number(src)
		}
		p.Generation, p.RemoteID, p.Received = path.Generation(), path.RemoteID, path.Entered(route.AdjInPre)
		p.Pre, p.Validity, p.ASPA = e.rib.Attrs.Bytes(path.Pre), path.Validity(), path.ASPA()
		p.Damped, p.LongLived = path.Damped(), path.LongLived()
		if path.Post != 0 {
			p.Post = e.rib.Attrs.Bytes(path.Post)
		}
		v := e.importVerdict(*e.rib.PrefixInUse(id), path, false)
		p.Rule, p.Reason = state.Text(v.Rule), v.Reason
	}
	for i, place := range r.places {
		p, winner := &state.Paths[place], &state.Paths[r.places[best]]
		if p.Best = i == best; !p.Best {
			p.Step = 1 + uint8(e.stepLostOn(candidates[best].Path, candidates, i))
			winner.Step = max(winner.Step, p.Step)
		}
	}
	e.out.Record(state, r.places)
}

func (r *recorder) write() {
	r.lists++
	for _, list := range [...]*itemList{&r.changed, &r.unchanged} {
		if len(list.items) > 0 {
			r.sink.Write(r.engine.now, list.items, list == &r.unchanged)
			list.items = list.items[:0]
		}
	}
}

// endBatch follows the journal's Publish, so that no route waits for it.
func (r *recorder) endBatch() {
	r.write()
	r.peers.poll(false)
	r.write()
	if !r.sink.Advance(r.engine.now) {
		r.recording, r.walking = false, false
	}
}

// work does a slice of a walk, and reports whether there may be more.
func (r *recorder) work() (more bool) {
	e := r.engine
	if r.peers.due { // the end of a sweep has started a session
		r.endBatch()
	}
	if begun, afresh := r.sink.BeginSnapshot(e.now); begun {
		if afresh {
			r.prefixes = slab.Slab[recordedPrefix]{}
		}
		r.recording, r.walking, r.snapshot, r.walk = true, true, true, cursor{}
		r.peers.poll(true)
	}
	if r.recording && !r.walking && r.reviewDue && r.revisions == 0 {
		r.walking, r.snapshot, r.walk = true, false, cursor{}
	}
	if !r.walking || !r.sink.HasRoom() {
		return false
	}
	if r.walk == (cursor{}) {
		r.peers.reviewing = e.config
	}
	// A route that cannot be sent was logged when it came.
	e.out.Unsendable, r.repeating = nil, r.snapshot
	for t := e.beginTurn(); !r.walk.done && !t.over(); {
		r.walk.turn(e.rib, func(id rib.PrefixID, _ route.Prefix) int {
			if e.rib.Touch(id); e.rib.Due() {
				e.decide()
			}
			return 0
		})
	}
	e.decide()
	e.out.Unsendable, r.repeating = e.logUnsendable, false
	if r.walk.done {
		r.walking, r.reviewDue = false, r.reviewDue && r.peers.reviewing != e.config
	}
	e.Flush()
	if r.walk.done && r.snapshot {
		r.sink.EndSnapshot(e.now)
	}
	return true
}
