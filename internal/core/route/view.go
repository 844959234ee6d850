package route

import "iter"

// View is one of the five places at which BMP observes a route.
type View uint8

// The views, in the order in which a route passes them.
const (
	AdjInPre View = iota
	AdjInPost
	LocRIB
	AdjOutPre
	AdjOutPost
)

// NumViews is the number of views.
const NumViews = 5

var viewNames = [NumViews]string{"adj-in-pre", "adj-in-post", "loc-rib", "adj-out-pre", "adj-out-post"}

func (v View) String() string { return viewNames[v] }

// Views is a set of views.
type Views uint8

// AllViews holds every view.
const AllViews Views = 1<<NumViews - 1

// Has reports whether v is in the set.
func (s Views) Has(v View) bool { return s&(1<<v) != 0 }

// With returns the set with v added.
func (s Views) With(v View) Views { return s | 1<<v }

// All yields the members in ascending order.
func (s Views) All() iter.Seq[View] {
	return func(yield func(View) bool) {
		for v := range View(NumViews) {
			if s.Has(v) && !yield(v) {
				return
			}
		}
	}
}
