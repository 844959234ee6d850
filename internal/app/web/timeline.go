package web

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

const (
	// prefixTimelineSize is about how many changes a prefix's own page shows.
	prefixTimelineSize = 30
	// maxNamedPeers is how many peers one change names. It counts the others.
	maxNamedPeers = 4
)

type timeline struct {
	Span    spanRow   `json:"span"`
	Moments []instant `json:"moments"` // newest first
	Older   string    `json:"older,omitempty"`
	Failure string    `json:"error,omitempty"`
}

// An instant is an event, a gap, or the changes that one cause made at one time.
type instant struct {
	Time    time.Time   `json:"time"` // rounded up, so that a page of this time shows the changes made
	Cause   *happening  `json:"cause,omitempty"`
	Gap     *gapRow     `json:"gap,omitempty"`
	Changes []changeRow `json:"changes,omitempty"`
}

// A happening is an event, or the cause of a change.
type happening struct {
	Kind     string `json:"kind"`
	Text     string `json:"text"`
	Peer     member `json:"peer,omitzero"`
	Revision uint32 `json:"revision,omitempty"`
	Reason   string `json:"reason,omitempty"` // why a session ended
}

// Words returns the text before and after the peer's address, for which a page has a link.
func (h *happening) Words() []string {
	if !h.Peer.Address.IsValid() {
		return []string{h.Text}
	}
	return strings.SplitN(h.Text, h.Peer.Address.String(), 2)
}

type changeRow struct {
	View string `json:"view"`
	Kind string `json:"kind"`
	routeRow
	Peers     []member    `json:"peers"`
	PeerCount int         `json:"peer_count"`
	Before    *attributes `json:"before,omitempty"`
	Rule      string      `json:"rule,omitempty"`
}

// Title returns the view's name on the other pages.
func (c changeRow) Title() string {
	return routeLists[slices.IndexFunc(routeLists, func(l routeList) bool { return l.Name == c.View })].Title
}

// Outward says whether the peers are those that the route goes to.
func (c changeRow) Outward() bool { return strings.HasPrefix(c.View, "adj-out") }

// Others is the number of peers that the row does not name.
func (c changeRow) Others() int { return c.PeerCount - len(c.Peers) }

func causeOf(everyone *config.Config, c speaker.Cause) *happening {
	h := &happening{Kind: c.Kind.String(), Peer: memberAt(everyone, c.Peer), Revision: c.Revision}
	if c.Kind != speaker.CauseRPKI && c.Kind != speaker.CauseStale { // whose details are our own words
		h.Reason, c.Detail = c.Detail, ""
	}
	h.Text = c.String()
	return h
}

// eventOf leaves out who made a revision and why: the looking glass has no login.
func eventOf(everyone *config.Config, e *speaker.Event) *happening {
	h := &happening{Kind: e.Kind.String(), Text: history.EventTitle(e), Peer: memberAt(everyone, e.Peer), Revision: e.Revision}
	if e.Kind != speaker.EventRevision && e.Kind != speaker.EventReload {
		h.Reason = e.Text
	}
	return h
}

// readTimeline must be called in the archive's work queue.
func (s *site) readTimeline(ctx context.Context, req *request, everyone *config.Config, span spanRow, q speaker.ChangeQuery) (*timeline, error) {
	q.Since = span.Since
	if req.text("until") != "" || !req.moment.IsZero() {
		q.Until = span.Until
	}
	found, err := history.Read(ctx, s.speaker, q)
	if err != nil {
		return nil, err
	}
	g, err := newGlossary(req.config)
	if err != nil {
		return nil, err
	}
	t, zone := &timeline{Span: span, Moments: []instant{}, Older: found.Older}, span.Until.Location()
	t.Span.addGaps(req.access, found.Gaps)
	for _, r := range found.Records {
		next := instant{Time: moment.RoundUp(r.Time).In(zone)}
		switch {
		case r.Gap != nil:
			next.Gap = new(gapRowOf(req.access, *r.Gap, zone))
		case r.Event != nil:
			next.Cause = eventOf(everyone, r.Event)
		default:
			next.Cause, next.Changes = causeOf(everyone, r.Change.Cause), []changeRow{changeRowOf(everyone, g, r.Change)}
		}
		t.add(next)
	}
	slices.Reverse(t.Moments)
	return t, nil
}

