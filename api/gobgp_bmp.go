package api

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"strings"
	"time"

	gobgp "github.com/osrg/gobgp/v3/api"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

func (g *gobgpService) ListBmp(_ *gobgp.ListBmpRequest, stream gobgp.GobgpApi_ListBmpServer) error {
	stations, err := g.native.speaker.Stations(stream.Context())
	if err != nil {
		return err
	}
	for _, station := range stations {
		// The client reads an uptime of zero as never, and compares the two times.
		state := &gobgp.ListBmpResponse_BmpStation_State{Uptime: &timestamppb.Timestamp{}, Downtime: &timestamppb.Timestamp{}}
		if station.State == "up" || station.State == "dumping" {
			state.Uptime = timestamppb.New(station.Since)
		} else if station.Bytes > 0 {
			state.Uptime, state.Downtime = timestamppb.New(station.Since), timestamppb.New(station.Since)
		}
		host, port := splitAddress(stationAddress(station.Config))
		conf := &gobgp.ListBmpResponse_BmpStation_Conf{Address: host, Port: port}
		if err := stream.Send(&gobgp.ListBmpResponse{Station: &gobgp.ListBmpResponse_BmpStation{Conf: conf, State: state}}); err != nil {
			return err
		}
	}
	return nil
}

// gobgpViews has no Adj-RIB-Out, for which GoBGP has no value. A collector that
// asks for "all" may not expect it, so it is left out there too.
var gobgpViews = map[gobgp.AddBmpRequest_MonitoringPolicy][]route.View{
	gobgp.AddBmpRequest_PRE:   {route.AdjInPre},
	gobgp.AddBmpRequest_POST:  {route.AdjInPost},
	gobgp.AddBmpRequest_BOTH:  {route.AdjInPre, route.AdjInPost},
	gobgp.AddBmpRequest_LOCAL: {route.LocRIB},
	gobgp.AddBmpRequest_ALL:   {route.AdjInPre, route.AdjInPost, route.LocRIB},
}

func gobgpStationAddress(host string, port uint32) string {
	const defaultPort = 11019
	return net.JoinHostPort(host, fmt.Sprint(cmp.Or(port, defaultPort)))
}

func (g *gobgpService) AddBmp(ctx context.Context, request *gobgp.AddBmpRequest) (*emptypb.Empty, error) {
	views, known := gobgpViews[request.GetPolicy()]
	if !known {
		return nil, invalid("there is no monitoring policy %d", request.GetPolicy())
	}
	address := gobgpStationAddress(request.GetAddress(), request.GetPort())
	if station := g.stationAt(address); station != nil {
		return nil, status.Errorf(codes.AlreadyExists, "station %s has the address %s", station.Name, address)
	}
	interval := "off"
	if seconds := request.GetStatisticsTimeout(); seconds != 0 {
		interval = (time.Duration(seconds) * time.Second).String()
	}
	value, err := json.Marshal(struct {
		Address  string   `json:"address"`
		Views    []string `json:"views"`
		Interval string   `json:"stats-interval"`
	}{address, each(views, route.View.String), interval})
	if err != nil {
		return nil, err
	}
	name := "bmp-" + strings.NewReplacer(":", "-", "[", "", "]", "").Replace(address)
	return g.edit(ctx, transaction.Edit{Action: transaction.Add, Kind: config.KindStation, Name: name, Value: string(value)})
}

func (g *gobgpService) DeleteBmp(ctx context.Context, request *gobgp.DeleteBmpRequest) (*emptypb.Empty, error) {
	address := gobgpStationAddress(request.GetAddress(), request.GetPort())
	station := g.stationAt(address)
	if station == nil {
		return nil, status.Errorf(codes.NotFound, "no station has the address %.80s", address)
	}
	return g.edit(ctx, transaction.Edit{Action: transaction.Delete, Kind: config.KindStation, Name: station.Name})
}

func (g *gobgpService) stationAt(address string) *config.Station {
	stations := g.native.transactions.Config().Stations
	for i := range stations {
		if stationAddress(&stations[i]) == address {
			return &stations[i]
		}
	}
	return nil
}
