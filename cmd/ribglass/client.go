package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/signal"
	"strings"
	"sync/atomic"
	"syscall"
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
	"github.com/ribglass/ribglass/internal/textfile"
)

// The exit statuses of the commands that talk to a server, beside 1 and 2.
const (
	exitUnreachable = 3
	exitDenied      = 4
	exitNotFound    = 5
	exitConflict    = 6
	exitViolations  = 7
)

const (
	connectTimeout = 10 * time.Second
	maxReplySize   = 256 << 20
)

type exitError struct {
	status int
	text   string
}

func (e exitError) Error() string { return e.text }
func (e exitError) ExitCode() int { return e.status }

func usageError(format string, args ...any) error {
	return exitError{exitUsage, fmt.Sprintf(format, args...)}
}

// connectionFlags say how to reach the server.
type connectionFlags struct {
	address, tokenFile string
	tls                bool
	ca, cert, key      string
}

// A client is one command's use of the server.
type client struct {
	pb.RibglassServiceClient
	ctx context.Context
	*output
}

// withClient completes a command that talks to a server.
func withClient(command *cobra.Command, work func(c *client, args []string) error) *cobra.Command {
	flags := command.Flags()
	flags.String("api", "", "the server's socket path or HOST:PORT (default $RIBGLASS_API, or else the default socket)")
	flags.String("token-file", "", "a file that holds a token (default: the token in $RIBGLASS_TOKEN)")
	flags.Bool("tls", false, "use TLS; implied by --ca and --cert")
	flags.String("ca", "", "the authority that signed the server's certificate, in PEM (default $RIBGLASS_CA)")
	flags.String("cert", "", "a client certificate, in PEM (default $RIBGLASS_CERT)")
	flags.String("key", "", "its private key, in PEM (default $RIBGLASS_KEY)")
	asJSON := flags.Bool("json", false, "print JSON; a stream is one object to a line")
	if command.ValidArgsFunction == nil {
		command.ValidArgsFunction = cobra.NoFileCompletions
	}
	command.RunE = func(command *cobra.Command, args []string) error {
		ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		out := newOutput(command.OutOrStdout(), *asJSON)
		err := connect(ctx, command, func(c *client) error {
			c.output = out
			return work(c, args)
		})
		return cmp.Or(err, out.flush())
	}
	return command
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

// connect runs work with a connection, and puts its error into plain words.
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
		pem, err := os.ReadFile(f.ca)
		if err != nil {
			return nil, fmt.Errorf("--ca: %w", err)
		}
		if settings.RootCAs = x509.NewCertPool(); !settings.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--ca: %s holds no PEM certificate", f.ca)
		}
	}
	if f.cert != "" {
		pair, err := tls.LoadX509KeyPair(f.cert, cmp.Or(f.key, f.cert))
		if err != nil {
			return nil, fmt.Errorf("--cert and --key: %w", err)
		}
		settings.Certificates = []tls.Certificate{pair}
	}
	return credentials.NewTLS(settings), nil
}

func unreachable(address string, cause error) error {
	switch {
	case errors.Is(cause, fs.ErrPermission):
		return exitError{exitDenied, fmt.Sprintf("no permission to use %s: run this as the server's user, or as a member of its group", address)}
	case errors.Is(cause, fs.ErrNotExist), errors.Is(cause, syscall.ECONNREFUSED):
		return exitError{exitUnreachable, fmt.Sprintf("no ribglass server is listening on %s: start one with \"ribglass serve\", or name its address with --api", address)}
	default:
		return exitError{exitUnreachable, fmt.Sprintf("cannot reach a server on %s: %v", address, cause)}
	}
}

func plainError(address string, err error) error {
	refusal, fromServer := status.FromError(err)
	if err == nil || !fromServer {
		return err
	}
	text := escapeLines(refusal.Message())
	switch refusal.Code() {
	case codes.Unavailable:
		if strings.Contains(text, "server preface") {
			text += "\nIf the server uses TLS, add --tls or --ca."
		}
		return exitError{exitUnreachable, fmt.Sprintf("no answer from the server on %s: %s", address, text)}
	case codes.Unauthenticated, codes.PermissionDenied:
		return exitError{exitDenied, text}
	case codes.NotFound:
		return exitError{exitNotFound, text}
	case codes.Aborted, codes.AlreadyExists:
		return exitError{exitConflict, text}
	case codes.Canceled:
		return errors.New("interrupted")
	}
	if len(refusal.Details()) > 0 {
		return exitError{exitViolations, text}
	}
	return errors.New(text)
}

// receive calls handle for each message of a stream, until its end.
func receive[T any](stream grpc.ServerStreamingClient[T], handle func(*T) error) error {
	for {
		message, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = handle(message)
		}
		if err != nil {
			return err
		}
	}
}

// completePeers offers the running server's peers.
func completePeers(command *cobra.Command, _ []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	ctx, cancel := context.WithTimeout(command.Context(), 2*time.Second)
	defer cancel()
	var choices []cobra.Completion
	_ = connect(ctx, command, func(c *client) error {
		reply, err := c.ListPeers(c.ctx, &pb.ListPeersRequest{})
		for _, p := range reply.GetPeers() {
			choices = append(choices, cobra.CompletionWithDesc(p.GetAddress(), fmt.Sprintf("AS%d %s", p.GetAsn(), escape(p.GetDescription()))))
		}
		return err
	})
	return choices, cobra.ShellCompDirectiveNoFileComp
}

func addPeerFlag(command *cobra.Command, into *string, usage string) {
	command.Flags().StringVarP(into, "peer", "p", "", usage)
	_ = command.RegisterFlagCompletionFunc("peer", completePeers)
}
