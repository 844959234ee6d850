package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Attributes shorter than this fit any message, whatever the prefix and even when
// AS4_PATH repeats the path.
const alwaysFits = 2000

// rewriteWork is the work of rewriting and interning ordinary attributes.
const rewriteWork = 4

// prepareToSend turns what policy accepted into what goes on the wire.
func (x *exporter) prepareToSend(p *exportResult, style *Style, r *acceptedRoute) {
	if attrs := x.rib.Attrs.Bytes(r.attrs); attrs.Carries(&style.Attributes.Withdraw) {
		p.latest.refusal = BannedAttribute
		p.noteFiltering(Filtering{Kinds: attrs.Kinds().Intersect(style.Attributes.Withdraw), Withdrawn: true}, r.to)
		return
	}
	x.rewriteAttrs(p, style, r)
	if !x.checkNextHop(p, style, r.to) {
		return
	}
	if !style.Control || !p.steering.alters {
		x.checkFinal(p, style, &x.editor, r.attrs, r.to)
		return
	}
	memberAS := x.memberAS(p)
	for a := range numAlterations {
		if to := x.somePeers; p.steering.altered(a, r.to, to) {
			x.variantEditor.Reset(x.editor.Attrs())
			a.apply(&x.variantEditor, memberAS)
			if x.editor.Overflowed() {
				p.refuse(TooLarge, to)
				continue
			}
			x.checkFinal(p, style, &x.variantEditor, 0, to)
		}
	}
}

// checkFinal checks the final attributes. unedited is their id if e has changed nothing.
func (x *exporter) checkFinal(p *exportResult, style *Style, e *route.Editor, unedited rib.AttrID, to peers) {
	if e.Overflowed() {
		p.refuse(TooLarge, to)
		return
	}
	p.discard(e, &style.Attributes.Discard, to)
	x.rib.AddWork(rewriteWork + e.Attrs().Work())
	attrs := unedited
	if attrs == 0 || e.Changed() {
		attrs = x.rib.Attrs.Intern(e.Attrs())
	}
	bytes := x.rib.Attrs.Bytes(attrs)
	p.noteFinalAttrs(p.family, len(bytes), x.rib.Attrs.Summary(attrs).Flags)
	p.lengthDependent = p.lengthDependent || len(bytes) >= alwaysFits
	switch why := style.refusesAfterRewrite(p.prefix, x.rib.Attrs.Summary(attrs)); why {
	case NotRefused:
		if len(bytes) >= alwaysFits {
			x.checkSize(p, style, attrs, to)
		} else {
			p.permit(attrs, to)
		}
	case PathTooLong:
		p.latest.refusal = PathTooLong
		p.tooLong.Union(to)
	default:
		p.refuse(why, to)
	}
}

// The four bytes of a path identifier can make a message too long, so ADD-PATH peers
// are checked separately.
func (x *exporter) checkSize(p *exportResult, style *Style, attrs rib.AttrID, to peers) {
	for _, addPath := range []bool{false, true} {
		some := make(peers, len(to))
		if addPath {
			some.Intersect(to, x.groups.family[p.family].addPath)
		} else {
			copy(some, to)
			some.Subtract(x.groups.family[p.family].addPath)
		}
		format := route.Format{AddPath: addPath, TwoOctetAS: style.TwoOctetAS}
		switch {
		case some.Empty():
		case route.Fits(p.family, x.rib.Attrs.Bytes(attrs), p.prefix, format, style.MaxMessage):
			p.permit(attrs, some)
		default:
			p.refuse(TooLarge, some)
		}
	}
}
