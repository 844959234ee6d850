package engine

import (
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Counts are sampled every second, and less often with many peers, as a change of one route
// changes the counts of them all.
const (
	leastSampleInterval   = time.Second
	sampleIntervalPerPeer = 30 * time.Millisecond
)

// A peerRecorder records the server, the peers, their counts and events. After a batch that
// may have changed a peer, and with each sample, it compares them all with their latest records.
type peerRecorder struct {
	*recorder
	slots   []recordedPeer
	sources []numberedSource // by rib.SourceID

	server    record.Server
	revision  uint32
	config    *config.Config
	reviewing *config.Config // the one in force when the latest walk began
	draining  bool
	sampled   time.Time
	due       bool // a peer may have changed
}

type recordedPeer struct {
	config   *config.Peer
	session  *Session
	standing record.Standing

	value   string // of its latest record
	counts  record.Counts
	sources uint32 // how many the slot has had
	since   int64
	ended   string
}

type numberedSource struct {
	source *rib.Source
	number uint32
}

// recordStanding must follow every change to what the archive holds of a peer, other than one
// of configuration.
func (p *peer) recordStanding() {
	if r := p.engine.recorder; r != nil {
		r.peers.due = true
	}
}

func (r *peerRecorder) at(slot record.Slot) *recordedPeer {
	for len(r.slots) <= int(slot) {
		r.slots = append(r.slots, recordedPeer{})
	}
	return &r.slots[slot]
}

// number tells a source from the others that its slot has had.
func (r *peerRecorder) number(src *rib.Source) uint32 {
	for len(r.sources) <= int(src.ID()) {
		r.sources = append(r.sources, numberedSource{})
	}
	known := &r.sources[src.ID()]
	if known.source != src {
		slot := r.at(src.Slot)
		slot.sources++
		*known = numberedSource{src, slot.sources}
	}
	return known.number
}

func (r *peerRecorder) event(event record.Event) {
	if event.Revision != 0 || event.Kind == record.Revision {
		r.revision = event.Revision
	}
	r.add(true, record.EventTable.First(), event.Append(r.value[:0]))
}

func (r *peerRecorder) add(changed bool, key record.Key, value []byte) {
	if changed {
		r.changed.add(key, 0, value)
	} else {
		r.unchanged.add(key, 0, value)
	}
	if len(r.changed.items)+len(r.unchanged.items) >= recordBatch {
		r.write()
	}
}

// poll records what has changed or, with all, everything.
func (r *peerRecorder) poll(all bool) {
	e := r.engine
	r.pollServer(all)
	interval := max(leastSampleInterval, time.Duration(len(e.slots))*sampleIntervalPerPeer)
	sample := all || e.now.Sub(r.sampled).Abs() >= interval
	if !sample && !r.due {
		return
	}
	if r.due = false; sample {
		r.sampled = e.now
	}
	for _, p := range e.slots {
		if p == nil {
			continue
		}
		standing := r.standingOf(p)
		known := r.at(p.slot)
		differs := known.config != p.config || known.session != p.session || known.standing != standing
		if differs || all {
			r.recordPeer(p, known, standing, all)
		}
		if differs || sample {
			r.recordCounts(p, known, all)
		}
	}
	// With empty tables, a slot is freed in the batch that removes its peer.
	for slot, p := range e.slots {
		if p == nil && slot < len(r.slots) && r.slots[slot].config != nil {
			r.slots[slot] = recordedPeer{sources: r.slots[slot].sources}
			r.add(true, record.PeerTable.Key(record.Slot(slot)), nil)
		}
	}
}

func (r *peerRecorder) pollServer(all bool) {
	e := r.engine
	if r.config != nil && r.config != e.config {
		r.reviewDue, r.due = true, true
		r.untilSettled(&r.revisions)
	}
	if r.config != nil && r.draining != e.settings.Drain {
		r.event(record.Event{Kind: record.Drain, Text: map[bool]string{true: "on", false: "off"}[e.settings.Drain]})
		r.untilSettled(&r.drains)
	}
	r.config, r.draining = e.config, e.settings.Drain
	server := record.Server{ASN: e.config.ASN, RouterID: e.config.RouterID, Revision: r.revision, Settling: r.reviewDue}
	if server != r.server || all {
		r.add(server != r.server, record.ServerTable.First(), server.Append(r.value[:0]))
		r.server = server
	}
}

func (r *peerRecorder) untilSettled(count *int) {
	*count++
	r.engine.Control().WhenSettled(func() { *count-- })
}

func (r *peerRecorder) standingOf(p *peer) record.Standing {
	s := record.Standing{Removed: p.removed, Up: p.session != nil && !p.session.closing, Sending: p.sending()}
	if p.source == nil {
		return s
	}
	s.Source = r.number(p.source)
	for f := range route.Family(route.NumFamilies) {
		if generation, restarting := p.source.Restart(f); restarting {
			s.Restarting, s.Generation[f] = s.Restarting.With(f), generation
		}
	}
	return s
}

func (r *peerRecorder) recordPeer(p *peer, known *recordedPeer, standing record.Standing, all bool) {
	e, cfg := r.engine, p.config
	if known.session != nil && known.session != p.session {
		known.since = e.now.UnixMicro()
		r.event(record.Event{Kind: record.SessionDown, Peer: known.config.Address, Text: known.ended})
	}
	if known.config != nil && known.config.Address != cfg.Address {
		known.since, known.ended = 0, ""
	}
	if p.session != nil && known.session != p.session {
		known.since, known.ended = p.session.Established.UnixMicro(), ""
		if known.config != nil { // otherwise the session is older than the recorder
			r.event(record.Event{Kind: record.SessionUp, Peer: cfg.Address})
		}
	}
	known.config, known.session, known.standing = cfg, p.session, standing

	next := record.Peer{
		Address: cfg.Address, ASN: cfg.ASN, Type: cfg.Type, Group: cfg.Group, Description: cfg.Description,
		Standing: standing, Since: known.since, Ended: known.ended,
	}
	if chain := p.target.Chain; chain != nil {
		r.value = r.value[:0]
		for rule := range chain.Rules() {
			r.value = record.Rule{Name: rule.String(), Reason: rule.Reason, Accepts: rule.Accepts()}.Append(r.value)
		}
		next.Rules = record.Rules(r.value)
	}
	if s := p.latest; s != nil {
		next.Local, next.Remote, next.RouterID, next.HoldTime = s.Local, s.Remote, s.RouterID, s.HoldTime
		next.Families, next.AddPathIn, next.AddPathOut, next.GracefulRestart = s.Families, s.AddPathIn, s.AddPathOut, s.Restart.Enabled
	}
	r.value = next.Append(r.value[:0])
	if changed := string(r.value) != known.value; changed || all {
		known.value = string(r.value)
		r.add(changed, record.PeerTable.Key(p.slot), r.value)
	}
}

func (r *peerRecorder) recordCounts(p *peer, known *recordedPeer, all bool) {
	var status PeerStatus
	p.describe(&status)
	counts := record.Counts{ExportRejected: status.ExportRejected}
	for view := range counts.Routes {
		counts.Routes[view] = status.Routes[view]
	}
	if changed := counts != known.counts; changed || all {
		known.counts = counts
		r.add(changed, record.CountTable.Key(p.slot), counts.Append(r.value[:0]))
	}
}
