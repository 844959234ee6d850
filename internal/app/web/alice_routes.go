package web

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// functionRPKI is the middle of the Euro-IX communities RS:1000:n.
const functionRPKI = 1000

var (
	aliceValidities = [route.NumValidities]uint32{route.Valid: 1, route.NotFound: 2, route.Unchecked: 3, route.Invalid: 4}
	aliceOrigins    = [...]string{route.OriginIGP: "IGP", route.OriginEGP: "EGP", route.OriginIncomplete: "Incomplete"}
)

type aliceRoute struct {
	Network      netip.Prefix `json:"network"`
	FromProtocol string       `json:"from_protocol"`
	Gateway      netip.Addr   `json:"gateway"`
	LearntFrom   netip.Addr   `json:"learnt_from"`
	Interface    string       `json:"interface"`
	Metric       int          `json:"metric"`
	Primary      bool         `json:"primary"`
	Age          string       `json:"age"`
	Type         [2]string    `json:"type"`
	BGP          aliceBGP     `json:"bgp"`
	RejectedBy   string       `json:"rejected_by,omitempty"`
}

// aliceBGP encodes some numbers as strings, because Alice-LG expects that.
type aliceBGP struct {
	Origin           string      `json:"origin"`
	ASPath           []string    `json:"as_path"`
	NextHop          netip.Addr  `json:"next_hop"`
	LocalPref        uint32      `json:"local_pref,string"`
	MED              uint32      `json:"med,string"`
	OTC              string      `json:"otc,omitempty"`
	Communities      [][2]uint16 `json:"communities"`
	LargeCommunities [][3]uint32 `json:"large_communities"`
	ExtCommunities   [][3]string `json:"ext_communities"`
}

func (s *site) aliceListing(base speaker.Query) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), aliceTimeout)
		defer cancel()
		cfg, begun := s.speaker.Config(), false
		send := func(piece *bytes.Buffer) error {
			begun = true
			w.Header().Set("Content-Type", "application/json")
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
			_, err := piece.WriteTo(w)
			return err
		}
		q, err := aliceQuery(cfg, r, base)
		if err == nil {
			err = s.alice.run(ctx, func(j *job) error {
				return s.streamRoutes(ctx, cfg, q, func(piece *bytes.Buffer) error {
					return j.pause(ctx, func() error { return send(piece) })
				})
			})
		}
		if err != nil && begun {
			panic(http.ErrAbortHandler)
		}
		if err != nil {
			refuse(w, err)
		}
	}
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

func (s *site) streamRoutes(ctx context.Context, cfg *config.Config, q speaker.Query, send func(*bytes.Buffer) error) error {
	var (
		piece   bytes.Buffer
		row     aliceRoute
		failed  error
		comma   string
		encoder = json.NewEncoder(&piece)
	)
	if err := encoder.Encode(s.newAliceAnswer(time.Now())); err != nil {
		return err
	}
	piece.Truncate(piece.Len() - len("}\n"))
	piece.WriteString(`,"routes":[`)
	err := s.speaker.Routes(ctx, q, func(r speaker.Route) bool {
		// Alice-LG stores each route under a neighbour, and originated routes have none.
		if !r.Source.IsValid() && !q.Peer.IsValid() {
			return true
		}
		row.fill(cfg, &r)
		piece.WriteString(comma)
		comma, failed = ",", encoder.Encode(&row)
		if failed == nil && piece.Len() >= alicePiece {
			failed = send(&piece)
		}
		return failed == nil
	})
	err = cmp.Or(failed, err)
	if err != nil {
		return err
	}
	piece.WriteString("]}\n")
	return send(&piece)
}

func (a *aliceRoute) fill(cfg *config.Config, r *speaker.Route) {
	a.BGP.fill(r.Attrs)
	// Alice-LG drops a filtered route unless its gateway or learnt_from is the gateway
	// of the peer's first accepted one, so both are the peer, whatever the next hop.
	from := cmp.Or(r.Source, a.BGP.NextHop)
	*a = aliceRoute{
		Network: r.Prefix, FromProtocol: "local", Gateway: from, LearntFrom: from, Metric: 100,
		Primary: r.Best, Age: aliceTime(r.Time), Type: [2]string{"BGP", "univ"}, BGP: a.BGP, RejectedBy: r.RejectedBy,
	}
	if r.Source.IsValid() {
		a.FromProtocol = protocolID(r.Source)
	}
	// Alice-LG learns validity from a community, and must not learn it from the peer's.
	large := slices.DeleteFunc(a.BGP.LargeCommunities, func(c [3]uint32) bool { return c[0] == cfg.ASN && c[1] == functionRPKI })
	a.BGP.LargeCommunities = append(large, [3]uint32{cfg.ASN, functionRPKI, aliceValidities[r.Validity]})
}

func (b *aliceBGP) fill(attrs route.Attrs) {
	summary := attrs.Summary()
	*b = aliceBGP{
		Origin: aliceOrigins[summary.Origin], NextHop: attrs.NextHop(), LocalPref: summary.LocalPref, MED: summary.MED,
		ASPath: emptied(b.ASPath), Communities: emptied(b.Communities),
		LargeCommunities: emptied(b.LargeCommunities), ExtCommunities: emptied(b.ExtCommunities),
	}
	for asn := range attrs.ASPath().All() {
		b.ASPath = append(b.ASPath, decimal(asn))
	}
	if otc, ok := attrs.OTC(); ok {
		b.OTC = decimal(otc)
	}
	for list, i := attrs.Communities(), 0; i < list.Len(); i++ {
		b.Communities = append(b.Communities, [2]uint16{uint16(list.At(i) >> 16), uint16(list.At(i))})
	}
	for list, i := attrs.LargeCommunities(), 0; i < list.Len(); i++ {
		c := list.At(i)
		b.LargeCommunities = append(b.LargeCommunities, [3]uint32{c.Global, c.Local1, c.Local2})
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

func decimal(n uint32) string { return strconv.FormatUint(uint64(n), 10) }

// emptied returns an empty list that reuses the memory of list. It is never null in JSON.
func emptied[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list[:0]
}
