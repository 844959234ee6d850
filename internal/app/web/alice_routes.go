package web

import (
	"cmp"
	"context"
	"encoding/binary"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

type aliceRoute struct {
	birdRoute
	BGP aliceBGP `json:"bgp"`
}

// aliceBGP encodes some numbers as strings, because Alice-LG expects that.
type aliceBGP struct {
	birdAttrs
	MED            uint32      `json:"med,string"`
	OTC            string      `json:"otc,omitempty"`
	ExtCommunities [][3]string `json:"ext_communities"`
}

func (s *site) aliceListing(base speaker.Query) http.HandlerFunc {
	return stream(s, func(_ context.Context, r *http.Request) (*routeStream[*aliceAnswer, aliceRoute], error) {
		cfg := s.speaker.Config()
		q, err := aliceQuery(cfg, r, base)
		if err != nil {
			return nil, err
		}
		fill := func(row *aliceRoute, _ *speaker.Query, r *speaker.Route) bool {
			row.fill(cfg.ASN, q.View, r)
			// Alice-LG stores each route under a neighbour, and originated routes have none.
			return r.Source.IsValid() || q.Peer.IsValid()
		}
		return &routeStream[*aliceAnswer, aliceRoute]{s.newAliceAnswer(time.Now()), []speaker.Query{q}, fill}, nil
	})
}

func aliceQuery(cfg *config.Config, r *http.Request, q speaker.Query) (speaker.Query, error) {
	if table := r.PathValue("table"); table != "" {
		q.Families = aliceTables[table]
		if q.Families == 0 {
			return q, notFound("there is no table %.64q: want master, master4 or master6", table)
		}
		return q, nil
	}
	id := r.PathValue("id")
	for i := range cfg.Peers {
		q.Peer = cfg.Peers[i].Address
		if protocolID(q.Peer) == id {
			return q, nil
		}
	}
	return q, notFound("there is no protocol %.64q", id)
}

func (a *aliceRoute) fill(asn uint32, view route.View, r *speaker.Route) {
	a.BGP.fill(r.Attrs)
	a.BGP.annotate(asn, view, r)
	// Alice-LG drops a filtered route unless its gateway or learnt_from is the gateway
	// of the peer's first accepted one, so both are the peer, whatever the next hop.
	from := cmp.Or(r.Source, a.BGP.NextHop)
	a.birdRoute = birdRouteOf(r)
	a.Gateway, a.LearntFrom, a.Age = from, from, aliceTime(r.Time)
	if r.Source.IsValid() {
		a.FromProtocol = protocolID(r.Source)
	}
}

func (b *aliceBGP) fill(attrs route.Attrs) {
	b.birdAttrs.fill(attrs)
	b.MED, _ = attrs.MED()
	b.OTC, b.ExtCommunities = "", emptied(b.ExtCommunities)
	if otc, ok := attrs.OTC(); ok {
		b.OTC = decimal(otc)
	}
	for list, i := attrs.ExtCommunities(), 0; i < list.Len(); i++ {
		b.ExtCommunities = append(b.ExtCommunities, aliceExtCommunity(list.At(i)))
	}
}

// aliceExtCommunity has decimal numbers only: Alice-LG reads anything else as 0.
func aliceExtCommunity(c route.ExtCommunity) [3]string {
	parts := strings.Split(c.String(), ":")
	if len(parts) != 3 {
		return [3]string{"generic", decimal(uint32(c >> 32)), decimal(uint32(c))}
	}
	if address, err := netip.ParseAddr(parts[1]); err == nil {
		parts[1] = decimal(binary.BigEndian.Uint32(address.AsSlice()))
	}
	return [3]string(parts)
}
