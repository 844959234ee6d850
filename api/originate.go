package api

import (
	"context"
	"net/netip"
	"slices"

	"github.com/sirupsen/logrus"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

const (
	maxPrefixesPerCall = 100_000
	maxOriginatedPath  = 255
	// plainMessageSize is what every peer can take (RFC 4271 §4).
	plainMessageSize = 4096
)

func (s *service) AnnounceRoutes(ctx context.Context, request *pb.AnnounceRoutesRequest) (*pb.AnnounceRoutesResponse, error) {
	routes, err := parseOriginations(request.GetPrefixes(), request.GetPathId())
	if err != nil {
		return nil, err
	}
	var byFamily [route.NumFamilies]route.Attrs
	for i, r := range routes {
		prefix := route.PrefixFrom(r.Prefix)
		if byFamily[prefix.Family] == nil {
			byFamily[prefix.Family], err = announcedAttributes(request, prefix)
			if err != nil {
				return nil, err
			}
		}
		routes[i].Attrs = byFamily[prefix.Family]
	}
	return &pb.AnnounceRoutesResponse{}, s.originate(ctx, routes)
}

func (s *service) WithdrawRoutes(ctx context.Context, request *pb.WithdrawRoutesRequest) (*pb.WithdrawRoutesResponse, error) {
	routes, err := parseOriginations(request.GetPrefixes(), request.GetPathId())
	if err != nil {
		return nil, err
	}
	return &pb.WithdrawRoutesResponse{}, s.withdraw(ctx, routes)
}

func (s *service) originate(ctx context.Context, routes []speaker.Origination) error {
	err := s.speaker.Originate(ctx, routes...)
	if err == nil {
		s.auditRoutes(ctx, routes).Info("routes originated")
	}
	return err
}

func (s *service) withdraw(ctx context.Context, routes []speaker.Origination) error {
	err := s.speaker.Withdraw(ctx, routes...)
	log := s.auditRoutes(ctx, routes)
	if err != nil { // the other routes were still withdrawn
		log = log.WithError(err)
	}
	log.Info("originated routes withdrawn")
	return err
}

func (s *service) auditRoutes(ctx context.Context, routes []speaker.Origination) *logrus.Entry {
	first := each(routes[:min(len(routes), 5)], func(r speaker.Origination) string { return r.Prefix.String() })
	return s.audit(ctx).WithFields(logrus.Fields{"routes": len(routes), "first": first})
}

func parseOriginations(prefixes []string, pathID uint32) ([]speaker.Origination, error) {
	if len(prefixes) == 0 || len(prefixes) > maxPrefixesPerCall {
		return nil, invalid("%d prefixes; one call takes from 1 to %d", len(prefixes), maxPrefixesPerCall)
	}
	routes := make([]speaker.Origination, len(prefixes))
	for i, text := range prefixes {
		prefix, err := parsePrefix(text)
		if err != nil {
			return nil, err
		}
		routes[i] = speaker.Origination{Prefix: prefix, PathID: pathID}
	}
	return routes, nil
}

func announcedAttributes(request *pb.AnnounceRoutesRequest, prefix route.Prefix) (route.Attrs, error) {
	nextHop, err := parseNextHop(request.GetNextHop(), prefix.Family)
	if err != nil {
		return nil, err
	}
	list, err := parseCommunities(request.GetCommunities())
	if err != nil {
		return nil, err
	}
	path, origin := request.GetAsPath(), request.GetOrigin()
	switch {
	case len(path) > maxOriginatedPath:
		return nil, invalid("the AS path has %d numbers; the limit is %d", len(path), maxOriginatedPath)
	case slices.Contains(path, 0):
		return nil, invalid("AS 0 may not be in a path (RFC 7607)")
	case origin < 0 || origin > pb.Origin_ORIGIN_INCOMPLETE:
		return nil, invalid("there is no origin %d", origin)
	}

	var editor route.Editor
	editor.Reset(nil)
	editor.SetNextHop(nextHop, netip.Addr{})
	editor.SetOrigin(uint8(max(origin, pb.Origin_ORIGIN_IGP) - 1))
	for _, asn := range slices.Backward(path) {
		editor.Prepend(asn, 1)
	}
	if request.Med != nil {
		editor.SetMED(request.GetMed())
	}
	if request.LocalPref != nil {
		editor.SetLocalPref(request.GetLocalPref())
	}
	for _, c := range list.standard {
		editor.AddCommunity(c)
	}
	for _, c := range list.large {
		editor.AddLargeCommunity(c)
	}
	for _, c := range list.extended {
		editor.AddExtCommunity(c)
	}
	if !route.Fits(prefix.Family, editor.Attrs(), prefix, route.Format{AddPath: true}, plainMessageSize) {
		return nil, invalid("the attributes do not fit in an UPDATE of %d bytes", plainMessageSize)
	}
	return editor.Attrs(), nil
}

// parseNextHop returns the zero address of the family for empty text.
func parseNextHop(text string, family route.Family) (netip.Addr, error) {
	if text == "" {
		return family.Unspecified(), nil
	}
	address, err := parseAddress(text)
	switch {
	case err != nil:
		return address, err
	case address.IsMulticast() || address == netip.AddrFrom4([4]byte{255, 255, 255, 255}):
		return address, invalid("%s cannot be a next hop", address)
	case address.BitLen() < family.MaxBits():
		return address, invalid("an IPv6 prefix needs an IPv6 next hop, not %s", address)
	}
	return address, nil
}
