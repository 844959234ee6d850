package api

import (
	"net/netip"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// maxCommunities bounds the communities in one request.
const maxCommunities = 1000

func parseAddress(text string) (netip.Addr, error) {
	address, err := netip.ParseAddr(text)
	if err != nil {
		return netip.Addr{}, invalid("%.64q is not an IP address", text)
	}
	return address.Unmap(), nil
}

func parsePrefix(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	switch {
	case err != nil:
		return prefix, invalid("%.64q is not a prefix, such as 203.0.113.0/24", text)
	case prefix != prefix.Masked():
		return prefix, invalid("%s has host bits set (did you mean %s?)", prefix, prefix.Masked())
	}
	return prefix, nil
}

// parseLookup reads a prefix, or an address that stands for the longest prefix
// which covers it.
func parseLookup(text string) (netip.Prefix, speaker.PrefixMatch, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		address = address.Unmap()
		return netip.PrefixFrom(address, address.BitLen()), speaker.MatchLongest, nil
	}
	prefix, err := parsePrefix(text)
	return prefix, speaker.MatchExact, err
}

func parseView(view pb.View) (route.View, error) {
	switch {
	case view == pb.View_VIEW_UNSPECIFIED:
		return route.LocRIB, nil
	case view < 0 || view > route.NumViews:
		return 0, invalid("there is no view %d", view)
	}
	return route.View(view - 1), nil
}

func parseFamilies(family pb.Family) (route.Families, error) {
	if family == pb.Family_FAMILY_UNSPECIFIED {
		return route.AllFamilies, nil
	}
	for f := range route.AllFamilies.All() {
		if familyToProto(f) == family {
			return route.Families(0).With(f), nil
		}
	}
	return 0, invalid("there is no family %d", family)
}

type communities struct {
	standard []route.Community
	large    []route.LargeCommunity
	extended []route.ExtCommunity
}

func parseCommunities(texts []string) (communities, error) {
	var list communities
	if len(texts) > maxCommunities {
		return list, invalid("%d communities; the limit is %d", len(texts), maxCommunities)
	}
	for _, text := range texts {
		if c, err := route.ParseCommunity(text); err == nil {
			list.standard = append(list.standard, c)
		} else if c, err := route.ParseLargeCommunity(text); err == nil {
			list.large = append(list.large, c)
		} else if c, err := route.ParseExtCommunity(text); err == nil {
			list.extended = append(list.extended, c)
		} else {
			return list, invalid("%.64q is not a community, such as 64500:1, 64500:1:2, rt:64500:1 or no-export", text)
		}
	}
	return list, nil
}
