package speaker

import (
	"bytes"

	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/rib"
	"github.com/ribglass/ribglass/internal/route"
	"github.com/ribglass/ribglass/policy"
)

// The tables keep no rule names: a chain is run again when somebody asks. While a
// change is being worked in, the chain may disagree with what the tables hold.
const outdated = "the previous configuration, until the route is evaluated again"

// reasonPathTooLong is Euro-IX's reason for what max-as-path rejects.
const reasonPathTooLong = 5

var importChecks = [...]string{
	rib.PathTooLong:    "max-as-path",
	rib.ASLoop:         "AS loop: the path holds our AS number",
	rib.ConfedLoop:     "confederation loop: the path holds our member AS",
	rib.OriginatorLoop: "reflection loop: ORIGINATOR_ID is our router ID",
	rib.ClusterLoop:    "reflection loop: CLUSTER_LIST holds our cluster ID",
	rib.ZeroAS:         "AS 0 in the path (RFC 7607)",
	rib.OwnNextHop:     "the next hop is our own address (RFC 4271 §6.3)",
	rib.Leaked:         "route leak: the Only-to-Customer attribute (RFC 9234)",
}

// importVerdict says what import made of a path. Only a trace has steps and attributes.
func (e *engine) importVerdict(prefix route.Prefix, path *rib.Path, trace bool) Verdict {
	src := e.rib.Source(path.Source)
	v := Verdict{Accepted: path.Outcome == rib.Accepted, Rule: "originated here"}
	if trace && v.Accepted {
		v.Attrs = bytes.Clone(e.rib.Attrs.Bytes(path.Post))
	}
	if path.Outcome != rib.Accepted && path.Outcome != rib.Rejected && path.Outcome != rib.Held {
		if v.Rule = importChecks[path.Outcome]; path.Outcome == rib.PathTooLong {
			v.Reason = reasonPathTooLong
		}
		return v
	}
	if i, ok := src.Importer.(*importer); ok {
		i.explain(&v, prefix, e.rib, path, trace)
	}
	if path.Outcome == rib.Held {
		if v.Rule = "held back by the license until there is room"; src.Full(prefix.Family) {
			v.Rule = "held back by max-prefixes until there is room"
		}
	}
	if trace && v.Accepted && path.LongLived() {
		v.Steps = append(v.Steps, Step{"long-lived stale (RFC 9494)", []string{"add-community " + route.CommunityLLGRStale.String()}})
	}
	return v
}

// explain may use the workbench, as no batch is open.
func (i *importer) explain(v *Verdict, prefix route.Prefix, table *rib.Table, path *rib.Path, trace bool) {
	summary := table.Attrs.Summary(path.Pre)
	if i.prepare(prefix.Family, table.Attrs.Bytes(path.Pre), summary); i.outcome != rib.Accepted {
		v.Rule = outdated
		return
	}
	i.route.Prefix, i.route.Validity = prefix, path.Validity()
	var ruling policy.Verdict
	if trace {
		var steps []policy.Step
		ruling, steps = i.evaluator.Trace(i.chain, &i.route)
		v.Steps = append(i.preparations(summary), stepsOf(steps)...)
		if ruling.Accept && i.gracefulShutdown && summary.Flags.Has(route.GracefulShutdown) {
			v.Steps = append(v.Steps, Step{"graceful shutdown (RFC 8326)", []string{"local-pref 0"}})
		}
	} else {
		ruling = i.evaluator.Run(i.chain, &i.route)
	}
	if v.Rule, v.Reason = ruling.Rule.String(), ruling.Rule.Reason; ruling.Accept == (path.Outcome == rib.Rejected) {
		v.Rule, v.Reason = outdated, 0
	}
}

// preparations describes what prepare has changed.
func (i *importer) preparations(received *route.Summary) []Step {
	if !i.edited {
		return nil
	}
	var changes []string
	changed := received.Flags ^ i.route.Attrs.Summary().Flags
	if changed.Has(route.HasLocalPref) {
		changes = append(changes, "local-pref removed")
	}
	if changed.Has(route.HasReflection) {
		changes = append(changes, "originator-id and cluster-list removed")
	}
	if changed.Has(route.HasOTC) {
		changes = append(changes, "only-to-customer added")
	}
	return []Step{{"route from another AS", changes}}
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
		return outdated
	case p.target.AddPath.Has(f):
		return "the peer's limit on ADD-PATH paths"
	}
	return ""
}
