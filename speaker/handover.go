package speaker

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/bfd"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// ErrRestart, as the cause that ends the context of Run, says that a successor follows at
// once. Handover then returns what that needs.
var ErrRestart = errors.New("the speaker is restarting")

// restartPatience is how long PrepareRestart waits for the end of the last start.
const restartPatience = 10 * time.Second

// A Handover is the state that is neither configuration nor learned from peers. Its JSON
// form goes from one version of the program to the next.
type Handover struct {
	Draining bool          `json:"draining,omitempty"`
	Peers    []handedPeer  `json:"peers,omitempty"`
	Routes   []handedRoute `json:"routes,omitempty"`
	BFD      []handedBFD   `json:"bfd,omitempty"`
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

type handedBFD bfd.Saved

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
		err := s.do(ctx, func(e *engine.Engine) { dropping, waiting = restartCost(e.Inspect()) })
		if err != nil || !waiting.IsValid() {
			return dropping, err
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("%w: peer %v has not been sent its routes since the last start, and a restart now would make it drop the old ones", ErrUnable, waiting)
		}
		pause(ctx, engine.TickInterval)
	}
}

func restartCost(tables engine.Inspector) (dropping []netip.Addr, waiting netip.Addr) {
	for l := range tables.Sessions() {
		switch {
		case !l.Restart.Enabled || tables.Config().SelectionDeferral == 0:
			dropping = append(dropping, l.Address)
		case !l.Restart.Notification && !l.Outbox.Started():
			waiting = l.Address
		}
	}
	return dropping, waiting
}

// Handover may be called only after Run has returned for ErrRestart.
func (s *Speaker) Handover() *Handover {
	tables, now := s.engine.Inspect(), time.Now()
	h := &Handover{Draining: tables.Status().Draining}
	for _, r := range tables.Originated() {
		h.Routes = append(h.Routes, handedRoute{r.Prefix, r.PathID, r.Attrs})
	}
	for _, saved := range s.bfdSessions {
		h.BFD = append(h.BFD, handedBFD(saved))
	}
	stillAwaited := map[netip.Addr]time.Time{}
	awaited, _ := tables.Awaited()
	for _, a := range awaited {
		stillAwaited[a.Address] = a.ReturnBy
	}
	for _, state := range s.peerStates {
		handed := handedPeer{
			Address: state.Address, Disabled: state.Disabled, HeldDown: state.HeldDown, LastError: state.LastError,
			ReturnBy: stillAwaited[state.Address],
		}
		if state.IdleUntil.After(now) {
			handed.IdleUntil = state.IdleUntil
		}
		if ours := tables.Config().Peer(state.Address).GracefulRestart; state.KeptRoutes && ours != nil {
			handed.ReturnBy = now.Add(engine.RestartWait(ours.Time, state.RestartTime))
		}
		h.Peers = append(h.Peers, handed)
	}
	return h
}

// awaited replaces the session record, which may be absent or a moment out of date.
func (h *Handover) awaited(cfg *Config) (awaited []engine.AwaitedPeer) {
	for _, p := range h.Peers {
		if !p.ReturnBy.IsZero() && cfg.SelectionDeferral != 0 {
			awaited = append(awaited, engine.AwaitedPeer{Address: p.Address, ReturnBy: p.ReturnBy})
		}
	}
	return awaited
}

// restore must precede the first configuration, and so the first session.
func (s *Speaker) restore(cfg *Config, from *Handover) {
	for _, saved := range from.BFD {
		s.bfd.Resume(cfg, bfd.Saved(saved))
	}
	for _, p := range from.Peers {
		if cfg.Peer(p.Address) != nil {
			s.sessions.Resume(session.PeerState{
				Address: p.Address, Disabled: p.Disabled, HeldDown: p.HeldDown, IdleUntil: p.IdleUntil,
				KeptRoutes: !p.ReturnBy.IsZero(), LastError: p.LastError,
			})
		}
	}
}

func originateAgain(e *engine.Engine, routes []handedRoute) {
	for some := range slices.Chunk(routes, originateChunk) {
		for _, r := range some {
			e.Control().Originate(route.NLRI{Prefix: route.PrefixFrom(r.Prefix), PathID: r.PathID}, r.Attrs)
		}
		e.Flush()
	}
}
