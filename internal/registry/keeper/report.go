package keeper

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/registry/irr"
	"github.com/ribglass/ribglass/internal/registry/peeringdb"
)

// A Report is the state of the registry data that is in force.
type Report struct {
	IRR       []Source // by name
	PeeringDB *Source  // nil while it is off
	Files     []Source // those of other sets, by path
	Problems  []Problem

	// Failure says why no IRR data can be fetched, or why fresh data is not applied.
	Failure string
}

// A Source is one AS-SET or route-set, PeeringDB, or a file.
type Source struct {
	Name    string
	Fetched time.Time // zero if there is no data, or its age is unknown
	Error   string    // why it has no data, or why its last refresh failed
}

// InUse reports whether the configuration takes data from a registry.
func (r *Report) InUse() bool { return len(r.IRR) > 0 || r.PeeringDB != nil }

// OldestIRR returns when the oldest IRR data was fetched, and how many sets have an error.
func (r *Report) OldestIRR() (fetched time.Time, failing int) {
	for _, s := range r.IRR {
		if fetched.IsZero() || !s.Fetched.IsZero() && s.Fetched.Before(fetched) {
			fetched = s.Fetched
		}
		if s.Error != "" {
			failing++
		}
	}
	return fetched, failing
}

// A Problem concerns one set of one member.
type Problem struct {
	Peer   *config.Peer
	Set    string
	Effect Effect
	Reason string // may name files and servers
}

// Effect is what a Problem means for the member's routes.
type Effect string

// The effects.
const (
	LastGood Effect = "last-good"
	Partial  Effect = "partial"
	Nothing  Effect = "nothing"
)

// Sentence says it for people.
func (e Effect) Sentence() string {
	switch e {
	case LastGood:
		return "its last good data stays in force"
	case Nothing:
		return "it has no registered prefixes, so the IRR filter accepts nothing"
	}
	return "only its other registered prefixes count"
}

// Report reads irr.directory, so it also knows what `ribglass irr refresh` has found.
func (k *Keeper) Report() *Report {
	var own failures
	k.note(func(f *failures) { own = *f })
	r := reportOf(k.transactions.Config(), own.peeringDB)
	if own.apply != "" {
		own.apply = "fresh data is not applied: " + own.apply
	}
	r.Failure = cmp.Or(own.apply, own.irr)
	return r
}

func reportOf(cfg *config.Config, peeringDBFailure string) *Report {
	r, data := &Report{}, cfg.Registry
	for _, path := range slices.Sorted(maps.Keys(data.Files)) {
		r.Files = append(r.Files, Source{Name: path, Fetched: data.Files[path]})
	}
	if cfg.PeeringDB != nil {
		r.PeeringDB = &Source{Fetched: data.PeeringDB.Time, Error: data.PeeringDB.Problem}
		if cfg.PeeringDB.Refresh > 0 {
			r.PeeringDB.Error = cmp.Or(peeringdb.LastFailure(cfg.PeeringDB).Error, peeringDBFailure, data.PeeringDB.Problem)
		}
	}
	if len(data.IRR) == 0 {
		return r
	}
	names := slices.Sorted(maps.Keys(data.IRR))
	reasons := irr.Failures(cfg.IRR, names)
	for _, name := range names {
		reasons[name] = cmp.Or(reasons[name], data.IRR[name].Problem)
		r.IRR = append(r.IRR, Source{name, data.IRR[name].Time, reasons[name]})
	}
	for i := range cfg.Peers {
		r.Problems = append(r.Problems, problemsOf(cfg, &cfg.Peers[i], reasons)...)
	}
	worst := []Effect{Nothing, Partial, LastGood}
	slices.SortStableFunc(r.Problems, func(a, b Problem) int { return slices.Index(worst, a.Effect) - slices.Index(worst, b.Effect) })
	return r
}

func problemsOf(cfg *config.Config, p *config.Peer, reasons map[string]string) (problems []Problem) {
	if p.Disabled || len(p.IRR.ASSets) == 0 {
		return nil
	}
	nothing := p.Filters != nil && p.Filters.IRRPrefix &&
		!slices.ContainsFunc(p.IRR.PrefixSets, func(s *config.PrefixSet) bool { return len(s.Entries) > 0 })
	add := func(set string, effect Effect, reason string) {
		if nothing {
			effect = Nothing
		}
		problems = append(problems, Problem{p, set, effect, reason})
	}
	former := cfg.Registry.Former[p.Address]
	for _, set := range slices.Compact(slices.Sorted(slices.Values(p.IRR.ASSets))) {
		switch reason := reasons[set]; {
		case reason == "":
		case config.HasIRRData(cfg, set):
			add(set, LastGood, reason)
		case former != nil:
			add(set, LastGood, reason+"; the member keeps the data of "+strings.Join(former, ", "))
		default:
			add(set, Partial, reason)
		}
	}
	if text := cfg.Registry.Networks[p.ASN].ASSet; p.PeeringDB != nil && p.PeeringDB.ASSets && strings.TrimSpace(text) != "" && config.IRRObjects(text) == nil {
		add("PeeringDB", Partial, fmt.Sprintf("its irr_as_set %.80q is not the name of an IRR object", text))
	}
	if nothing && problems == nil {
		add(p.IRR.ASSets[0], Nothing, "the registry has no route objects for it")
	}
	return problems
}
