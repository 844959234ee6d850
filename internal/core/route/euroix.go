package route

// The functions of Euro-IX's informational large communities, RS:function:n.
const (
	FunctionRPKI   = 1000 // n is the result of origin validation
	FunctionReason = 1101 // n is the reason for a rejection
)
