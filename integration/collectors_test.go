package integration

import (
	"errors"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

func pmbmpdLogsAllViews(x exchange) {
	x.eventually(func() error { return x.pmbmpdAgrees(x.settled) })
}

// pmbmpdAgrees replays pmbmpd's log, and compares every view with the witness's.
func (x exchange) pmbmpdAgrees(s snapshot) error {
	records, err := x.PmbmpdLog()
	if err != nil {
		return err
	}
	type key struct {
		view, prefix string
		pathID       uint32
	}
	logged := map[string]map[key]witness.Route{}
	for _, r := range records {
		peer, view := r.Peer, peerViews[2*r.Out+r.Post]
		if r.Loc == 1 {
			peer, view = witness.LocRIB, witness.LocRIB
		}
		if logged[peer] == nil || r.Message == "peer_down" {
			logged[peer] = map[key]witness.Route{}
		}
		switch k := (key{view, r.Prefix, r.PathID}); r.Action {
		case "update":
			logged[peer][k] = witness.Route{Prefix: r.Prefix, PathID: r.PathID, Path: strings.ReplaceAll(r.Path, ",", " "), NextHop: r.NextHop}
		case "withdraw":
			delete(logged[peer], k)
		}
	}
	for address, peer := range s.Peers {
		for view, routes := range peer.Views {
			var got, want []witness.Route
			for k, r := range logged[address] {
				if k.view == view {
					got = append(got, r)
				}
			}
			for r := range maps.Values(routes) {
				want = append(want, witness.Route{Prefix: r.Prefix, PathID: r.PathID, Path: r.Path, NextHop: r.NextHop})
			}
			err = errors.Join(err, same("pmbmpd's "+view+" of "+address, got, "the witness's", want))
		}
	}
	return err
}

func peerUpCarriesLabels(x exchange) {
	if name := x.settled.Peers[witness.LocRIB].TableName; name != "global" {
		x.Errorf("the Loc-RIB's table name is %q, want global", name)
	}
	for member, want := range map[lab.Node][]string{
		lab.BIRD: {"type=retail", "region=west"}, lab.FRR: {"type=wholesale", "region=east"}, lab.GoBGP: nil,
	} {
		for _, address := range x.Addresses(member) {
			if peer := x.settled.Peers[address]; peer.ASN != member.ASN || !slices.Equal(peer.Labels, want) {
				x.Errorf("%s is AS%d with labels %q, want AS%d with %q", address, peer.ASN, peer.Labels, member.ASN, want)
			}
		}
	}
}

// ceasesAtExaBGP counts the Cease messages that ExaBGP has received.
func (x exchange) ceasesAtExaBGP() int {
	x.Helper()
	events, err := os.ReadFile(x.Output("exabgp.json"))
	x.must(err)
	return strings.Count(string(events), "notification received (6,")
}

func shutdown(x exchange) {
	ceases := x.ceasesAtExaBGP()
	status, err := x.Stop(x.Context(), lab.Ribglass, "TERM")
	x.must(err)
	if status != "0" {
		x.Errorf("exit status %s", status)
	}
	x.watch(func(s snapshot) error {
		if !s.Terminated {
			return errors.New("no Termination")
		}
		return nil
	})
	x.eventually(func() error {
		if x.ceasesAtExaBGP() == ceases {
			return errors.New("ExaBGP has received no Cease")
		}
		return nil
	})
}
