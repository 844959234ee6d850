package engine

import (
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/bmpexport"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/internal/protocol/session"
	"github.com/ribglass/ribglass/policy"
)

func silentEngine(now time.Time, h bmpexport.Host) *Engine {
	log := logrus.New()
	log.SetOutput(io.Discard)
	e := New(now, h.Wake, session.ResetFor)
	e.SetMonitor(bmpexport.ForJournal(h, e.Journal(), bmpexport.Identity{Name: "ribglass", Description: "ribglass", Open: session.LocRIBOpen}, log))
	return e
}

func exporterOf(e *Engine) *bmpexport.Exporter { return e.monitor.(*bmpexport.Exporter) }

func vrpChangeOf(c rpki.Change) VRPChange {
	if c.Table == nil {
		return VRPChange{}
	}
	return VRPChange{Table: c.Table, Covers: c.Covers}
}

// receive takes in a whole input, in as many turns as that needs.
func (e *Engine) receive(up *Session, batch *route.Batch, refresh *peering.Refresh) {
	for at := new(progress); !up.receiveSome(batch, refresh, at, e.beginTurn()); {
		e.Flush()
	}
}

func compileConfig(tb testing.TB, dir, text string) (*config.Config, *policy.Set) {
	tb.Helper()
	cfg, err := config.Parse([]byte(text), "test.yaml", dir)
	if err != nil {
		tb.Fatal(err)
	}
	policies, err := policy.Compile(cfg)
	if err != nil {
		tb.Fatal(err)
	}
	return cfg, policies
}

// With RFC 8950 the routes of both families can have the very same entries.
func TestFamiliesWithEqualAttributesStayApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.drive(func(e *Engine) {
			for _, m := range []*simulatedMember{s.sender, s.reader} {
				m.negotiated.ExtendedNextHop = true
				change := reconfiguration{engine: e}
				change.applyExport(m.session.peer)
			}
		})
		s.settle()
		attrs, err := route.ParseAttrs("path=64510 nexthop=2001:db8::10")
		if err != nil {
			t.Fatal(err)
		}
		ipv4, ipv6 := numbered(0, 1), []route.NLRI{{Prefix: route.Prefix{Addr: [16]byte{0x2a}, Bits: 32, Family: route.IPv6}}}
		s.drive(func(e *Engine) {
			e.receive(s.sender.session, &route.Batch{Updates: []route.Update{
				{Kind: route.Announce, Attrs: attrs, Routes: ipv4},
				{Kind: route.Announce, Family: route.IPv6, Attrs: attrs, Routes: ipv6},
			}}, nil)
		})
		s.settle()
		for _, r := range slices.Concat(ipv4, ipv6) {
			if s.reader.table[r] == "" || len(s.reader.table) != 2 {
				t.Errorf("want %v and one other, have %v", r.Prefix, s.reader.table)
			}
		}
	})
}
