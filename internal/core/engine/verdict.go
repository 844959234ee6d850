package engine

import (
	"bytes"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// importVerdict says what import made of a path. Only a trace has steps and attributes.
func (e *Engine) importVerdict(prefix route.Prefix, path *rib.Path, trace bool) Verdict {
	src := e.rib.Source(path.Source)
	v := Verdict{Accepted: path.Outcome == rib.Accepted, Rule: "originated here"}
	if i, received := src.Importer.(*importer); received {
		v.Rule, v.Reason, v.Steps = i.explain(prefix, path, trace)
	}
	if path.Outcome == rib.Held {
		v.Rule = HeldBack + "the license until there is room"
		if src.Full(prefix.Family) {
			v.Rule = HeldBack + "max-prefixes until there is room"
		}
	}
	if trace && v.Accepted {
		v.Attrs = bytes.Clone(e.rib.Attrs.Bytes(path.Post))
		if path.LongLived() {
			note(&v.Steps, "long-lived stale (RFC 9494)", "add-community "+route.CommunityLLGRStale.String())
		}
	}
	return v
}

// explain imports a path again, and names what decided.
func (i *importer) explain(prefix route.Prefix, path *rib.Path, trace bool) (rule string, reason uint32, steps []Step) {
	var result importResult
	if trace {
		result = i.run(&importSet{importKey: importKey{i, path.Pre, prefix.Family}}, &prefix, path.Validity(), path.ASPA(), &steps)
	} else {
		result = i.run(i.cache.find(i, path.Pre, prefix.Family), &prefix, path.Validity(), path.ASPA(), nil)
	}
	switch outcome := result.Outcome; {
	case outcome != path.Outcome && (outcome != rib.Accepted || path.Outcome != rib.Held):
		return Outdated, 0, steps
	case result.check == passedChecks:
		return result.rule.String(), result.rule.Reason, steps
	}
	check := &importChecks[result.check]
	if result.check == bannedAttribute {
		return check.text + ": " + i.table.Attrs.Bytes(path.Pre).Kinds().Intersect(i.withdraw).String(), check.reason, steps
	}
	return check.text, check.reason, steps
}

func stepsOf(steps []policy.Step) []Step {
	converted := make([]Step, len(steps))
	for i, step := range steps {
		converted[i] = Step{step.Rule.String(), step.Changes}
	}
	return converted
}

// whyWithheld names what keeps an offered path from a peer, and is empty for one
// that passes export but loses to another.
func whyWithheld(v *adjribout.Verdict, p *peer, f route.Family, rejected bool) string {
	switch {
	case v.Attrs == nil:
		return v.Rule
	case rejected:
		return Outdated
	case p.target.AddPath.Has(f):
		return PathLimit
	}
	return ""
}
