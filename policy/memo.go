package policy

import (
	"bytes"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
)

// maxMemoBytes limits the edited attributes that a memo keeps. Above it, the memo is cleared.
const maxMemoBytes = 4 << 20

// A memo caches the results of conditions and edits for one attribute set. Prefixes that
// share the set may match different rules, and still do not repeat that work.
type memo struct {
	on       bool
	outcomes map[conditionKey]bool
	edited   map[editKey]editResult
	arena    []byte
}

type conditionKey struct {
	version   uint32
	condition *condition
}

type editKey struct {
	version uint32
	rule    *Rule
	self    netip.Addr
}

// An editResult is the route after a rule's edits.
type editResult struct {
	attrs              route.Attrs
	version            uint32
	fits, changed      bool
	setNextHop, setMED bool
}

func (m *memo) reset(on bool) {
	if m.on {
		clear(m.outcomes)
		clear(m.edited)
		m.arena = m.arena[:0]
	}
	if on && m.outcomes == nil {
		m.outcomes, m.edited = map[conditionKey]bool{}, map[editKey]editResult{}
	}
	m.on = on
}

func (e *Evaluator) memoizedCheck(t *condition) bool {
	key := conditionKey{e.version, t}
	outcome, known := e.memo.outcomes[key]
	if !known {
		outcome = e.checkAttrs(t)
		e.memo.outcomes[key] = outcome
	}
	return outcome
}

// memoizedEdits is like apply, but edits only once for each rule and version of the attributes.
func (e *Evaluator) memoizedEdits(rule *Rule) (fits bool) {
	m, key := &e.memo, editKey{e.version, rule, e.route.Self}
	r, known := m.edited[key]
	if !known {
		e.editor.Reset(e.attrs)
		r.fits = e.edit(rule)
		start := len(m.arena)
		m.arena = append(m.arena, e.attrs...)
		r.attrs, r.version = m.arena[start:len(m.arena):len(m.arena)], e.version
		r.changed = !bytes.Equal(r.attrs, e.route.Attrs)
		r.setNextHop, r.setMED = e.verdict.SetNextHop, e.verdict.SetMED
		m.edited[key] = r
	}
	e.attrs, e.version, e.changed = r.attrs, r.version, r.changed
	e.editing, e.haveParts, e.haveText = true, false, false
	e.verdict.SetNextHop, e.verdict.SetMED = r.setNextHop, r.setMED
	return r.fits
}
