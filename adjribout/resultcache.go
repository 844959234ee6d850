package adjribout

import "github.com/ribglass/ribglass/policy"

func (s *selector) keyOf(i int) choiceKey {
	p := s.candidates[i].Path
	key := choiceKey{pathKey: pathKey{p.Post, p.Source, s.prefix.Family}}
	if s.groups.perPrefix {
		key.prefixKey = prefixKey{s.cell, p.Validity(), p.ASPA()}
	}
	return key
}

// resultOf returns what export makes of a candidate. The result for the previous prefix is
// kept as far as it still holds, which is how policy runs once for an attribute set.
func (s *selector) resultOf(i int) *exportResult {
	for len(s.results) <= i {
		s.results = append(s.results, new(resultSlot))
	}
	slot, c := s.results[i], &s.candidates[i]
	if slot.visit == s.visit {
		return slot.current
	}
	key, p := s.keyOf(i), &slot.own
	if s.rib.Attrs.Bytes(key.attrs).Large() {
		p = s.largeResult(key.pathKey)
	}
	slot.visit, slot.current, p.prefix, p.path = s.visit, p, s.prefix, c
	switch {
	case p.pathKey != key.pathKey || p.epoch != s.epoch || p.lengthDependent && p.large == nil:
		p.choiceKey, p.epoch, p.lengthDependent = key, s.epoch, false
		s.exporter.offer(p)
		s.applyPolicy(p, false)
		if s.groups.perPrefix {
			p.forEveryPrefix.copyFrom(&p.outcomes)
			s.applyPolicy(p, true)
		}
	case p.prefixKey != key.prefixKey || s.groups.eachPrefixApart():
		p.prefixKey = key.prefixKey
		p.copyFrom(&p.forEveryPrefix)
		s.applyPolicy(p, true)
	}
	s.traits |= p.traits
	if p.lengthDependent {
		s.chosenFor = s.chosenFor[:0]
	}
	return p
}

// A resultSlot holds the result of the candidate at one index.
type resultSlot struct {
	visit   uint64
	current *exportResult
	own     exportResult
}

// A largePath is what a batch remembers of a path with large attributes, so that they
// are read once in whatever order its prefixes come.
type largePath struct {
	evaluator policy.Evaluator
	evaluated bool
	results   [17]*exportResult // by the bytes of the prefix, which decide whether the route fits a message
}

func (s *selector) largeResult(key pathKey) *exportResult {
	path := s.largePaths[key]
	if path == nil {
		if s.largePaths == nil {
			s.largePaths = map[pathKey]*largePath{}
		}
		path = new(largePath)
		s.largePaths[key] = path
	}
	p := &path.results[(s.prefix.Bits+7)/8]
	if *p == nil {
		*p = &exportResult{large: path}
	}
	return *p
}

func (s *selector) applyPolicy(p *exportResult, perPrefix bool) {
	s.exporter.applyPolicy(p, s.groups.styles, perPrefix)
	p.traits.note(reported, len(p.filterings) > 0)
	for i := range p.unsendables {
		if s.exporter.keepsRulings {
			p.noteRuling(0, p.unsendables[i].why.String(), p.unsendables[i].to)
		}
		// Peers without long-lived restart are expected to go without such routes.
		if u := &p.unsendables[i]; s.unsendable != nil && u.why != NoLongLived {
			p.traits.note(reported, true)
			s.unsendable(p.prefix, u)
		}
	}
	p.unsendables = p.unsendables[:0]
}

// forgetResults is called when a batch ends, and when what export depends on changes.
func (s *selector) forgetResults() {
	s.epoch++
	if s.largePaths != nil {
		s.largePaths = nil
		for _, slot := range s.results {
			slot.current = nil
		}
	}
	s.choices, s.chosenFor = s.choices[:0], s.chosenFor[:0]
}

func (s *selector) endBatch() {
	s.forgetResults()
	s.sets.collect()
}
