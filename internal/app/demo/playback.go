package demo

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// Both are documentation numbers (RFC 5398) that real paths should not hold.
const (
	playbackASN = 65551
	standInASN  = 65550
)

// progressStep is the number of entries between two reports.
const progressStep = 1024

// A playback feeds a dump to the members, and keeps count.
type playback struct {
	members   map[recordedPeer]*member
	byAddress map[netip.Addr][]recordedPeer

	announced, withdrawn, losses int
	skipped                      mrt.Skips
	mislabelled                  int // UPDATEs with path identifiers under a plain subtype

	// scanner has the same settings as the server's, to predict what the server will refuse.
	scanner route.Scanner
	batch   route.Batch
}

// PlayDump starts an exchange with one member for each peer that announces a
// route in an MRT dump, and plays the dump as fast as the speaker takes it. It
// returns when the station holds the outcome. The caller closes the Exchange.
// With a stateDir, the server keeps an archive there.
func PlayDump(ctx context.Context, dump io.ReadSeeker, stateDir string, log *logrus.Logger, report func(Progress)) (*Exchange, error) {
	found, err := summarize(ctx, dump, func(entries int) {
		if entries%progressStep == 0 {
			report(Progress{Stage: "reading", Done: entries})
		}
	})
	if err != nil {
		return nil, err
	}
	p, members := newPlayback(found.peers)
	e, err := start(ctx, playbackASN, "", members, stateDir, log)
	if err != nil {
		return nil, err
	}
	e.playback = p
	progress := Progress{Stage: "playing", Total: found.entries}
	e.onWait = func() {
		progress.Held = e.held()
		report(progress)
	}
	cutOff, err := eachEntry(ctx, dump, func(entry *mrt.Entry) error {
		progress.Done++
		if progress.Done%progressStep == 0 {
			e.onWait()
		}
		return p.play(ctx, entry)
	})
	if cutOff != nil {
		// The error names the offset itself.
		p.skipped = append(p.skipped, mrt.Skip{Reason: cutOff.Error(), Count: 1, First: -1})
	}
	if err == nil {
		progress.Stage = "finishing"
		err = e.complete(ctx)
	}
	e.onWait = nil
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

func newPlayback(peers []recordedPeer) (*playback, []*member) {
	p := &playback{
		members: map[recordedPeer]*member{}, byAddress: map[netip.Addr][]recordedPeer{},
		scanner: route.Scanner{Families: route.AllFamilies, AddPath: route.AllFamilies, ExtendedNextHop: true, KeepZeroAS: true},
	}
	var members []*member
	for i, peer := range peers {
		m := &member{name: peer.address.String(), address: memberAddress(i), asn: peer.asn, importPolicy: "accept-all", exportPolicy: "accept-all"}
		switch peer.asn {
		case 0, route.ASTrans, 65535, 1<<32 - 1, playbackASN: // no external peer can have these
			m.asn = standInASN
		}
		p.members[peer], p.byAddress[peer.address] = m, append(p.byAddress[peer.address], peer)
		members = append(members, m)
	}
	return p, members
}

func (p *playback) play(ctx context.Context, entry *mrt.Entry) error {
	switch {
	case entry.Kind == mrt.StateChange:
		return p.changeState(ctx, entry)
	case entry.Sent && len(entry.Updates) > 0:
		p.skipped.Add(entry, "an UPDATE that the recording router sent, not received")
		return nil
	case entry.Problem != "":
		p.skipped.Add(entry, entry.Problem)
	}
	if entry.Mislabelled {
		p.mislabelled++
	}
	m := p.members[recordedPeer{entry.Peer.Address, entry.Peer.ASN}]
	for _, update := range entry.Updates {
		if m == nil { // it never announces, so it has nothing to withdraw
			p.withdrawn += len(update.Routes)
			continue
		}
		if err := m.connect(ctx); err != nil {
			return err
		}
		if err := m.queue(p.pack(m, entry, update)); err != nil {
			return err
		}
	}
	return nil
}

// pack encodes an update. An announcement that is invalid from an external peer is
// counted, and becomes a withdrawal as in RFC 7606.
func (p *playback) pack(m *member, entry *mrt.Entry, update route.Update) []byte {
	if update.Kind != route.Announce {
		p.withdrawn += len(update.Routes)
		return m.pack(update)
	}
	longest := route.Prefix{Family: update.Family, Bits: uint8(update.Family.MaxBits())}
	problem := "the attributes do not fit a BGP message"
	if route.Fits(update.Family, update.Attrs, longest, memberFormat, maxMessageSize) {
		messages := m.pack(update)
		problem = p.refusal(messages)
		if problem == "" {
			p.announced += len(update.Routes)
			return messages
		}
	}
	p.skipped.Add(entry, problem)
	update.Kind = route.Withdraw
	return m.pack(update)
}

// refusal returns why the server would refuse the messages, or "". It checks only the
// first, because all have the same attributes.
func (p *playback) refusal(messages []byte) string {
	p.batch.Reset()
	if err := p.scanner.Scan(messages[:binary.BigEndian.Uint16(messages[16:])], &p.batch); err != nil {
		return err.Error()
	}
	for _, fault := range p.batch.Faults {
		if fault.Action == route.TreatAsWithdraw {
			return fault.Reason
		}
	}
	return ""
}

func (p *playback) changeState(ctx context.Context, entry *mrt.Entry) error {
	for _, peer := range p.byAddress[entry.Peer.Address] {
		// A state change may lack the AS number, or have only two octets for it.
		if asn := entry.Peer.ASN; asn != peer.asn && asn != 0 && asn != route.ASTrans && peer.asn != route.ASTrans {
			continue
		}
		var err error
		if m := p.members[peer]; entry.EndsSession() && m.conn != nil {
			p.losses++
			err = m.leave(ctx)
		} else if entry.NewState == mrt.Established {
			err = m.connect(ctx)
		}
		if err != nil {
			return fmt.Errorf("playing the record at byte %d: %w", entry.Offset, err)
		}
	}
	return nil
}
