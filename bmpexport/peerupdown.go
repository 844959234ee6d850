package bmpexport

import (
	"crypto/sha256"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	inViews  = route.Views(1)<<route.AdjInPre | route.Views(1)<<route.AdjInPost
	outViews = route.Views(1)<<route.AdjOutPre | outPostView
)

// A peerUpGroup is the views that one Peer Up and one Peer Down stand for.
type peerUpGroup struct {
	views route.Views
	flags byte
}

func (w *watch) peerUpGroups() (groups []peerUpGroup) {
	if !w.form.PeerUpPerView || w.views == 0 {
		return []peerUpGroup{{views: w.views}}
	}
	for view := range w.views.All() {
		groups = append(groups, peerUpGroup{route.Views(0).With(view), viewFlags[view]})
	}
	return groups
}

// negotiatedPathIDs returns the families in which any of some views has path identifiers
// of its own.
func (w *watch) negotiatedPathIDs(views route.Views) (families route.Families) {
	if views&inViews != 0 {
		families |= w.peer.AddPathIn
	}
	if views&outViews != 0 {
		families |= w.peer.AddPathOut
	}
	return families
}

// identify completes the parts of a new watch that say how its messages look.
func (s *stream) identify(w *watch) {
	w.header = w.identity
	if w.form.SymmetricPathIDs && !w.form.PeerUpPerView {
		w.paddedPathIDs = w.negotiatedPathIDs(w.views)
	}
	if !w.form.DistinguishSessions || w.peer == nil {
		return
	}
	for other := range s.all() {
		if other.header[peerTypeAt] == peerTypeGlobal && other.peer.RouterID == w.peer.RouterID &&
			w.negotiatedPathIDs(w.views)|other.negotiatedPathIDs(other.views) != 0 {
			// RFC 7854 §4.2 leaves this type's distinguisher to us.
			sum := sha256.Sum256(w.header[addressAt:asnAt])
			w.header[peerTypeAt] = peerTypeLocalInstance
			copy(w.header[addressAt-4:addressAt], sum[:])
			return
		}
	}
}

// peerUpMessages are dated from the start of the session or, for Loc-RIB, of the speaker.
func (s *stream) peerUpMessages(w *watch) (messages []byte) {
	e, p := s.exporter, w.peer
	if p == nil {
		open := w.reportedOpen(e.identity.Open(e.config.ASN, e.config.RouterID, w.families), e.config.ASN, w.views)
		return peerUpMessage(w.header, e.started.UnixMicro(), netip.AddrPort{}, netip.AddrPort{}, open, open, tlvTableName, w.names...)
	}
	for _, g := range w.peerUpGroups() {
		// Our own OPEN always has its AS number in four octets.
		sent, received := w.reportedOpen(p.SentOpen, 0, g.views), w.reportedOpen(p.ReceivedOpen, p.ASN, g.views)
		messages = append(messages, peerUpMessage(w.header.with(g.flags), p.Established.UnixMicro(), p.Local, p.Remote, sent, received, tlvAdminLabel, w.names...)...)
	}
	return messages
}

func (s *stream) peerDownMessages(w *watch, reason byte, data []byte) (messages []byte) {
	if w.peer == nil {
		reason, data = reasonLocRIBClosed, nil
		for _, name := range w.names { // if Peer Up had it (RFC 9069 §5.3)
			data = appendTLV(data, tlvTableName, name)
		}
	}
	for _, g := range w.peerUpGroups() {
		messages = append(messages, peerDownMessage(w.header.with(g.flags), s.exporter.now.UnixMicro(), reason, data)...)
	}
	return messages
}
