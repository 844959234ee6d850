package adjribout_test

import (
	"encoding/binary"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

const prefix = "203.0.113.0/24"

// A harness is a table, the rib that feeds it, and peers that decode what they are written.
type harness struct {
	*adjribout.Table
	t     *testing.T
	rib   *rib.Table
	peers []*peer
}

// The rib accepts every route, and has nobody to report to.
type (
	acceptAll  struct{}
	noObserver struct{}
)

func (acceptAll) Import(_ *route.Prefix, pre rib.AttrID) rib.ImportResult {
	return rib.ImportResult{Outcome: rib.Accepted, Post: pre}
}
func (noObserver) AdjIn(*rib.Source, rib.InChange)               {}
func (noObserver) LocRIB(rib.PrefixID, route.Family, rib.AttrID) {}
func (noObserver) OverLimit(*rib.Source, rib.Excess)             {}

func newHarness(t *testing.T) *harness {
	h := &harness{t: t, rib: rib.New(noObserver{})}
	h.Table = adjribout.ForJournal(h.rib, journal.New(h.rib, func() {}))
	policies, _ := h.compile("{action: accept}")
	h.Configure(adjribout.Settings{ASN: 64500, PublicASN: 64500, Control: policies.Control()})
	return h
}

// compile makes an export chain of some rules.
func (h *harness) compile(rules string) (*policy.Set, *policy.Chain) {
	cfg, err := config.Parse(fmt.Appendf(nil, `{asn: 64500, router-id: 192.0.2.254, policies: {out: [%s]},
  peers: [{address: 192.0.2.1, asn: 64501, export: [out]}]}`, rules), "test.yaml", ".")
	require.NoError(h.t, err)
	policies, err := policy.Compile(cfg)
	require.NoError(h.t, err)
	return policies, policies.Export(&cfg.Peers[0])
}

// A peer is a source of routes, and the far end of a session.
type peer struct {
	*harness
	slot   adjribout.Slot
	target adjribout.Target
	source *rib.Source
	outbox *journal.Outbox

	asleep  bool // it does not read
	table   map[route.NLRI]string
	changes int // routes announced or withdrawn to it
}

// addPeer adds a route server client. Peer n is 192.0.2.n in AS 64500+n, and earlier ones are preferred.
func (h *harness) addPeer(edits ...func(*adjribout.Target)) *peer {
	slot, n := adjribout.Slot(len(h.peers)), uint32(len(h.peers)+1)
	p := &peer{harness: h, slot: slot, table: map[route.NLRI]string{}, target: adjribout.Target{
		Address: netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}), ASN: 64500 + n, Families: route.AllFamilies,
		Style: adjribout.Style{Type: config.RouteServerClient, MaxMessage: 4096},
	}}
	_, p.target.Chain = h.compile("{action: accept}")
	p.target.Style.Self[route.IPv4] = netip.MustParseAddr("192.0.2.254")
	p.source = &rib.Source{Slot: slot, Kind: rib.External, Address: p.target.Address, RouterID: n, Importer: acceptAll{}}
	require.True(h.t, h.rib.AddSource(p.source))
	h.SetOrigin(slot, adjribout.Origin{Source: policy.Source{Address: p.target.Address, ASN: p.target.ASN}})
	p.change(edits...)
	p.outbox = h.Journal().Open(slot, p.target.Families, p.target.AddPath, false)
	p.outbox.Start()
	h.peers = append(h.peers, p)
	h.flush()
	return p
}

func (h *harness) exporting(rules string) func(*adjribout.Target) {
	return func(t *adjribout.Target) { _, t.Chain = h.compile(rules) }
}

// change edits the peer's target, and exports every prefix again.
func (p *peer) change(edits ...func(*adjribout.Target)) {
	for _, edit := range edits {
		edit(&p.target)
	}
	p.SetTarget(p.slot, p.target)
	for id := range p.prefixes() {
		p.rib.Touch(id)
	}
	p.flush()
}

