package api

import (
	"context"
	"net/netip"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/history"
	"github.com/ribglass/ribglass/internal/app/moment"
	"github.com/ribglass/ribglass/internal/config"
)

// tablesAt are the tables that a request asks about: those of now, or of a past moment.
type tablesAt struct {
	history.Tables
	names  []config.Peer
	moment *pb.Moment     // nil: now
	zone   *time.Location // of the request's time
}

// at returns the tables at the time in a request, or the present ones if it has none.
func (s *service) at(ctx context.Context, text string) (*tablesAt, error) {
	m, err := moment.Parse(text, time.Now().UTC())
	if err != nil {
		return nil, invalid("%v", err)
	}
	t := &tablesAt{Tables: s.speaker, names: s.transactions.Config().Peers, zone: m.Location()}
	if m.IsZero() {
		return t, nil
	}
	then, err := history.At(ctx, s.speaker, m)
	if err != nil {
		return nil, t.worded(err)
	}
	t.Tables, t.names, t.moment = then, then.Names, momentToProto(m)
	t.moment.Notes, t.moment.Revision = then.Notes, then.Revision
	return t, nil
}

// worded gives the error for a gap its code, and its times in the request's zone. A damaged
// file may be found at any point of an answer.
func (t *tablesAt) worded(err error) error {
	if text, ok := history.NotRecorded(err, t.zone, false); ok {
		return status.Error(codes.OutOfRange, validText(text))
	}
	return err
}

// find returns each session that had the name then, or has it now, once.
func (t *tablesAt) find(name string) ([]*config.Peer, error) {
	found, err := findPeers(t.names, name)
	if err != nil && t.moment != nil {
		return nil, status.Errorf(codes.NotFound, "at %s, %v", t.moment.GetText(), err)
	}
	return oncePerAddress(found), err
}

func oncePerAddress(peers []*config.Peer) (once []*config.Peer) {
	seen := map[netip.Addr]bool{}
	for _, p := range peers {
		if !seen[p.Address] {
			seen[p.Address], once = true, append(once, p)
		}
	}
	return once
}

// addressesOf returns nil for no peers, which a query takes for all.
func addressesOf(peers []*config.Peer) []netip.Addr {
	if peers == nil {
		return nil
	}
	return each(peers, addressOf)
}

func momentToProto(m moment.Moment) *pb.Moment {
	if m.IsZero() {
		return nil
	}
	out := &pb.Moment{Time: timeToProto(m.Time), Text: moment.Format(m.Time)}
	if m.Note != "" {
		out.Notes = []string{m.Note}
	}
	return out
}
