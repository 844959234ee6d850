package rib

import (
	"math"

	"github.com/ribglass/ribglass/internal/core/route"
)

// The tables count their work, so that the caller can give each peer a bounded turn
// without a clock. A unit is about 50 ns.
const (
	routeWork = 3 // of importing, or of deciding, an ordinary route
	// chunkWork is how much may be done or expected before the touched prefixes are decided.
	// The real cost of export is known only then.
	chunkWork  = 2048
	weightUnit = 32
)

type meter struct {
	workDone       int
	steps          uint8
	workAtDecision int // workDone at the latest Decide
	workExpected   int // of exporting the touched prefixes
}

// countStep counts a step along a list of paths, which is a quarter of a unit.
func (m *meter) countStep() {
	m.steps++
	if m.steps%4 == 0 {
		m.workDone++
	}
}

// exportWork is what to expect of exporting a path with attributes of that size.
func exportWork(size int) int { return 4 + size/16 }

func (t *Table) weigh(candidates []Candidate) uint8 {
	work := weightUnit / 2
	for i := range candidates {
		work += exportWork(t.Attrs.Size(candidates[i].Path.Post))
	}
	return uint8(min(work/weightUnit, math.MaxUint8))
}

// Work returns all the work done so far.
func (m *meter) Work() int { return m.workDone }

// AddWork counts work that import or export has done for the table.
func (m *meter) AddWork(units int) { m.workDone += units }

func (m *meter) undecidedWork() int { return m.workDone - m.workAtDecision + m.workExpected }

// Due reports whether it is time to decide the touched prefixes.
func (m *meter) Due() bool { return m.undecidedWork() >= chunkWork }

// dueBefore is Due, but lets more paths of the latest prefix in, as one export serves them all.
func (t *Table) dueBefore(next *route.Prefix) bool {
	if !t.Due() {
		return false
	}
	n := len(t.touched)
	return n == 0 || t.undecidedWork() >= 16*chunkWork || t.record(t.touched[n-1]).prefix != *next
}
