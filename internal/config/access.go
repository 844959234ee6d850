package config

import (
	"fmt"
	"io"
	"net/netip"
	"unique"
)

// API says where the gRPC service listens and who may use it. With neither
// Socket nor Address set, it listens on the default Unix socket.
type API struct {
	Socket       string
	Address      netip.AddrPort
	TLS          *ServerTLS
	Tokens       []Token
	Certificates []CertificateRole
	// CertificateRole is the role of a verified client certificate that
	// Certificates does not name.
	CertificateRole Access
	Insecure        bool
}

// ServerTLS holds the paths of PEM files.
type ServerTLS struct {
	Cert, Key string
	ClientCA  string // empty: client certificates are not asked for
}

// Access is what an API caller may do.
type Access uint8

// The API roles, in rising order.
const (
	NoAccess Access = iota
	ReadOnly
	Admin
)

var accessNames = []string{"none", "read-only", "admin"}

func (a Access) String() string { return accessNames[a] }

// Token is a bearer token. Name identifies its holder in the log.
type Token struct {
	Name   string
	Secret Secret
	Role   Access
}

// CertificateRole gives a role to the client certificates whose common name,
// or one of whose DNS names, is Name.
type CertificateRole struct {
	Name string
	Role Access
}

// HTTP is the listener of the looking glass and the metrics.
type HTTP struct {
	Listen    netip.AddrPort
	Profiling bool
}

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
