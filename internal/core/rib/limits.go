package rib

import "github.com/ribglass/ribglass/internal/core/route"

// MaxPathsPerPrefix bounds the paths that one ADD-PATH source may have to a prefix.
const MaxPathsPerPrefix = 1024

// MaxBytesPerPrefix bounds the attributes of those paths, as a prefix is exported in one piece.
const MaxBytesPerPrefix = 512 << 10

// A Limit bounds a number of routes, in all and by family. Zero is no bound.
type Limit struct {
	Total    int
	Families [route.NumFamilies]int
	// CountsRejected has a limit on accepted routes count the rejected ones too. A route
	// past it is then held back whatever import makes of it.
	CountsRejected bool
}

// Used returns how many of a source's routes count towards a limit on accepted routes.
func (l *Limit) Used(c *Counts) int {
	used := c.Outcomes[Accepted]
	for o := Rejected; l.CountsRejected && o < numOutcomes; o++ {
		if l.counts(o) {
			used += c.Outcomes[o]
		}
	}
	return used
}

// counts leaves out loops, which are no routes at all (RFC 4271 §9.1.2).
func (l *Limit) counts(o Outcome) bool {
	return o == Accepted || l.CountsRejected && o != Held && !o.isLoop()
}

// reached returns the bound that one more route of the family would pass, or 0.
func (l *Limit) reached(f route.Family, counts *familyCounts) int {
	switch {
	case l.Families[f] > 0 && counts[f] >= l.Families[f]:
		return l.Families[f]
	case l.Total > 0 && counts.total() >= l.Total:
		return l.Total
	}
	return 0
}

// familyCounts holds a number of routes for each family.
type familyCounts [route.NumFamilies]int

func (c *familyCounts) total() (total int) {
	for _, n := range c {
		total += n
	}
	return total
}

// Limits are a source's max-prefixes.
type Limits struct {
	Accepted Limit
	// WarnOnly lets routes past Accepted in; otherwise they are held back.
	WarnOnly bool
	// Received bounds adj-in-pre. Routes past it are not stored.
	Received Limit
}

// A Bound is one of the limits on routes.
type Bound uint8

// The bounds that a source can meet.
const (
	AcceptedBound Bound = iota
	ReceivedBound
	LicenseBound
	PathBytesBound
	PathsBound
)

// An Excess reports a route that passed a limit.
type Excess struct {
	Bound  Bound
	Family route.Family
	Limit  int
}

// A limiter decides which routes the limits let in.
type limiter struct {
	alarms   interface{ OverLimit(*Source, Excess) }
	license  Limit
	accepted familyCounts
	holding  map[*Source]struct{} // sources with routes held back by a limit
}

// SetLicense sets the allowance of accepted routes over all sources.
func (l *limiter) SetLicense(license Limit) { l.license = license }

func (s *Source) acceptedLimitReached(f route.Family) int {
	var accepted familyCounts
	for i := range accepted {
		accepted[i] = s.Limits.Accepted.Used(&s.families[i].counts)
	}
	return s.Limits.Accepted.reached(f, &accepted)
}

// Full reports whether max-prefixes holds back the source's next route of a family.
func (s *Source) Full(f route.Family) bool {
	return !s.Limits.WarnOnly && s.acceptedLimitReached(f) > 0
}

// Surplus reports whether more of a source's routes count than its limit allows.
func (s *Source) Surplus() (Excess, bool) {
	var wanted familyCounts
	for f := range wanted {
		wanted[f] = s.Limits.Accepted.Used(&s.families[f].counts) + s.families[f].counts.Outcomes[Held]
	}
	for f := range route.AllFamilies.All() {
		others := wanted
		others[f]--
		if limit := s.Limits.Accepted.reached(f, &others); limit > 0 && wanted[f] > 0 {
			return Excess{AcceptedBound, f, limit}, true
		}
	}
	return Excess{}, false
}

func (l *limiter) licenseReached(f route.Family) int {
	return l.license.reached(f, &l.accepted)
}

func (l *limiter) mayReceive(src *Source, f route.Family, pathsToPrefix int) bool {
	if pathsToPrefix >= MaxPathsPerPrefix {
		l.alarms.OverLimit(src, Excess{PathsBound, f, MaxPathsPerPrefix})
		return false
	}
	var received familyCounts
	for i := range received {
		received[i] = src.families[i].counts.Received
	}
	limit := src.Limits.Received.reached(f, &received)
	if limit > 0 {
		l.alarms.OverLimit(src, Excess{ReceivedBound, f, limit})
	}
	return limit == 0
}

// mayStore checks MaxBytesPerPrefix for a route that is new, or that replaces a path.
// Short routes need no check, as MaxPathsPerPrefix bounds them.
func (t *Table) mayStore(src *Source, prefix PrefixID, replaced PathID, size int) bool {
	if size <= MaxBytesPerPrefix/MaxPathsPerPrefix {
		return true
	}
	for id, p := range t.Paths(prefix) {
		t.countStep()
		if p.Source == src.id && id != replaced {
			size += t.Attrs.Size(p.Pre)
		}
	}
	if size > MaxBytesPerPrefix {
		t.observer.OverLimit(src, Excess{PathBytesBound, t.record(prefix).prefix.Family, MaxBytesPerPrefix})
	}
	return size <= MaxBytesPerPrefix
}

// mayEnter reports whether the limits let a route have the outcome that import gave it.
func (l *limiter) mayEnter(src *Source, f route.Family, o Outcome) bool {
	if !src.Limits.Accepted.counts(o) {
		return true
	}
	if limit := src.acceptedLimitReached(f); limit > 0 {
		l.alarms.OverLimit(src, Excess{AcceptedBound, f, limit})
		if !src.Limits.WarnOnly {
			return false
		}
	}
	if o != Accepted {
		return true
	}
	limit := l.licenseReached(f)
	if limit > 0 {
		l.alarms.OverLimit(src, Excess{LicenseBound, f, limit})
	}
	return limit == 0
}

func (l *limiter) hold(src *Source, r route.NLRI) {
	family := &src.families[r.Prefix.Family]
	if family.held == nil {
		family.held = map[route.NLRI]struct{}{}
	}
	family.held[r] = struct{}{}
	l.holding[src] = struct{}{}
}

func (l *limiter) hasRoom(src *Source, f route.Family) bool {
	return !src.Full(f) && l.licenseReached(f) == 0
}

// Admit lets in up to budget held routes for which there is now room. It reports whether
// it stopped early, because the budget ran out or it is time to decide.
func (t *Table) Admit(budget int) (more bool) {
	for src := range t.holding {
		waiting := 0
		for f := range route.AllFamilies.All() {
			family := &src.families[f]
			// Even beginning to range over a map that was once large is slow.
			if !t.hasRoom(src, f) && len(family.held) > 0 {
				waiting++
				continue
			}
			for r := range family.held {
				if !t.hasRoom(src, f) {
					break
				}
				budget--
				if budget < 0 || t.Due() {
					return true
				}
				prefix, id := t.Find(src, r)
				t.reimportPath(src, prefix, id, t.Path(id).LongLived())
			}
			waiting += len(family.held)
			if len(family.held) == 0 {
				family.held = nil
			}
		}
		if waiting == 0 {
			delete(t.holding, src)
		}
	}
	return false
}

// Accepted counts the routes of all sources that the license applies to.
func (l *limiter) Accepted(f route.Family) int { return l.accepted[f] }
