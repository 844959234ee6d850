package web

import (
	"cmp"
	"context"
	"net/netip"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// liveTableSize is the most paths that a page will go through to update itself.
const liveTableSize = 20_000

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
	window window
}

func newRouteSearch(req *request, among []shelf, peer netip.Addr) (search *routeSearch, err error) {
	search = &routeSearch{window: window{direction: 1}}
	search.shelf, err = chooseShelf(req, among)
	if err != nil {
		return nil, err
	}
	search.query, err = parseRouteSearch(req.text("q"))
	if err != nil {
		return nil, err
	}
	search.query.View, search.query.Rejected, search.query.Peer = search.shelf.view, search.shelf.rejected, peer
	search.query.RejectedBy = req.Get("rule")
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
	w := &search.window
	// The page before may have used up the first prefix.
	prefixes := speaker.Window{From: w.from.prefix, Backward: w.direction < 0, Prefixes: pageSize + 1}
	margins, err := s.speaker.RoutesIn(ctx, search.query, prefixes, func(r speaker.Route) bool { w.add(r); return true })
	if err != nil {
		return nil, err
	}
	w.behind, w.total = w.behind+margins.Behind, w.total+margins.Behind+margins.Beyond
	g, err := newGlossary(req.config)
	if err != nil {
		return nil, err
	}
	routes, paging := w.page()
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
