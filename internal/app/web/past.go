package web

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/registry/keeper"
	"github.com/ribglass/ribglass/speaker"
)

// archiveTimeout is how long a page waits for its timeline or its graphs, before it goes without.
const archiveTimeout = 3 * time.Second

// A momentRow says which moment a page shows.
type momentRow struct {
	Time     time.Time `json:"time"`
	Text     string    `json:"text"` // with the zone that was taken
	Notes    []string  `json:"notes,omitempty"`
	Revision uint32    `json:"revision,omitempty"`
}

// dated is a part of every page that takes the parameter at.
type dated struct {
	At *momentRow `json:"at,omitempty"`
}

func (d *dated) date(at *momentRow) { d.At = at }

// parseMoment reads the parameter at. It writes the exact time back, so that the links on a
// page of "2h ago" all lead to the same moment.
func (r *request) parseMoment() (err error) {
	r.moment, err = moment.Parse(r.Get("at"), time.Now().UTC())
	if err != nil {
		return badRequest("%v", err)
	}
	r.Del("at")
	if !r.moment.IsZero() {
		r.Set("at", moment.Exact(r.moment.Time))
		r.at = &momentRow{Time: r.moment.Time, Text: moment.Format(r.moment.Time)}
	}
	return nil
}

// atMoment lets a page that is built from the present tables show those of the request's moment.
func atMoment[T interface{ date(*momentRow) }](s *site, build func(context.Context, *request) (T, error)) func(context.Context, *request) (T, error) {
	return func(ctx context.Context, req *request) (content T, err error) {
		if req.moment.IsZero() {
			return build(ctx, req)
		}
		err = s.history.run(ctx, func(*job) error { return s.goBack(ctx, req) })
		if err == nil {
			content, err = build(ctx, req)
		}
		if text, ok := history.NotRecorded(err, req.moment.Location(), req.access.public); ok {
			req.at = nil // or every link on the page would fail too
			return content, notFound("%s", text)
		}
		if err == nil {
			content.date(req.at)
		}
		return content, err
	}
}

// goBack replaces all that a request knows of the present.
func (s *site) goBack(ctx context.Context, req *request) error {
	then, err := history.At(ctx, s.speaker, req.moment)
	if err != nil {
		return err
	}
	req.at.Notes, req.at.Revision = then.Notes, then.Revision
	req.tables, req.config, req.names = then, then.Config, namesFor(req.access, then.Names)
	req.pages, req.scans = s.history, s.history
	req.now = &snapshot{taken: then.Time, peers: then.Statuses, registries: &keeper.Report{}}
	for i := range then.Statuses { // the archive has no count of originated routes
		for f := range route.NumFamilies {
			req.now.LocRIB[f] += then.Statuses[i].Routes[route.LocRIB][f]
			req.now.Paths[f] += then.Statuses[i].Routes[route.AdjInPost][f]
		}
	}
	return nil
}

func namesFor(a *access, peers []config.Peer) *peername.Index {
	if a.public {
		return peername.NewPublic(peers)
	}
	return peername.New(peers)
}

// findArchived finds peers that have been removed, after a search among the others has found none.
func (s *site) findArchived(ctx context.Context, a *access, text string) (found []member) {
	// Without the archive's answer, the name is simply unknown.
	_ = s.readArchive(ctx, func(ctx context.Context) error {
		everyone, err := history.Everyone(ctx, s.speaker)
		if err == nil && everyone != s.speaker.Config() {
			found = findPeers(namesFor(a, everyone.Peers), text)
		}
		return err
	})
	return found
}

// removedPeer returns the page of a peer that only the archive knows, or else the error unknown.
func (s *site) removedPeer(ctx context.Context, req *request, unknown error) (*peerPage, error) {
	address, err := netip.ParseAddr(req.text("peer"))
	if err != nil {
		return nil, unknown
	}
	found := s.findArchived(ctx, req.access, address.String())
	if len(found) == 0 || req.config.Peer(address) != nil {
		return nil, unknown
	}
	p := &peerPage{Peer: peerRow{member: found[len(found)-1], State: "removed"}}
	p.History, err = s.peerHistory(ctx, req, address.Unmap())
	return p, err
}

// readArchive runs a part of a page that the page can go without.
func (s *site) readArchive(ctx context.Context, read func(context.Context) error) error {
	if s.speaker.Config().Archive == nil {
		return speaker.ErrNoArchive
	}
	ctx, cancel := context.WithTimeout(ctx, archiveTimeout)
	defer cancel()
	return s.history.run(ctx, func(*job) error { return read(ctx) })
}

// archiveFailure returns nil unless err has a status of its own.
func archiveFailure(err error) *failure {
	switch {
	case errors.Is(err, speaker.ErrNoArchive):
		return &failure{http.StatusNotFound, "this server keeps no archive, so it cannot show the past"}
	case errors.Is(err, speaker.ErrCursor):
		return &failure{http.StatusBadRequest, err.Error()}
	}
	return nil
}
