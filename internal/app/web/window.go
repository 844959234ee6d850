package web

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/speaker"
)

// maxPageAttrs ends a page early, since one route can carry 16,000 communities.
const maxPageAttrs = 128 << 10

// A cursor is a position in a list of routes. Pages are addressed by cursor and not by
// number, so that a late page needs no more memory than the first, and changes do not
// shift it.
type cursor struct {
	prefix netip.Prefix
	source netip.Addr
	pathID uint32
}

func cursorOf(r *speaker.Route) cursor { return cursor{r.Prefix, r.Source, r.PathID} }

func (p cursor) compare(other cursor) int {
	if byPrefix := p.prefix.Compare(other.prefix); byPrefix != 0 {
		return byPrefix
	}
	return cmp.Or(p.source.Compare(other.source), cmp.Compare(p.pathID, other.pathID))
}

func (p cursor) String() string {
	source, _ := p.source.MarshalText() // empty for the zero address
	return fmt.Sprintf("%v,%d,%s", p.prefix, p.pathID, source)
}

func parseCursor(text string) (p cursor, err error) {
	if parts := strings.SplitN(text, ",", 3); len(parts) == 3 {
		id, err := strconv.ParseUint(parts[1], 10, 32)
		p.pathID = uint32(id)
		if err == nil && p.prefix.UnmarshalText([]byte(parts[0])) == nil && p.source.UnmarshalText([]byte(parts[2])) == nil {
			return p, nil
		}
	}
	return p, badRequest("%q is not the previous or next of a page", text)
}

// A window keeps the pageSize routes nearest to a cursor, on one side of it.
type window struct {
	from      cursor
	direction int // 1: after it; -1: before it
	routes    []speaker.Route
	full      bool // the first pageSize routes are in order
	total     int
	behind    int // routes on the other side
}

func (w *window) add(r speaker.Route) {
	w.total++
	if w.direction*cursorOf(&r).compare(w.from) <= 0 {
		w.behind++
	} else if !w.full || w.direction*cursorOf(&r).compare(cursorOf(&w.routes[pageSize-1])) < 0 {
		w.routes = append(w.routes, r)
		if len(w.routes) == 2*pageSize {
			w.trim()
		}
	}
}

func (w *window) trim() {
	slices.SortFunc(w.routes, func(a, b speaker.Route) int { return w.direction * cursorOf(&a).compare(cursorOf(&b)) })
	w.routes, w.full = w.routes[:min(len(w.routes), pageSize)], len(w.routes) >= pageSize
}

func (w *window) page() ([]speaker.Route, paging) {
	w.trim()
	var size, n int
	for ; n < len(w.routes) && size < maxPageAttrs; n++ {
		size += len(w.routes[n].Attrs)
	}
	routes, skipped := w.routes[:n], w.behind
	if n == 0 {
		return nil, paging{Total: w.total}
	}
	if w.direction < 0 {
		slices.Reverse(routes)
		skipped = w.total - w.behind - n
	}
	p := paging{Total: w.total, First: skipped + 1, Last: skipped + n}
	if skipped > 0 {
		p.Previous = cursorOf(&routes[0]).String()
	}
	if p.Last < p.Total {
		p.Next = cursorOf(&routes[n-1]).String()
	}
	return routes, p
}
