package web

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/app/advice"
	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

const (
	// maxTargets is how many sessions one question may name: a member has a few routers.
	maxTargets = 8
	// maxCauses is how many rejected paths an answer quotes.
	maxCauses = 3
)

type prefixPage struct {
	dated
	Prefix   netip.Prefix `json:"prefix"`
	Covering netip.Prefix `json:"covered_by,omitzero"`
	Answers  []answer     `json:"answers,omitempty"`
	// Target is the peer whose export the candidates show.
	Target     member         `json:"target,omitzero"`
	Candidates []candidateRow `json:"candidates"`
	Paging     paging         `json:"paging"`
	Audiences  []peerGroup    `json:"audiences"`
	// Removed are the peers that were asked about, but are in the archive alone.
	Removed  []member  `json:"removed,omitempty"`
	Timeline *timeline `json:"timeline,omitempty"`
}

// An outcome is whether a peer is sent the prefix, and by which rule.
type outcome struct {
	Sent bool   `json:"sent"`
	From member `json:"from,omitzero"` // of the first path that it is sent
	Rule string `json:"rule"`
}

// ByPolicy reports whether Rule is the name of a rule, and not a reason in words.
func (o outcome) ByPolicy() bool { return !strings.Contains(o.Rule, " ") }

// An answer is the outcome for a peer that was asked about.
type answer struct {
	Peer member `json:"peer"`
	outcome
	Causes []cause `json:"causes,omitempty"` // when it is not sent: the paths that import rejected
}

type cause struct {
	From   member     `json:"from"`
	Rule   string     `json:"rule"`
	Reason string     `json:"reason,omitempty"`
	Advice *adviceRow `json:"advice,omitempty"`
}

// A peerGroup is the peers that have the same outcome.
type peerGroup struct {
	outcome
	Peers []member `json:"peers"`
}

type candidateRow struct {
	routeRow
	ASPAReason string      `json:"aspa_reason,omitempty"`
	Import     *verdictRow `json:"import"`
	Decision   string      `json:"decision,omitempty"`
	Export     *verdictRow `json:"export,omitempty"`
	Sent       bool        `json:"sent,omitempty"`
}

// ID names the path in a page, so that it stays open when an update moves it.
func (c candidateRow) ID() string { return "path-" + c.From.Address.String() + "-" + decimal(c.PathID) }

type verdictRow struct {
	Accepted bool        `json:"accepted"`
	Rule     string      `json:"rule"`
	Reason   string      `json:"reason,omitempty"`
	Steps    []stepRow   `json:"steps,omitempty"`
	Result   *attributes `json:"result,omitempty"` // if it differs from what went in
	Advice   *adviceRow  `json:"advice,omitempty"`
}

// An adviceRow has the data behind a verdict, and what the member should do, in sentences.
type adviceRow struct {
	Findings []string `json:"findings,omitempty"`
	Actions  []string `json:"actions,omitempty"`
}

func adviceRowOf(a *advice.Advice) *adviceRow {
	if a == nil {
		return nil
	}
	return &adviceRow{a.Findings, a.Actions}
}

type stepRow struct {
	Rule    string   `json:"rule"`
	Changes []string `json:"changes,omitempty"`
}

func (s *site) prefix(ctx context.Context, req *request) (*prefixPage, error) {
	prefix, match, err := parsePrefixOrAddress(req.text("prefix"))
	if err != nil {
		return nil, err
	}
	p := &prefixPage{Prefix: prefix}
	var targets []member
	if text := req.text("peer"); text != "" {
		targets = findPeers(req.names, text)
		if len(targets) == 0 && req.at == nil {
			p.Removed = s.findArchived(ctx, req.access, text)
			targets = p.Removed
		}
		if len(targets) == 0 {
			return nil, notFound("no peer has the address, AS number or name %q", text)
		}
		if len(targets) > maxTargets {
			return nil, badRequest("%q matches %d peers: name at most %d, or none to see them all", text, len(targets), maxTargets)
		}
	}
	err = req.pages.run(ctx, func(*job) (err error) {
		if match == speaker.MatchLongest {
			prefix, err = longest(ctx, req.tables, prefix)
			if err != nil {
				return err
			}
			p.Prefix = cmp.Or(prefix, p.Prefix)
		}
		if bits := p.Prefix.Bits(); bits > 0 {
			p.Covering, err = longest(ctx, req.tables, netip.PrefixFrom(p.Prefix.Addr(), bits-1).Masked())
			if err != nil {
				return err
			}
		}
		return s.explain(ctx, req, p, targets)
	})
	if err != nil {
		return nil, err
	}
	if match == speaker.MatchLongest && p.Paging.Total == 0 {
		p.Prefix = s.gonePrefix(ctx, req, p.Prefix)
	}
	p.Timeline = s.prefixTimeline(ctx, req, p.Prefix, targets)
	return p, nil
}

