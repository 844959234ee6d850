package route

import (
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/internal/core/bitset"
)

// An AttrKind is something optional that an operator can filter: the attribute with
// that type code, or ValidationState.
type AttrKind uint16

// ValidationState is the extended community of RFC 8097.
const ValidationState AttrKind = math.MaxUint8 + 1

// String returns the kind's name in a configuration, or its number if it has none.
func (k AttrKind) String() string {
	switch {
	case k == ValidationState:
		return "validation-state"
	case rules[k].word != "":
		return rules[k].word
	}
	return strconv.Itoa(int(k))
}

// AttrKindNames yields the names that ParseAttrKind reads.
func AttrKindNames() iter.Seq[string] {
	return func(yield func(string) bool) {
		for k := range ValidationState + 1 {
			if (k == ValidationState || rules[k].word != "") && !yield(k.String()) {
				return
			}
		}
	}
}

// ParseAttrKind reads a type code, a name such as "prefix-sid", or the name that the
// RFCs use, such as "MULTI_EXIT_DISC".
func ParseAttrKind(text string) (AttrKind, error) {
	word := strings.ReplaceAll(strings.ToLower(text), "_", "-")
	if word == ValidationState.String() {
		return ValidationState, nil
	}
	for code := range rules {
		r := &rules[code]
		named := word != "" && (word == r.word || word == strings.ReplaceAll(strings.ToLower(r.name), "_", "-"))
		switch {
		case !named && word != strconv.Itoa(code):
		case r.category == FlagTransitive:
			return 0, fmt.Errorf("%s is a well-known attribute; only optional ones can be filtered", r.name)
		case r.scope == wireOnly:
			return 0, fmt.Errorf("%s is part of how routes are encoded, and cannot be filtered", r.name)
		default:
			return AttrKind(code), nil
		}
	}
	return 0, fmt.Errorf("%.40q is not an attribute: want a type code from 0 to 255, or a name such as prefix-sid", text)
}

// AttrKinds is a set of kinds. It can be compared with ==.
type AttrKinds [ValidationState/64 + 1]uint64

func (s *AttrKinds) bits() bitset.Set[AttrKind] { return s[:] }

// Has reports whether k is in the set.
func (s AttrKinds) Has(k AttrKind) bool { return s.bits().Has(k) }

// Add puts k in the set.
func (s *AttrKinds) Add(k AttrKind) { s.bits().Add(k) }

// Empty reports whether the set has no member.
func (s AttrKinds) Empty() bool { return s.bits().Empty() }

// Union returns the kinds that are in either set.
func (s AttrKinds) Union(other AttrKinds) AttrKinds {
	s.bits().Union(other.bits())
	return s
}

// Without returns the kinds that are not in other.
func (s AttrKinds) Without(other AttrKinds) AttrKinds {
	s.bits().Subtract(other.bits())
	return s
}

// Intersect returns the kinds that are in both sets.
func (s AttrKinds) Intersect(other AttrKinds) AttrKinds {
	s.bits().Intersect(s.bits(), other.bits())
	return s
}

// All yields the members in ascending order.
func (s AttrKinds) All() iter.Seq[AttrKind] { return s.bits().All() }

func (s AttrKinds) String() string {
	var names []string
	for k := range s.All() {
		names = append(names, k.String())
	}
	return strings.Join(names, ", ")
}

var singleDomainKinds = func() (kinds AttrKinds) {
	for code := range rules {
		if scope := rules[code].scope; scope == singleDomain || scope == retired {
			kinds.Add(AttrKind(code))
		}
	}
	kinds.Add(ValidationState) // RFC 8097 §2
	return kinds
}()

// SingleDomainKinds returns what does not cross the border of our network by default:
// the attributes that are meant for one domain, and the retired ones.
func SingleDomainKinds() AttrKinds { return singleDomainKinds }

// Kinds returns what the route carries.
func (a Attrs) Kinds() (kinds AttrKinds) {
	for attr := range a.All() {
		kinds.Add(AttrKind(attr.Type))
		if attr.Type == AttrExtCommunities && hasValidationState(attr.Value) {
			kinds.Add(ValidationState)
		}
	}
	return kinds
}

// Carries reports whether the route has any of the kinds. It is much faster than Kinds.
func (a Attrs) Carries(kinds *AttrKinds) bool {
	set := kinds.bits()
	if set.Empty() {
		return false
	}
	for attr := range a.All() {
		if set.Has(AttrKind(attr.Type)) ||
			attr.Type == AttrExtCommunities && set.Has(ValidationState) && hasValidationState(attr.Value) {
			return true
		}
	}
	return false
}

func hasValidationState(list ExtCommunities) bool {
	for i := range list.Len() {
		if list.At(i).IsValidationState() {
			return true
		}
	}
	return false
}

// RemoveKinds removes everything of those kinds.
func (e *Editor) RemoveKinds(kinds AttrKinds) {
	e.removeAttributes(func(_ AttrFlags, t AttrType) bool { return kinds.Has(AttrKind(t)) })
	if kinds.Has(ValidationState) {
		e.RemoveExtCommunities(ExtCommunity.IsValidationState)
	}
}
