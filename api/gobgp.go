package api

import (
	"context"
	"net"
	"strconv"
	"strings"

	gobgp "github.com/osrg/gobgp/v3/api"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/ribglass/ribglass/internal/app/transaction"
)

// gobgpService implements the part of GoBGP's v3 API that applies to ribglass. GoBGP's
// client reads nested messages without checking for nil, so replies fill in all that it
// reads.
type gobgpService struct {
	gobgp.UnimplementedGobgpApiServer
	native *service
}

// nativeFor names what to use in place of a method of GoBGP's.
func nativeFor(method string) string {
	const service = "ribglass.v1.RibglassService"
	switch {
	case method == "ListPath" || method == "GetTable":
		return service + "/ListRoutes (ribglass routes)"
	case strings.Contains(method, "Path"):
		return service + "/AnnounceRoutes and WithdrawRoutes (ribglass announce, ribglass withdraw)"
	case method == "WatchEvent":
		return service + "/WatchRoutes (ribglass watch)"
	case method == "ListRpkiTable":
		return service + "/ListCaches and Explain (ribglass caches, ribglass explain)"
	case strings.HasSuffix(method, "Mrt"):
		return service + "/DumpMrt (ribglass mrt dump)"
	case strings.HasPrefix(method, "List"):
		return service + "/GetConfig (ribglass config)"
	default:
		return service + "/ApplyConfig (ribglass apply)"
	}
}

func unsupported(format string, args ...any) error {
	return status.Errorf(codes.Unimplemented, format, args...)
}

func (g *gobgpService) GetBgp(context.Context, *gobgp.GetBgpRequest) (*gobgp.GetBgpResponse, error) {
	cfg := g.native.transactions.Config()
	global := &gobgp.Global{Asn: cfg.ASN, RouterId: cfg.RouterID.String(), ListenPort: -1}
	for i, address := range g.native.speaker.Addrs() {
		if i == 0 {
			global.ListenPort = int32(address.Port())
		}
		global.ListenAddresses = append(global.ListenAddresses, address.Addr().String())
	}
	if c := cfg.Confederation; c != nil {
		global.Confederation = &gobgp.Confederation{Enabled: true, Identifier: c.ID, MemberAsList: c.Members}
	}
	return &gobgp.GetBgpResponse{Global: global}, nil
}

func splitAddress(address string) (host string, port uint32) {
	host, portText, _ := net.SplitHostPort(address)
	number, _ := strconv.ParseUint(portText, 10, 16)
	return host, uint32(number)
}

func (g *gobgpService) ListRpki(_ *gobgp.ListRpkiRequest, stream gobgp.GobgpApi_ListRpkiServer) error {
	for _, cache := range g.native.speaker.Caches() {
		if cache.File {
			continue
		}
		host, port := splitAddress(cache.Address)
		err := stream.Send(&gobgp.ListRpkiResponse{Server: &gobgp.Rpki{
			Conf: &gobgp.RPKIConf{Address: host, RemotePort: port},
			State: &gobgp.RPKIState{
				Up: cache.Up, Uptime: timeToProto(cache.Updated), Serial: cache.Serial,
				RecordIpv4: uint32(cache.VRPs - cache.IPv6VRPs), RecordIpv6: uint32(cache.IPv6VRPs),
			},
		}})
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *gobgpService) edit(ctx context.Context, edit transaction.Edit) (*emptypb.Empty, error) {
	_, err := g.native.apply(ctx, transaction.Edits(edit), transaction.Options{})
	return &emptypb.Empty{}, err
}
