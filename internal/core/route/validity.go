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

func (v Validity) String() string {
	return [...]string{"unchecked", "not-found", "valid", "invalid"}[v]
}
