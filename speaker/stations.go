package speaker

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/route"
)

// stations are the running BMP stations, in the configuration's order.
type stations struct {
	running   []*bmpexport.Station
	listeners listeners
}

type listeners map[netip.AddrPort]net.Listener

func (ls listeners) close() {
	for _, l := range ls {
		_ = l.Close()
	}
}

// bind does what can fail: it reads certificates, and returns the new listeners.
func (ss *stations) bind(cfg *config.Config) (listeners, error) {
	bound := listeners{}
	for i := range cfg.Stations {
		st := &cfg.Stations[i]
		err := bmpexport.CheckTLS(st)
		if err == nil && st.Passive() && ss.listeners[st.Listen] == nil {
			var l net.Listener
			l, err = bmpexport.Listen(st.Listen)
			if err == nil {
				bound[st.Listen] = l
			}
		}
		if err != nil {
			bound.close()
			return nil, fmt.Errorf("station %q: %w", st.Name, err)
		}
	}
	return bound, nil
}

func (ss *stations) configure(cfg *config.Config, exporter *bmpexport.Exporter, bound listeners) {
	kept := map[string]*bmpexport.Station{}
	stop(slices.DeleteFunc(ss.running, func(st *bmpexport.Station) bool {
		next := cfg.Station(st.Config().Name)
		if next == nil || !bmpexport.SameTransport(st.Config(), next) {
			return false
		}
		kept[next.Name] = st
		return true
	}))
	ss.running = nil
	for i := range cfg.Stations {
		next := &cfg.Stations[i]
		if l := ss.listeners[next.Listen]; l != nil {
			bound[next.Listen] = l
			delete(ss.listeners, next.Listen)
		}
		st := kept[next.Name]
		if st == nil {
			st = exporter.NewStation(next, bound[next.Listen])
			st.Start()
		}
		st.SetConfig(next)
		ss.running = append(ss.running, st)
	}
	ss.listeners.close()
	ss.listeners = bound
}

// stop waits for stations together, so their grace periods overlap.
func stop(running []*bmpexport.Station) {
	for _, st := range running {
		st.Stop()
	}
	for _, st := range running {
		<-st.Stop()
	}
}

func (ss *stations) close() {
	stop(ss.running)
	ss.listeners.close()
}

// StationStatus describes one configured BMP station.
type StationStatus struct {
	Config    *config.Station
	State     string // "connecting", "listening", "dumping" or "up"
	Since     time.Time
	Lag       uint64 // routes and messages that it has yet to be sent
	Bytes     uint64
	Bounces   uint64
	LastError string
	Omitted   uint64 // announcements that were too long for its max-message

	peers *[]netip.Addr // a pointer, so that the type stays comparable
}

// Peers returns the peers that are up on the station's stream.
func (s StationStatus) Peers() []netip.Addr {
	if s.peers == nil {
		return nil
	}
	return *s.peers
}

// Stations describes the configured stations.
func (s *Speaker) Stations(ctx context.Context) ([]StationStatus, error) {
	s.applying.Lock()
	running := slices.Clone(s.stations.running)
	s.applying.Unlock()
	statuses := make([]StationStatus, len(running))
	err := s.do(ctx, func(*engine.Engine) {
		for i, st := range running {
			streaming, dumping, lag := s.exporter.Progress(st)
			status, state := st.Status(), "connecting"
			switch {
			case dumping:
				state = "dumping"
			case streaming:
				state = "up"
			case st.Config().Passive():
				state = "listening"
			}
			statuses[i] = StationStatus{
				Config: st.Config(), State: state, Since: status.Since, Lag: uint64(lag),
				Bytes: status.Bytes, Bounces: status.Bounces, LastError: status.LastError,
				peers: new(s.exporter.Watched(st)), Omitted: status.Omitted,
			}
		}
	})
	return statuses, err
}

// WatchOptions selects what a watcher's BMP stream carries. A field's zero
// value selects all.
type WatchOptions struct {
	Views    route.Views
	Families route.Families
	Peers    []netip.Addr
}

// Watch writes a BMP stream to w, as if it were a station: a dump, End-of-RIB markers,
// then changes. It returns when ctx ends, a write fails or the speaker stops. A w that
// blocks delays nobody else.
func (s *Speaker) Watch(ctx context.Context, o WatchOptions, w io.Writer) error {
	cfg := &config.Station{Name: "watch", Views: o.Views, Families: o.Families, Diff: true}
	if cfg.Views == 0 {
		cfg.Views = route.AllViews
	}
	if cfg.Families == 0 {
		cfg.Families = route.AllFamilies
	}
	for _, address := range o.Peers {
		if s.Config().Peer(address) == nil {
			return noPeer(address)
		}
		cfg.Peers = &config.Selector{Addresses: o.Peers}
	}
	if err := s.exporter.Stream(ctx, cfg, w); err != nil {
		return err
	}
	return ErrStopped
}
