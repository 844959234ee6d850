package compare

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// maxRoutes bounds the routes that are held of the received dumps, of the accepted ones, and of
// one dump of sent UPDATEs. A sent table is not held, and has no bound.
const maxRoutes = 20_000_000

// A recordedRoute is a route as a dump has it.
type recordedRoute struct {
	route.NLRI
	member *member // whose view it is in
	attrs  route.Attrs
	// refusal says why a received route does not reach the engine, and is empty if it does.
	refusal string
}

// A recording follows the routes of some sessions through a dump, to their last state.
type recording struct {
	routes    map[*member]map[route.NLRI]route.Attrs
	count     int
	hasStates bool             // the dump records changes of state
	whole     map[*member]bool // it has the member's table, or its session from the start
}

func newRecording() *recording {
	return &recording{routes: map[*member]map[route.NLRI]route.Attrs{}, whole: map[*member]bool{}}
}

// notePartial names the sessions that a recording joins in the middle.
func (c *comparison) notePartial(r *recording, what string) {
	if names := c.members.names(func(m *member) bool { return r.routes[m] != nil && !r.whole[m] }); names != "" {
		c.note("%s begins in the middle of the session with %s: it is whole only if it has a route refresh", what, names)
	}
}

// apply returns how many routes the entry announced, and how many of them replaced another.
func (r *recording) apply(m *member, entry *mrt.Entry) (announced, replaced int, err error) {
	r.hasStates = r.hasStates || entry.Kind == mrt.StateChange
	// Only states tell a new session from a second connection that collides.
	if entry.EndsSession() || entry.IsOpen() && !r.hasStates {
		r.count -= len(r.routes[m])
		delete(r.routes, m)
	}
	if entry.Kind != mrt.Message || entry.IsOpen() {
		r.whole[m] = true
	}
	routes := r.routes[m]
	if routes == nil {
		routes = map[route.NLRI]route.Attrs{}
		r.routes[m] = routes
	}
	for _, update := range entry.Updates {
		before, attrs := len(routes), bytes.Clone(update.Attrs)
		for _, nlri := range update.Routes {
			if update.Kind == route.Announce {
				routes[nlri] = attrs
			} else {
				delete(routes, nlri)
			}
		}
		r.count += len(routes) - before
		if update.Kind == route.Announce {
			announced, replaced = announced+len(update.Routes), replaced+len(update.Routes)-(len(routes)-before)
		}
	}
	if r.count > maxRoutes {
		return 0, 0, fmt.Errorf("it has more than the %d routes that can be held; dump fewer members to a file", maxRoutes)
	}
	return announced, replaced, nil
}

// A prefixIndex is a prefix's place in a table.
type prefixIndex uint32

// A table is routes in the order of prefix, member and path identifier.
type table struct {
	routes   []recordedRoute
	prefixes [][]recordedRoute // the parts of routes, by prefixIndex
	index    map[route.Prefix]prefixIndex
}

func (r *recording) table() table {
	t := table{routes: make([]recordedRoute, 0, r.count), index: map[route.Prefix]prefixIndex{}}
	for m, routes := range r.routes {
		for nlri, attrs := range routes {
			t.routes = append(t.routes, recordedRoute{NLRI: nlri, member: m, attrs: attrs})
		}
	}
	slices.SortFunc(t.routes, func(a, b recordedRoute) int {
		if order := a.Prefix.Compare(b.Prefix); order != 0 {
			return order
		}
		return cmp.Or(a.member.address.Compare(b.member.address), cmp.Compare(a.PathID, b.PathID))
	})
	for rest := t.routes; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].Prefix == rest[0].Prefix {
			n++
		}
		t.index[rest[0].Prefix] = prefixIndex(len(t.prefixes))
		t.prefixes, rest = append(t.prefixes, rest[:n]), rest[n:]
	}
	return t
}

func (t *table) paths(prefix route.Prefix) []recordedRoute {
	if i, known := t.index[prefix]; known {
		return t.prefixes[i]
	}
	return nil
}

// pathsOf returns one member's part of a prefix's paths.
func pathsOf(m *member, paths []recordedRoute) []recordedRoute {
	start, _ := slices.BinarySearchFunc(paths, m, func(r recordedRoute, m *member) int { return r.member.address.Compare(m.address) })
	end := start
	for end < len(paths) && paths[end].member == m {
		end++
	}
	return paths[start:end]
}

// eachMember calls visit with each member's paths to each prefix.
func (c *comparison) eachMember(t *table, visit func(paths []recordedRoute)) error {
	for i, paths := range t.prefixes {
		if i%cancelStep == 0 && c.ctx.Err() != nil {
			return c.ctx.Err()
		}
		for len(paths) > 0 {
			own := pathsOf(paths[0].member, paths)
			visit(own)
			paths = paths[len(own):]
		}
	}
	return nil
}
