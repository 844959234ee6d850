package web

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// violationExamples is how many peers are named for one failed assertion.
const violationExamples = 5

type overviewPage struct {
	dated
	ASN        uint32         `json:"asn"`
	RouterID   netip.Addr     `json:"router_id"`
	Version    string         `json:"version"`
	Started    time.Time      `json:"started,omitzero"`
	Holding    bool           `json:"holding"`
	Draining   bool           `json:"draining"`
	Revision   *revisionRow   `json:"revision,omitempty"`
	File       *FileState     `json:"file,omitempty"`
	StateDir   *stateDirRow   `json:"state_dir,omitempty"`
	Prefixes   counts         `json:"prefixes"`
	Paths      counts         `json:"paths"`
	Rejected   uint64         `json:"import_rejected"`
	Configured int            `json:"peers_configured"`
	Up         int            `json:"peers_established"`
	Assertions assertions     `json:"assertions,omitzero"`
	Stations   []stationRow   `json:"stations,omitzero"`
	Caches     []cacheRow     `json:"caches,omitzero"`
	Registries *registriesRow `json:"registries,omitempty"`
	Peers      []peerRow      `json:"peers"`
	Paging     paging         `json:"paging"`
}

type counts struct {
	Total uint64 `json:"total"`
	IPv4  uint64 `json:"ipv4"`
	IPv6  uint64 `json:"ipv6"`
}

func countsOf(c speaker.Counts) counts { return counts{c.Total(), c[route.IPv4], c[route.IPv6]} }

// A revisionRow leaves out who made the change and why: the looking glass has no login.
type revisionRow struct {
	Number    uint32    `json:"number"`
	Time      time.Time `json:"time"`
	ConfirmBy time.Time `json:"confirm_by,omitzero"`
}

type assertions struct {
	Configured int               `json:"configured"`
	Checked    time.Time         `json:"checked,omitzero"`
	Failed     []failedAssertion `json:"failed"`
}

type failedAssertion struct {
	Name     string             `json:"name"`
	Peers    int                `json:"peers"`
	Routes   uint64             `json:"routes"`
	Examples []violationExample `json:"examples"`
}

type violationExample struct {
	Peer     member         `json:"peer"`
	Prefixes []netip.Prefix `json:"prefixes"`
}

type stationRow struct {
	Name      string    `json:"name"`
	State     string    `json:"state"`
	Since     time.Time `json:"since,omitzero"`
	Lag       uint64    `json:"lag"`
	Bytes     uint64    `json:"bytes"`
	Bounces   uint64    `json:"bounces"`
	LastError string    `json:"last_error,omitempty"`
	Collector string    `json:"collector,omitempty"`
	Shard     string    `json:"shard,omitempty"`
	Peers     int       `json:"peers"`
	Omitted   uint64    `json:"omitted_routes"`
}

type cacheRow struct {
	Address string    `json:"address"`
	Up      bool      `json:"up"`
	VRPs    int       `json:"vrps"`
	Expired int       `json:"expired_vrps"`
	ASPAs   int       `json:"aspas"`
	Updated time.Time `json:"updated,omitzero"`
	Error   string    `json:"error,omitempty"`
}

type peerRow struct {
	member
	Group           string    `json:"group,omitempty"`
	Labels          []string  `json:"labels,omitempty"`
	State           string    `json:"state"`
	Disabled        bool      `json:"disabled"`
	OverPrefixLimit bool      `json:"over_prefix_limit"`
	RestartAt       time.Time `json:"restart_at,omitzero"` // the end of a shutdown by a prefix limit
	Since           time.Time `json:"since,omitzero"`
	Flaps           uint64    `json:"flaps"`
	LastError       string    `json:"last_error,omitempty"`
	ShutdownMessage string    `json:"shutdown_message,omitempty"`
	BFD             *bfdRow   `json:"bfd,omitempty"`
	Received        uint64    `json:"received"`
	Rejected        uint64    `json:"import_rejected"`
	Accepted        uint64    `json:"accepted"`
	Withheld        uint64    `json:"export_rejected"`
	Sent            uint64    `json:"sent"`
}

func peerRowOf(p *speaker.PeerStatus) peerRow {
	return peerRow{
		member: memberOf(p.Config), Group: p.Config.Group, Labels: p.Config.Labels,
		State: p.State, Disabled: p.Disabled, OverPrefixLimit: p.OverPrefixLimit, RestartAt: p.RestartAt, Since: p.Since, Flaps: p.Flaps,
		LastError: p.LastError, ShutdownMessage: p.ShutdownMessage, BFD: bfdRowOf(p.BFD),
		Received: p.Routes[route.AdjInPre].Total(), Rejected: p.ImportRejected.Total(), Accepted: p.Routes[route.AdjInPost].Total(),
		Withheld: p.ExportRejected.Total(), Sent: p.Routes[route.AdjOutPost].Total(),
	}
}

