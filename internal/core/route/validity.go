package route

// Validity is the result of route origin validation (RFC 6811).
type Validity uint8

// The validation states. Unchecked means that no RPKI data was consulted.
const (
	Unchecked Validity = iota
	NotFound
	Valid
	Invalid
)

// NumValidities is the number of states. A Validity indexes arrays of this length.
const NumValidities = len(validityNames)

var validityNames = [...]string{Unchecked: "unchecked", NotFound: "not-found", Valid: "valid", Invalid: "invalid"}

func (v Validity) String() string { return validityNames[v] }
