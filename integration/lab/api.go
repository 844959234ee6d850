package lab

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/integration/witness"
)

// A ListedRoute is a route as ribglass's API lists it.
type ListedRoute struct {
	witness.Route
	Peer       string
	RejectedBy string
	Reason     int
}

// Listed runs `ribglass routes` with these flags, in ribglass's container.
func (l *Lab) Listed(ctx context.Context, flags ...string) (routes []ListedRoute, err error) {
	output, err := l.Exec(ctx, Ribglass, append([]string{"ribglass", "routes", "--json"}, flags...)...)
	if err != nil {
		return nil, err
	}
	for line := range bytes.Lines(output) {
		if bytes.HasPrefix(line, []byte("At ")) { // the moment of --at, on standard error
			continue
		}
		var r struct {
			Prefix, Peer string
			PathID       uint32 `json:"path_id"`
			RejectedBy   string `json:"rejected_by"`
			Reason       int
			Attributes   struct {
				Origin      string
				Path        string `json:"as_path"`
				NextHop     string `json:"next_hop"`
				LinkLocal   string `json:"link_local_next_hop"`
				MED         json.Number
				LocalPref   json.Number `json:"local_pref"`
				OTC         json.Number `json:"only_to_customer"`
				Communities []string
				Large       []string `json:"large_communities"`
				Extended    []string `json:"extended_communities"`
				Others      []struct {
					Type  int
					Value []byte
				}
			}
		}
		if err := json.Unmarshal(line, &r); err != nil {
			return nil, fmt.Errorf("ribglass routes: %w: %s", err, line)
		}
		a := r.Attributes
		var others []string
		for _, other := range a.Others {
			others = append(others, fmt.Sprintf("%d=%x", other.Type, other.Value))
		}
		routes = append(routes, ListedRoute{witness.Route{
			Prefix: r.Prefix, PathID: r.PathID, Origin: strings.ToLower(strings.TrimPrefix(a.Origin, "ORIGIN_")),
			Path: strings.ReplaceAll(a.Path, ",", " "), NextHop: a.NextHop, LinkLocal: a.LinkLocal,
			MED: a.MED.String(), LocalPref: a.LocalPref.String(), OTC: a.OTC.String(),
			Communities: witness.List(a.Communities), Large: witness.List(a.Large), Extended: witness.List(a.Extended),
			Other: witness.List(others),
		}, r.Peer, r.RejectedBy, r.Reason})
	}
	return routes, nil
}
