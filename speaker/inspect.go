package speaker

import (
	"context"

	"github.com/ribglass/ribglass/internal/core/gauge"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

var stateNames = [...]string{
	session.Idle: "idle", session.Connect: "connect", session.Active: "active",
	session.OpenSent: "open-sent", session.OpenConfirm: "open-confirm", session.Established: "established",
}

// Status describes the speaker as a whole.
func (s *Speaker) Status(ctx context.Context) (Status, error) {
	status := Status{Started: s.started}
	err := s.do(ctx, func(e *engine) {
		status.Draining, status.Discontinuity = e.settings.Drain, e.discontinuity
		status.Holding = e.startup.holding()
		for f := range route.AllFamilies.All() {
			totals := e.rib.Totals(f)
			status.LocRIB[f], status.Paths[f] = uint64(totals.Routes), uint64(totals.Accepted)
		}
	})
	return status, err
}

// Caches describes the sources of VRPs.
func (s *Speaker) Caches() []rpki.CacheStatus { return s.rpki.Status() }

// Peers describes every configured peer, in the configuration's order.
func (s *Speaker) Peers(ctx context.Context) ([]PeerStatus, error) {
	var statuses []PeerStatus
	err := s.do(ctx, func(e *engine) {
		statuses = make([]PeerStatus, len(e.config.Peers))
		for i := range statuses {
			e.describe(e.peers[e.config.Peers[i].Address], &statuses[i])
		}
	})
	for i := range statuses {
		status := &statuses[i]
		known, _ := s.sessions.Status(status.Config.Address)
		status.Disabled, status.Since, status.Flaps = known.Disabled, known.Since, uint64(known.Flaps)
		status.LastError, status.ShutdownMessage = known.LastError, known.ShutdownMessage
		status.Sent, status.Received = Messages(known.Sent), Messages(known.Received)
		// The tables and the sessions were asked at different moments; the tables decide.
		status.State = stateNames[min(known.State, session.OpenConfirm)]
		if status.Session != nil {
			status.State = stateNames[session.Established]
		}
	}
	return statuses, err
}

func (e *engine) describe(p *peer, status *PeerStatus) {
	status.Config, status.Attributes, status.Discontinuity = p.config, p.attributeCounters(), p.discontinuity
	if l := p.link; l != nil && !l.ending {
		status.Session = &SessionFacts{
			Local: l.Local, Remote: l.Remote, RouterID: l.RouterID, HoldTime: l.HoldTime,
			Families: l.Families, AddPathIn: l.AddPathIn, AddPathOut: l.AddPathOut,
			GracefulRestart: l.Restart.Enabled, SentOpen: l.SentOpen, ReceivedOpen: l.ReceivedOpen,
		}
	}
	var r gauge.Readings
	e.readPeer(p, &r)
	for f := range route.AllFamilies.All() {
		in, out := &r.In[f], &r.Out[f]
		for view, count := range [route.NumViews]int{in.Received, in.Outcomes[rib.Accepted], in.Best, out.Offered, out.Sent} {
			status.Routes[view][f] = uint64(count)
		}
		status.ImportRejected[f] = uint64(in.Received - in.Outcomes[rib.Accepted])
		status.ExportRejected[f] = uint64(out.Rejected + out.TooLong)
	}
}
