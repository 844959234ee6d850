package engine

// These reasons read the same in answers about the present and about the past.
const (
	// The tables keep no rule names: a chain is run again when somebody asks. While a
	// change is being applied, the chain may disagree with what the tables hold.
	Outdated  = "the previous configuration, until the route is evaluated again"
	OnlyPath  = "the only path"
	PathLimit = "the peer's limit on ADD-PATH paths"
	// NotExamined is only in the past, which cannot run export again.
	NotExamined = "not examined: every peer had a better path"
	// HeldBack starts the reason of a route that waits for room under a limit.
	HeldBack = "held back by "
)

// WhyIdle says why a peer has no Adj-RIB-Out.
func WhyIdle(established bool) string {
	if !established {
		return "the session is not established"
	}
	return "the peer's first table is held back until it is complete"
}

// WhyNoCandidate says why no path of a prefix takes part in the decision.
func WhyNoCandidate(anyReceived, anyAccepted bool) string {
	switch {
	case !anyReceived:
		return "there is no path"
	case anyAccepted:
		return "every accepted path is damped"
	}
	return "import rejected every path"
}