func (h *harness) prefixes() map[rib.PrefixID]route.Prefix {
	all := map[rib.PrefixID]route.Prefix{}
	for id := rib.PrefixID(1); id < h.rib.End(); id++ {
		if prefix, used := h.rib.Prefix(id); used {
			all[id] = prefix
		}
	}
	return all
}

func routesOf(prefixes ...string) (routes []route.NLRI) {
	for _, text := range prefixes {
		routes = append(routes, route.NLRI{Prefix: route.PrefixFrom(netip.MustParsePrefix(text))})
	}
	return routes
}

// announce returns the attributes as text. The path and next hop are the peer's own, unless words give others.
func (p *peer) announce(words string, prefixes ...string) string {
	for key, value := range map[string]string{"path=": fmt.Sprint(p.target.ASN), "nexthop=": p.target.Address.String()} {
		if !strings.Contains(words, key) {
			words += " " + key + value
		}
	}
	attrs, err := route.ParseAttrs(words)
	require.NoError(p.t, err)
	p.rib.Announce(p.source, attrs, routesOf(prefixes...))
	p.flush()
	return attrs.String()
}

func (p *peer) withdraw(prefixes ...string) {
	p.rib.Withdraw(p.source, routesOf(prefixes...))
	p.flush()
}

// flush ends a batch and lets the peers read. Each must then hold its adj-out-post.
func (h *harness) flush() {
	h.rib.Decide(h.Export)
	h.Journal().Publish(1)
	h.EndBatch()
	h.rib.Collect()
	for idle := 0; idle < 2; idle++ {
		if h.Journal().Serve() {
			idle = -1
		}
		for _, p := range h.peers {
			if !p.asleep {
				require.NoError(h.t, p.outbox.Drain(p))
			}
		}
	}
	for _, p := range h.peers {
		if !p.asleep {
			p.verify()
		}
	}
}

func (p *peer) verify() {
	view, sent, offered := map[route.NLRI]string{}, 0, 0
	for id, prefix := range p.prefixes() {
		for r := range p.Routes(id, route.AdjOutPost, p.slot) {
			view[route.NLRI{Prefix: prefix, PathID: r.PathID}] = p.rib.Attrs.Bytes(r.Attrs).String()
		}
		offered += len(slices.Collect(p.Routes(id, route.AdjOutPre, p.slot)))
	}
	for f := range route.AllFamilies.All() {
		sent += p.Counts(p.slot, f).Sent
		offered -= p.Counts(p.slot, f).Offered
	}
	require.Equal(p.t, view, p.table, "adj-out-post, and what peer %d was written", p.slot+1)
	require.Len(p.t, view, sent, "the gauge of sent routes")
	require.Zero(p.t, offered, "the error of the gauge of offered routes")
}

// has returns the attributes of all the routes that the peer was written.
func (p *peer) has() []string { return slices.Sorted(maps.Values(p.table)) }

// verdict says what export to the peer makes of the best path of the usual prefix.
func (p *peer) verdict() adjribout.Verdict {
	id := p.rib.Lookup(routesOf(prefix)[0].Prefix)
	candidates := p.rib.Candidates(id, nil)
	return p.Examine(id, candidates[p.rib.Best(candidates)].ID).Verdict(p.slot)
}

func (p *peer) Now() int64                             { return 1 }
func (p *peer) WriteRefresh(route.Family, uint8) error { return nil }

func (p *peer) WriteUpdates(messages []byte, _ int) error {
	scanner := route.Scanner{Families: p.target.Families, AddPath: p.target.AddPath, Internal: true}
	for len(messages) > 0 {
		size := int(binary.BigEndian.Uint16(messages[16:]))
		require.LessOrEqual(p.t, size, p.target.Style.MaxMessage)
		var batch route.Batch
		require.NoError(p.t, scanner.Scan(messages[:size], &batch))
		require.Empty(p.t, batch.Faults)
		for _, u := range batch.Updates {
			for _, r := range u.Routes {
				p.changes++
				delete(p.table, r)
				if u.Kind == route.Announce {
					p.table[r] = u.Attrs.String()
				}
			}
		}
		messages = messages[size:]
	}
	return nil
}
