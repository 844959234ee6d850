package policy

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A subject is a compiled chain together with the model of its configuration.
type subject struct {
	chain *Chain
	model func(modelRoute) outcome
}

func subjectsOf(cfg *config.Config) []subject {
	set, station := must(Compile(cfg)), &cfg.Stations[0]
	subjects := []subject{{set.Filter(station, nil), func(r modelRoute) outcome { return modelChain(station.Filter, r) }}}
	for i := range cfg.Peers {
		peer := &cfg.Peers[i]
		subjects = append(subjects,
			subject{set.Import(peer), func(r modelRoute) outcome { return modelImport(cfg, peer, r) }},
			subject{set.Export(peer), func(r modelRoute) outcome { return modelExport(peer, r) }},
			subject{set.Filter(station, peer), func(r modelRoute) outcome { r.to = peer; return modelChain(station.Filter, r) }})
		for _, assertion := range set.Assertions(peer) {
			subjects = append(subjects, subject{assertion.Chain, func(r modelRoute) outcome {
				r.to = peer
				if r.matches(cfg.Assertions[0].Never) {
					return outcome{accept: true, rule: "never", attrs: r.attrs().String()}
				}
				return outcome{rule: "end of chain"}
			}})
		}
	}
	return subjects
}

func sourceOf(peer *config.Peer) *Source {
	if peer == nil {
		return &Source{}
	}
	return &Source{peer.Address, peer.ASN, peer.Group, peer.Labels}
}

func (r modelRoute) compiled() *Route {
	return &Route{route.PrefixFrom(r.prefix), r.attrs(), r.validity, r.aspa, r.originAuthorized, sourceOf(r.from), r.self}
}

func outcomeOf(v Verdict) outcome {
	out := outcome{v.Accept, v.Rule.String(), v.Rule.Reason, "", v.SetNextHop, v.SetMED}
	if v.Accept {
		out.attrs = v.Attrs.String()
	}
	return out
}

// compareWithModel counts the rules that matched in decided.
func compareWithModel(t *testing.T, cfg *config.Config, g *generator, decided map[string]int) {
	var e, tracer Evaluator
	for _, s := range subjectsOf(cfg) {
		for range 3 {
			m, run := g.route(cfg), e.Run
			if g.oneIn(4) {
				run = func(c *Chain, r *Route) Verdict { e.Run(c, r); return e.RunAgain(c, r) }
			}
			byFamily := map[route.Family]outcome{}
			for range 5 {
				m.prefix, m.validity, m.originAuthorized = g.prefix(), route.Validity(g.below(route.NumValidities)), g.below(2) == 0
				m.aspa = route.ASPAState(g.below(route.NumASPAStates))
				r, want := m.compiled(), s.model(m)
				verdict := run(s.chain, r)
				run = e.RunNext
				decided[want.rule]++
				if got := outcomeOf(verdict); got != want {
					t.Fatalf("%s %s %s:\n got %+v\nwant %+v", m.prefix, m.validity, m.attrs(), got, want)
				}
				if !bytes.Equal(r.Attrs, m.attrs()) || verdict.Changed == bytes.Equal(verdict.Attrs, r.Attrs) || !verdict.Changed && &verdict.Attrs[0] != &r.Attrs[0] {
					t.Fatalf("%s became %s, and came out as %s with Changed %t", m.attrs(), r.Attrs, verdict.Attrs, verdict.Changed)
				}
				traced, steps := tracer.Trace(s.chain, r)
				for _, step := range steps[:len(steps)-1] {
					decided[step.Rule.name]++
				}
				if outcomeOf(traced) != want || steps[len(steps)-1].Rule != verdict.Rule {
					t.Fatalf("Trace gives %+v after %v, want %+v", outcomeOf(traced), steps, want)
				}
				if s.chain.AcceptsAll() && (!want.accept || verdict.Changed || want.setHop || want.setMED) {
					t.Fatalf("AcceptsAll, but %s gives %+v", m.attrs(), want)
				}
				if earlier, ok := byFamily[m.family()]; ok && earlier != want && !s.chain.PerPrefix() {
					t.Fatalf("not PerPrefix, but gives %+v and %+v", earlier, want)
				}
				byFamily[m.family()] = want
			}
		}
	}
}

func TestChainsAgreeWithModel(t *testing.T) {
	decided := map[string]int{}
	for seed := range uint64(1000) {
		g := &generator{seededInput(seed, 5000)}
		compareWithModel(t, g.config(), g, decided)
	}
	for _, filter := range memberFilters {
		if decided["filters/"+filter.name] == 0 {
			t.Errorf("no generated route fails the filter %s", filter.name)
		}
	}
	for tag := range (modelRegistration{}).tags() {
		if decided["tags/"+tag] == 0 {
			t.Errorf("no generated route gets the tag %s", tag)
		}
	}
}

