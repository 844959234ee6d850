package speaker

import (
	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/engine"
)

// The questions that the tables answer, and their answers.
type (
	// A Query selects routes. Apart from View, a field's zero value selects all.
	Query = engine.Query
	// PrefixMatch says how a Query's prefix is compared.
	PrefixMatch = engine.PrefixMatch
	// A Route is one entry of a view. Its receiver may keep it: Attrs is a copy,
	// which the routes of one listing may share.
	Route = engine.Route
	// A Window is a stretch of a query's prefixes, in their order.
	Window = engine.Window
	// Margins count the routes of a query that are outside a window.
	Margins = engine.Margins
	// An Origination is a route that the speaker announces as its own.
	Origination = engine.Origination
	// Direction says which side of a session a soft reset repeats.
	Direction = engine.Direction
	// An Explanation follows every path of one prefix through the five views.
	Explanation = engine.Explanation
	// A Candidate is one path of the prefix.
	Candidate = engine.Candidate
	// An ASPAFinding says why a path has its ASPA state.
	ASPAFinding = aspa.Finding
	// An ASPAHop is two adjacent ASes of a path, of which Next would have to be a provider of Customer.
	ASPAHop = aspa.Hop
	// A Verdict is what import or export made of a path.
	Verdict = engine.Verdict
	// A Step is one rule that matched a path.
	Step = engine.Step
	// A Delivery says whether one peer is sent the prefix.
	Delivery = engine.Delivery
	// A Plan is what a configuration would change in the live tables.
	Plan = engine.Plan
	// A PeerPlan is what a configuration would change for one peer.
	PeerPlan = engine.PeerPlan
	// A Difference counts the routes by which two states of a view differ.
	Difference = engine.Difference
	// A Sample is a number of routes, with the prefixes of a few.
	Sample = engine.Sample
	// A Bounce is a Peer Down, Peer Up and fresh dump on one station's stream.
	Bounce = engine.Bounce
	// A Violation is an assertion that the routes sent to one peer break.
	Violation = engine.Violation
	// Status describes the speaker as a whole.
	Status = engine.Status
	// PeerStatus describes one configured peer.
	PeerStatus = engine.PeerStatus
	// Counts holds one number for each address family.
	Counts = engine.Counts
	// Messages counts BGP messages in one direction.
	Messages = engine.Messages
	// SessionFacts is what an established session negotiated.
	SessionFacts = engine.SessionFacts
	// AttributeCounters count the routes on which a peer's attribute lists, or their defaults,
	// have acted.
	AttributeCounters = engine.AttributeCounters
	// A FilteredAttribute counts the announcements that carried one attribute.
	FilteredAttribute = engine.FilteredAttribute
)

// The ways to compare a prefix.
const (
	MatchExact        = engine.MatchExact
	MatchLongest      = engine.MatchLongest      // the longest selected prefix that covers it, or is it
	MatchMoreSpecific = engine.MatchMoreSpecific // the prefix and all that it covers
)

// The sides of a session.
const (
	In  = engine.In  // ask the peer for its routes again
	Out = engine.Out // send ours again
)
