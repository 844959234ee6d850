package web

import (
	"cmp"
	"context"
	"net/netip"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// liveTableSize is the most paths that a page scans for an automatic update.
const liveTableSize = 20_000

// A routeList is a list of routes that a page can show: a view, or the routes that the
// step after it rejected.
type routeList struct {
	Name     string     `json:"view"`
	Title    string     `json:"title"`
	View     route.View `json:"-"`
	Rejected bool       `json:"-"`
}

// routeLists are in the order in which a route passes through the server.
var routeLists = []routeList{
	{"adj-in-pre", "Received", route.AdjInPre, false},
	{"import-rejected", "Rejected on import", route.AdjInPre, true},
	{"adj-in-post", "Accepted", route.AdjInPost, false},
	{"loc-rib", "Best", route.LocRIB, false},
	{"adj-out-pre", "Offered", route.AdjOutPre, false},
	{"export-rejected", "Rejected on export", route.AdjOutPre, true},
	{"adj-out-post", "Sent", route.AdjOutPost, false},
}

// inboundLists can be shown for all peers at once. The others are a whole table for each peer.
var inboundLists = routeLists[:4]

func chooseList(req *request, among []routeList) (routeList, error) {
	var names []string
	for _, list := range among {
		if list.Name == cmp.Or(req.text("view"), among[0].Name) {
			return list, nil
		}
		names = append(names, list.Name)
	}
	return routeList{}, badRequest("view %q: want one of %s", req.text("view"), strings.Join(names, ", "))
}

type routeRow struct {
	Prefix     netip.Prefix `json:"prefix"`
	PathID     uint32       `json:"path_id,omitempty"`
	From       member       `json:"from,omitzero"`
	Attributes *attributes  `json:"attributes"`
	RPKI       string       `json:"rpki"`
	ASPA       string       `json:"aspa"`
	Best       bool         `json:"best"`
	Stale      bool         `json:"stale,omitempty"`
	Damped     bool         `json:"damped,omitempty"`
	Time       time.Time    `json:"time"`
	RejectedBy string       `json:"rejected_by,omitempty"`
	Reason     string       `json:"reason,omitempty"`
}

func routeRowOf(cfg *config.Config, g glossary, r *speaker.Route) routeRow {
	return routeRow{
		r.Prefix, r.PathID, memberAt(cfg, r.Source), g.attributes(r.Attrs), r.Validity.String(), r.ASPA.String(),
		r.Best, r.Stale, r.Damped, r.Time, r.RejectedBy, g.reason(r.Reason),
	}
}

type listing struct {
	routeList
	Routes []routeRow `json:"routes"`
	Paging paging     `json:"paging"`
}

// Outward says whether the routes are on their way to the peer.
func (l *listing) Outward() bool { return l.View > route.LocRIB }

// mayScan reports whether the request may scan routes. An automatic update may do so only
// if the table is small.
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
	list   routeList
	query  speaker.Query
	window window
}

func newRouteSearch(req *request, among []routeList, peer netip.Addr) (search *routeSearch, err error) {
	search = &routeSearch{window: window{direction: 1}}
	search.list, err = chooseList(req, among)
	if err != nil {
		return nil, err
	}
	search.query.View, search.query.Rejected, search.query.Peer = search.list.View, search.list.Rejected, peer
	search.query.RejectedBy = req.Get("rule")
	if before := req.text("before"); before != "" {
		search.window.direction = -1
		search.window.from, err = parseCursor(before)
	} else if after := req.text("after"); after != "" {
		search.window.from, err = parseCursor(after)
	}
	return search, err
}

// list reads one page of routes. Call it in the work queue for scans.
func (s *site) list(ctx context.Context, req *request, search *routeSearch) (*listing, error) {
	if err := applySearch(req.text("q"), &search.query); err != nil {
		return nil, err
	}
	w := &search.window
	// One more, because the previous page may have shown all paths of the first prefix.
	prefixes := speaker.Window{From: w.from.prefix, Backward: w.direction < 0, Prefixes: pageSize + 1}
	margins, err := req.tables.RoutesIn(ctx, search.query, prefixes, func(r speaker.Route) bool { w.add(r); return true })
	if err != nil {
		return nil, err
	}
	w.behind, w.total = w.behind+margins.Behind, w.total+margins.Behind+margins.Beyond
	g, err := newGlossary(req.config)
	if err != nil {
		return nil, err
	}
	routes, paging := w.page()
	l := &listing{search.list, make([]routeRow, len(routes)), paging}
	for i := range routes {
		l.Routes[i] = routeRowOf(req.config, g, &routes[i])
	}
	return l, nil
}

type routesPage struct {
	dated
	Lists   []routeList `json:"-"`
	Listing *listing    `json:"listing"`
}

func (s *site) routes(ctx context.Context, req *request) (*routesPage, error) {
	p := &routesPage{Lists: inboundLists}
	search, err := newRouteSearch(req, inboundLists, netip.Addr{})
	if err != nil || !req.mayScan() {
		return p, err
	}
	return p, req.scans.run(ctx, func(*job) (err error) {
		p.Listing, err = s.list(ctx, req, search)
		return err
	})
}
