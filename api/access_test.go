package api

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	gobgp "github.com/osrg/gobgp/v3/api"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

const (
	adminToken, readerToken = "secret-of-the-admin", "secret-of-the-reader"
	adminOnly               = "api:\n  listen: 127.0.0.1:0\n  tokens:\n  - {name: robot, role: admin, token: " + adminToken + "}\n"
	tokens                  = adminOnly + "  - {name: graphs, token: " + readerToken + "}\n"
)

func (r *rig) as(token string) context.Context {
	return metadata.AppendToOutgoingContext(r.ctx, "authorization", "Bearer "+token)
}

func TestTheReadOnlyRoleCanOnlyRead(t *testing.T) {
	r := newRig(t, tokens)
	conn := r.dial()
	// reaches reports whether a call gets past the access check.
	reaches := func(ctx context.Context, method string) bool {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, method)
		check(t, err)
		_ = stream.SendMsg(&emptypb.Empty{})
		code := status.Code(stream.RecvMsg(&emptypb.Empty{}))
		return code != codes.PermissionDenied && code != codes.Unauthenticated
	}
	var open []string
	for _, service := range []grpc.ServiceDesc{pb.RibglassService_ServiceDesc, gobgp.GobgpApi_ServiceDesc} {
		names := append(each(service.Methods, func(m grpc.MethodDesc) string { return m.MethodName }),
			each(service.Streams, func(s grpc.StreamDesc) string { return s.StreamName })...)
		for _, name := range names {
			method := "/" + service.ServiceName + "/" + name
			if reaches(r.ctx, method) || reaches(r.as("wrong"), method) {
				t.Errorf("%s is open without a token", method)
			}
			if reaches(r.as(readerToken), method) && !strings.HasPrefix(name, "Get") && !strings.HasPrefix(name, "List") {
				open = append(open, name)
			}
		}
	}
	slices.Sort(open)
	if strings.Join(open, " ") != "DumpMrt Explain WatchEvent WatchRoutes" {
		t.Errorf("beside Get and List, the read-only role may call %v", open)
	}
	check(t, second(healthpb.NewHealthClient(conn).Check(r.ctx, &healthpb.HealthCheckRequest{})))
}

func TestSecretsAndServerFilesStayOnTheServer(t *testing.T) {
	r := newRig(t, tokens)
	check(t, os.WriteFile(filepath.Join(r.dir, "private"), []byte("secret-of-a-file\n"), 0o600))
	const peer = "{asn: 64510, passive: true, password: secret-of-a-peer}"
	added, err := r.ApplyConfig(r.as(adminToken), &pb.ApplyConfigRequest{Change: edit(pb.Edit_ACTION_ADD, pb.Edit_KIND_PEER, memberA, peer)})
	check(t, err)
	if caller := added.GetRevision().GetCaller(); !strings.HasPrefix(caller, "token robot from 127.0.0.1:") {
		t.Errorf("the caller is %q", caller)
	}
	reader := r.as(readerToken)
	_, planErr := r.PlanConfig(reader, &pb.PlanConfigRequest{Change: replacement("prefix-sets: {s: {files: [private]}}").GetChange()})
	expectCode(t, "a reader's plan", planErr, codes.PermissionDenied)
	_, badErr := r.ApplyConfig(r.as(adminToken), &pb.ApplyConfigRequest{Change: edit(pb.Edit_ACTION_ADD, pb.Edit_KIND_PEER, memberB, peer+"}")})
	expectCode(t, "a broken edit", badErr, codes.InvalidArgument)
	running, err := r.GetConfig(reader, &pb.GetConfigRequest{})
	check(t, err)
	first, err := r.GetConfig(reader, &pb.GetConfigRequest{Revision: 1})
	check(t, err)
	peers, err := gobgp.NewGobgpApiClient(r.dial()).ListPeer(reader, &gobgp.ListPeerRequest{})
	check(t, err)
	listed, err := peers.Recv()
	check(t, err)
	for _, text := range []any{added, planErr, badErr, running, first, listed, r.log} {
		if strings.Contains(fmt.Sprint(text), "secret-of") {
			t.Errorf("a secret shows in %v", text)
		}
	}
}

func TestRevokingATokenEndsItsStreams(t *testing.T) {
	r := newRig(t, tokens)
	watch, err := pb.NewRibglassServiceClient(r.dial()).WatchRoutes(r.as(readerToken), &pb.WatchRoutesRequest{})
	check(t, err)
	check(t, second(watch.Recv()))
	check(t, second(r.ApplyConfig(r.as(adminToken), replacement(adminOnly))))
	for err == nil {
		_, err = watch.Recv()
	}
	expectCode(t, "the stream", err, codes.Unavailable)
	expectCode(t, "a new call", second(r.GetStatus(r.as(readerToken), &pb.GetStatusRequest{})), codes.Unauthenticated)
}

// issue returns a certificate, and writes it with its key to dir/NAME.pem.
// Without an issuer it is an authority.
func issue(t *testing.T, dir, name string, issuer *tls.Certificate) tls.Certificate {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{{127, 0, 0, 1}},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), IsCA: issuer == nil, BasicConstraintsValid: true,
	}
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: private}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, public, issuer.PrivateKey)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	check(t, os.WriteFile(filepath.Join(dir, name+".pem"), both, 0o600))
	pair, err := tls.X509KeyPair(both, both)
	check(t, err)
	return pair
}

func TestClientCertificates(t *testing.T) {
	r := newRig(t, "api: {listen: '127.0.0.1:0'}")
	ca, otherCA := issue(t, r.dir, "ca", nil), issue(t, r.dir, "other", nil)
	issue(t, r.dir, "server", &ca)
	const secured = "api: {listen: '127.0.0.1:0', tls: {cert: server.pem, key: server.pem, client-ca: %s.pem}, certificates: [{name: noc, role: admin}]}"
	check(t, second(r.ApplyConfig(r.ctx, replacement(fmt.Sprintf(secured, "ca")))))

	roots := x509.NewCertPool()
	roots.AddCert(ca.Leaf)
	client := func(certificates ...tls.Certificate) pb.RibglassServiceClient {
		return pb.NewRibglassServiceClient(r.dial(grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{RootCAs: roots, Certificates: certificates}))))
	}
	drain := func(c pb.RibglassServiceClient) error { return second(c.Drain(r.ctx, &pb.DrainRequest{})) }
	noc, guest := client(issue(t, r.dir, "noc", &ca)), client(issue(t, r.dir, "guest", &ca))
	expectCode(t, "a connection from before TLS", drain(r), codes.Unauthenticated)
	expectCode(t, "a new one in the clear", drain(pb.NewRibglassServiceClient(r.dial())), codes.Unavailable)
	expectCode(t, "no certificate", drain(client()), codes.Unauthenticated)
	expectCode(t, "another authority's", drain(client(issue(t, r.dir, "noc", &otherCA))), codes.Unauthenticated)
	expectCode(t, "a guest's change", drain(guest), codes.PermissionDenied)
	expectCode(t, "a guest's query", second(guest.GetStatus(r.ctx, &pb.GetStatusRequest{})), codes.OK)
	expectCode(t, "the named certificate", drain(noc), codes.OK)

	check(t, second(noc.ApplyConfig(r.ctx, replacement(fmt.Sprintf(secured, "other")))))
	expectCode(t, "once its authority is replaced", drain(noc), codes.Unauthenticated)
	if caller := r.transactions.Current().Caller; !strings.HasPrefix(caller, "certificate noc from ") {
		t.Errorf("the caller is %q", caller)
	}
}
