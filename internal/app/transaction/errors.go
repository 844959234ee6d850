package transaction

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/speaker"
)

// Why a change is refused. An invalid configuration gives config.Problems, and
// an unknown revision revision.ErrNotKept.
var (
	ErrInvalid  = errors.New("the request is malformed")
	ErrNotFound = errors.New("there is no such item")
	ErrExists   = errors.New("the item exists already")
	ErrStale    = errors.New("another revision is running")
	ErrNotNow   = errors.New("the server cannot accept it in its current state")
	ErrStorage  = errors.New("the revision cannot be stored")
)

// A refusal is an error with its own text, which wraps one of the errors above.
type refusal struct {
	kind error
	text string
}

func refuse(kind error, format string, args ...any) error {
	return &refusal{kind, fmt.Sprintf(format, args...)}
}

func (r *refusal) Error() string { return r.text }
func (r *refusal) Unwrap() error { return r.kind }

// Violations is the error for a change that would break assertions.
type Violations []speaker.Violation

func (vs Violations) Error() string {
	const listed = 10
	var text strings.Builder
	text.WriteString("the change would break assertions, and is applied only if forced:")
	for _, v := range vs[:min(len(vs), listed)] {
		fmt.Fprintf(&text, "\n  %q: routes sent to %s: %d", v.Assertion, v.Peer, v.Routes.Count)
		if len(v.Routes.Prefixes) > 0 {
			fmt.Fprintf(&text, ", such as %s", v.Routes.Prefixes[0])
		}
	}
	if len(vs) > listed {
		fmt.Fprintf(&text, "\n  and %d more", len(vs)-listed)
	}
	return text.String()
}
