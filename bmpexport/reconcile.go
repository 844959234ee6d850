package bmpexport

import (
	"slices"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
)

func (s *stream) reconcileAll() { s.reconcile(s.exporter.peers...) }

// reconcile brings the watches of Loc-RIB and some peers into line with the configuration.
// All Peer Downs go first, so that they share one peer-up-pause.
func (s *stream) reconcile(peers ...*Peer) {
	all := slices.Concat([]*Peer{nil}, peers)
	if s.config.LocRIBAfterPeer {
		all = append(all[1:], nil)
	}
	for _, p := range all {
		w := s.watchOf(p)
		if w == nil {
			continue
		}
		if sc, wanted, ready := s.scopeFor(p); !wanted || !ready || !w.equal(&sc) {
			s.takeDown(w, reasonDeconfigured, nil)
			if wanted {
				s.station.bounces.Add(1)
			}
		}
	}
	for _, p := range all {
		w := s.watchOf(p)
		if w == nil {
			sc, wanted, ready := s.scopeFor(p)
			if !wanted || !ready {
				continue
			}
			w = s.bringUp(p, sc)
		}
		w.setMirroring(s.config.MirrorIn, s.config.MirrorOut)
	}
}

// scopeFor returns what the station wants of a peer, or of Loc-RIB for nil, and whether it
// can be sent that now.
func (s *stream) scopeFor(p *Peer) (sc scope, wanted, ready bool) {
	e := s.exporter
	var peer *config.Peer
	if p != nil {
		peer = p.Config
	}
	sc, wanted = scopeOf(e.config, e.policies, s.config, peer)
	if p == nil {
		return sc, wanted, s.anyUp || !s.config.LocRIBAfterPeer
	}
	sc.families &= p.Families
	sc.identity = peerHeader(p.Remote.Addr(), p.ASN, p.RouterID)
	return sc, wanted, p.Changing == 0 || s.config.Diff
}

// refilter follows fresh data in the sets of the station's filter. The views are dumped
// again, and the writer sends only the routes whose verdict has changed.
func (s *stream) refilter() {
	for w := range s.all() {
		if sc, _, _ := s.scopeFor(w.peer); w.filtersDiffer(&sc) {
			w.filter = sc.filter
			s.push(item{kind: filterItem, watch: w, filter: sc.filter})
			w.dump(s.exporter.journal)
		}
	}
}

func (s *stream) bringUp(p *Peer, sc scope) *watch {
	e := s.exporter
	w := &watch{scope: sc, stream: s, peer: p, since: e.journal.End(), began: e.now, applied: sc.filter}
	s.identify(w)
	if p == nil {
		s.locRIB = w
	} else {
		for int(p.Slot) >= len(s.watches) {
			s.watches = append(s.watches, nil)
		}
		s.watches[p.Slot] = w
		p.AddWatchers(1)
	}
	s.anyUp = true
	s.push(item{kind: upItem, watch: w, message: s.peerUpMessages(w)})
	w.begin(e.journal)
	return w
}

func (s *stream) takeDown(w *watch, reason byte, data []byte) {
	s.forget(w)
	s.push(item{kind: downItem, watch: w, message: s.peerDownMessages(w, reason, data)})
}

func (s *stream) forget(w *watch) {
	w.feeds, w.ends = [route.NumViews]journal.Feed{}, [route.NumViews]route.Families{}
	if w.peer == nil {
		s.locRIB = nil
		return
	}
	s.watches[w.peer.Slot] = nil
	w.peer.AddWatchers(-1)
	w.peer.Outbox.Detach(w)
	w.setMirroring(false, false)
}
