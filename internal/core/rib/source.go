package rib

import (
	"math"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A SourceID names a Source in one table.
type SourceID uint16

// A Kind is where a source stands towards us.
type Kind uint8

// The kinds of source.
const (
	Local Kind = iota
	External
	Confederation
	Internal
	ReflectorClient
)

// An Importer applies one source's loop checks and import policy.
type Importer interface {
	// Import may intern attributes, and changes nothing else in the table.
	Import(prefix *route.Prefix, pre AttrID) ImportResult
}

// An ImportResult is what import makes of a route.
type ImportResult struct {
	Post     AttrID // 0 unless the route is accepted
	Outcome  Outcome
	Validity route.Validity
	ASPA     route.ASPAState
}

// A Source is the Adj-RIB-In of one peer. It lasts for a session, and on through
// graceful restarts.
type Source struct {
	// Slot is the peer's place in peer sets. It, the address and the identifier never
	// change, nor does the kind, but between Internal and ReflectorClient.
	Slot     uint16
	Kind     Kind
	Address  netip.Addr
	RouterID uint32

	// After a change to these four, Reimport brings the routes into line.
	Importer Importer
	Neighbor aspa.Neighbor
	Limits   Limits
	Damping  *Damping

	// Watched sends the source's changes to the observer.
	Watched  bool
	Counters Counters

	id       SourceID
	closed   bool
	reimport int
	routes   int // counted apart from the families, as a check on them
	region   Region
	families [route.NumFamilies]sourceFamily
}

type sourceFamily struct {
	counts Counts
	held   map[route.NLRI]struct{}

	// Marking every route stale is one increment, and so is expiring them.
	generation uint16
	oldest     uint16 // routes of earlier generations are removed when revised
	restarting bool   // old routes are stale by graceful restart, not by a refresh
	longLived  bool
}

// Counts are the gauges of one source and family.
type Counts struct {
	Received     int
	Outcomes     [numOutcomes]int
	PathFiltered int                      // among Outcomes[Rejected]
	ASPA         [route.NumASPAStates]int // of those received, by route.ASPAState
	// The rest count accepted routes.
	Validity                 [route.NumValidities]int // by route.Validity
	Damped, Best             int
	Stale, StaleBest         int
	LongLived, LongLivedBest int
}

// Backup counts the routes that could be the best, but are not.
func (c Counts) Backup() int { return c.Outcomes[Accepted] - c.Damped - c.Best }

// Counters are the events of RFC 7854 §4.8 that the table sees.
type Counters struct {
	// Rejections counts prefixes.
	Rejections, DuplicatePrefixes, DuplicateWithdrawals uint64
	// Loops counts announcements, however many prefixes each has.
	Loops [numOutcomes]uint64
}

// AddSource admits a source, or reports that too many have yet to be cleared away.
func (t *Table) AddSource(src *Source) bool {
	if n := len(t.freeSources); n > 0 {
		src.id, t.freeSources = t.freeSources[n-1], t.freeSources[:n-1]
		t.sources[src.id] = src
		return true
	}
	if len(t.sources) > math.MaxUint16 {
		return false
	}
	src.id = SourceID(len(t.sources))
	t.sources = append(t.sources, src)
	return true
}

// Source returns the source of a path.
func (t *Table) Source(id SourceID) *Source { return t.sources[id] }

// HasRoutesFrom reports whether the Adj-RIB-In of the peer in a slot holds anything.
func (t *Table) HasRoutesFrom(slot uint16) bool {
	return slices.ContainsFunc(t.sources, func(s *Source) bool {
		return s != nil && s.Slot == slot && s.Kind != Local && !s.closed && s.routes > 0
	})
}

// Close ends a source. Its routes go as their prefixes are revised, without a word
// to the observer: Peer Down withdraws them all (RFC 7854 §4.9).
func (t *Table) Close(src *Source) {
	src.closed, src.Watched = true, false
	delete(t.holding, src)
	t.forgetIfEmpty(src)
}

func (t *Table) forgetIfEmpty(src *Source) {
	if src.closed && src.Routes() == 0 {
		t.sources[src.id] = nil
		t.freeSources = append(t.freeSources, src.id)
	}
}

// ID is what the source's paths know it by.
func (s *Source) ID() SourceID { return s.id }

// Closed reports whether the source's routes only wait to be removed.
func (s *Source) Closed() bool { return s.closed }

// Routes counts adj-in-pre.
func (s *Source) Routes() int { return s.routes }

// Region holds every prefix that the source has a route to. It shrinks only when the source
// has none left.
func (s *Source) Region() Region { return s.region }

// Counts returns the gauges of a family.
func (s *Source) Counts(f route.Family) Counts {
	counts := s.families[f].counts
	if !s.families[f].restarting {
		counts.Stale, counts.StaleBest = 0, 0
	}
	return counts
}

// Reimport has Revise import the source's routes again, until done is called.
func (s *Source) Reimport() (done func()) {
	s.reimport++
	return func() { s.reimport-- }
}

// count adds a path to the gauges, or with -1 takes it out. Every change to a path
// stands between two such calls, which is what keeps a gauge equal to its view.
func (t *Table) count(src *Source, f route.Family, p *Path, isBest bool, n int) {
	family := &src.families[f]
	c := &family.counts
	c.Received += n
	c.ASPA[p.ASPA()] += n
	if p.Outcome == PathFiltered {
		c.Outcomes[Rejected] += n
		c.PathFiltered += n
		return
	}
	c.Outcomes[p.Outcome] += n
	if p.Outcome != Accepted {
		return
	}
	t.accepted[f] += n
	c.Validity[p.Validity()] += n
	if p.Damped() {
		c.Damped += n
	}
	best := 0
	if isBest {
		best = n
	}
	c.Best += best
	if p.LongLived() {
		c.LongLived += n
		c.LongLivedBest += best
	} else if p.generation != family.generation {
		c.Stale += n
		c.StaleBest += best
	}
}
