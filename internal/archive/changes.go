package archive

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A ChangeQuery selects changes. A field's zero value selects all.
type ChangeQuery struct {
	Prefix       netip.Prefix
	Match        engine.PrefixMatch // not MatchLongest
	Peers        []netip.Addr       // whose views; in Loc-RIB, the peer that the path came from
	Views        route.Views
	Since, Until time.Time
	// Limit keeps the newest changes: 1,000 if it is zero. A few more may come with them, as
	// those of one prefix and moment stay together.
	Limit  int
	Cursor string // the Older of an answer to the same query
}

// Changes answer a ChangeQuery.
type Changes struct {
	Changes []Change // oldest first
	Older   string   // not empty if the limit has cut some off
	Gaps    []store.Gap
}

// A position orders the records of prefixes.
type position struct {
	segment uint64
	tick    store.Tick
	key     record.Key
	session int // 0 for a record; for a session's step, its slot and 1
}

func (p *position) compare(q *position) int {
	if p.segment != q.segment || p.tick != q.tick {
		return cmp.Or(cmp.Compare(p.segment, q.segment), cmp.Compare(p.tick, q.tick))
	}
	return cmp.Or(p.key.Compare(&q.key), cmp.Compare(p.session, q.session))
}

const cursorFormat = "%d.%d.%x.%d"

// ErrCursor is the error for a cursor that no answer has given.
var ErrCursor = errors.New("the cursor is not one that the archive has given")

func parseCursor(text string) (p position, err error) {
	if text == "" {
		return position{segment: math.MaxUint64}, nil
	}
	var key []byte
	if _, err := fmt.Sscanf(text, cursorFormat, &p.segment, &p.tick, &key, &p.session); err != nil || len(key) != len(p.key) {
		return p, ErrCursor
	}
	p.key = record.Key(key)
	return p, nil
}

// Changes returns the changes that a query selects. A session that comes or goes fills or
// empties a whole Adj-RIB-Out, which is listed only for one prefix and named peers.
func (a *Archive) Changes(ctx context.Context, q ChangeQuery) (result Changes, err error) {
	limit, err := limitOf("changes", q.Limit, 1000, MaxChanges)
	if err != nil {
		return result, err
	}
	before, err := parseCursor(q.Cursor)
	if err != nil {
		return result, err
	}
	if q.Match != engine.MatchExact && q.Match != engine.MatchMoreSpecific {
		return result, errors.New("changes are listed for a prefix, or for all that it covers")
	}
	q.Views = cmp.Or(q.Views&route.AllViews, route.AllViews)
	result.Gaps, err = a.overSpan(ctx, q.Since, q.Until, func(timeline *store.Timeline) error {
		search := changeSearch{ChangeQuery: q, rosters: &a.rosters, wanted: setOf(q.Peers), limit: limit, before: before}
		for i := len(timeline.Stretches) - 1; i >= 0 && !search.cut; i-- {
			if err := search.read(ctx, &timeline.Stretches[i]); err != nil {
				return err
			}
		}
		slices.Reverse(search.changes)
		if result.Changes = search.changes; search.cut {
			result.Older = fmt.Sprintf(cursorFormat, search.before.segment, search.before.tick, search.before.key[:], search.before.session)
		}
		return nil
	})
	return result, err
}

// A changeSearch goes back through the stretches until it has enough changes.
type changeSearch struct {
	ChangeQuery
	rosters *rosterCache
	wanted  map[netip.Addr]bool // nil: all
	limit   int
	before  position // only what is older counts
	changes []Change // newest first
	cut     bool     // there are more
}

// A step is a prefix's passage from one record to the next or, with session, one peer's gain or
// loss of all its routes.
type step struct {
	position
	note          record.Note
	before, after dated[[]byte]
	session       *sessionStep
}

type sessionStep struct {
	tick store.Tick
	slot record.Slot
	peer netip.Addr
	up   bool
}

// A stretchSearch finds the newest steps of a stretch that have changes.
type stretchSearch struct {
	*changeSearch
	differ
	stretch     *store.Stretch
	first, last store.Tick
	roster      *roster
	rosterTicks []store.Tick
	recipients  map[int]recipients // by the number of rosterTicks that have passed

	steps []step
	floor position // newer steps are enough
}

