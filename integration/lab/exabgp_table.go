package lab

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/integration/witness"
)

type exabgpEvent struct {
	Neighbor struct {
		Address struct{ Peer string }
		State   string
		Message struct {
			Update struct {
				Attribute exabgpAttributes
				Announce  map[string]map[string][]struct{ NLRI string } // by family and next hop
				Withdraw  map[string][]struct{ NLRI string }
			}
		}
	}
}

type exabgpAttributes struct {
	Origin    string
	Path      []uint32 `json:"as-path"`
	MED       json.Number
	LocalPref json.Number `json:"local-preference"`
	Community [][]uint32
	Large     [][]uint32                `json:"large-community"`
	Extended  []struct{ String string } `json:"extended-community"`
	OTC       string                    `json:"attribute-0x23-0xE0"` // unknown to ExaBGP, so in hexadecimal
}

// exabgpTable replays ExaBGP's events, as it keeps no table of its own.
func (l *Lab) exabgpTable() (routes []witness.Route, err error) {
	events, err := ReadJSONLines[exabgpEvent](l.Output("exabgp.json"))
	sessions := map[string]map[string]witness.Route{}
	for _, event := range events {
		peer, update := event.Neighbor.Address.Peer, event.Neighbor.Message.Update
		if sessions[peer] == nil || event.Neighbor.State == "down" {
			sessions[peer] = map[string]witness.Route{}
		}
		table := sessions[peer]
		for _, withdrawn := range update.Withdraw {
			for _, w := range withdrawn {
				delete(table, w.NLRI)
			}
		}
		for _, byNextHop := range update.Announce {
			// A route with two next hops is listed under both.
			r := update.Attribute.route()
			for nextHop := range byNextHop {
				if strings.HasPrefix(nextHop, "fe80:") {
					r.LinkLocal = nextHop
				} else {
					r.NextHop = nextHop
				}
			}
			for _, a := range byNextHop[r.NextHop] {
				r.Prefix = a.NLRI
				table[a.NLRI] = r
			}
		}
	}
	for _, table := range sessions {
		routes = slices.AppendSeq(routes, maps.Values(table))
	}
	return routes, err
}

func (a exabgpAttributes) route() witness.Route {
	colons := func(communities [][]uint32) string {
		var items []string
		for _, c := range communities {
			items = append(items, strings.ReplaceAll(witness.Segment(false, c), " ", ":"))
		}
		return witness.List(items)
	}
	var extended []string
	for _, c := range a.Extended {
		extended = append(extended, strings.Replace(c.String, "target:", "rt:", 1))
	}
	r := witness.Route{
		Origin: a.Origin, Path: witness.Segment(false, a.Path), MED: a.MED.String(), LocalPref: a.LocalPref.String(),
		Communities: colons(a.Community), Large: colons(a.Large), Extended: witness.List(extended), OTC: a.OTC,
	}
	if otc, err := strconv.ParseUint(a.OTC, 0, 32); err == nil {
		r.OTC = fmt.Sprint(otc)
	}
	return r
}
