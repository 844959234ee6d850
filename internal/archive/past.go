package archive

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Past is one recorded moment. It holds no file open, and is safe for concurrent use.
type Past struct {
	Time time.Time
	// Repeated says that the clock was set back and showed this time twice. This is the later.
	Repeated bool
	Revision uint32 // the one in force; 0: not known
	ASN      uint32
	RouterID netip.Addr

	archive *Archive
	segment *store.Segment
	moment  moment
}

// At returns a moment that is not after now, or a *store.NotRecordedError.
func (a *Archive) At(ctx context.Context, t, now time.Time) (*Past, error) {
	awaited := t
	if t.After(now) {
		awaited = time.Time{} // it may be recorded all the same, if the clock has been set back
	}
	if err := a.Await(ctx, awaited); err != nil {
		return nil, err
	}
	at, err := a.Timeline().At(t)
	if err != nil && t.After(now) {
		err = &store.NotRecordedError{At: t, Gap: store.Gap{Kind: store.GapFuture}}
	}
	if err != nil {
		return nil, err
	}
	p := &Past{Time: t, Repeated: at.Repeated, archive: a, segment: at.Segment}
	// Chunks after the moment are not read, so damage there does not matter.
	upToNow := *at.Stretch
	upToNow.To = at.Tick
	roster, err := readRoster(ctx, &upToNow)
	if err != nil {
		return nil, p.asGap(err)
	}
	p.moment = moment{roster, at.Tick}
	server := p.moment.server()
	p.Revision, p.ASN, p.RouterID = server.Revision, server.ASN, server.RouterID
	return p, nil
}

// asGap turns damage that has just been found into the gap that it makes.
func (p *Past) asGap(err error) error {
	if errors.Is(err, store.ErrDamaged) {
		if _, missing := p.archive.Timeline().At(p.Time); missing != nil {
			return missing
		}
	}
	return err
}

// HasPeer reports whether a peer was configured.
func (p *Past) HasPeer(address netip.Addr) bool {
	_, found := p.moment.find(address)
	return found
}

// eachLatest calls read with the latest record of each of some keys.
func (p *Past) eachLatest(ctx context.Context, first, last record.Key, read func(*store.Record) (more bool, err error)) error {
	var (
		latest store.Record
		more   = true
	)
	err := scan(ctx, p.segment, store.Range{First: first, Last: last, Until: p.moment.tick}, func(rec *store.Record) (_ bool, err error) {
		if rec.Key != latest.Key && len(latest.Value) > 0 {
			more, err = read(&latest)
		}
		latest.Key, latest.Tick, latest.Value = rec.Key, rec.Tick, append(latest.Value[:0], rec.Value...)
		return more, err
	})
	if err == nil && more && len(latest.Value) > 0 {
		if _, err = read(&latest); err != nil {
			err = p.segment.Damaged(0, err)
		}
	}
	return p.asGap(err)
}

// Peers describes the peers that were configured, with their latest sample of counts.
func (p *Past) Peers(ctx context.Context) ([]engine.PeerStatus, error) {
	counts := map[record.Slot]*record.Counts{}
	err := p.eachLatest(ctx, record.CountTable.First(), record.CountTable.Last(), func(rec *store.Record) (bool, error) {
		counts[rec.Key.Slot()] = new(record.Counts)
		return true, counts[rec.Key.Slot()].Decode(rec.Value)
	})
	var statuses []engine.PeerStatus
	for slot := range p.moment.slots {
		if known := p.moment.peer(record.Slot(slot)); !known.Removed {
			statuses = append(statuses, statusOf(known, counts[record.Slot(slot)]))
		}
	}
	return statuses, err
}

func statusOf(p *peer, counts *record.Counts) engine.PeerStatus {
	status := engine.PeerStatus{
		Config: &config.Peer{Address: p.Address, ASN: p.ASN, Type: p.Type, Group: p.Group, Description: p.Description, Families: p.Families},
		State:  "idle", LastError: p.Ended,
	}
	if p.Since != 0 {
		status.Since = time.UnixMicro(p.Since)
	}
	if p.Up {
		status.State, status.Session = "established", &engine.SessionFacts{
			Local: p.Local, Remote: p.Remote, RouterID: p.RouterID, HoldTime: p.HoldTime,
			Families: p.Families, AddPathIn: p.AddPathIn, AddPathOut: p.AddPathOut, GracefulRestart: p.GracefulRestart,
		}
	}
	if counts == nil {
		return status
	}
	for view := range counts.Routes {
		status.Routes[view] = counts.Routes[view]
	}
	for f := range route.NumFamilies {
		status.ImportRejected[f] = counts.Routes[route.AdjInPre][f] - counts.Routes[route.AdjInPost][f]
	}
	status.ExportRejected = counts.ExportRejected
	return status
}

// LatestSessions calls yield with each configured peer, of which the fields of a session are
// those of its latest.
func (p *Past) LatestSessions(yield func(*record.Peer)) {
	for slot := range p.moment.slots {
		if known := p.moment.peer(record.Slot(slot)); !known.Removed {
			yield(&known.Peer)
		}
	}
}
