package web

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strconv"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

type birdseyeRoute struct {
	birdRoute
	BGP birdseyeBGP `json:"bgp"`
}

type birdseyeBGP struct {
	birdAttrs
	MED *uint32 `json:"med,omitempty"`
}

type birdseyeListing = routeStream[*birdseyeAnswer, birdseyeRoute]

// A birdseyeSelector returns the queries that together list the routes under a name.
type birdseyeSelector func(names *birdseyeNames, name string) ([]speaker.Query, error)

// receivedFrom selects what BIRD's protocol holds under IXP Manager: accepted and rejected routes.
func (b birdseye) receivedFrom(p *config.Peer) []speaker.Query {
	rejected := b.query(route.AdjInPre, p.Address)
	rejected.Rejected = true
	return []speaker.Query{b.query(route.AdjInPost, p.Address), rejected}
}

func (b birdseye) query(view route.View, peer netip.Addr) speaker.Query {
	return speaker.Query{View: view, Peer: peer, Families: route.Families(0).With(b.family)}
}

// received merges the peers that a name may mean. That is right for the page of filtered
// prefixes, which merges all of a member's sessions itself.
func (b birdseye) received(names *birdseyeNames, name string) (queries []speaker.Query, err error) {
	peers, err := names.find(protocolPrefix, name)
	for _, p := range peers {
		queries = append(queries, b.receivedFrom(p)...)
	}
	return queries, err
}

func (b birdseye) exported(names *birdseyeNames, name string) ([]speaker.Query, error) {
	p, err := names.findOne(protocolPrefix, name)
	if err != nil {
		return nil, err
	}
	return []speaker.Query{b.query(route.AdjOutPost, p.Address)}, nil
}

func (b birdseye) table(names *birdseyeNames, name string) ([]speaker.Query, error) {
	// IXP Manager asks for "master" unless the router's software is set to BIRD 2.
	if name == "master" || name == b.masterTable() {
		return []speaker.Query{b.query(route.AdjInPost, netip.Addr{})}, nil
	}
	p, err := names.findOne(tablePrefix, name)
	if err != nil {
		return nil, err
	}
	return append(b.receivedFrom(p), b.query(route.AdjOutPost, p.Address)), nil
}

func (b birdseye) newListing(r *http.Request, selector birdseyeSelector) (*birdseyeListing, error) {
	names, asn := b.names(), b.speaker.Config().ASN
	queries, err := selector(names, r.PathValue("name"))
	if err != nil {
		return nil, err
	}
	return &birdseyeListing{b.newAnswer(), queries, func(row *birdseyeRoute, q *speaker.Query, r *speaker.Route) bool {
		row.fill(names, r)
		if q.View != route.AdjOutPost { // which is shown as the peer has it
			row.BGP.annotate(asn, q.View, r)
		}
		return true
	}}, nil
}

func (row *birdseyeRoute) fill(names *birdseyeNames, r *speaker.Route) {
	row.birdRoute, row.BGP.MED = birdRouteOf(r), nil
	row.BGP.fill(r.Attrs)
	row.Gateway, row.LearntFrom, row.Age = row.BGP.NextHop, r.Source, birdseyeTime(r.Time)
	if name := names.of[r.Source]; name != "" {
		row.FromProtocol = protocolPrefix + name
	}
	if med, ok := r.Attrs.MED(); ok {
		row.BGP.MED = new(med)
	}
}

func (b birdseye) list(selector birdseyeSelector) http.HandlerFunc {
	return stream(b.site, func(ctx context.Context, r *http.Request) (*birdseyeListing, error) {
		l, err := b.newListing(r, selector)
		if err != nil {
			return nil, err
		}
		now, err := b.snapshots.get(ctx)
		if err != nil {
			return nil, err
		}
		if n := b.count(now, l.queries); n > birdseyeMaxRoutes {
			return nil, &failure{http.StatusForbidden, fmt.Sprintf("%d routes are more than the limit of %d for a list: look up a prefix", n, birdseyeMaxRoutes)}
		}
		return l, nil
	})
}

func (b birdseye) count(now *snapshot, queries []speaker.Query) (n uint64) {
	for _, q := range queries {
		i := slices.IndexFunc(now.peers, func(p speaker.PeerStatus) bool { return p.Config.Address == q.Peer })
		switch {
		case !q.Peer.IsValid():
			n += now.Paths[b.family]
		case i < 0:
		case q.Rejected:
			n += now.peers[i].ImportRejected[b.family]
		default:
			n += now.peers[i].Routes[q.View][b.family]
		}
	}
	return n
}

// lookUp lists the routes of the longest prefix that covers the one asked for.
func (b birdseye) lookUp(selector birdseyeSelector) http.HandlerFunc {
	return stream(b.site, func(ctx context.Context, r *http.Request) (*birdseyeListing, error) {
		asked, err := prefixInPath(r)
		if err != nil {
			return nil, err
		}
		l, err := b.newListing(r, selector)
		if err != nil {
			return nil, err
		}
		var longest netip.Prefix
		for _, q := range l.queries {
			q.Prefix, q.Match = asked, speaker.MatchLongest
			err := b.speaker.Routes(ctx, q, func(found speaker.Route) bool {
				if found.Prefix.Bits() > longest.Bits() {
					longest = found.Prefix
				}
				return false
			})
			if err != nil {
				return nil, err
			}
		}
		if !longest.IsValid() {
			l.queries = nil
		}
		for i := range l.queries {
			l.queries[i].Prefix = longest
		}
		return l, nil
	})
}

func prefixInPath(r *http.Request) (netip.Prefix, error) {
	text := r.PathValue("address")
	if bits := r.PathValue("bits"); bits != "" {
		text += "/" + bits
	}
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(address, address.BitLen()), nil
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, badRequest("%.64q is not a prefix or an address", text)
	}
	return prefix.Masked(), nil
}

// routesWithCommunity lists a peer's routes that have a large community GLOBAL:FUNCTION:*.
// It has no limit on routes, because IXP Manager shows a refusal as "nothing is filtered".
func (b birdseye) routesWithCommunity(_ context.Context, r *http.Request) (*birdseyeListing, error) {
	var wanted [2]uint32
	for i, field := range []string{"global", "function"} {
		n, err := strconv.ParseUint(r.PathValue(field), 10, 32)
		if err != nil {
			return nil, badRequest("%.64q is not a field of a large community", r.PathValue(field))
		}
		wanted[i] = uint32(n)
	}
	l, err := b.newListing(r, b.received)
	if err != nil {
		return nil, err
	}
	if wanted == [2]uint32{b.speaker.Config().ASN, route.FunctionReason} {
		l.queries = slices.DeleteFunc(l.queries, func(q speaker.Query) bool { return !q.Rejected })
	}
	fill := l.fill
	l.fill = func(row *birdseyeRoute, q *speaker.Query, r *speaker.Route) bool {
		return fill(row, q, r) && slices.ContainsFunc(row.BGP.LargeCommunities, func(c [3]uint32) bool { return [2]uint32(c[:2]) == wanted })
	}
	return l, nil
}
