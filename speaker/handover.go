package speaker

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// ErrRestart, as the cause that ends the context of Run, says that a successor follows at
// once. Handover then returns what that needs.
var ErrRestart = errors.New("the speaker is restarting")

// restartPatience is how long PrepareRestart waits for the end of the last start.
const restartPatience = 10 * time.Second

// A Handover is the state that is neither configuration nor learnt from peers. Its JSON
// form goes from one version of the program to the next.
type Handover struct {
	Draining bool          `json:"draining,omitempty"`
	Peers    []handedPeer  `json:"peers,omitempty"`
	Routes   []handedRoute `json:"routes,omitempty"`
}

type handedPeer struct {
	Address   netip.Addr `json:"address"`
	Disabled  bool       `json:"disabled,omitempty"`
	HeldDown  bool       `json:"held_down,omitempty"`
	IdleUntil time.Time  `json:"idle_until,omitzero"`
	LastError string     `json:"last_error,omitempty"`
	// ReturnBy is set for a peer that keeps our routes: its table is awaited until then.
	ReturnBy time.Time `json:"return_by,omitzero"`
}

type handedRoute struct {
	Prefix netip.Prefix `json:"prefix"`
	PathID uint32       `json:"path_id,omitempty"`
	Attrs  []byte       `json:"attrs"` // the next hop's length, the next hop, and the other attributes as on the wire
}

// CheckConfig does the checks of New that bind no socket.
func CheckConfig(cfg *Config) error {
	for i := range cfg.Stations {
		if err := bmpexport.CheckTLS(&cfg.Stations[i]); err != nil {
			return fmt.Errorf("station %q: %w", cfg.Stations[i].Name, err)
		}
	}
	_, err := compile(cfg)
	return err
}

// PrepareRestart returns the established peers that would not keep our routes through a
// restart. It fails while the last restart is unfinished for a peer that would drop the
// routes which it still holds from before that (RFC 4724 §4.2).
func (s *Speaker) PrepareRestart(ctx context.Context) (dropping []netip.Addr, err error) {
	for deadline := time.Now().Add(restartPatience); ; {
		var waiting netip.Addr
		err := s.do(ctx, func(e *engine) { dropping, waiting = e.restartCost() })
		if err != nil || !waiting.IsValid() {
			return dropping, err
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("%w: peer %v has not been sent its routes since the last start, and a restart now would make it drop the old ones", ErrUnable, waiting)
		}
		pause(ctx, tickInterval)
	}
}

func (e *engine) restartCost() (dropping []netip.Addr, waiting netip.Addr) {
	for l := range e.links() {
		switch {
		case !l.Restart.Enabled || e.config.SelectionDeferral == 0:
			dropping = append(dropping, l.Address)
		case !l.Restart.Notification && !l.outbox.Started():
			waiting = l.Address
		}
	}
	return dropping, waiting
}

// Handover may be called only after Run has returned for ErrRestart.
func (s *Speaker) Handover() *Handover {
	e, now := s.engine, time.Now()
	h := &Handover{Draining: e.settings.Drain, Routes: e.originated()}
	for _, standing := range s.standings {
		p := e.peers[standing.Address]
		handed := handedPeer{
			Address: standing.Address, Disabled: standing.Disabled, HeldDown: standing.HeldDown, LastError: standing.LastError,
			ReturnBy: e.stillAwaited(standing.Address),
		}
		if standing.IdleUntil.After(now) {
			handed.IdleUntil = standing.IdleUntil
		}
		if ours := p.config.GracefulRestart; standing.KeptRoutes && ours != nil {
			handed.ReturnBy = now.Add(restartWait(ours.Time, standing.RestartTime))
		}
		h.Peers = append(h.Peers, handed)
	}
	return h
}

// stillAwaited returns by when a peer must return from the last restart, or zero.
func (e *engine) stillAwaited(address netip.Addr) time.Time {
	at := slices.IndexFunc(e.startup.awaited, func(a awaitedPeer) bool { return a.address == address })
	if at < 0 || e.startup.deferUntil.IsZero() {
		return time.Time{}
	}
	return e.startup.awaited[at].returnBy
}

func (e *engine) originated() (routes []handedRoute) {
	var attrs copier
	for all := (cursor{done: e.local.Routes() == 0}); !all.done; {
		all.turn(e.rib, func(id rib.PrefixID, prefix route.Prefix) int {
			for _, path := range e.rib.Paths(id) {
				if e.rib.Source(path.Source) == e.local {
					routes = append(routes, handedRoute{prefix.Netip(), path.RemoteID, attrs.copy(e.rib, path.Pre)})
				}
			}
			return 0
		})
	}
	return routes
}

// awaited replaces the session record, which may be absent or a moment out of date.
func (h *Handover) awaited(cfg *Config) (awaited []awaitedPeer) {
	for _, p := range h.Peers {
		if !p.ReturnBy.IsZero() && cfg.SelectionDeferral != 0 {
			awaited = append(awaited, awaitedPeer{p.Address, p.ReturnBy})
		}
	}
	return awaited
}

// restore must precede the first configuration, and so the first session.
func (s *Speaker) restore(cfg *Config, from *Handover) {
	s.engine.settings.Drain = from.Draining
	for _, p := range from.Peers {
		if cfg.Peer(p.Address) != nil {
			s.sessions.Resume(session.Standing{
				Address: p.Address, Disabled: p.Disabled, HeldDown: p.HeldDown, IdleUntil: p.IdleUntil,
				KeptRoutes: !p.ReturnBy.IsZero(), LastError: p.LastError,
			})
		}
	}
}

func (e *engine) originateAgain(routes []handedRoute) {
	for some := range slices.Chunk(routes, slice) {
		for _, r := range some {
			e.rib.Announce(e.local, r.Attrs, []route.NLRI{{Prefix: route.PrefixFrom(r.Prefix), PathID: r.PathID}})
		}
		e.flush()
	}
}
