package engine

// Work is counted in the units of rib.Table.Work.
const (
	// turnWork is what one peer, or one background job, may do before another gets the
	// tables. It is about 3,000 ordinary routes, or 2 ms.
	turnWork = 32 << 10
	// eventWork is counted for an UPDATE or a refresh marker.
	eventWork = 2
)

// A turn is a bounded share of the tables' time.
type turn struct {
	engine *Engine
	end    int
}

func (e *Engine) beginTurn() turn { return turn{e, e.journal.Work() + turnWork} }

func (t turn) over() bool { return t.engine.journal.Work() >= t.end }

// decideAndContinue decides what has been touched, which shows its real cost, and reports whether
// the turn goes on.
func (t turn) decideAndContinue() bool {
	t.engine.decide()
	return !t.over()
}
