package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Attributes shorter than this fit any message, whatever the prefix and even when
// AS4_PATH repeats the path.
const alwaysFits = 2000

// settleWork is the work of rewriting and interning ordinary attributes.
const settleWork = 4

// finish turns what policy accepted into what goes on the wire.
func (t *Table) finish(p *plan, c *rib.Candidate, style *Style, r *result) {
	if banned := t.bannedAttributes(style, r.attrs); !banned.Empty() {
		p.noteFiltering(Filtering{Kinds: banned, Withdrawn: true}, r.to)
		return
	}
	t.dress(p, c, style, r)
	if !t.checkNextHop(p, c, style, r.to) {
		return
	}
	if !style.Control || !p.steering.alters {
		t.settle(p, style, &t.editor, r.attrs, r.to)
		return
	}
	for a := range numAlterations {
		if to := t.scratch[1]; p.steering.altered(a, r.to, to) {
			t.tweak.Reset(t.editor.Attrs())
			a.apply(&t.tweak)
			if t.editor.Overflowed() {
				t.refuse(p, TooLarge, to)
				continue
			}
			t.settle(p, style, &t.tweak, 0, to)
		}
	}
}

// settle checks the final attributes. unedited is their id if e has changed nothing.
func (t *Table) settle(p *plan, style *Style, e *route.Editor, unedited rib.AttrID, to peers) {
	if e.Overflowed() {
		t.refuse(p, TooLarge, to)
		return
	}
	p.discard(e, style.Attributes.Discard, to)
	t.rib.AddWork(settleWork + e.Attrs().Work())
	attrs := unedited
	if attrs == 0 || e.Changed() {
		attrs = t.rib.Attrs.Intern(e.Attrs())
	}
	bytes := t.rib.Attrs.Bytes(attrs)
	p.sized = p.sized || len(bytes) >= alwaysFits
	switch why := style.refuses(t.prefix, t.rib.Attrs.Summary(attrs)); why {
	case NotRefused:
		if len(bytes) >= alwaysFits {
			t.settleLarge(p, style, attrs, to)
		} else {
			p.permit(attrs, to)
		}
	case PathTooLong:
		p.tooLong.union(to)
	default:
		t.refuse(p, why, to)
	}
}

// A path identifier's four bytes can be the ones too many, so ADD-PATH peers are
// measured apart.
func (t *Table) settleLarge(p *plan, style *Style, attrs rib.AttrID, to peers) {
	for _, addPath := range []bool{false, true} {
		some := make(peers, len(to))
		if addPath {
			some.intersect(to, t.groups.family[p.family].addPath)
		} else {
			copy(some, to)
			some.subtract(t.groups.family[p.family].addPath)
		}
		format := route.Format{AddPath: addPath, TwoOctetAS: style.TwoOctetAS}
		switch {
		case some.empty():
		case route.Fits(p.family, t.rib.Attrs.Bytes(attrs), t.prefix, format, style.MaxMessage):
			p.permit(attrs, some)
		default:
			t.refuse(p, TooLarge, some)
		}
	}
}

func (t *Table) refuse(p *plan, why Refusal, to peers) {
	p.unsendable.union(to)
	if t.Unsendable != nil && why != NoLongLived {
		t.Unsendable(t.prefix, why, to.all())
	}
}
