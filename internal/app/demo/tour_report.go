package demo

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

// statExportRejected is the gauge of routes that export policy rejected (RFC 9972).
const statExportRejected = 38

// A step is a place to look for a route. A nil member is the Loc-RIB.
type step struct {
	view   route.View
	member *member
	remark string
}

// writeTour writes the report of the tour. The remarks are fixed; every route, label and
// number is read from the station.
func (e *Exchange) writeTour(ctx context.Context, p *page) error {
	a, b, c := e.members[alder], e.members[birch], e.members[cedar]
	// The first report may have been made before the routes came.
	err := e.await(ctx, "a statistics report", func() bool {
		seen := e.station.Peer(c.address)
		return seen.Statistics != nil && seen.RoutesAtReport == seen.Routes
	})
	if err != nil {
		return err
	}

	p.line("A route server (AS%d), three members and a BMP station ran on loopback.", e.station.Peer(collector.LocRIB).Up.ASN)
	p.line("This is what the station decoded.")
	p.heading("Members")
	for _, m := range e.members {
		up := e.station.Peer(m.address).Up
		if up == nil {
			return errors.New("member " + m.name + " lost its session")
		}
		p.line("  %s  AS%d  %s  %s", m.name, up.ASN, up.Address, strings.Join(up.Labels, " "))
	}

	p.heading("One route through the five views: " + followedPrefix)
	e.writeSteps(p, followedPrefix,
		step{route.AdjInPre, a, "as announced"},
		step{route.AdjInPost, a, "import policy tags it"},
		step{route.LocRIB, nil, "beats Birch's longer path"},
		step{route.AdjOutPre, c, "offered"},
		step{route.AdjOutPost, c, "export policy rewrites it"})

	p.heading("A route kept from the wholesale member: " + retailPrefix)
	e.writeSteps(p, retailPrefix,
		step{route.AdjInPre, a, "marked retail-only"},
		step{route.AdjOutPost, b, "Birch is retail"},
		step{route.AdjOutPre, c, "Cedar is wholesale"},
		step{route.AdjOutPost, c, "export policy rejects it"})
	rejected, reported := e.station.Peer(c.address).Statistics.FamilyValue(statExportRejected, route.IPv4)
	if !reported {
		return fmt.Errorf("the statistics for %s lack type %d", c.name, statExportRejected)
	}
	p.line("  Cedar's gauge of routes that export policy rejected (type %d) reads %s.", statExportRejected, p.colorize(bold, fmt.Sprint(rejected)))

	e.writeTotals(p)
	return nil
}

func (e *Exchange) writeSteps(p *page, prefix string, steps ...step) {
	for _, s := range steps {
		peer, who := collector.LocRIB, ""
		if s.member != nil {
			peer, who = s.member.address, direction(s.view)+" "+s.member.name
		}
		found := p.colorize(red, fmt.Sprintf("%-27s", "absent"))
		if attrs := e.station.Lookup(peer, s.view, nlriOf(prefix)); attrs != nil {
			found = fmt.Sprintf("%-27s", brief(attrs))
		}
		p.line("  %s %-10s  %s %s", p.view(s.view), who, found, p.colorize(faint, s.remark))
	}
}

func direction(view route.View) string {
	if view == route.AdjInPre || view == route.AdjInPost {
		return "from"
	}
	return "to"
}

// brief shows the attributes that the tour's policies touch.
func brief(attrs route.Attrs) string {
	text := "AS" + attrs.ASPath().String()
	for i := range attrs.Communities().Len() {
		text += " " + attrs.Communities().At(i).String()
	}
	if med, ok := attrs.MED(); ok {
		text += fmt.Sprint(" med ", med)
	}
	return text
}
