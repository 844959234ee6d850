package api

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"slices"

	gobgp "github.com/osrg/gobgp/v3/api"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/ribglass/ribglass/internal/route"
	"github.com/ribglass/ribglass/speaker"
)

// tableQuery maps one of GoBGP's tables to a view. Its global table holds every
// accepted path; a route-server client's "local" table is what it is offered.
func (g *gobgpService) tableQuery(table gobgp.TableType, name string, family *gobgp.Family) (q speaker.Query, err error) {
	f, err := parseGobgpFamily(family)
	if err != nil {
		return q, err
	}
	q.Families = q.Families.With(f)
	switch table {
	case gobgp.TableType_GLOBAL:
		q.View = route.AdjInPost
		return q, nil
	case gobgp.TableType_ADJ_IN:
		q.View = route.AdjInPre
	case gobgp.TableType_LOCAL:
		q.View = route.AdjOutPre
	case gobgp.TableType_ADJ_OUT:
		q.View = route.AdjOutPost
	default:
		return q, unsupported("there is no table of type %s", table)
	}
	q.Peer, err = g.native.peer(name)
	return q, err
}

// eachDestination visits the paths of one prefix at a time, the best first.
func (g *gobgpService) eachDestination(ctx context.Context, q speaker.Query, visit func([]speaker.Route) error) error {
	var paths []speaker.Route
	flush := func() error {
		if len(paths) == 0 {
			return nil
		}
		if best := slices.IndexFunc(paths, func(r speaker.Route) bool { return r.Best }); best > 0 {
			paths[0], paths[best] = paths[best], paths[0]
		}
		defer func() { paths = paths[:0] }()
		return visit(paths)
	}
	err := g.native.eachRoute(ctx, q, 0, func(r speaker.Route) (err error) {
		if len(paths) > 0 && paths[0].Prefix != r.Prefix {
			err = flush()
		}
		paths = append(paths, r)
		return err
	})
	if err != nil {
		return err
	}
	return flush()
}

func (g *gobgpService) ListPath(request *gobgp.ListPathRequest, stream gobgp.GobgpApi_ListPathServer) error {
	table, err := g.tableQuery(request.GetTableType(), request.GetName(), request.GetFamily())
	if err != nil {
		return err
	}
	queries, err := lookups(table, request.GetPrefixes())
	if err != nil {
		return err
	}
	binaryOnly := request.GetEnableOnlyBinary()
	forms := pathForms{!binaryOnly, binaryOnly || request.GetEnableNlriBinary(), binaryOnly || request.GetEnableAttributeBinary()}
	for _, q := range queries {
		err := g.eachDestination(stream.Context(), q, func(routes []speaker.Route) error {
			destination := &gobgp.Destination{Prefix: routes[0].Prefix.String()}
			for _, r := range routes {
				path, err := g.pathToGobgp(r, forms)
				if err != nil {
					return err
				}
				destination.Paths = append(destination.Paths, path)
			}
			return stream.Send(&gobgp.ListPathResponse{Destination: destination})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func lookups(table speaker.Query, prefixes []*gobgp.TableLookupPrefix) (queries []speaker.Query, err error) {
	const maxLookups = 1000
	if len(prefixes) > maxLookups {
		return nil, invalid("%d prefixes; the limit is %d", len(prefixes), maxLookups)
	}
	if len(prefixes) == 0 {
		return []speaker.Query{table}, nil
	}
	for _, lookup := range prefixes {
		q := table
		if q.Prefix, q.Match, err = parseLookup(lookup.GetPrefix()); err != nil {
			return nil, err
		}
		switch lookup.GetType() {
		case gobgp.TableLookupPrefix_LONGER:
			q.Match = speaker.MatchMoreSpecific
		case gobgp.TableLookupPrefix_SHORTER:
			q.Match = speaker.MatchExact
			for bits := range q.Prefix.Bits() {
				shorter := q
				shorter.Prefix = netip.PrefixFrom(q.Prefix.Addr(), bits).Masked()
				queries = append(queries, shorter)
			}
		}
		queries = append(queries, q)
	}
	return queries, nil
}

func (g *gobgpService) GetTable(ctx context.Context, request *gobgp.GetTableRequest) (*gobgp.GetTableResponse, error) {
	q, err := g.tableQuery(request.GetTableType(), request.GetName(), request.GetFamily())
	if err != nil {
		return nil, err
	}
	if request.GetTableType() == gobgp.TableType_GLOBAL {
		family, _ := parseGobgpFamily(request.GetFamily())
		whole, err := g.native.speaker.Status(ctx)
		return &gobgp.GetTableResponse{NumDestination: whole.LocRIB[family], NumPath: whole.Paths[family]}, err
	}
	reply := &gobgp.GetTableResponse{}
	return reply, g.eachDestination(ctx, q, func(routes []speaker.Route) error {
		reply.NumDestination++
		for _, r := range routes {
			if reply.NumPath++; r.RejectedBy == "" {
				reply.NumAccepted++
			}
		}
		return nil
	})
}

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
		if r, err = parseGobgpPath(request.GetPath(), false); err != nil {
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
	err := g.native.eachRoute(ctx, q, 0, func(r speaker.Route) error {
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

// AddPathStream applies each message as it comes: `gobgp mrt inject` exits
// without closing its stream, and would never see an error. For the same
// reason a path that cannot be carried is counted in the log and passed over.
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
		if err = cmp.Or(err, globalOnly(request.GetTableType())); err != nil {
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