func (c *changeSearch) read(ctx context.Context, stretch *store.Stretch) (err error) {
	s := stretchSearch{changeSearch: c, stretch: stretch, recipients: map[int]recipients{}}
	s.first, s.last = stretch.Within(c.Since, c.Until)
	if s.first = max(s.first, stretch.From+1); stretch.Number == c.before.segment {
		s.last = min(s.last, c.before.tick)
	}
	if s.first > s.last || stretch.Number > c.before.segment {
		return nil
	}
	var sessions []sessionStep
	first, last := keysOf(c.Prefix, c.Match)
	if first == last && c.wanted != nil {
		if err := s.readRoster(ctx); err != nil {
			return err
		}
		sessions = s.sessionSteps()
	}
	var (
		latest    step // its after is the prefix's state so far
		rosterErr error
	)
	passSessions := func(until store.Tick) (err error) {
		for ; len(sessions) > 0 && sessions[0].tick < until && err == nil; sessions = sessions[1:] {
			err = s.consider(&step{position{stretch.Number, sessions[0].tick, first, int(sessions[0].slot) + 1}, 0, latest.after, latest.after, &sessions[0]})
		}
		return err
	}
	err = scan(ctx, stretch.Segment, store.Range{First: first, Last: last, Until: s.last}, func(rec *store.Record) (more bool, err error) {
		if err := passSessions(rec.Tick); err != nil {
			return false, err
		}
		if latest.before, latest.after = latest.after, latest.before; latest.key != rec.Key {
			latest.before.value = latest.before.value[:0]
		}
		latest.position, latest.note = position{stretch.Number, rec.Tick, rec.Key, 0}, rec.Note
		latest.after = dated[[]byte]{rec.Tick, append(latest.after.value[:0], rec.Value...)}
		if rec.Tick < s.first {
			return true, nil
		}
		if rosterErr = s.readRoster(ctx); rosterErr != nil {
			return false, nil
		}
		return true, s.consider(&latest)
	})
	if err = cmp.Or(err, rosterErr); err != nil {
		return err
	}
	if err := cmp.Or(passSessions(math.MaxInt64), s.describe()); err != nil {
		return stretch.Damaged(0, err)
	}
	return nil
}

func (s *stretchSearch) readRoster(ctx context.Context) (err error) {
	if s.roster != nil {
		return nil
	}
	s.roster, err = s.rosters.read(ctx, s.stretch)
	for _, history := range s.roster.slots {
		for _, p := range history {
			s.rosterTicks = append(s.rosterTicks, p.tick)
		}
	}
	slices.Sort(s.rosterTicks)
	return err
}

// sessionSteps returns the times at which the query's peers gained or lost their Adj-RIB-Out.
func (s *stretchSearch) sessionSteps() (steps []sessionStep) {
	for slot, history := range s.roster.slots {
		var was netip.Addr // the wanted peer that is sent routes in this slot
		for _, p := range history {
			var is netip.Addr
			if p.value != nil && p.value.Sending && s.wanted[p.value.Address] {
				is = p.value.Address
			}
			if is != was && p.tick >= s.first && p.tick <= s.last {
				steps = append(steps, sessionStep{p.tick, record.Slot(slot), cmp.Or(is, was), is.IsValid()})
			}
			was = is
		}
	}
	slices.SortFunc(steps, func(a, b sessionStep) int { return cmp.Compare(a.tick, b.tick) })
	return steps
}

// consider keeps a step that has changes, and that may be among the newest.
func (s *stretchSearch) consider(st *step) error {
	if st.compare(&s.changeSearch.before) >= 0 || st.compare(&s.floor) < 0 {
		return nil
	}
	if err := s.compareStep(st); err != nil || len(s.found) == 0 {
		return err
	}
	kept := *st
	kept.before.value, kept.after.value = bytes.Clone(st.before.value), bytes.Clone(st.after.value)
	// One step more than is needed shows that there are older changes.
	if s.steps = append(s.steps, kept); len(s.steps) == 2*(s.limit+1) {
		s.sortSteps()
		s.steps, s.floor = s.steps[:s.limit+1], s.steps[s.limit].position
	}
	return nil
}

func (s *stretchSearch) sortSteps() {
	slices.SortFunc(s.steps, func(a, b step) int { return b.compare(&a.position) })
}

func (s *stretchSearch) compareStep(st *step) error {
	m, before, after := moment{s.roster, st.tick}, st.before.value, st.after.value
	s.views, s.peers, s.note = s.Views, s.wanted, st.note
	switch {
	case st.session == nil:
	case st.session.up:
		before = nil
	default:
		after, m.tick = nil, m.tick-1
	}
	if st.session != nil {
		s.views &= route.Views(0).With(route.AdjOutPre).With(route.AdjOutPost)
	}
	if err := cmp.Or(s.differ.before.decode(m, &st.key, st.before.tick, before), s.after.decode(m, &st.key, st.after.tick, after)); err != nil {
		return err
	}
	version, _ := slices.BinarySearch(s.rosterTicks, m.tick+1)
	s.version = version
	among, known := s.recipients[version]
	if st.session != nil {
		among = m.recipients(map[netip.Addr]bool{st.session.peer: true})
	} else if !known {
		among = m.recipients(s.wanted)
		s.recipients[version] = among
	}
	s.among = among[s.after.prefix.Family]
	s.compare()
	return nil
}

// describe turns the steps into changes, from the newest, until there are enough.
func (s *stretchSearch) describe() error {
	s.sortSteps()
	for i := range s.steps {
		if s.cut = len(s.changes) >= s.limit; s.cut {
			return nil
		}
		st, start := &s.steps[i], len(s.changes)
		if err := s.compareStep(st); err != nil {
			return err
		}
		for j := range s.found {
			c := Change{Time: s.stretch.Time(st.tick)}
			switch {
			case st.session == nil:
				c.Cause = s.cause(&s.found[j])
			case st.session.up:
				c.Cause = Cause{Kind: CauseSessionUp, Peer: st.session.peer}
			default:
				c.Cause = moment{s.roster, st.tick}.causeOfEnd(st.session.slot, func(p *peer) bool { return p.Sending })
			}
			s.changes = s.appendChanges(s.changes, &s.found[j], c)
		}
		slices.Reverse(s.changes[start:])
		s.changeSearch.before = st.position
	}
	return nil
}
