package rib_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// An importFunc is an import policy. It returns nil for attributes that it leaves alone.
type importFunc func(route.Prefix, route.Attrs, route.Validity) (route.Attrs, rib.Outcome)

// importer and observer are the tests' only implementations of the table's interfaces.
type importer struct {
	table  *rib.Table
	decide importFunc
}

func (i *importer) Import(prefix *route.Prefix, pre rib.AttrID) rib.ImportResult {
	validity := i.table.Validate(prefix, pre)
	attrs, outcome := i.decide(*prefix, i.table.Attrs.Bytes(pre), validity)
	result := rib.ImportResult{Outcome: outcome, Validity: validity}
	switch {
	case outcome != rib.Accepted:
	case attrs == nil:
		result.Post = pre
	default:
		result.Post = i.table.Attrs.Intern(attrs)
	}
	return result
}

type observer harness

func (o *observer) AdjIn(src *rib.Source, c rib.InChange) {
	for view, attrs := range map[route.View]rib.AttrID{route.AdjInPre: c.Pre, route.AdjInPost: c.Post} {
		if c.Views.Has(view) {
			(*harness)(o).report(entry{view, src, route.NLRI{Prefix: *o.PrefixInUse(c.Prefix), PathID: c.PathID}}, attrs)
		}
	}
}

func (o *observer) LocRIB(prefix rib.PrefixID, _ route.Family, attrs rib.AttrID) {
	(*harness)(o).report(entry{view: route.LocRIB, NLRI: route.NLRI{Prefix: *o.PrefixInUse(prefix)}}, attrs)
}

func (o *observer) OverLimit(_ *rib.Source, x rib.Excess) { o.excesses = append(o.excesses, x) }

// A harness is a table, with the views that its reports add up to.
type harness struct {
	*rib.Table
	t        *testing.T
	views    map[entry]string // the attributes, as text
	excesses []rib.Excess
	sources  int
}

type entry struct {
	view   route.View
	source *rib.Source // nil in the Loc-RIB
	route.NLRI
}

var start = time.Unix(1_800_000_000, 0)

func newHarness(t *testing.T) *harness {
	h := &harness{t: t, views: map[entry]string{}}
	h.Table = rib.New((*observer)(h))
	h.SetTime(start)
	return h
}

// report applies one change. A report that changes nothing would be wasted on the wire.
func (h *harness) report(e entry, attrs rib.AttrID) {
	text := ""
	if attrs != 0 {
		text = h.Attrs.Bytes(attrs).String()
	}
	require.NotEqual(h.t, h.views[e], text, "a report for %v %v changes nothing", e.view, e.Prefix)
	h.views[e] = text
	if text == "" {
		delete(h.views, e)
	}
}

func acceptAll(route.Prefix, route.Attrs, route.Validity) (route.Attrs, rib.Outcome) {
	return nil, rib.Accepted
}

// addSource adds an external peer that is preferred to those added after it.
func (h *harness) addSource() *rib.Source { return h.addSourceAs(rib.External, uint32(h.sources+1)) }

func (h *harness) addSourceAs(kind rib.Kind, routerID uint32) *rib.Source {
	h.sources++
	src := &rib.Source{
		Slot: uint16(h.sources), Kind: kind, RouterID: routerID, Address: netip.AddrFrom4([4]byte{10, 0, byte(h.sources >> 8), byte(h.sources)}),
		Importer: &importer{h.Table, acceptAll}, Watched: true,
	}
	require.True(h.t, h.AddSource(src))
	return src
}

// setImport gives a source a new policy, and applies it to the routes that it has.
func (h *harness) setImport(src *rib.Source, decide importFunc) {
	src.Importer = &importer{h.Table, decide}
	done := src.Reimport()
	h.reviseAll()
	done()
}

// closeSource also does what a station does on Peer Down, since nothing is reported.
func (h *harness) closeSource(src *rib.Source) {
	h.Close(src)
	for e := range h.views {
		if e.source == src {
			delete(h.views, e)
		}
	}
	h.reviseAll()
}

// flush ends a batch.
func (h *harness) flush() {
	h.Decide(func(rib.PrefixID, []rib.Candidate, int) {})
	h.Collect()
}

func (h *harness) reviseAll() {
	for id := rib.PrefixID(1); id < h.End(); id++ {
		if _, inUse := h.Prefix(id); inUse {
			h.Revise(id)
		}
	}
	h.flush()
}

func (h *harness) attrs(text string) route.Attrs {
	attrs, err := route.ParseAttrs(text)
	require.NoError(h.t, err)
	return attrs
}

func nlri(prefix string, pathID uint32) route.NLRI {
	return route.NLRI{Prefix: route.PrefixFrom(netip.MustParsePrefix(prefix)), PathID: pathID}
}

var (
	first  = nlri("192.0.2.0/24", 0)
	second = nlri("198.51.100.0/24", 0)
	third  = nlri("203.0.113.0/24", 0)
	ipv6   = nlri("2001:db8::/32", 0)
)

// announce and withdraw are a batch each, and return how many routes they changed.
func (h *harness) announce(src *rib.Source, attrs string, routes ...route.NLRI) int {
	defer h.flush()
	return h.Announce(src, h.attrs(attrs), routes)
}

func (h *harness) withdraw(src *rib.Source, routes ...route.NLRI) int {
	defer h.flush()
	return h.Withdraw(src, routes)
}

// inViews has a route's attributes in each view, or "" where it is absent.
type inViews struct{ pre, post, locRIB string }

func everywhere(attrs string) inViews { return inViews{attrs, attrs, attrs} }

func (h *harness) lookUp(src *rib.Source, r route.NLRI) inViews {
	return inViews{h.views[entry{route.AdjInPre, src, r}], h.views[entry{route.AdjInPost, src, r}], h.best(r)}
}

func (h *harness) best(r route.NLRI) string {
	return h.views[entry{view: route.LocRIB, NLRI: route.NLRI{Prefix: r.Prefix}}]
}
