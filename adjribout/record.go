package adjribout

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/record"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

const notReflected = "from one internal peer to another, and neither is a reflector client (RFC 4456)"

// A ruling is what decided for some peers, where a result has no other trace of it.
type ruling struct {
	place int    // of a rule in the peers' chains
	check string // if this is not empty
	to    peers
}

// KeepRulings has export remember what decides, for Record, or stop.
func (t *Table) KeepRulings(on bool) {
	t.selector.exporter.keepsRulings = on
	t.selector.forgetResults()
}

func (v *outcomes) noteRule(chain *policy.Chain, rule *policy.Rule, to peers) {
	switch place := chain.Place(rule); {
	case place < 0:
		v.noteRuling(0, rule.String(), to)
	case place > 0:
		v.noteRuling(place, "", to)
	}
}

func (v *outcomes) noteRuling(place int, check string, to peers) {
	for i := range v.rulings {
		if r := &v.rulings[i]; r.place == place && r.check == check {
			r.to.Union(to)
			return
		}
	}
	added := extend(&v.rulings)
	added.place, added.check, added.to = place, check, append(added.to[:0], to...)
}

// A recordedExport is the export that Record was last called for.
type recordedExport struct {
	visit uint64
	list  []entry
}

// RepeatsRecord reports whether Export has just reused the choice that was last recorded, and has
// made the same entries of it.
func (t *Table) RepeatsRecord() bool {
	return t.recorded.visit == t.selector.visit && slices.Equal(t.recorded.list, t.list)
}

// Record adds to a state what Export has just made of its prefix. places gives the place in
// the state's paths of each candidate.
func (t *Table) Record(state *record.State, places []int) {
	s := t.selector
	all := s.groups.family[s.prefix.Family].all
	t.recorded = recordedExport{s.visit, append(t.recorded.list[:0], t.list...)}
	for i, place := range places {
		if i < len(s.results) && s.results[i].visit == s.visit {
			state.Paths[place].Examined = true
			rulingWriter{s, state, &state.Paths[place], s.results[i].current, s.candidates[i].Source}.write()
		}
	}
	for i := range t.list {
		e := &t.list[i]
		state.Entries = append(state.Entries, record.Entry{
			Path: places[s.choices[i].candidate], Offered: e.kind&offered != 0, Sent: e.kind&sent != 0, Rejected: e.kind&(rejected|tooLong) != 0,
			PathID: e.pathID(), Validity: e.validity, Attrs: s.rib.Attrs.Bytes(e.attrs), To: state.Set(s.sets.peers(e.to), all),
		})
	}
}

// A rulingWriter records what decided the export of one path.
type rulingWriter struct {
	*selector
	state  *record.State
	path   *record.Path
	result *exportResult
	source *rib.Source
}

func (w rulingWriter) add(kind record.RulingKind, number uint32, text string, to peers) {
	all := w.groups.family[w.prefix.Family].all
	w.path.Rulings = append(w.path.Rulings, record.Ruling{Kind: kind, Number: number, Text: w.state.Text(text), To: w.state.Set(to, all)})
}

// write adds the rulings so that each overrides those before it.
func (w rulingWriter) write() {
	p := w.result
	for _, r := range p.rulings {
		if r.check == "" {
			w.add(record.ByRule, uint32(r.place), "", r.to)
		}
	}
	for _, r := range p.rulings {
		if r.check != "" {
			w.add(record.ByCheck, 0, r.check, r.to)
		}
	}
	if !p.tooLong.Empty() {
		w.add(record.ByCheck, 0, PathTooLong.String(), p.tooLong)
	}
	for i := range p.filterings {
		if f := &p.filterings[i]; f.Withdrawn {
			w.add(record.ByCheck, 0, BannedAttribute.String()+": "+f.Kinds.String(), f.to)
		}
	}
	if p.steering.present && w.pre.Intersect(p.steering.denied, p.offered) && w.pre.Subtract(p.permitted) {
		w.writeDenials(w.pre)
	}
	if flags := w.rib.Attrs.Summary(p.attrs).Flags; flags&(route.HasOTC|route.NoAdvertise|route.NoExport|route.NoExportSubconfed) != 0 {
		w.writeRefusalsBeforePolicy(flags)
	}
	if w.source.Kind == rib.Internal && w.some.Intersect(w.groups.nonClients, w.groups.family[w.prefix.Family].all) {
		w.add(record.NotOffered, 0, notReflected, w.some)
	}
}

var denialKinds = [...]record.RulingKind{policy.ByAS: record.DeniedByAS, policy.RTTUpTo: record.DeniedUpTo, policy.RTTAbove: record.DeniedAbove}

func (w rulingWriter) writeDenials(denied peers) {
	x, attrs := &w.exporter, w.rib.Attrs.Bytes(w.result.attrs)
	for i := range w.groups.styles {
		if style := &w.groups.styles[i]; !style.Control {
			for _, class := range style.classes {
				denied.Subtract(class.members)
			}
		}
	}
	x.directives = w.settings.Control.Read(attrs, x.directives[:0])
	x.sortDirectives()
	for _, d := range slices.Backward(x.directives) {
		if named := w.groups.named(d); d.Action == policy.Deny && named != nil && w.some.Intersect(named, denied) {
			w.rib.AddWork(attrs.Work())
			w.add(denialKinds[d.Reach], d.ASN|d.RTT, w.settings.Control.Community(attrs, d), w.some)
			denied.Subtract(named)
		}
	}
}

func (w rulingWriter) writeRefusalsBeforePolicy(flags route.SummaryFlags) {
	for _, why := range [...]Refusal{NoAdvertise, NoExport, OnlyToCustomer} {
		clear(w.some)
		for i := range w.groups.styles {
			if style := &w.groups.styles[i]; style.refusesBeforePolicy(flags, w.originOf(w.source)) == why {
				for _, class := range style.classes {
					w.some.Union(class.members)
				}
			}
		}
		if w.some.Intersect(w.some, w.result.offered) {
			w.add(record.ByCheck, 0, why.String(), w.some)
		}
	}
}
