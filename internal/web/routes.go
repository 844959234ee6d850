package web

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/route"
	"github.com/ribglass/ribglass/speaker"
)

const (
	// maxPageAttrs ends a page early, since one route can carry 16,000 communities.
	maxPageAttrs = 128 << 10
	// liveTableSize is the most paths that a page will go through to update itself.
	liveTableSize = 20_000
)

// A shelf is a list of routes that a page can show: a view, or what the step after it rejected.
type shelf struct {
	Name     string `json:"view"`
	Title    string `json:"title"`
	view     route.View
	rejected bool
}

// shelves are in the order of a route's way through the server.
var shelves = []shelf{
	{"adj-in-pre", "Received", route.AdjInPre, false},
	{"import-rejected", "Rejected on import", route.AdjInPre, true},
	{"adj-in-post", "Accepted", route.AdjInPost, false},
	{"loc-rib", "Best", route.LocRIB, false},
	{"adj-out-pre", "Offered", route.AdjOutPre, false},
	{"export-rejected", "Rejected on export", route.AdjOutPre, true},
	{"adj-out-post", "Sent", route.AdjOutPost, false},
}

// inwardShelves can be listed for all peers at once: the others would be a thousand tables.
var inwardShelves = shelves[:4]

func chooseShelf(req *request, among []shelf) (shelf, error) {
	var names []string
	for _, sh := range among {
		if sh.Name == cmp.Or(req.text("view"), among[0].Name) {
			return sh, nil
		}
		names = append(names, sh.Name)
	}
	return shelf{}, badRequest("view %q: want one of %s", req.text("view"), strings.Join(names, ", "))
}

// parseRouteSearch reads words that must all hold of a route.
func parseRouteSearch(text string) (q speaker.Query, err error) {
	for word := range strings.FieldsSeq(text) {
		if prefix, match, err := parsePrefixOrAddress(word); err == nil {
			if q.Prefix.IsValid() {
				return q, badRequest("%q: a search takes one prefix or address", word)
			}
			if q.Prefix, q.Match = prefix, match; match == speaker.MatchExact {
				q.Match = speaker.MatchMoreSpecific
			}
		} else if asn, ok := parseASN(word); ok {
			if q.OriginAS != 0 {
				return q, badRequest("%q: a search takes one origin AS", word)
			}
			q.OriginAS = asn
		} else if c, err := route.ParseCommunity(word); err == nil {
			q.Communities = append(q.Communities, c)
		} else if c, err := route.ParseLargeCommunity(word); err == nil {
			q.LargeCommunities = append(q.LargeCommunities, c)
		} else if c, err := route.ParseExtCommunity(word); err == nil {
			q.ExtCommunities = append(q.ExtCommunities, c)
		} else {
			return q, badRequest("%q is not a prefix, an address, an origin AS or a community", word)
		}
	}
	return q, nil
}

func parsePrefixOrAddress(text string) (netip.Prefix, speaker.PrefixMatch, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		address = address.Unmap()
		return netip.PrefixFrom(address, address.BitLen()), speaker.MatchLongest, nil
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, 0, badRequest("%q is not a prefix such as 203.0.113.0/24, or an address", text)
	}
	return prefix.Masked(), speaker.MatchExact, nil
}

// A place orders the routes of a shelf. Pages turn by place and not by number, so that
// a deep one costs no more memory than the first, and changes do not shift it.
type place struct {
	prefix netip.Prefix
	source netip.Addr
	pathID uint32
}

func placeOf(r *speaker.Route) place { return place{r.Prefix, r.Source, r.PathID} }

func (p place) compare(other place) int {
	if byPrefix := p.prefix.Compare(other.prefix); byPrefix != 0 {
		return byPrefix
	}
	return cmp.Or(p.source.Compare(other.source), cmp.Compare(p.pathID, other.pathID))
}

func (p place) String() string {
	source, _ := p.source.MarshalText() // empty for the zero address
	return fmt.Sprintf("%v,%d,%s", p.prefix, p.pathID, source)
}

func parsePlace(text string) (p place, err error) {
	if parts := strings.SplitN(text, ",", 3); len(parts) == 3 {
		id, err := strconv.ParseUint(parts[1], 10, 32)
		if p.pathID = uint32(id); err == nil && p.prefix.UnmarshalText([]byte(parts[0])) == nil && p.source.UnmarshalText([]byte(parts[2])) == nil {
			return p, nil
		}
	}
	return p, badRequest("%q is not the previous or next of a page", text)
}

// A window keeps the pageSize routes nearest to a place, on one side of it.
type window struct {
	from      place
	direction int // 1: after it; -1: before it
	routes    []speaker.Route
	full      bool // the first pageSize routes are in order
	total     int
	behind    int // routes on the other side
}

