package rib

import "github.com/ribglass/ribglass/internal/route"

// A verdict is what import makes of a route.
type verdict struct {
	post     AttrID
	outcome  Outcome
	validity route.Validity
}

// lastImport remembers the latest call to an importer, since neighbouring routes
// mostly share their attributes. It lasts for a batch at most.
type lastImport struct {
	importer Importer
	pre      AttrID
	family   route.Family
	post     AttrID
	outcome  Outcome
}

func (t *Table) judge(src *Source, prefix *route.Prefix, pre AttrID) verdict {
	validity := route.Unchecked
	if t.validator != nil {
		validity = t.Validate(*prefix, pre)
	}
	last := &t.lastImport
	repeat := last.pre == pre && last.family == prefix.Family && last.importer == src.Importer
	if !repeat || src.Importer.PerPrefix() {
		attrs, outcome := src.Importer.Import(*prefix, t.Attrs.Bytes(pre), t.Attrs.Summary(pre), validity, repeat)
		*last = lastImport{importer: src.Importer, pre: pre, family: prefix.Family, outcome: outcome}
		if outcome == Accepted {
			last.post = pre
			if attrs != nil {
				last.post = t.Attrs.Intern(attrs)
			}
		}
	}
	return verdict{last.post, last.outcome, validity}
}

// Announce takes in routes of one family that share their attributes, and returns
// how many of them were news.
func (t *Table) Announce(src *Source, attrs route.Attrs, routes []route.NLRI) (news int) {
	pre := t.Attrs.Intern(attrs)
	outcome := Accepted
	for i := range routes {
		r := &routes[i]
		prefix := t.internPrefix(&r.Prefix)
		family := &src.families[r.Prefix.Family]
		id, others := t.findPath(prefix, src.id, r.PathID)
		if id != 0 && t.Path(id).Pre == pre && t.Path(id).generation == family.generation {
			src.Counters.DuplicatePrefixes++
			continue
		}
		news++
		if id == 0 && !t.mayReceive(src, r.Prefix.Family, others) {
			t.Touch(prefix) // so that an id without paths is retired
			continue
		}
		v := t.judge(src, &r.Prefix, pre)
		if outcome = v.outcome; outcome != Accepted && outcome < ASLoop {
			src.Counters.Rejections++
		}
		t.receive(src, prefix, id, r, pre, v)
	}
	if outcome >= ASLoop {
		src.Counters.Loops[outcome]++
	}
	return news
}

func (t *Table) receive(src *Source, prefix PrefixID, id PathID, r *route.NLRI, pre AttrID, v verdict) {
	p := Path{Source: src.id, RemoteID: r.PathID}
	if id == 0 {
		n, _ := t.nodes.New()
		id = PathID(n)
		src.routes++
	} else {
		p = t.takeOut(src, prefix, id)
		if p.Pre != pre && src.Damping != nil {
			src.Damping.penalise(*r, changePenalty, t.now)
		}
	}
	p.generation = src.families[r.Prefix.Family].generation
	p.set(isLongLived, false)
	t.putIn(src, prefix, id, &p, pre, v)
}

// rejudge runs import again on a path that the source has not changed.
func (t *Table) rejudge(src *Source, prefix PrefixID, id PathID, longLived bool) {
	v := t.judge(src, &t.record(prefix).prefix, t.Path(id).Pre)
	if longLived && v.post != 0 {
		v.post = t.withLongLivedMark(v.post)
	}
	p := t.takeOut(src, prefix, id)
	p.set(isLongLived, longLived)
	t.putIn(src, prefix, id, &p, p.Pre, v)
}

// takeOut and putIn stand around every change to a path, which is made to a copy.
func (t *Table) takeOut(src *Source, prefix PrefixID, id PathID) Path {
	record, p := t.record(prefix), t.Path(id)
	f := record.prefix.Family
	t.count(src, f, p, record.best == id, -1)
	t.unlink(record, id)
	if p.Outcome == Held {
		delete(src.families[f].held, route.NLRI{Prefix: record.prefix, PathID: p.RemoteID})
	}
	return *p
}

func (t *Table) putIn(src *Source, prefix PrefixID, id PathID, p *Path, pre AttrID, v verdict) {
	record := t.record(prefix)
	f := record.prefix.Family
	if v.outcome == Accepted && !t.mayAccept(src, f) {
		v.outcome, v.post = Held, 0
		t.hold(src, route.NLRI{Prefix: record.prefix, PathID: p.RemoteID})
	}
	before := p.flags
	p.flags = p.flags&^validityMask | pathFlags(v.validity)
	p.set(isDamped, src.Damping != nil && src.Damping.suppresses(route.NLRI{Prefix: record.prefix, PathID: p.RemoteID}))
	if record.best == id && (v.post == 0 || p.Damped()) {
		record.best = 0
	}
	if p.Post != v.post || p.flags != before || p.Pre == 0 {
		t.Touch(prefix)
	}

	var views route.Views
	if p.Post != v.post {
		views = views.With(route.AdjInPost)
		p.set(postRetimed, p.Pre == pre)
	} else if p.Pre != pre {
		p.set(postRetimed, true)
	}
	if p.Pre != pre {
		views = views.With(route.AdjInPre)
		p.seconds, p.fraction = t.stamp.seconds, t.stamp.fraction
	}
	p.Pre, p.Post, p.Outcome = pre, v.post, v.outcome
	t.share(t.node(id), p)
	t.link(record, id, p)
	t.count(src, f, p, record.best == id, +1)
	if src.Watched && views != 0 {
		t.observer.AdjIn(src, InChange{prefix, p.RemoteID, pre, v.post, views, f})
	}
}

// Withdraw removes routes, and returns how many of them were there.
func (t *Table) Withdraw(src *Source, routes []route.NLRI) (news int) {
	for _, r := range routes {
		prefix, id := t.Find(src, r)
		if id == 0 {
			src.Counters.DuplicateWithdrawals++
			continue
		}
		news++
		if src.Damping != nil {
			src.Damping.penalise(r, withdrawalPenalty, t.now)
		}
		t.remove(src, prefix, id)
	}
	return news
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
	record, p := t.record(prefix), t.takeOut(src, prefix, id)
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
	t.Touch(prefix)
	t.forgetIfEmpty(src)
}