// add puts changes under the instant before them, if that has their time and cause.
func (t *timeline) add(next instant) {
	if n := len(t.Moments); n > 0 && next.Changes != nil {
		if last := &t.Moments[n-1]; last.Cause != nil && last.Cause.Text == next.Cause.Text && last.Time.Equal(next.Time) {
			last.Changes = append(last.Changes, next.Changes...)
			return
		}
	}
	t.Moments = append(t.Moments, next)
}

func changeRowOf(everyone *config.Config, g glossary, c *speaker.Change) changeRow {
	row := changeRow{
		View: c.View.String(), Kind: c.Kind.String(), routeRow: routeRowOf(everyone, g, &c.Route),
		Peers: []member{}, PeerCount: len(c.Peers), Before: g.attributes(c.Before), Rule: c.Rule,
	}
	for _, address := range c.Peers[:min(len(c.Peers), maxNamedPeers)] {
		row.Peers = append(row.Peers, memberAt(everyone, address))
	}
	return row
}

// prefixTimeline returns nil without an archive, and for an automatic update.
func (s *site) prefixTimeline(ctx context.Context, req *request, prefix netip.Prefix, targets []member) (t *timeline) {
	if req.config.Archive == nil || req.Has("live") {
		return nil
	}
	err := s.readArchive(ctx, func(ctx context.Context) error {
		everyone, err := history.Everyone(ctx, s.speaker)
		if err != nil {
			return err
		}
		span, err := req.parseSpan(0)
		if err != nil {
			return err
		}
		t, err = s.readTimeline(ctx, req, everyone, span, speaker.ChangeQuery{Prefix: prefix, Peers: addressesOf(targets), Limit: prefixTimelineSize})
		return err
	})
	if err != nil {
		return &timeline{Failure: failureOf(req.access, err).Message}
	}
	return t
}

// gonePrefix returns the longest prefix that has ever covered an address, or else host.
func (s *site) gonePrefix(ctx context.Context, req *request, host netip.Prefix) netip.Prefix {
	// The timeline reports a failure of the archive.
	_ = s.readArchive(ctx, func(ctx context.Context) (err error) {
		host, err = history.Longest(ctx, s.speaker, host, time.Time{}, req.moment.Time)
		return err
	})
	return host
}

func addressesOf(members []member) (addresses []netip.Addr) {
	for _, m := range members {
		addresses = append(addresses, m.Address)
	}
	return addresses
}

type changesPage struct {
	Prefix   netip.Prefix `json:"prefix,omitzero"`
	Views    []routeList  `json:"-"`
	Timeline *timeline    `json:"timeline"`
}

func (s *site) changes(ctx context.Context, req *request) (*changesPage, error) {
	p := &changesPage{Views: slices.DeleteFunc(slices.Clone(routeLists), func(l routeList) bool { return l.Rejected })}
	span, err := req.parseSpan(0)
	if err != nil {
		return nil, err
	}
	q := speaker.ChangeQuery{Limit: pageSize, Cursor: req.text("older")}
	if req.text("view") != "" {
		list, err := chooseList(req, p.Views)
		if err != nil {
			return nil, err
		}
		q.Views = route.Views(0).With(list.View)
	}
	return p, s.history.run(ctx, func(*job) error {
		everyone, err := history.Everyone(ctx, s.speaker)
		if err != nil {
			return err
		}
		if text := req.text("peer"); text != "" {
			if q.Peers = addressesOf(findPeers(namesFor(req.access, everyone.Peers), text)); q.Peers == nil {
				return notFound("no peer has had the address, AS number or name %q", text)
			}
		}
		if p.Prefix, err = s.changedPrefix(ctx, req.text("prefix"), span); err != nil {
			return err
		}
		if q.Prefix = p.Prefix; req.text("more-specifics") != "" {
			q.Match = speaker.MatchMoreSpecific
		}
		p.Timeline, err = s.readTimeline(ctx, req, everyone, span, q)
		return err
	})
}

func (s *site) changedPrefix(ctx context.Context, text string, span spanRow) (netip.Prefix, error) {
	if text == "" {
		return netip.Prefix{}, nil
	}
	prefix, match, err := parsePrefixOrAddress(text)
	if err != nil || match != speaker.MatchLongest {
		return prefix, err
	}
	return history.Longest(ctx, s.speaker, prefix, span.Since, span.Until)
}
