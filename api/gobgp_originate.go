package api

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"

	gobgp "github.com/osrg/gobgp/v3/api"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func globalOnly(table gobgp.TableType) error {
	if table != gobgp.TableType_GLOBAL {
		return unsupported("paths can be added to the global table only")
	}
	return nil
}

func (g *gobgpService) AddPath(ctx context.Context, request *gobgp.AddPathRequest) (*gobgp.AddPathResponse, error) {
	if err := globalOnly(request.GetTableType()); err != nil {
		return nil, err
	}
	r, err := parseGobgpPath(request.GetPath(), !request.GetPath().GetIsWithdraw())
	if err != nil {
		return nil, err
	}
	if r.Attrs == nil {
		return &gobgp.AddPathResponse{}, g.native.withdraw(ctx, []speaker.Origination{r})
	}
	// The identifier holds the route's key, so there is nothing to remember.
	uuid, _ := r.Prefix.AppendBinary(binary.BigEndian.AppendUint32(nil, r.PathID))
	return &gobgp.AddPathResponse{Uuid: uuid}, g.native.originate(ctx, []speaker.Origination{r})
}

func (g *gobgpService) DeletePath(ctx context.Context, request *gobgp.DeletePathRequest) (*emptypb.Empty, error) {
	if err := globalOnly(request.GetTableType()); err != nil {
		return nil, err
	}
	var r speaker.Origination
	var err error
	switch uuid := request.GetUuid(); {
	case len(uuid) > 0:
		if len(uuid) <= 4 || r.Prefix.UnmarshalBinary(uuid[4:]) != nil || !r.Prefix.IsValid() {
			return nil, invalid("the uuid is not one that AddPath returned")
		}
		r.PathID = binary.BigEndian.Uint32(uuid)
	case request.GetPath() == nil:
		return &emptypb.Empty{}, g.deleteAll(ctx, request.GetFamily())
	default:
		r, err = parseGobgpPath(request.GetPath(), false)
		if err != nil {
			return nil, err
		}
	}
	return &emptypb.Empty{}, g.native.withdraw(ctx, []speaker.Origination{r})
}

// deleteAll withdraws every originated route of a family, or of all for nil.
func (g *gobgpService) deleteAll(ctx context.Context, family *gobgp.Family) error {
	q := speaker.Query{View: route.AdjInPost}
	if family != nil {
		f, err := parseGobgpFamily(family)
		if err != nil {
			return err
		}
		q.Families = q.Families.With(f)
	}
	var routes []speaker.Origination
	err := eachRoute(ctx, g.native.speaker, q, nil, 0, func(r speaker.Route) error {
		if !r.Source.IsValid() {
			routes = append(routes, speaker.Origination{Prefix: r.Prefix, PathID: r.PathID})
		}
		return nil
	})
	if err != nil {
		return err
	}
	return g.native.withdraw(ctx, routes)
}

// AddPathStream applies each message as it arrives, because `gobgp mrt inject` exits
// without closing its stream and would never see an error. For the same reason, an
// unsupported path is skipped and counted in the log.
func (g *gobgpService) AddPathStream(stream gobgp.GobgpApi_AddPathStreamServer) error {
	ctx := context.WithoutCancel(stream.Context())
	var applied, refused int
	var firstRefusal error
	defer func() {
		log := g.native.audit(ctx).WithField("routes", applied)
		if firstRefusal != nil {
			log = log.WithField("refused", refused).WithError(firstRefusal)
		}
		log.Info("routes originated from a stream")
	}()
	for {
		request, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			if firstRefusal != nil {
				return invalid("%d paths were refused; the first: %s", refused, status.Convert(firstRefusal).Message())
			}
			return stream.SendAndClose(&emptypb.Empty{})
		}
		err = cmp.Or(err, globalOnly(request.GetTableType()))
		if err != nil {
			return err
		}
		var routes []speaker.Origination
		for _, path := range request.GetPaths() {
			if r, err := parseGobgpPath(path, !path.GetIsWithdraw()); err != nil {
				refused, firstRefusal = refused+1, cmp.Or(firstRefusal, err)
			} else {
				routes = append(routes, r)
			}
		}
		if err := g.applyInOrder(ctx, routes); err != nil {
			return err
		}
		applied += len(routes)
	}
}

// applyInOrder withdraws the routes that have no attributes, and originates the rest.
func (g *gobgpService) applyInOrder(ctx context.Context, routes []speaker.Origination) error {
	for len(routes) > 0 {
		run, withdrawing := 1, routes[0].Attrs == nil
		for run < len(routes) && (routes[run].Attrs == nil) == withdrawing {
			run++
		}
		apply := g.native.speaker.Originate
		if withdrawing {
			apply = g.native.speaker.Withdraw
		}
		if err := apply(ctx, routes[:run]...); err != nil && !errors.Is(err, speaker.ErrNotFound) {
			return err
		}
		routes = routes[run:]
	}
	return nil
}
