package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/ribglass/ribglass/api"
	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config/pemfile"
	"github.com/ribglass/ribglass/internal/config/textfile"
)

const (
	connectTimeout = 10 * time.Second
	maxReplySize   = 256 << 20
)

// connectionFlags say how to reach the server.
type connectionFlags struct {
	address, tokenFile string
	tls                bool
	ca, cert, key      string
}

func addConnectionFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.String("api", "", "the server's socket path or HOST:PORT (default $RIBGLASS_API, or else the default socket)")
	flags.String("token-file", "", "a file that holds a token (default: the token in $RIBGLASS_TOKEN)")
	flags.Bool("tls", false, "use TLS; implied by --ca and --cert")
	flags.String("ca", "", "the authority that signed the server's certificate, in PEM (default $RIBGLASS_CA)")
	flags.String("cert", "", "a client certificate, in PEM (default $RIBGLASS_CERT)")
	flags.String("key", "", "its private key, in PEM (default $RIBGLASS_KEY)")
}

func readConnectionFlags(command *cobra.Command) connectionFlags {
	value := func(name string) string { return command.Flags().Lookup(name).Value.String() }
	orEnv := func(name string) string { return cmp.Or(value(name), os.Getenv("RIBGLASS_"+strings.ToUpper(name))) }
	f := connectionFlags{address: orEnv("api"), tokenFile: value("token-file"), ca: orEnv("ca"), cert: orEnv("cert"), key: orEnv("key")}
	f.tls = value("tls") == "true" || f.ca != "" || f.cert != ""
	if f.address == "" {
		f.address = api.FindSocket()
	}
	return f
}

// connect runs work with a connection, and rewrites its error for the user.
func connect(ctx context.Context, command *cobra.Command, work func(*client) error) error {
	f := readConnectionFlags(command)
	network, address, authority := "tcp", f.address, f.address
	if path, ok := strings.CutPrefix(address, "unix:"); ok || strings.Contains(address, "/") || strings.HasSuffix(address, ".sock") {
		network, address, authority = "unix", strings.TrimPrefix(path, "//"), "localhost"
	}
	if _, _, err := net.SplitHostPort(address); (network == "tcp" && err != nil) || strings.Contains(address, "://") {
		return usageError("--api %q is neither a socket's path nor HOST:PORT", f.address)
	}
	transport, err := f.transport()
	if err != nil {
		return err
	}
	token, err := f.token()
	if err != nil {
		return err
	}
	if token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}

	var dialErr atomic.Pointer[error]
	conn, err := grpc.NewClient("passthrough:///server",
		grpc.WithAuthority(authority), grpc.WithTransportCredentials(transport),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: backoff.DefaultConfig, MinConnectTimeout: connectTimeout}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxReplySize)),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, network, address)
			if err != nil {
				dialErr.Store(&err)
			}
			return conn, err
		}))
	if err != nil {
		return err
	}
	defer conn.Close()
	err = work(&client{RibglassServiceClient: pb.NewRibglassServiceClient(conn), ctx: ctx})
	if cause := dialErr.Load(); cause != nil && status.Code(err) == codes.Unavailable {
		return unreachable(address, *cause)
	}
	return plainError(address, err)
}

func (f connectionFlags) token() (string, error) {
	if f.tokenFile == "" {
		return strings.TrimSpace(os.Getenv("RIBGLASS_TOKEN")), nil
	}
	token, err := textfile.Read(f.tokenFile, 4096)
	return strings.TrimSpace(string(token)), err
}

func (f connectionFlags) transport() (credentials.TransportCredentials, error) {
	if !f.tls {
		return insecure.NewCredentials(), nil
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.ca != "" {
		pool, err := pemfile.Authorities(f.ca)
		if err != nil {
			return nil, fmt.Errorf("--ca: %w", err)
		}
		settings.RootCAs = pool
	}
	if f.cert != "" {
		pair, err := pemfile.KeyPair(f.cert, cmp.Or(f.key, f.cert))
		if err != nil {
			return nil, fmt.Errorf("--cert and --key: %w", err)
		}
		settings.Certificates = []tls.Certificate{pair}
	}
	return credentials.NewTLS(settings), nil
}