func TestAnotherChainSeesTheRouteUnedited(t *testing.T) {
	for seed := range uint64(300) {
		g := &generator{seededInput(seed, 4000)}
		cfg := g.config()
		m, subjects := g.route(cfg), subjectsOf(cfg)
		m.prefix = g.prefix()
		var e Evaluator
		e.Run(subjects[0].chain, m.compiled())
		for _, s := range subjects {
			if got, want := outcomeOf(e.RunAnother(s.chain)), s.model(m); got != want {
				t.Fatalf("seed %d:\n got %+v\nwant %+v", seed, got, want)
			}
		}
	}
}

func FuzzChains(f *testing.F) {
	for seed := range uint64(4) {
		f.Add(seededInput(seed, 1000), seededInput(seed+100, 2000))
	}
	f.Fuzz(func(t *testing.T, configuration, routes []byte) {
		compareWithModel(t, (&generator{configuration}).config(), &generator{routes}, map[string]int{})
	})
}

// A change that left the fingerprint alone would leave wrong routes in place.
func TestEqualFingerprintsBehaveAlike(t *testing.T) {
	same, different := 0, 0
	for seed := range uint64(700) {
		input := seededInput(seed, 2000)
		g := &generator{input}
		cfg := g.config()
		changed := slices.Clone(input)
		changed[int(seed*7919)%(len(input)-len(g.input))]++
		before, after := subjectsOf(cfg), subjectsOf((&generator{changed}).config())
		for i := range min(len(before), len(after)) {
			if before[i].chain.Fingerprint() != after[i].chain.Fingerprint() {
				different++
				continue
			}
			same++
			for range 4 {
				m := g.route(cfg)
				m.prefix, m.validity = g.prefix(), route.Validity(g.below(4))
				r := m.compiled()
				a, b := outcomeOf(new(Evaluator).Run(before[i].chain, r)), outcomeOf(new(Evaluator).Run(after[i].chain, r))
				a.rule, b.rule = "", ""
				if a != b {
					t.Fatalf("seed %d, chain %d: equal fingerprints give %+v and %+v", seed, i, a, b)
				}
			}
		}
	}
	if same == 0 || different == 0 {
		t.Errorf("%d fingerprints stayed and %d changed; want some of each", same, different)
	}
}

func TestRunDoesNotAllocate(t *testing.T) {
	for seed := range uint64(100) {
		g := &generator{seededInput(seed, 3000)}
		cfg := g.config()
		var e Evaluator
		for i, s := range subjectsOf(cfg) {
			m := g.route(cfg)
			m.prefix = g.prefix()
			r := m.compiled()
			if n := testing.AllocsPerRun(3, func() { onStack := *r; e.Run(s.chain, &onStack); e.RunNext(s.chain, &onStack) }); n != 0 {
				t.Fatalf("seed %d, chain %d: %v allocations", seed, i, n)
			}
		}
	}
}

func chainOf(rules ...config.Rule) *Chain {
	cfg := &config.Config{Peers: []config.Peer{{Export: config.Chain{{Name: "p", Rules: rules}}}}}
	return must(Compile(cfg)).Export(&cfg.Peers[0])
}

func TestRunNextNoticesAnotherChain(t *testing.T) {
	var e Evaluator
	r := &Route{Attrs: must(route.ParseAttrs("path=1"))}
	if !e.RunNext(chainOf(config.Rule{Action: config.Accept}), r).Accept || e.RunNext(chainOf(config.Rule{Action: config.Reject}), r).Accept {
		t.Error("RunNext did not run the chain that it was given")
	}
}

func TestVerdictCanFeedTheNextRun(t *testing.T) {
	chain := chainOf(config.Rule{Set: config.Set{Prepend: config.Prepend{ASN: 2, Times: 1}}, Action: config.Accept})
	var e Evaluator
	v := Verdict{Attrs: must(route.ParseAttrs("path=1"))}
	for range 4 {
		v = e.Run(chain, &Route{Attrs: v.Attrs})
	}
	if got := v.Attrs.String(); got != "path=2,2,2,2,1" || !v.Changed {
		t.Errorf("got %s, Changed %t", got, v.Changed)
	}
}

func TestOverflowRejects(t *testing.T) {
	chain := chainOf(config.Rule{Set: config.Set{AddCommunities: config.Communities{Standard: []route.Community{route.CommunityNoExport}}}, Action: config.Accept})
	full := must(route.ParseAttrs("community=1:1" + strings.Repeat(",1:1", 65535/4-1)))
	if v := new(Evaluator).Run(chain, &Route{Attrs: full}); v.Accept || v.Rule != attrsTooLarge {
		t.Errorf("a route with no room for NO_EXPORT: accepted %t by %s", v.Accept, v.Rule)
	}
}