// longest returns the longest known prefix that covers within. It includes rejected
// routes, because operators look for those, and originated routes, which only adj-in-post
// lists.
func longest(ctx context.Context, tables history.Tables, within netip.Prefix) (found netip.Prefix, err error) {
	for _, view := range []route.View{route.AdjInPre, route.AdjInPost} {
		err := tables.Routes(ctx, speaker.Query{View: view, Prefix: within, Match: speaker.MatchLongest}, func(r speaker.Route) bool {
			if r.Prefix.Bits() > found.Bits() {
				found = r.Prefix
			}
			return false
		})
		if err != nil {
			return found, err
		}
	}
	return found, nil
}

func (s *site) explain(ctx context.Context, req *request, p *prefixPage, targets []member) error {
	g, err := newGlossary(req.config)
	if err != nil {
		return err
	}
	x, err := req.tables.Explain(ctx, p.Prefix, netip.Addr{})
	if err != nil {
		return err
	}
	p.groupDeliveries(req, x.Deliveries, targets)
	adviser := &advice.Adviser{Config: req.config, ROAs: s.speaker.ROAs(p.Prefix), Now: time.Now(), Audience: advice.Operator}
	if req.access.public {
		adviser.Audience = advice.Public
	}
	if req.at != nil { // today's ROAs and sets would not explain a verdict of the past
		adviser = nil
	}
	p.addImportCauses(req, g, adviser, x.Candidates)
	if len(p.Answers) > 0 {
		p.Target = p.Answers[0].Peer
		x, err = req.tables.Explain(ctx, p.Prefix, p.Target.Address)
		if err != nil {
			return err
		}
	}
	candidates, paging, err := pageOf(req, x.Candidates)
	p.Candidates, p.Paging = []candidateRow{}, paging
	for i := range candidates {
		c := &candidates[i]
		p.Candidates = append(p.Candidates, candidateRow{
			routeRow: routeRowOf(req.config, g, &c.Route), Import: verdictRowOf(g, &c.Import, c.Route.Attrs, adviser.Import(c)),
			Decision: c.Decision, Export: verdictRowOf(g, c.Export, c.Import.Attrs, adviser.Export(c)), Sent: c.Sent, ASPAReason: aspaReason(c.ASPA),
		})
	}
	return err
}

func (p *prefixPage) groupDeliveries(req *request, deliveries []speaker.Delivery, targets []member) {
	places := map[outcome]int{}
	p.Audiences = []peerGroup{}
	for _, d := range deliveries {
		peer, o := memberAt(req.config, d.Peer), outcome{Sent: len(d.Sources) > 0, Rule: d.Rule}
		if o.Sent {
			o.From = memberAt(req.config, d.Sources[0])
		}
		if slices.Contains(targets, peer) {
			p.Answers = append(p.Answers, answer{Peer: peer, outcome: o})
		}
		at, known := places[o]
		if !known {
			at, places[o] = len(p.Audiences), len(p.Audiences)
			p.Audiences = append(p.Audiences, peerGroup{outcome: o})
		}
		p.Audiences[at].Peers = append(p.Audiences[at].Peers, peer)
	}
	// The exceptions come first.
	slices.SortStableFunc(p.Audiences, func(a, b peerGroup) int {
		return cmp.Or(cmp.Compare(len(a.Peers), len(b.Peers)), cmp.Compare(boolValue(a.Sent), boolValue(b.Sent)))
	})
	// If a member has several sessions, put those of the prefix's IP version first.
	rank := func(a answer) int { return a.Peer.Address.BitLen() ^ p.Prefix.Addr().BitLen() }
	slices.SortStableFunc(p.Answers, func(a, b answer) int { return cmp.Compare(rank(a), rank(b)) })
}

// addImportCauses adds the import rejections to the answers, if import accepted no path.
func (p *prefixPage) addImportCauses(req *request, g glossary, adviser *advice.Adviser, candidates []speaker.Candidate) {
	if slices.ContainsFunc(candidates, func(c speaker.Candidate) bool { return c.Import.Accepted }) {
		return
	}
	for _, c := range candidates[:min(len(candidates), maxCauses)] {
		rejection := cause{memberAt(req.config, c.Route.Source), c.Import.Rule, g.reason(c.Import.Reason), adviceRowOf(adviser.Import(&c))}
		for i := range p.Answers {
			p.Answers[i].Causes = append(p.Answers[i].Causes, rejection)
		}
	}
}

func verdictRowOf(g glossary, v *speaker.Verdict, input route.Attrs, a *advice.Advice) *verdictRow {
	if v == nil {
		return nil
	}
	row := &verdictRow{Accepted: v.Accepted, Rule: v.Rule, Reason: g.reason(v.Reason), Advice: adviceRowOf(a)}
	for _, step := range v.Steps {
		if step.Rule != v.Rule || len(step.Changes) > 0 {
			row.Steps = append(row.Steps, stepRow(step))
		}
	}
	if !slices.Equal(v.Attrs, input) {
		row.Result = g.attributes(v.Attrs)
	}
	return row
}
