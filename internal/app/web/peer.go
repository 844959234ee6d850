package web

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// For the routes that one policy rejected, a page names at most maxRules rules, counted
// from at most ruleSample routes.
const (
	maxRules   = 20
	ruleSample = 50_000
)

type peerPage struct {
	dated
	Peer          peerRow        `json:"peer"`
	Type          string         `json:"type"`
	RTTMillis     int64          `json:"rtt_ms,omitempty"`
	Session       *sessionRow    `json:"session,omitempty"`
	ASPA          *aspaCounts    `json:"aspa,omitempty"`
	Flow          []stage        `json:"flow"`
	Gauges        []gaugeRow     `json:"gauges,omitzero"`
	Attributes    []attributeRow `json:"filtered_attributes,omitempty"`
	Discontinuity time.Time      `json:"discontinuity,omitzero"`
	IRRProblems   []problemRow   `json:"irr_problems,omitempty"`
	History       *peerHistory   `json:"history,omitempty"`
	Listing       *listing       `json:"listing"`
}

type sessionRow struct {
	RouterID        netip.Addr `json:"router_id"`
	HoldSeconds     int        `json:"hold_seconds"`
	Families        []string   `json:"families"`
	AddPathIn       []string   `json:"add_path_in,omitempty"`
	AddPathOut      []string   `json:"add_path_out,omitempty"`
	GracefulRestart bool       `json:"graceful_restart"`
	UpdatesIn       uint64     `json:"updates_in"`
	UpdatesOut      uint64     `json:"updates_out"`
}

// A stage is a box of the flow diagram.
type stage struct {
	routeList
	Routes counts      `json:"routes"`
	Rules  []ruleCount `json:"rules,omitempty"`
	// Sample is how many routes Rules is drawn from, if not from all.
	Sample uint64 `json:"rules_sample,omitempty"`
}

type ruleCount struct {
	Rule   string `json:"rule"`
	Routes uint64 `json:"routes"`
}

type gaugeRow struct {
	Type    uint16 `json:"type"`
	Name    string `json:"name"`
	Family  string `json:"family,omitempty"`
	Counter bool   `json:"counter,omitempty"`
	Value   uint64 `json:"value"`
}

type attributeRow struct {
	Direction string `json:"direction"`
	Attribute string `json:"attribute"`
	Action    string `json:"action"`
	Routes    uint64 `json:"routes"`
}

func filteredAttributes(p *speaker.PeerStatus) (rows []attributeRow) {
	for _, a := range p.Attributes.All() {
		direction := "import"
		if a.Direction == speaker.Out {
			direction = "export"
		}
		rows = append(rows, attributeRow{direction, a.Attribute, a.Action, a.Routes})
	}
	return rows
}

func (r *request) peerStatus(text string) (*speaker.PeerStatus, error) {
	address, err := netip.ParseAddr(text)
	if err != nil {
		named := r.names.Find(text)
		if len(named) != 1 {
			return nil, badRequest("peer %q: want an address, or a name that exactly one session has; %d have this one", text, len(named))
		}
		address = named[0].Address
	}
	for i := range r.now.peers {
		if p := &r.now.peers[i]; p.Config.Address == address.Unmap() {
			return p, nil
		}
	}
	if r.at != nil {
		return nil, notFound("there was no peer %v at %s", address, r.at.Text)
	}
	return nil, notFound("there is no peer %v", address)
}

func (s *site) peer(ctx context.Context, req *request) (*peerPage, error) {
	status, err := req.peerStatus(req.text("peer"))
	if err != nil && req.at == nil {
		return s.removedPeer(ctx, req, err)
	} else if err != nil {
		return nil, err
	}
	address := status.Config.Address
	search, err := newRouteSearch(req, routeLists, address)
	if err != nil {
		return nil, err
	}
	p := &peerPage{Attributes: filteredAttributes(status), Peer: peerRowOf(status), Type: status.Config.Type.String(), Session: sessionRowOf(status), Flow: flowOf(status)}
	if req.at == nil {
		p.ASPA = aspaCountsOf(req.now, status)
	}
	p.IRRProblems, p.RTTMillis = problemsOf(req.now.registries, address), status.Config.RTT.Milliseconds()
	p.History, err = s.peerHistory(ctx, req, address)
	if err == nil && req.at == nil {
		err = s.pages.run(ctx, func(*job) error { return s.readGauges(ctx, p) })
	}
	if err != nil || !req.mayScan() {
		return p, err
	}
	return p, req.scans.run(ctx, func(*job) (err error) {
		for i := range p.Flow {
			if st := &p.Flow[i]; st.Rejected && st.Routes.Total > 0 {
				if err := countByRule(ctx, req.tables, st, address); err != nil {
					return err
				}
			}
		}
		p.Listing, err = s.list(ctx, req, search)
		return err
	})
}

func sessionRowOf(p *speaker.PeerStatus) *sessionRow {
	s := p.Session
	if s == nil {
		return nil
	}
	names := func(families route.Families) (names []string) {
		for f := range families.All() {
			names = append(names, f.String())
		}
		return names
	}
	return &sessionRow{
		s.RouterID, int(s.HoldTime / time.Second), names(s.Families), names(s.AddPathIn), names(s.AddPathOut),
		s.GracefulRestart, p.Received.Update, p.Sent.Update,
	}
}

func flowOf(p *speaker.PeerStatus) (flow []stage) {
	for _, list := range routeLists {
		routes := p.Routes[list.View]
		if list.Rejected && list.View == route.AdjInPre {
			routes = p.ImportRejected
		} else if list.Rejected {
			routes = p.ExportRejected
		}
		flow = append(flow, stage{routeList: list, Routes: countsOf(routes)})
	}
	return flow
}

func (s *site) readGauges(ctx context.Context, p *peerPage) error {
	reports, err := s.speaker.Gauges(ctx, p.Peer.Address)
	if err != nil {
		return err
	}
	p.Discontinuity = reports[0].Discontinuity
	for _, g := range reports[0].Gauges {
		row := gaugeRow{Type: g.Type, Name: g.Name, Counter: g.Counter, Value: g.Value}
		if g.PerFamily {
			row.Family = g.Family.String()
		}
		p.Gauges = append(p.Gauges, row)
	}
	return nil
}

func countByRule(ctx context.Context, tables history.Tables, st *stage, peer netip.Addr) error {
	var rules []ruleCount
	byRule, seen := map[string]uint64{}, 0
	err := tables.Routes(ctx, speaker.Query{View: st.View, Rejected: true, Peer: peer}, func(r speaker.Route) bool {
		seen++
		if seen > ruleSample {
			st.Sample = ruleSample
			return false
		}
		byRule[r.RejectedBy]++
		return true
	})
	for rule, routes := range byRule {
		rules = append(rules, ruleCount{rule, routes})
	}
	slices.SortFunc(rules, func(a, b ruleCount) int { return cmp.Or(cmp.Compare(b.Routes, a.Routes), cmp.Compare(a.Rule, b.Rule)) })
	st.Rules = rules[:min(len(rules), maxRules)]
	return err
}