// peerOrders are the values of the sort parameter. Counts put the largest first.
var peerOrders = map[string]func(a, b peerRow) int{
	"":         func(a, b peerRow) int { return cmp.Or(cmp.Compare(a.ASN, b.ASN), a.Address.Compare(b.Address)) },
	"address":  func(a, b peerRow) int { return a.Address.Compare(b.Address) },
	"since":    func(a, b peerRow) int { return b.Since.Compare(a.Since) },
	"received": func(a, b peerRow) int { return cmp.Compare(b.Received, a.Received) },
	"rejected": func(a, b peerRow) int { return cmp.Compare(b.Rejected, a.Rejected) },
	"withheld": func(a, b peerRow) int { return cmp.Compare(b.Withheld, a.Withheld) },
	"sent":     func(a, b peerRow) int { return cmp.Compare(b.Sent, a.Sent) },
}

func (s *site) overview(ctx context.Context, req *request) (*overviewPage, error) {
	now := req.now
	o := &overviewPage{
		ASN: req.config.ASN, RouterID: req.config.RouterID, Version: s.Version,
		Started: now.Started, Holding: now.Holding, Draining: now.Draining,
		Prefixes: countsOf(now.LocRIB), Paths: countsOf(now.Paths), Configured: len(now.peers),
		Stations: []stationRow{}, Caches: []cacheRow{}, Registries: registriesOf(now.registries),
	}
	if !req.access.public && req.at == nil { // the public would not see them, so it should not cause the work
		o.File, o.StateDir, o.Assertions = s.latestFileState(ctx), s.latestStateDir(ctx), assertionsOf(req, s.latestAudit(ctx))
	}
	if r := now.revision; r.Number != 0 {
		o.Revision = &revisionRow{r.Number, r.Time, r.ConfirmBy}
	}
	for _, st := range now.stations {
		o.Stations = append(o.Stations, stationRow{
			st.Config.Name, st.State, st.Since, st.Lag, st.Bytes, st.Bounces, st.LastError,
			st.Config.Collector, st.Config.Shard.String(), len(st.Peers()), st.Omitted,
		})
	}
	for _, c := range now.caches {
		o.Caches = append(o.Caches, cacheRow{c.Address, c.Up, c.VRPs, c.Expired, c.ASPAs, c.Updated, c.Error})
	}
	return o, s.pages.run(ctx, func(*job) error { return o.listPeers(req) })
}

func (o *overviewPage) listPeers(req *request) (err error) {
	order, state := peerOrders[req.text("sort")], req.text("state")
	if order == nil {
		return badRequest("sort %q: want address, since, received, rejected, withheld or sent", req.text("sort"))
	}
	if state != "" && state != "up" && state != "down" {
		return badRequest("state %q: want up or down", state)
	}
	rows, matches := []peerRow{}, map[netip.Addr]bool{}
	for _, p := range req.names.Filter(req.text("q")) {
		matches[p.Address] = true
	}
	for i := range req.now.peers {
		p := &req.now.peers[i]
		up := p.Session != nil
		o.Rejected += p.ImportRejected.Total()
		if up {
			o.Up++
		}
		if (state == "" || up == (state == "up")) && matches[p.Config.Address] {
			rows = append(rows, peerRowOf(p))
		}
	}
	slices.SortStableFunc(rows, order)
	o.Peers, o.Paging, err = pageOf(req, rows)
	return err
}

func assertionsOf(req *request, latest *audit) assertions {
	a := assertions{Configured: len(req.config.Assertions), Failed: []failedAssertion{}}
	if latest == nil {
		return a
	}
	a.Checked = latest.checked
	for _, v := range latest.violations {
		at := slices.IndexFunc(a.Failed, func(f failedAssertion) bool { return f.Name == v.Assertion })
		if at < 0 {
			at, a.Failed = len(a.Failed), append(a.Failed, failedAssertion{Name: v.Assertion})
		}
		f := &a.Failed[at]
		f.Peers, f.Routes = f.Peers+1, f.Routes+v.Routes.Count
		if f.Peers <= violationExamples {
			f.Examples = append(f.Examples, violationExample{memberAt(req.config, v.Peer), v.Routes.Prefixes})
		}
	}
	return a
}
