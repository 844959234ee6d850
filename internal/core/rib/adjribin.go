package rib

import "github.com/ribglass/ribglass/internal/core/route"

// Announce takes in routes of one family that share their attributes, and returns
// how many of them were new or changed.
func (t *Table) Announce(src *Source, attrs route.Attrs, routes []route.NLRI) (changed int) {
	_, changed = t.announce(src, attrs, routes, false)
	return changed
}

// AnnounceSome is Announce that stops when it is time to decide. It also returns how
// many routes it has taken.
func (t *Table) AnnounceSome(src *Source, attrs route.Attrs, routes []route.NLRI) (taken, changed int) {
	return t.announce(src, attrs, routes, true)
}

func (t *Table) announce(src *Source, attrs route.Attrs, routes []route.NLRI, stopWhenDue bool) (taken, changed int) {
	if stopWhenDue && t.dueBefore(&routes[0].Prefix) {
		return 0, 0
	}
	pre := t.Attrs.Intern(attrs)
	t.workDone += attrs.Work()
	outcome := Accepted
	for i := range routes {
		r := &routes[i]
		if stopWhenDue && i > 0 && t.dueBefore(&r.Prefix) {
			return i, changed
		}
		t.workDone += routeWork
		prefix := t.internPrefix(&r.Prefix)
		family := &src.families[r.Prefix.Family]
		id, others := t.findPath(prefix, src.id, r.PathID)
		if id != 0 && t.Path(id).Pre == pre && t.Path(id).generation == family.generation {
			src.Counters.DuplicatePrefixes++
			continue
		}
		changed++
		if id == 0 && !t.mayReceive(src, r.Prefix.Family, others) || !t.mayStore(src, prefix, id, len(attrs)) {
			t.Touch(prefix) // so that an id without paths is retired
			continue
		}
		result := src.Importer.Import(&r.Prefix, pre)
		outcome = result.Outcome
		if outcome != Accepted && !outcome.isLoop() {
			src.Counters.Rejections++
		}
		t.workExpected += exportWork(len(attrs))
		t.receive(src, prefix, id, r, pre, result)
	}
	if outcome.isLoop() {
		src.Counters.Loops[outcome]++
	}
	return len(routes), changed
}

func (t *Table) receive(src *Source, prefix PrefixID, id PathID, r *route.NLRI, pre AttrID, v ImportResult) {
	p := Path{Source: src.id, RemoteID: r.PathID}
	if id == 0 {
		n, _ := t.nodes.New()
		id = PathID(n)
		src.routes++
		src.region.Add(prefix)
	} else {
		p = t.beginChange(src, prefix, id)
		if p.Pre != pre && src.Damping != nil {
			src.Damping.penalise(*r, changePenalty, t.now)
		}
	}
	p.generation = src.families[r.Prefix.Family].generation
	p.set(isLongLived, false)
	t.endChange(src, prefix, id, &p, pre, v)
}

// reimportPath runs import again on a path that the source has not changed.
func (t *Table) reimportPath(src *Source, prefix PrefixID, id PathID, longLived bool) {
	t.workDone += routeWork
	v := src.Importer.Import(&t.record(prefix).prefix, t.Path(id).Pre)
	if longLived && v.Post != 0 {
		v.Post = t.withLongLivedMark(v.Post)
	}
	p := t.beginChange(src, prefix, id)
	p.set(isLongLived, longLived)
	t.endChange(src, prefix, id, &p, p.Pre, v)
}

// beginChange and endChange stand around every change to a path, which is made to a copy.
func (t *Table) beginChange(src *Source, prefix PrefixID, id PathID) Path {
	record, p := t.record(prefix), t.Path(id)
	f := record.prefix.Family
	t.count(src, f, p, record.best == id, -1)
	t.removePath(record, id)
	if p.Outcome == Held {
		delete(src.families[f].held, route.NLRI{Prefix: record.prefix, PathID: p.RemoteID})
	}
	return *p
}

func (t *Table) endChange(src *Source, prefix PrefixID, id PathID, p *Path, pre AttrID, v ImportResult) {
	record := t.record(prefix)
	f := record.prefix.Family
	if !t.mayEnter(src, f, v.Outcome) {
		v.Outcome, v.Post = Held, 0
		t.hold(src, route.NLRI{Prefix: record.prefix, PathID: p.RemoteID})
	}
	before := p.flags
	p.flags = p.flags&^(validityMask|aspaMask) | pathFlags(v.Validity) | pathFlags(v.ASPA)<<aspaShift
	p.set(isDamped, src.Damping != nil && src.Damping.suppresses(route.NLRI{Prefix: record.prefix, PathID: p.RemoteID}))
	if record.best == id && (v.Post == 0 || p.Damped()) {
		record.best = 0
	}
	if p.Post != v.Post || p.flags != before || p.Pre == 0 || t.TouchesAll {
		t.Touch(prefix)
	}

	views := p.noteChange(pre, v.Post, t.stamp)
	p.Pre, p.Post, p.Outcome = pre, v.Post, v.Outcome
	t.share(t.node(id), p)
	t.insertPath(record, id, p)
	t.count(src, f, p, record.best == id, +1)
	if src.Watched && views != 0 {
		t.observer.AdjIn(src, InChange{prefix, p.RemoteID, pre, v.Post, views, f})
	}
}

// Withdraw removes routes, and returns how many of them were there.
func (t *Table) Withdraw(src *Source, routes []route.NLRI) (removed int) {
	for _, r := range routes {
		t.workDone += routeWork
		prefix, id := t.Find(src, r)
		if id == 0 {
			src.Counters.DuplicateWithdrawals++
			continue
		}
		removed++
		if src.Damping != nil {
			src.Damping.penalise(r, withdrawalPenalty, t.now)
		}
		t.remove(src, prefix, id)
	}
	return removed
}

// WithdrawSome is Withdraw that stops when it is time to decide. It returns how many
// routes it has taken.
func (t *Table) WithdrawSome(src *Source, routes []route.NLRI) (taken int) {
	for taken < len(routes) && !t.dueBefore(&routes[taken].Prefix) {
		t.Withdraw(src, routes[taken:taken+1])
		taken++
	}
	return taken
}

// Find returns a source's route; the path is 0 if it has none.
func (t *Table) Find(src *Source, r route.NLRI) (PrefixID, PathID) {
	prefix := t.Lookup(r.Prefix)
	if prefix == 0 {
		return 0, 0
	}
	return prefix, t.PathFrom(prefix, src.id, r.PathID)
}

func (t *Table) remove(src *Source, prefix PrefixID, id PathID) {
	record, p := t.record(prefix), t.beginChange(src, prefix, id)
	if record.best == id {
		record.best = 0
	}
	if src.Watched {
		views := route.Views(0).With(route.AdjInPre)
		if p.Post != 0 {
			views = views.With(route.AdjInPost)
		}
		t.observer.AdjIn(src, InChange{Prefix: prefix, PathID: p.RemoteID, Views: views, Family: record.prefix.Family})
	}
	t.freeNode(id)
	src.routes--
	if src.routes == 0 {
		src.region = Region{}
	}
	t.Touch(prefix)
	t.forgetIfEmpty(src)
}
