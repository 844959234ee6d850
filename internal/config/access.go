package config

import "net/netip"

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
	// Public limits what Listen serves to what members may see. PrivateListen, if set,
	// serves everything.
	Public        bool
	PrivateListen netip.AddrPort
	// Hosts are spelled as by CanonicalHTTPHost; nil: any. The pointer keeps an HTTP comparable.
	Hosts *[]string
}
