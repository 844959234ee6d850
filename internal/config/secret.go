package config

import (
	"fmt"
	"io"
	"unique"
)

// Hidden stands for a secret wherever one would be shown.
const Hidden = "<hidden>"

// A Secret is a password or token. Secrets compare with ==. No formatting verb
// or encoder shows the value: only Reveal does.
type Secret struct {
	// A handle is a pointer, so that fmt shows an address even where it reaches
	// a Secret through an unexported field and cannot call Format.
	value unique.Handle[string]
}

// NewSecret wraps a value. The empty string gives the zero Secret.
func NewSecret(value string) Secret {
	if value == "" {
		return Secret{}
	}
	return Secret{unique.Make(value)}
}

// IsSet reports whether there is a secret.
func (s Secret) IsSet() bool { return s != Secret{} }

// Reveal returns the value, or "" if there is none.
func (s Secret) Reveal() string {
	if !s.IsSet() {
		return ""
	}
	return s.value.Value()
}

func (s Secret) String() string {
	if !s.IsSet() {
		return ""
	}
	return Hidden
}

// Format writes String for every verb.
func (s Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, s.String()) }

// MarshalText returns String, for JSON and YAML encoders.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }
