package api

import (
	"context"
	"net/netip"
	"sync"
	"time"

	gobgp "github.com/osrg/gobgp/v3/api"
	"golang.org/x/sync/errgroup"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/speaker"
)

// peerPollInterval is how often a watcher of peers looks at their states.
const peerPollInterval = 250 * time.Millisecond

var gobgpWatchedViews = map[gobgp.WatchEventRequest_Table_Filter_Type]route.View{
	gobgp.WatchEventRequest_Table_Filter_BEST:        route.LocRIB,
	gobgp.WatchEventRequest_Table_Filter_ADJIN:       route.AdjInPre,
	gobgp.WatchEventRequest_Table_Filter_POST_POLICY: route.AdjInPost,
}

func (g *gobgpService) WatchEvent(request *gobgp.WatchEventRequest, stream gobgp.GobgpApi_WatchEventServer) error {
	filters := request.GetTable().GetFilters()
	if (request.GetPeer() == nil && len(filters) == 0) || len(filters) > len(gobgpWatchedViews) {
		return invalid("ask for peers, or for up to %d table filters", len(gobgpWatchedViews))
	}
	var sending sync.Mutex
	send := func(response *gobgp.WatchEventResponse) error {
		sending.Lock()
		defer sending.Unlock()
		return stream.Send(response)
	}
	var watchers []watcher
	for _, filter := range filters {
		w, err := g.tableWatcher(filter, int(request.GetBatchSize()), send)
		if err != nil {
			return err
		}
		watchers = append(watchers, w)
	}
	group, ctx := errgroup.WithContext(stream.Context())
	for _, w := range watchers {
		group.Go(func() error { return w.run(ctx, g.native.speaker) })
	}
	if request.GetPeer() != nil {
		group.Go(func() error { return g.watchPeers(ctx, send) })
	}
	return group.Wait()
}

func (g *gobgpService) tableWatcher(filter *gobgp.WatchEventRequest_Table_Filter, maxPaths int, send func(*gobgp.WatchEventResponse) error) (watcher, error) {
	view, known := gobgpWatchedViews[filter.GetType()]
	if !known || filter.GetPeerGroup() != "" {
		return watcher{}, unsupported("a filter's type is BEST, ADJIN or POST_POLICY, and it names no peer group")
	}
	w := watcher{options: speaker.WatchOptions{Views: route.Views(0).With(view)}}
	if !filter.GetInit() {
		w.skipSnapshot = w.options.Views
	}
	if filter.GetPeerAddress() != "" && view != route.LocRIB {
		peer, err := g.native.peer(filter.GetPeerAddress())
		if err != nil {
			return w, err
		}
		w.options.Peers = []netip.Addr{peer}
	}
	out := &batch[*gobgp.Path]{send: func(paths []*gobgp.Path) error {
		return send(&gobgp.WatchEventResponse{Event: &gobgp.WatchEventResponse_Table{Table: &gobgp.WatchEventResponse_TableEvent{Paths: paths}}})
	}}
	w.onIdle = out.flush
	w.onUpdate = func(m *collector.Monitoring, update route.Update) error {
		for _, nlri := range update.Routes {
			r := speaker.Route{Prefix: nlri.Prefix.Netip(), PathID: nlri.PathID, Source: m.Address, Attrs: update.Attrs, Time: m.Time}
			r.Best = view == route.LocRIB && update.Kind == route.Announce
			path, err := g.pathToGobgp(r, pathForms{messages: true})
			if err == nil {
				err = out.add(path, update.Attrs)
			}
			if err == nil && len(out.items) == maxPaths {
				err = out.flush()
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	return w, nil
}

// watchPeers reports each peer once, then whenever its state differs.
func (g *gobgpService) watchPeers(ctx context.Context, send func(*gobgp.WatchEventResponse) error) error {
	report := func(kind gobgp.WatchEventResponse_PeerEvent_Type, peer *gobgp.Peer) error {
		return send(&gobgp.WatchEventResponse{Event: &gobgp.WatchEventResponse_Peer{Peer: &gobgp.WatchEventResponse_PeerEvent{Type: kind, Peer: peer}}})
	}
	poll := time.NewTicker(peerPollInterval)
	defer poll.Stop()
	var before map[netip.Addr]speaker.PeerStatus
	for kind := gobgp.WatchEventResponse_PeerEvent_INIT; ; kind = gobgp.WatchEventResponse_PeerEvent_STATE {
		peers, err := g.native.speaker.Peers(ctx)
		if err != nil {
			return err
		}
		now := make(map[netip.Addr]speaker.PeerStatus, len(peers))
		for _, p := range peers {
			now[p.Config.Address] = p
		}
		for address, p := range before {
			if _, stays := now[address]; !stays {
				p.State, p.Session = "idle", nil
				peers = append(peers, p)
			}
		}
		for _, p := range peers {
			if old := before[p.Config.Address]; old.State != p.State || old.Disabled != p.Disabled || old.Flaps != p.Flaps {
				if err := report(kind, g.peerToGobgp(p)); err != nil {
					return err
				}
			}
		}
		if before == nil {
			if err := report(gobgp.WatchEventResponse_PeerEvent_END_OF_INIT, &gobgp.Peer{Conf: &gobgp.PeerConf{}, State: &gobgp.PeerState{}}); err != nil {
				return err
			}
		}
		before = now
		select {
		case <-poll.C:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
