package route

// ASPAState is the result of verifying an AS path against ASPA records.
type ASPAState uint8

// The verification states. ASPAUnchecked means that RPKI is off, or that the route did not
// come from another AS.
const (
	ASPAUnchecked ASPAState = iota
	ASPAUnknown
	ASPAValid
	ASPAInvalid
)

// NumASPAStates is the number of states. An ASPAState indexes arrays of this length.
const NumASPAStates = len(aspaStateNames)

var aspaStateNames = [...]string{ASPAUnchecked: "unchecked", ASPAUnknown: "unknown", ASPAValid: "valid", ASPAInvalid: "invalid"}

func (s ASPAState) String() string { return aspaStateNames[s] }
