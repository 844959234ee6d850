package demo

import (
	"context"
	"errors"
	"net/netip"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/core/route"
)

const tourASN = 64500

const tourPolicies = `  from-members:
    - {name: private, match: {prefix: "10.0.0.0/8 le 32"}, action: reject}
    - {set: {add-community: ["64500:100"]}, action: accept}
  to-wholesale:
    - {name: retail-only, match: {community: "64500:666"}, action: reject}
    - {set: {remove-community: ["64500:*"], med: 10}, action: accept}`

// The tour's members, by their place in Exchange.members.
const (
	alder = iota
	birch
	cedar
)

const (
	followedPrefix = "203.0.113.0/24"
	retailPrefix   = "198.51.100.0/24"
)

var tourRoutes = []struct {
	from          int
	prefix, attrs string
}{
	{alder, followedPrefix, "path=64510 nexthop=192.0.2.10"},
	{alder, retailPrefix, "path=64510 nexthop=192.0.2.10 community=64500:666"},
	{alder, "2001:db8:a::/48", "path=64510 nexthop=2001:db8::10"},
	{birch, followedPrefix, "path=64520,64496,64510 nexthop=192.0.2.20"},
	{birch, "10.0.0.0/8", "path=64520 nexthop=192.0.2.20"},
	{cedar, "2001:db8:c::/48", "path=64530 nexthop=2001:db8::30"},
}

// PlayTour starts an exchange of three members with a handful of routes. It
// returns when the station holds the outcome. The caller closes the Exchange.
// With a stateDir, the server keeps an archive there.
func PlayTour(ctx context.Context, stateDir string, log *logrus.Logger) (*Exchange, error) {
	members := []*member{
		alder: {name: "Alder", asn: 64510, label: "type=retail", exportPolicy: "accept-all"},
		birch: {name: "Birch", asn: 64520, label: "type=retail", exportPolicy: "accept-all"},
		cedar: {name: "Cedar", asn: 64530, label: "type=wholesale", exportPolicy: "to-wholesale"},
	}
	for i, m := range members {
		m.address, m.importPolicy = memberAddress(i), "from-members"
	}
	e, err := start(ctx, tourASN, tourPolicies, members, stateDir, log)
	if err != nil {
		return nil, err
	}
	if err := e.announceTour(ctx); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

func (e *Exchange) announceTour(ctx context.Context) error {
	for _, r := range tourRoutes {
		attrs, err := route.ParseAttrs(r.attrs)
		if err != nil {
			return err
		}
		if err := e.members[r.from].send(updateOf(route.Announce, nlriOf(r.prefix), attrs)); err != nil {
			return err
		}
	}
	return e.complete(ctx)
}

func nlriOf(prefix string) route.NLRI {
	return route.NLRI{Prefix: route.PrefixFrom(netip.MustParsePrefix(prefix))}
}

func updateOf(kind route.UpdateKind, nlri route.NLRI, attrs route.Attrs) route.Update {
	return route.Update{Kind: kind, Family: nlri.Prefix.Family, Attrs: attrs, Routes: []route.NLRI{nlri}}
}
