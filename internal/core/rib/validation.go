package rib

import "github.com/ribglass/ribglass/internal/core/route"

// A Validator gives the RFC 6811 state of a route.
type Validator interface {
	Validate(prefix route.Prefix, origin uint32) route.Validity
	// AuthorizesOrigin is Validate without the maximum lengths.
	AuthorizesOrigin(prefix route.Prefix, origin uint32) bool
}

// An inPlaceValidator is a Validator with a faster Validate.
type inPlaceValidator interface {
	ValidateInPlace(prefix *route.Prefix, origin uint32) route.Validity
}

// originValidation checks routes against the VRPs in force.
type originValidation struct {
	store     *AttrStore
	validator Validator        // nil while it is off
	inPlace   inPlaceValidator // the same, if it is one
	asn       uint32
}

// SetValidator turns origin validation on, or off with nil. Paths already held
// keep their state until Revalidate. asn is the origin of a route with an empty
// AS_PATH (RFC 6811 §2).
func (o *originValidation) SetValidator(v Validator, asn uint32) {
	o.validator, o.asn = v, asn
	o.inPlace, _ = v.(inPlaceValidator)
}

// Validate returns the state that a route with these attributes has now.
func (o *originValidation) Validate(prefix *route.Prefix, attrs AttrID) route.Validity {
	if o.validator == nil {
		return route.Unchecked
	}
	if o.inPlace != nil {
		return o.inPlace.ValidateInPlace(prefix, o.originOf(attrs))
	}
	return o.validator.Validate(*prefix, o.originOf(attrs))
}

// OriginAuthorized reports whether a ROA that covers the prefix names the route's origin.
func (o *originValidation) OriginAuthorized(prefix route.Prefix, attrs AttrID) bool {
	return o.validator != nil && o.validator.AuthorizesOrigin(prefix, o.originOf(attrs))
}

func (o *originValidation) originOf(attrs AttrID) uint32 {
	summary := o.store.Summary(attrs)
	if summary.Flags.Has(route.EmptyPath) {
		return o.asn
	}
	return summary.OriginAS
}
