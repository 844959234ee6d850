package policy

import (
	"bytes"
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Route is the input of a chain.
type Route struct {
	Prefix   route.Prefix
	Attrs    route.Attrs
	Validity route.Validity
	ASPA     route.ASPAState // of the path as it was received
	// OriginAuthorized is true for an invalid route whose origin AS is in a covering ROA,
	// so that only its length is wrong. Only routes with BLACKHOLE need it.
	OriginAuthorized bool
	From             *Source // an import chain knows its peer, and ignores this
	// Self is the address for "next-hop: self". If it is invalid, or cannot be used for
	// the route's family, the next hop stays and SetNextHop is false.
	Self netip.Addr
}

// A Source is the peer that a route came from. A nil Source, or one with the
// zero Address, means that the route was originated here.
type Source struct {
	Address netip.Addr
	ASN     uint32
	Group   string
	Labels  []string
}

// A Verdict is the result of a chain for one route.
type Verdict struct {
	// Attrs is the route's own slice if Changed is false. Otherwise it is valid until the
	// Evaluator's next call. A rejected route is never changed.
	Attrs   route.Attrs
	Rule    *Rule // never nil
	Accept  bool
	Changed bool
	// SetNextHop and SetMED say that a rule chose the value, even an equal one.
	SetNextHop, SetMED bool
	// Version identifies Attrs among the verdicts since the latest Run. It is 0 unless Changed.
	Version uint32
}

// An Evaluator runs chains, and allocates nothing once its buffers have grown.
// The zero value is ready. It is for one goroutine.
type Evaluator struct {
	route   Route
	attrs   route.Attrs // as the rules so far have left them
	editor  route.Editor
	editing bool // a rule has edited this route
	changed bool // the edits made a difference; kept up to date only with the memo on

	version, lastVersion uint32
	memo                 memo
	work                 int

	found      attrParts
	haveParts  bool
	text       []byte
	haveText   bool
	origin     uint32
	haveOrigin bool

	// The last full run, for RunNext.
	chain         *Chain
	prefixResults []prefixResult
	verdict       Verdict
}

// A prefixResult is the result of a condition on the prefix.
type prefixResult struct {
	condition *condition
	outcome   bool
}

// attrParts are the attributes that conditions read, found in one pass.
type attrParts struct {
	path     route.ASPath
	standard route.Communities
	large    route.LargeCommunities
	extended route.ExtCommunities
}

// Run returns the chain's verdict on a route.
func (e *Evaluator) Run(c *Chain, r *Route) Verdict { return e.run(c, r, nil) }

// RunNext is like Run, for a route with the same From, Self and attributes as in the
// previous call. It repeats only that run's conditions on the prefix and its validity. If
// their results are the same, the verdict is the same.
func (e *Evaluator) RunNext(c *Chain, r *Route) Verdict {
	if c != e.chain || r.Prefix.Family != e.route.Prefix.Family {
		return e.Run(c, r)
	}
	e.route.Prefix.Set(&r.Prefix)
	e.route.Validity, e.route.ASPA, e.route.OriginAuthorized = r.Validity, r.ASPA, r.OriginAuthorized
	e.work += len(e.prefixResults)
	for _, a := range e.prefixResults {
		if a.condition.holds(e) != a.outcome {
			return e.RunAgain(c, r)
		}
	}
	if !e.verdict.Changed {
		e.verdict.Attrs = r.Attrs
	}
	return e.verdict
}

// RunAgain is like Run, for a route with the same family, From and attributes as in the
// latest Run. It reuses the results of conditions and edits on the attributes from earlier
// calls of RunAgain.
func (e *Evaluator) RunAgain(c *Chain, r *Route) Verdict {
	if !e.memo.on || len(e.memo.arena) > maxMemoBytes {
		e.memo.reset(true)
	}
	e.route = *r
	e.begin()
	return e.runRules(c, nil)
}

// TakeWork returns the work done since the last call, in the units of route.Attrs.Work.
func (e *Evaluator) TakeWork() int {
	work := e.work
	e.work = 0
	return work
}

// RunAnother runs another chain on the route of the latest Run, without parsing its
// attributes again.
func (e *Evaluator) RunAnother(c *Chain) Verdict {
	if e.editing {
		e.begin()
	}
	return e.runRules(c, nil)
}

// run calls matched, if it is not nil, after each rule that matched.
func (e *Evaluator) run(c *Chain, r *Route, matched func(*Rule)) Verdict {
	e.route, e.lastVersion, e.haveOrigin = *r, 0, false
	e.memo.reset(r.Attrs.Large())
	e.begin()
	return e.runRules(c, matched)
}

func (e *Evaluator) begin() {
	e.attrs, e.editing, e.haveParts, e.haveText = e.route.Attrs, false, false, false
	e.version = 0
}

func (e *Evaluator) runRules(c *Chain, matched func(*Rule)) Verdict {
	e.chain, e.prefixResults, e.verdict = c, e.prefixResults[:0], Verdict{}
	rules := c.rules
	if matched != nil {
		rules = c.traced
	}
	for _, rule := range rules {
		if !e.check(rule.when) {
			continue
		}
		if len(rule.edits) > 0 && !e.apply(rule) {
			rule = attrsTooLarge
		}
		if matched != nil {
			matched(rule)
		}
		if rule.action != config.Continue {
			e.finish(rule)
			break
		}
	}
	return e.verdict
}

func (e *Evaluator) finish(rule *Rule) {
	if rule.action == config.Reject {
		e.verdict = Verdict{Attrs: e.route.Attrs, Rule: rule}
		return
	}
	v := &e.verdict
	v.Accept, v.Rule, v.Attrs = true, rule, e.route.Attrs
	if e.editing && !e.memo.on {
		e.changed = !bytes.Equal(e.attrs, v.Attrs)
	}
	if e.editing && e.changed {
		v.Attrs, v.Changed, v.Version = e.attrs, true, e.version
	}
}

// check evaluates a condition. Every evaluation goes through it, so that it can record
// those that RunNext must repeat.
func (e *Evaluator) check(t *condition) bool {
	e.work++
	switch {
	case t.scope == ofAttrs && e.memo.on:
		return e.memoizedCheck(t)
	case t.scope == ofAttrs:
		return e.checkAttrs(t)
	}
	outcome := t.holds(e)
	if t.scope == ofPrefix {
		e.prefixResults = append(e.prefixResults, prefixResult{t, outcome})
	}
	return outcome
}

func (e *Evaluator) checkAttrs(t *condition) bool {
	e.work += e.attrs.Work()
	return t.holds(e)
}

// apply makes a rule's edits, and reports whether every attribute is still within its
// maximum size.
func (e *Evaluator) apply(rule *Rule) (fits bool) {
	if e.memo.on {
		return e.memoizedEdits(rule)
	}
	if !e.editing {
		e.editor.Reset(e.attrs)
		e.editing = true
	}
	return e.edit(rule)
}

func (e *Evaluator) edit(rule *Rule) (fits bool) {
	for i := range rule.edits {
		rule.edits[i].apply(e)
	}
	e.lastVersion++
	e.attrs, e.version, e.haveParts, e.haveText = e.editor.Attrs(), e.lastVersion, false, false
	e.work += len(rule.edits) * (1 + e.attrs.Work())
	return !e.editor.Overflowed()
}

func (e *Evaluator) parts() *attrParts {
	if !e.haveParts {
		e.found.find(e.attrs)
		e.haveParts = true
	}
	return &e.found
}

func (p *attrParts) find(attrs route.Attrs) {
	*p = attrParts{}
	for a := range attrs.All() {
		switch a.Type {
		case route.AttrASPath:
			p.path = a.Value
		case route.AttrCommunities:
			p.standard = a.Value
		case route.AttrLargeCommunities:
			p.large = a.Value
		case route.AttrExtCommunities:
			p.extended = a.Value
		default:
		}
	}
}

// originAS returns the origin that the route came with, or 0. A condition on the prefix
// may read it, as it stays the same for RunNext whatever the rules have edited.
func (e *Evaluator) originAS() uint32 {
	if !e.haveOrigin {
		e.origin, _ = e.route.Attrs.ASPath().Origin()
		e.haveOrigin = true
	}
	return e.origin
}

func (e *Evaluator) pathText() []byte {
	if !e.haveText {
		e.text, e.haveText = e.parts().path.AppendText(e.text[:0]), true
	}
	return e.text
}
