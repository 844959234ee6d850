package api

import (
	"context"
	"net/netip"
	"time"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/internal/registry/keeper"
	"github.com/ribglass/ribglass/speaker"
)

func (s *service) GetStatus(ctx context.Context, request *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	whole, err := s.speaker.Status(ctx)
	if err != nil {
		return nil, err
	}
	peers, err := s.speaker.Peers(ctx)
	if err != nil {
		return nil, err
	}
	cfg, file := s.transactions.Config(), s.transactions.CheckFile()
	reply := &pb.GetStatusResponse{
		Version: s.version, Asn: cfg.ASN, RouterId: cfg.RouterID.String(), Listen: each(s.speaker.Addrs(), netip.AddrPort.String),
		Started: timeToProto(whole.Started), Revision: revisionToProto(s.transactions.Current()), Durable: s.transactions.Durable(),
		Draining: whole.Draining, Peers: uint32(len(peers)), Prefixes: whole.LocRIB.Total(), Paths: whole.Paths.Total(),
		Discontinuity: timeToProto(whole.Discontinuity), Holding: whole.Holding,
		DiffersFromFile: file.Difference != "", FileDifference: validText(file.Difference),
		ReloadFailed: timeToProto(file.Failure.Time), ReloadError: validText(file.Failure.Error),
		LastReload: timeToProto(file.LastReload.Time), LastReloadRefused: file.LastReload.Refused,
	}
	if s.process != nil {
		count, failure := s.process.Restarts()
		reply.Restarts, reply.RestartError = count, validText(failure)
	}
	fetched := &keeper.Report{}
	if s.registries != nil {
		fetched = s.registries()
	}
	reply.Registries = registriesToProto(fetched)
	if request.GetWithChecks() {
		reply.Checks = (&inspection{service: s, ctx: ctx, now: time.Now(), cfg: cfg, peers: peers, file: file, fetched: fetched}).run()
	}
	for _, p := range peers {
		if p.Session != nil {
			reply.Established++
		}
	}
	return reply, nil
}

func (s *service) ListStations(ctx context.Context, _ *pb.ListStationsRequest) (*pb.ListStationsResponse, error) {
	stations, err := s.speaker.Stations(ctx)
	return &pb.ListStationsResponse{Stations: each(stations, func(station speaker.StationStatus) *pb.Station {
		out := &pb.Station{
			Name: station.Config.Name, Address: stationAddress(station.Config), State: station.State, Since: timeToProto(station.Since),
			Lag: station.Lag, Bytes: station.Bytes, Bounces: station.Bounces, LastError: validText(station.LastError),
			Collector: station.Config.Collector, Shard: station.Config.Shard.String(),
			Peers: each(station.Peers(), netip.Addr.String), OmittedRoutes: station.Omitted,
		}
		for view := range station.Config.Views.All() {
			out.Views = append(out.Views, pb.View(view)+1)
		}
		return out
	})}, err
}

func stationAddress(station *config.Station) string {
	if station.Passive() {
		return station.Listen.String()
	}
	return station.Address
}

func (s *service) ListCaches(context.Context, *pb.ListCachesRequest) (*pb.ListCachesResponse, error) {
	return &pb.ListCachesResponse{Caches: each(s.speaker.Caches(), cacheToProto)}, nil
}

func cacheToProto(c rpki.CacheStatus) *pb.Cache {
	out := &pb.Cache{
		Address: validText(c.Address), File: c.File, Up: c.Up, Error: validText(c.Error), Vrps: uint32(c.VRPs), Serial: c.Serial,
		Updated: timeToProto(c.Updated), Expires: timeToProto(c.Expires), ExpiredVrps: uint32(c.Expired), Aspas: uint32(c.ASPAs),
	}
	if !c.File && !c.Updated.IsZero() {
		out.RtrVersion = new(uint32(c.Version))
	}
	return out
}

func (s *service) ListGauges(ctx context.Context, request *pb.ListGaugesRequest) (*pb.ListGaugesResponse, error) {
	peers, err := s.peers(request.GetPeers()...)
	if err != nil {
		return nil, err
	}
	reports, err := s.speaker.Gauges(ctx, peers...)
	return &pb.ListGaugesResponse{Reports: each(reports, func(r speaker.Report) *pb.Report {
		return &pb.Report{Peer: addressText(r.Peer), Gauges: each(r.Gauges, gaugeToProto), Discontinuity: timeToProto(r.Discontinuity)}
	})}, err
}

func gaugeToProto(g speaker.Gauge) *pb.Gauge {
	out := &pb.Gauge{Type: uint32(g.Type), Name: g.Name, Counter: g.Counter, Value: g.Value}
	if g.PerFamily {
		out.Family = familyToProto(g.Family)
	}
	return out
}