func (w *window) add(r speaker.Route) {
	w.total++
	if w.direction*placeOf(&r).compare(w.from) <= 0 {
		w.behind++
	} else if !w.full || w.direction*placeOf(&r).compare(placeOf(&w.routes[pageSize-1])) < 0 {
		if w.routes = append(w.routes, r); len(w.routes) == 2*pageSize {
			w.trim()
		}
	}
}

func (w *window) trim() {
	slices.SortFunc(w.routes, func(a, b speaker.Route) int { return w.direction * placeOf(&a).compare(placeOf(&b)) })
	w.routes, w.full = w.routes[:min(len(w.routes), pageSize)], len(w.routes) >= pageSize
}

func (w *window) page() ([]speaker.Route, paging) {
	w.trim()
	var size, n int
	for ; n < len(w.routes) && size < maxPageAttrs; n++ {
		size += len(w.routes[n].Attrs)
	}
	routes, skipped := w.routes[:n], w.behind
	if n == 0 {
		return nil, paging{Total: w.total}
	}
	if w.direction < 0 {
		slices.Reverse(routes)
		skipped = w.total - w.behind - n
	}
	p := paging{Total: w.total, First: skipped + 1, Last: skipped + n}
	if skipped > 0 {
		p.Previous = placeOf(&routes[0]).String()
	}
	if p.Last < p.Total {
		p.Next = placeOf(&routes[n-1]).String()
	}
	return routes, p
}

type routeRow struct {
	Prefix     netip.Prefix `json:"prefix"`
	PathID     uint32       `json:"path_id,omitempty"`
	From       member       `json:"from,omitzero"`
	Attributes *attributes  `json:"attributes"`
	RPKI       string       `json:"rpki"`
	Best       bool         `json:"best"`
	Stale      bool         `json:"stale,omitempty"`
	Damped     bool         `json:"damped,omitempty"`
	Time       time.Time    `json:"time"`
	RejectedBy string       `json:"rejected_by,omitempty"`
	Reason     string       `json:"reason,omitempty"`
}

func routeRowOf(req *request, g glossary, r *speaker.Route) routeRow {
	return routeRow{
		r.Prefix, r.PathID, memberAt(req.config, r.Source), g.attributes(r.Attrs), r.Validity.String(),
		r.Best, r.Stale, r.Damped, r.Time, r.RejectedBy, g.reason(r.Reason),
	}
}

type listing struct {
	shelf
	Routes []routeRow `json:"routes"`
	Paging paging     `json:"paging"`
}

// Outward says whether the routes are on their way to the peer.
func (l *listing) Outward() bool { return l.view > route.LocRIB }

// mayScan says no to a page that is only updating itself, unless the table is small.
func (r *request) mayScan() bool {
	if !r.Has("live") {
		return true
	}
	paths := r.now.Paths.Total()
	for i := range r.now.peers {
		paths += r.now.peers[i].ImportRejected.Total()
	}
	return paths <= liveTableSize
}

// A routeSearch is a listing that has been asked for.
type routeSearch struct {
	shelf  shelf
	query  speaker.Query
	rule   string
	window window
}

func newRouteSearch(req *request, among []shelf, peer netip.Addr) (search *routeSearch, err error) {
	search = &routeSearch{rule: req.Get("rule"), window: window{direction: 1}}
	if search.shelf, err = chooseShelf(req, among); err != nil {
		return nil, err
	}
	if search.query, err = parseRouteSearch(req.text("q")); err != nil {
		return nil, err
	}
	search.query.View, search.query.Rejected, search.query.Peer = search.shelf.view, search.shelf.rejected, peer
	if before := req.text("before"); before != "" {
		search.window.direction = -1
		search.window.from, err = parsePlace(before)
	} else if after := req.text("after"); after != "" {
		search.window.from, err = parsePlace(after)
	}
	return search, err
}

// list belongs in the lane of scans.
func (s *site) list(ctx context.Context, req *request, search *routeSearch) (*listing, error) {
	err := s.speaker.Routes(ctx, search.query, func(r speaker.Route) bool {
		if search.rule == "" || search.rule == r.RejectedBy {
			search.window.add(r)
		}
		return true
	})
	if err != nil {
		return nil, err
	}
	g, err := newGlossary(req.config)
	if err != nil {
		return nil, err
	}
	routes, paging := search.window.page()
	l := &listing{search.shelf, make([]routeRow, len(routes)), paging}
	for i := range routes {
		l.Routes[i] = routeRowOf(req, g, &routes[i])
	}
	return l, nil
}

type routesPage struct {
	Shelves []shelf  `json:"-"`
	Listing *listing `json:"listing"`
}

func (s *site) routes(ctx context.Context, req *request) (*routesPage, error) {
	p := &routesPage{Shelves: inwardShelves}
	search, err := newRouteSearch(req, inwardShelves, netip.Addr{})
	if err != nil || !req.mayScan() {
		return p, err
	}
	return p, s.scans.run(ctx, func(*turn) (err error) {
		p.Listing, err = s.list(ctx, req, search)
		return err
	})
}
