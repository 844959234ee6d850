package engine

import (
	"bytes"
	"net/netip"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A reader's turn on the table's goroutine ends with the prefix that uses up its
// budget, after about a millisecond. Looking at a prefix or a path costs 1.
const (
	turnBudget = 16 << 10
	copyCost   = 8 // of taking a route out of the tables
	policyCost = 8 // of running a chain
)

// A cursor goes once round the prefixes, a turn at a time. A prefix that is there
// throughout is visited exactly once.
type cursor struct {
	start, next   rib.PrefixID
	wrapped, done bool
}

// turn visits prefixes until the costs that visit returns add up to the budget.
func (c *cursor) turn(table *rib.Table, visit func(rib.PrefixID, route.Prefix) (cost int)) {
	for budget := turnBudget; budget > 0; budget-- {
		c.next = max(c.next, 1)
		if c.next >= table.End() || c.wrapped && c.next >= c.start {
			c.done = c.wrapped
			if c.done {
				return
			}
			c.next, c.wrapped = 0, true
			continue
		}
		if prefix, used := table.Prefix(c.next); used {
			before := table.Work()
			budget -= visit(c.next, prefix)
			budget -= table.Work() - before
		}
		c.next++
	}
}

// A copier takes attributes out of the tables, once for a run of routes that share
// them. It lasts for a turn.
type copier struct {
	id    rib.AttrID
	attrs route.Attrs
	work  int
}

func (c *copier) takeWork() (work int) {
	work, c.work = c.work, 0
	return work
}

func (c *copier) copy(table *rib.Table, id rib.AttrID) route.Attrs {
	if id != c.id {
		c.id, c.attrs = id, bytes.Clone(table.Attrs.Bytes(id))
		c.work += c.attrs.Work()
	}
	return c.attrs
}

// recipients returns the wanted peers that have an Adj-RIB-Out, and their addresses by slot.
func (e *Engine) recipients(wanted func(*config.Peer) bool) (among adjribout.Slots, addresses []netip.Addr) {
	addresses = make([]netip.Addr, len(e.slots))
	for _, p := range e.slots {
		if p != nil && p.sending() && wanted(p.config) {
			among.Add(p.slot)
			addresses[p.slot] = p.config.Address
		}
	}
	return among, addresses
}

func everyPeer(*config.Peer) bool { return true }
