package api

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/advice"
	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/internal/registry/keeper"
	"github.com/ribglass/ribglass/speaker"
)

// statusChecks are the lines of "ribglass status", in order. Each returns a summary and what
// is wrong, the worst first. One that returns neither is left out.
var statusChecks = []struct {
	name  string
	check func(*inspection) (summary string, problems []string)
}{
	{"Peers", (*inspection).sessions},
	{"Stations", (*inspection).stations},
	{"RPKI", (*inspection).rpki},
	{"IRR", (*inspection).irr},
	{"PeeringDB", (*inspection).peeringDB},
	{"Refresh", (*inspection).refresh},
	{"Assertions", (*inspection).assertions},
	{"Archive", (*inspection).archive},
	{"Revision", (*inspection).revision},
	{"File", (*inspection).fileDifference},
	{"Last reload", (*inspection).lastReload},
	{"Last restart", (*inspection).lastRestart},
}

const (
	maxProblems   = 100 // of one check
	maxProblemLen = 400

	// auditPatience bounds the wait for the assertions, which are checked only on settled tables.
	auditPatience = 2 * time.Second

	// Data of these ages is a problem.
	staleVRPFile = 3 * time.Hour
	staleIRRData = 24 * time.Hour
)

// An inspection is what the checks of one request share.
type inspection struct {
	*service
	ctx     context.Context
	now     time.Time
	cfg     *config.Config
	peers   []speaker.PeerStatus
	file    transaction.FileStatus
	fetched *keeper.Report
}

func (in *inspection) run() (checks []*pb.Check) {
	for _, c := range statusChecks {
		summary, problems := c.check(in)
		if summary != "" || problems != nil {
			checks = append(checks, &pb.Check{
				Name: c.name, Summary: oneLine(summary), ProblemCount: uint32(len(problems)),
				Problems: each(problems[:min(len(problems), maxProblems)], oneLine),
			})
		}
	}
	return checks
}

func oneLine(text string) string {
	return validText(fmt.Sprintf("%.*s", maxProblemLen, strings.Join(strings.Fields(text), " ")))
}

func (in *inspection) age(t time.Time) string { return advice.Span(in.now.Sub(t)) }

// withCount adds ", 2 disabled" to a summary, unless the count is zero.
func withCount(summary string, count int, what string) string {
	if count == 0 {
		return summary
	}
	return fmt.Sprintf("%s, %d %s", summary, count, what)
}

func withCause(problem, cause string) string {
	if cause == "" {
		return problem
	}
	return problem + ": " + cause
}

// sessions does not count a disabled peer as a problem, because an operator chose that.
func (in *inspection) sessions() (summary string, problems []string) {
	var up, disabled int
	var overLimit, down []string
	latestFirst := slices.SortedStableFunc(slices.Values(in.peers), func(a, b speaker.PeerStatus) int { return b.Since.Compare(a.Since) })
	for _, p := range latestFirst {
		switch who := peername.Describe(p.Config); {
		case p.Session != nil:
			up++
		case p.OverPrefixLimit && p.RestartAt.IsZero():
			overLimit = append(overLimit, who+` is shut down by its prefix limit, until "ribglass peer enable"`)
		case p.OverPrefixLimit:
			overLimit = append(overLimit, fmt.Sprintf("%s is shut down by its prefix limit, for another %s", who, advice.Span(p.RestartAt.Sub(in.now))))
		case p.Disabled:
			disabled++
		default:
			down = append(down, withCause(fmt.Sprintf("%s has been down for %s", who, in.age(p.Since)), p.LastError))
		}
	}
	summary = withCount(fmt.Sprintf("%d of %d established", up, len(in.peers)), len(overLimit), "over the prefix limit")
	return withCount(withCount(summary, len(down), "down"), disabled, "disabled"), slices.Concat(overLimit, down)
}

func (in *inspection) stations() (summary string, problems []string) {
	stations, err := in.speaker.Stations(in.ctx)
	if err != nil {
		return "not checked", []string{err.Error()}
	}
	if len(stations) == 0 {
		return "none configured", nil
	}
	dumping := 0
	for _, s := range stations {
		switch s.State {
		case "up":
		case "dumping":
			dumping++
		default:
			problems = append(problems, withCause(fmt.Sprintf("%s (%s) has not been connected for %s", s.Config.Name, stationAddress(s.Config), in.age(s.Since)), s.LastError))
		}
	}
	return withCount(fmt.Sprintf("%d of %d connected", len(stations)-len(problems), len(stations)), dumping, "being sent the tables"), problems
}

func (in *inspection) rpki() (summary string, problems []string) {
	if in.cfg.RPKI == nil {
		return "not configured", nil
	}
	sources, up, vrps := in.speaker.Caches(), 0, in.speaker.VRPCount()
	if vrps == 0 {
		problems = append(problems, "there are no VRPs, so no route is found to be invalid")
	}
	for _, s := range sources {
		switch {
		case !s.Up:
			problems = append(problems, s.Address+" is down: "+cmp.Or(s.Error, "it has not answered yet"))
			continue
		case s.Expired > 0:
			problems = append(problems, fmt.Sprintf("%d VRPs in %s have expired; the file is %s old", s.Expired, s.Address, in.age(s.Updated)))
		case s.File && in.now.Sub(s.Updated) > staleVRPFile:
			problems = append(problems, fmt.Sprintf("%s has not been written for %s", s.Address, in.age(s.Updated)))
		}
		up++
	}
	return fmt.Sprintf("%d of %d sources up, %d VRPs", up, len(sources), vrps), problems
}

func (in *inspection) irr() (summary string, problems []string) {
	r := in.fetched
	if len(r.IRR) == 0 {
		return in.irrFiles(), nil
	}
	fetched, failing := r.OldestIRR()
	summary = withCount(fmt.Sprintf("%d sets", len(r.IRR)), failing, "failing")
	if !fetched.IsZero() {
		summary += ", the oldest data from " + in.age(fetched) + " ago"
		if in.now.Sub(fetched) > max(staleIRRData, 2*in.cfg.IRRRefresh.Interval) {
			problems = append(problems, "some data has not been refreshed for "+in.age(fetched))
		}
	}
	for _, p := range r.Problems {
		problems = append(problems, fmt.Sprintf("%s: %s; %s: %s", peername.Describe(p.Peer), p.Effect.Sentence(), p.Set, p.Reason))
	}
	return summary, problems
}

// irrFiles describes the members' sets that another program keeps. Their age is no problem,
// because a list that is written by hand may be right for years.
func (in *inspection) irrFiles() string {
	var files []string
	for i := range in.cfg.Peers {
		for _, set := range in.cfg.Peers[i].IRR.PrefixSets {
			files = append(files, set.Files...)
		}
	}
	if files == nil {
		return "no AS-SETs are looked up"
	}
	return "members' prefixes come from files, the oldest written " + in.age(config.FetchedAt(in.cfg, "", files)) + " ago"
}

func (in *inspection) peeringDB() (summary string, problems []string) {
	source := in.fetched.PeeringDB
	if source == nil {
		return "", nil
	}
	if source.Error != "" {
		problems = append(problems, source.Error)
	}
	if source.Fetched.IsZero() {
		return "no data", problems
	}
	return "data from " + in.age(source.Fetched) + " ago", problems
}

func (in *inspection) refresh() (summary string, problems []string) {
	if in.fetched.Failure == "" {
		return "", nil
	}
	return in.fetched.Failure, []string{"changes in the registries do not reach the filters"}
}

func (in *inspection) assertions() (summary string, problems []string) {
	total := len(in.cfg.Assertions)
	if total == 0 {
		return "none configured", nil
	}
	ctx, cancel := context.WithTimeout(in.ctx, auditPatience)
	defer cancel()
	violations, err := in.speaker.Violations(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		return "not checked", []string{`the tables are busy with a change; "ribglass violations" waits for them`}
	} else if err != nil {
		return "not checked", []string{err.Error()}
	}
	var first []speaker.Violation
	peers := map[string]int{}
	for _, v := range violations {
		if peers[v.Assertion]++; peers[v.Assertion] == 1 {
			first = append(first, v)
		}
	}
	for _, v := range first {
		problem := fmt.Sprintf("%q is broken by routes sent to %s", v.Assertion, v.Peer)
		if others := peers[v.Assertion] - 1; others > 0 {
			problem += fmt.Sprintf(" and %d more", others)
		}
		if len(v.Routes.Prefixes) > 0 {
			problem += fmt.Sprintf(", such as %s", v.Routes.Prefixes[0])
		}
		problems = append(problems, problem)
	}
	return fmt.Sprintf("%d of %d hold", total-len(first), total), problems
}

func (in *inspection) revision() (summary string, problems []string) {
	r := in.transactions.Current()
	summary = fmt.Sprintf("%d, %s ago", r.Number, in.age(r.Time))
	durable := in.transactions.Durable()
	if !durable {
		summary += ", in memory only"
	}
	if dir := in.cfg.StateDir; dir != "" && (!durable || revision.Probe(dir) != nil) {
		problems = append(problems, fmt.Sprintf("state-dir %s cannot be written to, so changes are refused", dir))
	}
	if r.Unconfirmed() {
		problems = append(problems, fmt.Sprintf(`it reverts in %s unless you run "ribglass confirm"`, advice.Span(r.ConfirmBy.Sub(in.now))))
	}
	return summary, problems
}

// fileDifference is no problem, because any change through the API makes one.
func (in *inspection) fileDifference() (summary string, problems []string) {
	if in.file.Difference == "" {
		return "", nil
	}
	return "differs from the running configuration: " + in.file.Difference, nil
}

func (in *inspection) lastReload() (summary string, problems []string) {
	last, failure := in.file.LastReload, in.file.Failure
	switch {
	case !failure.Time.IsZero():
		return "failed " + in.age(failure.Time) + " ago: " + failure.Error, []string{"the edit is not in force; correct it, and reload again"}
	case last.Time.IsZero():
		return "none since the start", nil
	case last.Refused:
		return "refused " + in.age(last.Time) + " ago; the file has been put in force since", nil
	}
	return fmt.Sprintf("accepted %s ago, from %s", in.age(last.Time), last.Caller), nil
}

func (in *inspection) lastRestart() (summary string, problems []string) {
	if in.process != nil {
		if _, failure := in.process.Restarts(); failure != "" {
			return "kept the old program: " + failure, []string{"the new program is not running"}
		}
	}
	return "", nil
}
