package engine

import (
	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/policy"
)

// viewRules are all that decides what a session's views hold, routes and ROAs aside. They are
// the very values that import and export work from, so no setting can be missing here.
type viewRules struct {
	in       importRules
	out      adjribout.Target
	settings adjribout.Settings
	// These stand for the compiled values in out and settings, whose addresses mean nothing.
	export, control policy.Fingerprint
}

// sessionRules returns those of each session that is exchanging routes.
func (e *Engine) sessionRules() map[*Session]viewRules {
	all := map[*Session]viewRules{}
	for session := range e.sessions() {
		p := session.peer
		r := viewRules{p.importer.importRules, p.target, e.settings, p.target.Chain.Fingerprint(), e.settings.Control.Fingerprint()}
		r.out.Chain, r.settings.Control = nil, nil
		all[session] = r
	}
	return all
}

// bounce marks the sessions whose rules a configuration has changed, until the sweep has
// worked that in (RFC 8671 §7.2). Fresh data shows only in the chains, and bounces nobody.
func (c *reconfiguration) bounce(before map[*Session]viewRules, freshData bool) {
	e, bounced := c.engine, false
	for session, now := range e.sessionRules() {
		was := before[session]
		if freshData {
			was.in.fingerprint, was.export = now.in.fingerprint, now.export
		}
		if was != now {
			session.Monitored.Changing++
			c.then, bounced = append(c.then, func() { session.Monitored.Changing-- }), true
		}
	}
	if bounced {
		c.then = append(c.then, func() {
			if !e.stopping {
				e.monitor.Reconcile()
			}
		})
	}
}
