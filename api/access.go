package api

import (
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/pemfile"
)

const gobgpMethods = "/apipb.GobgpApi/"

// rules say who may call, under one configuration.
type rules struct {
	settings  *config.API
	transport credentials.TransportCredentials
	clientCAs *x509.CertPool // nil: client certificates mean nothing
}

func newRules(settings *config.API) (*rules, error) {
	r := &rules{settings: settings, transport: insecure.NewCredentials()}
	if settings.TLS == nil {
		return r, nil
	}
	pair, err := pemfile.KeyPair(settings.TLS.Cert, settings.TLS.Key)
	if err != nil {
		return nil, fmt.Errorf("api.tls: cert %s, key %s: %w", settings.TLS.Cert, settings.TLS.Key, err)
	}
	server := &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
	if path := settings.TLS.ClientCA; path != "" {
		if r.clientCAs, err = pemfile.Authorities(path); err != nil {
			return nil, fmt.Errorf("api.tls.client-ca: %w", err)
		}
		server.ClientCAs, server.ClientAuth = r.clientCAs, tls.VerifyClientCertIfGiven
	}
	r.transport = credentials.NewTLS(server)
	return r, nil
}

// handshaker uses the endpoint's current rules, so that certificates can change without a restart.
type handshaker struct {
	credentials.TransportCredentials // a server uses no other method
	endpoint                         *endpoint
}

func (h handshaker) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return h.endpoint.rules.Load().transport.ServerHandshake(conn)
}

func (h handshaker) Info() credentials.ProtocolInfo { return h.endpoint.rules.Load().transport.Info() }

// A caller holds the connection and the credentials of one call.
type caller struct {
	connection    *connection
	tls           *tls.ConnectionState // nil without TLS
	authorization string               // the header
	name          string               // for the log and the history
}

// allow returns the caller's name if it may call the method.
func (r *rules) allow(c *caller, method string) (name string, err error) {
	needed := roleFor(method)
	if needed == config.NoAccess {
		return c.connection.String(), nil
	}
	name, role, err := r.identify(c)
	if err == nil && role < needed {
		err = status.Errorf(codes.PermissionDenied, "%s has the role %s, and this needs %s", name, role, needed)
	}
	return name, err
}

func (r *rules) identify(c *caller) (name string, role config.Access, err error) {
	origin, settings := c.connection.String(), r.settings
	switch {
	case settings.TLS != nil && c.tls == nil:
		err = status.Error(codes.Unauthenticated, "the API now needs TLS: connect again")
	case c.authorization != "" && len(settings.Tokens) > 0:
		if token := r.findToken(c.authorization); token != nil {
			return fmt.Sprintf("token %s from %s", token.Name, origin), token.Role, nil
		}
		err = status.Error(codes.Unauthenticated, "the token is not one that this server knows")
	case r.clientCAs != nil && len(c.tls.PeerCertificates) > 0:
		return r.identifyCertificate(c.tls.PeerCertificates, origin)
	case !settings.Address.IsValid(): // the socket's file mode has already allowed the caller
		return origin, config.Admin, nil
	case len(settings.Tokens) == 0 && r.clientCAs == nil && (settings.Insecure || settings.Address.Addr().IsLoopback()):
		return origin, config.Admin, nil
	default:
		err = status.Error(codes.Unauthenticated, "this server needs a token or a client certificate")
	}
	return origin, config.NoAccess, err
}

func (r *rules) findToken(authorization string) *config.Token {
	scheme, secret, _ := strings.Cut(authorization, " ")
	if !strings.EqualFold(scheme, "bearer") {
		return nil
	}
	given := sha256.Sum256([]byte(secret)) // digests, so that no length shows in the timing
	for i, token := range r.settings.Tokens {
		known := sha256.Sum256([]byte(token.Secret.Reveal()))
		if subtle.ConstantTimeCompare(given[:], known[:]) == 1 && token.Secret.IsSet() {
			return &r.settings.Tokens[i]
		}
	}
	return nil
}

// identifyCertificate verifies the chain again for each call. A connection can last longer
// than its certificate, or than our trust in the authority.
func (r *rules) identifyCertificate(chain []*x509.Certificate, origin string) (string, config.Access, error) {
	leaf := chain[0]
	options := x509.VerifyOptions{Roots: r.clientCAs, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	if _, err := leaf.Verify(options); err != nil {
		return origin, config.NoAccess, status.Errorf(codes.Unauthenticated, "the client certificate is not valid: %v", err)
	}
	name, role := leaf.Subject.CommonName, r.settings.CertificateRole
	for _, entry := range r.settings.Certificates {
		if entry.Name == leaf.Subject.CommonName || slices.Contains(leaf.DNSNames, entry.Name) {
			name, role = entry.Name, entry.Role
			break
		}
	}
	return fmt.Sprintf("certificate %s from %s", name, origin), role, nil
}

// roleFor returns the least role that may call a method. Whatever is not known
// to be harmless needs an admin.
func roleFor(method string) config.Access {
	service, name, _ := strings.Cut(strings.TrimPrefix(method, "/"), "/")
	switch service {
	case "grpc.health.v1.Health":
		if name == "Check" {
			return config.NoAccess // probes carry no credentials
		}
		return config.ReadOnly
	case "grpc.reflection.v1.ServerReflection", "grpc.reflection.v1alpha.ServerReflection":
		return config.ReadOnly
	case pb.RibglassService_ServiceDesc.ServiceName:
		if m := pb.File_ribglass_v1_service_proto.Services().Get(0).Methods().ByName(protoreflect.Name(name)); m != nil {
			if options, _ := m.Options().(*descriptorpb.MethodOptions); options.GetIdempotencyLevel() == descriptorpb.MethodOptions_NO_SIDE_EFFECTS {
				return config.ReadOnly
			}
		}
	case strings.Trim(gobgpMethods, "/"):
		if strings.HasPrefix(name, "Get") || strings.HasPrefix(name, "List") || name == "WatchEvent" {
			return config.ReadOnly
		}
	}
	return config.Admin
}
