package api

import (
	"context"
	"net/netip"
	"slices"

	gobgp "github.com/osrg/gobgp/v3/api"

	"github.com/ribglass/ribglass/internal/core/route"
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
	err := eachRoute(ctx, g.native.speaker, q, nil, 0, func(r speaker.Route) (err error) {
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
		q.Prefix, q.Match, err = parseLookup(lookup.GetPrefix())
		if err != nil {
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
			reply.NumPath++
			if r.RejectedBy == "" {
				reply.NumAccepted++
			}
		}
		return nil
	})
}
