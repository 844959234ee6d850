package compare

import (
	"github.com/ribglass/ribglass/internal/core/route"
)

// listRejected stands in for a comparison when there is only a received dump.
func (c *comparison) listRejected() error {
	return c.eachMember(&c.received, func(paths []recordedRoute) {
		for i := range paths {
			if r := &paths[i]; c.acceptedAttrs(r) == nil {
				c.differ(r.member, Cause{Received, Rejected, c.whyRejected(r)}, finding{prefix: r.Prefix, old: r.attrs})
			}
		}
	})
}

// compareAccepted compares our adj-in-post with the old server's.
func (c *comparison) compareAccepted(accepted table, g gaps) error {
	if len(accepted.routes) == len(c.received.routes) {
		c.note("the old server accepted as many routes as it received: if the received dump was taken after its filters, gained routes cannot be seen")
	}
	var old, ours []path
	compare := func(m *member, prefix route.Prefix) {
		received := pathsOf(m, c.received.paths(prefix))
		old, ours = old[:0], ours[:0]
		for _, r := range pathsOf(m, accepted.paths(prefix)) {
			old = append(old, path{attrs: r.attrs, from: m, pathID: r.PathID})
		}
		for i := range received {
			if attrs := c.acceptedAttrs(&received[i]); attrs != nil {
				ours = append(ours, path{attrs: attrs, from: m, pathID: received[i].PathID})
			}
		}
		c.matcher.pair(old, ours, g, func(old, ours *path) {
			change, f := findingOf(prefix, old, ours, g)
			c.differ(m, Cause{Accepted, change, c.acceptedRule(prefix, received, old, ours)}, f)
		})
	}
	err := c.eachMember(&c.received, func(paths []recordedRoute) { compare(paths[0].member, paths[0].Prefix) })
	if err != nil {
		return err
	}
	return c.eachMember(&accepted, func(paths []recordedRoute) {
		if m, prefix := paths[0].member, paths[0].Prefix; len(pathsOf(m, c.received.paths(prefix))) == 0 {
			compare(m, prefix)
		}
	})
}
