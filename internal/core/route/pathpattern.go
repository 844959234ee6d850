package route

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
)

// pathAlphabet is every character in the text of an AS path.
const pathAlphabet = "0123456789 ,{}()[]"

// Above these limits a pattern is left to package regexp, which gives the same results
// more slowly.
const (
	maxPatternStates = 2048
	maxPatternWork   = 1 << 21 // instructions visited
)

// The states that every automaton has.
const (
	matchedState = iota
	startState
)

var pathSymbols = func() (symbols [256]uint8) {
	for i := range len(pathAlphabet) {
		symbols[pathAlphabet[i]] = uint8(i)
	}
	return symbols
}()

// A PathPattern is a regular expression as a deterministic automaton. That is practical
// because the alphabet is small. It costs one table lookup for each character.
type PathPattern struct {
	states   []patternState
	fallback *regexp.Regexp // set in place of states
}

type patternState struct {
	next       [len(pathAlphabet)]uint16
	matchAtEnd bool
}

// HasAutomaton reports whether the pattern is within the limits, and so costs a fixed time for a character.
func (p *PathPattern) HasAutomaton() bool { return p.fallback == nil }

// Match reports whether the pattern matches a text that ASPath.AppendText wrote.
func (p *PathPattern) Match(text []byte) bool {
	if p.fallback != nil {
		return p.fallback.Match(text)
	}
	state := uint16(startState)
	for _, c := range text {
		state = p.states[state].next[pathSymbols[c]]
		if state == matchedState {
			return true
		}
	}
	return p.states[state].matchAtEnd
}

// CompilePathPattern builds the automaton for an expression over the text of a path.
func CompilePathPattern(re *regexp.Regexp) *PathPattern {
	if tree, err := syntax.Parse(re.String(), syntax.Perl); err == nil {
		if program, err := syntax.Compile(tree.Simplify()); err == nil {
			if states := determinize(program); states != nil {
				return &PathPattern{states: states}
			}
		}
	}
	return &PathPattern{fallback: re}
}

// noRune stands before the text and after it, as syntax.EmptyOpContext expects.
const noRune = -1

// A position is the set of threads that wait after a character. Only the kind of that
// character matters, so previous is noRune, '0' or ' '.
type position struct {
	threads  []uint32
	previous rune
}

// determinize is the subset construction. It returns nil past the limits.
func determinize(program *syntax.Prog) []patternState {
	m := machine{program: program, seen: make([]int, len(program.Inst))}
	positions := []position{startState: {previous: noRune}}
	states := []patternState{matchedState: {}}
	ids := map[string]uint16{}
	for len(states) < len(positions) {
		if len(positions) > maxPatternStates || m.work > maxPatternWork {
			return nil
		}
		from := positions[len(states)]
		var state patternState
		for symbol, c := range pathAlphabet {
			to, matched := m.step(from, c)
			if matched {
				state.next[symbol] = matchedState
				continue
			}
			key := fmt.Sprint(to)
			if _, ok := ids[key]; !ok {
				ids[key], positions = uint16(len(positions)), append(positions, to)
			}
			state.next[symbol] = ids[key]
		}
		_, state.matchAtEnd = m.step(from, noRune)
		states = append(states, state)
	}
	return states
}

// A machine runs a program on all its threads at once.
type machine struct {
	program *syntax.Prog
	seen    []int // the last step to visit each instruction
	steps   int
	work    int
}

// step feeds c to the threads, and to a new one, as a match may start anywhere.
// It reports whether one of them matched before c.
func (m *machine) step(from position, c rune) (to position, matched bool) {
	m.steps++
	context := syntax.EmptyOpContext(from.previous, c)
	stack := append(slices.Clone(from.threads), uint32(m.program.Start))
	for len(stack) > 0 {
		at := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if m.seen[at] == m.steps {
			continue
		}
		m.seen[at] = m.steps
		m.work++
		switch inst := &m.program.Inst[at]; inst.Op {
		case syntax.InstMatch:
			return position{}, true
		case syntax.InstAlt, syntax.InstAltMatch:
			stack = append(stack, inst.Out, inst.Arg)
		case syntax.InstCapture, syntax.InstNop:
			stack = append(stack, inst.Out)
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^context == 0 {
				stack = append(stack, inst.Out)
			}
		case syntax.InstRune, syntax.InstRune1, syntax.InstRuneAny, syntax.InstRuneAnyNotNL:
			if inst.MatchRune(c) {
				to.threads = append(to.threads, inst.Out)
			}
		case syntax.InstFail:
		}
	}
	slices.Sort(to.threads)
	to.threads, to.previous = slices.Compact(to.threads), ' '
	if syntax.IsWordChar(c) {
		to.previous = '0'
	}
	return to, false
}
