package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const identity = "asn: 64500\nrouter-id: 192.0.2.1\nlisten: ['127.0.0.1:0']\nstate-dir: state\n"

// exchange has two members. B is wholesale, and is kept from retail routes.
const exchange = `
api: {listen: api.sock}
policies:
  in:
    - {name: too-long, match: {prefix: 0.0.0.0/0 ge 25}, action: reject}
    - {name: tag, set: {add-community: ["64500:100"]}, action: accept}
  wholesale:
    - {name: retail-only, match: {community: "64500:666"}, action: reject}
    - {name: rest, action: accept}
groups:
  members: {type: route-server-client, passive: true, families: [ipv4-unicast, ipv6-unicast], import: [in], export: [accept-all]}
peers:
  - {address: 127.0.0.10, asn: 64510, group: members}
  - {address: 127.0.0.20, asn: 64520, group: members, export: [wholesale], labels: [type=wholesale]}
assertions:
  - {name: no-retail, peers: [type=wholesale], never: {community: "64500:666"}}
`

const memberA, memberB = "127.0.0.10", "127.0.0.20"

// A rig is a speaker with its transactions and its API, and a client of that.
type rig struct {
	pb.RibglassServiceClient
	t            *testing.T
	ctx          context.Context
	dir          string
	log          *lockedText
	speaker      *speaker.Speaker
	transactions *transaction.Manager
	server       *Server
}

type lockedText struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *lockedText) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *lockedText) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// shortDir is short enough to hold a socket, which t.TempDir may not be.
func shortDir(t *testing.T) string {
	dir, err := os.MkdirTemp("", "api")
	check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectCode(t *testing.T, what string, err error, want codes.Code) {
	t.Helper()
	if status.Code(err) != want {
		t.Errorf("%s: got %v, want %s", what, err, want)
	}
}

func runSpeaker(t *testing.T, cfg *speaker.Config, out io.Writer) *speaker.Speaker {
	t.Helper()
	log := logrus.New()
	log.SetOutput(out)
	sp, err := speaker.New(cfg, log)
	check(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { _ = sp.Run(ctx) })
	t.Cleanup(func() {
		cancel()
		running.Wait()
	})
	return sp
}

func newRig(t *testing.T, text string, adjust ...func(*Server)) *rig {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	r := &rig{t: t, ctx: ctx, dir: shortDir(t), log: &lockedText{}}
	path := filepath.Join(r.dir, "main.yaml")
	check(t, os.WriteFile(path, []byte(identity+text), 0o600))
	log := logrus.New()
	log.SetOutput(r.log)
	var err error
	r.transactions, err = transaction.Open(path, log)
	check(t, err)
	r.speaker = runSpeaker(t, r.transactions.Config(), r.log)
	r.server = NewServer(r.speaker, r.transactions, "test", log)
	for _, f := range adjust {
		f(r.server)
	}
	t.Cleanup(r.server.Close)
	t.Cleanup(r.transactions.Close)
	check(t, r.transactions.Start(r.speaker, r.server.Prepare))
	if r.server.endpoint != nil {
		r.RibglassServiceClient = pb.NewRibglassServiceClient(r.dial())
	}
	return r
}

func (r *rig) target() string {
	address := r.server.endpoint.listener.Addr()
	if address.Network() == "unix" {
		return "unix://" + address.String()
	}
	return address.String()
}

func (r *rig) dial(options ...grpc.DialOption) *grpc.ClientConn {
	r.t.Helper()
	plain := []grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy()}
	conn, err := grpc.NewClient(r.target(), append(plain, options...)...)
	check(r.t, err)
	r.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (r *rig) eventually(what string, condition func() bool) {
	r.t.Helper()
	for !condition() {
		select {
		case <-r.ctx.Done():
			r.t.Fatalf("%s did not happen; the log:\n%s", what, r.log)
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// member runs a router that peers with the rig.
func (r *rig) member(address string, asn int) *speaker.Speaker {
	r.t.Helper()
	cfg, err := speaker.ParseConfig(fmt.Appendf(nil, `
asn: %d
router-id: %s
listen: []
peers:
  - {address: 127.0.0.1, asn: 64500, port: %d, local-address: %[2]s, connect-retry: 1s, next-hop: [192.0.2.%[4]d, "2001:db8::%[4]d"],
     families: [ipv4-unicast, ipv6-unicast], import: [accept-all], export: [accept-all]}
`, asn, address, r.speaker.Addrs()[0].Port(), asn%100), "member", r.dir)
	check(r.t, err)
	return runSpeaker(r.t, cfg, io.Discard)
}

// announce takes each route as a prefix and its communities.
func (r *rig) announce(member *speaker.Speaker, routes ...string) {
	r.t.Helper()
	for _, text := range routes {
		fields := strings.Fields(text)
		prefix := netip.MustParsePrefix(fields[0])
		attrs, err := announcedAttributes(&pb.AnnounceRoutesRequest{Communities: fields[1:]}, route.PrefixFrom(prefix))
		check(r.t, err)
		check(r.t, member.Originate(r.ctx, speaker.Origination{Prefix: prefix, Attrs: attrs}))
	}
}

// newExchange returns a rig to which A has sent four routes, and B one.
func newExchange(t *testing.T, more string) (r *rig, a *speaker.Speaker) {
	t.Helper()
	r = newRig(t, exchange+more)
	a = r.member(memberA, 64510)
	r.announce(a, "203.0.113.0/24", "198.51.100.0/24 64500:666", "203.0.113.128/25", "2001:db8:a::/48 64510:1:2")
	r.announce(r.member(memberB, 64520), "198.18.0.0/15")
	r.eventually("the members' routes", func() bool {
		return len(r.prefixes(&pb.ListRoutesRequest{View: pb.View_VIEW_ADJ_IN_PRE})) == 5 &&
			len(r.prefixes(&pb.ListRoutesRequest{View: pb.View_VIEW_ADJ_OUT_POST})) == 3
	})
	return r, a
}

func (r *rig) routes(request *pb.ListRoutesRequest) (routes []*pb.Route, err error) {
	stream, err := r.ListRoutes(r.ctx, request)
	for err == nil {
		var reply *pb.ListRoutesResponse
		reply, err = stream.Recv()
		routes = append(routes, reply.GetRoutes()...)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return routes, err
}

func (r *rig) prefixes(request *pb.ListRoutesRequest) []string {
	r.t.Helper()
	routes, err := r.routes(request)
	check(r.t, err)
	return slices.Sorted(slices.Values(each(routes, (*pb.Route).GetPrefix)))
}

func (r *rig) peer(address string) *pb.Peer {
	r.t.Helper()
	reply, err := r.ListPeers(r.ctx, &pb.ListPeersRequest{Peers: []string{address}})
	check(r.t, err)
	return reply.GetPeers()[0]
}

func replacement(text string) *pb.ApplyConfigRequest {
	return &pb.ApplyConfigRequest{Change: &pb.Change{Change: &pb.Change_Text{Text: identity + text}}}
}

func edit(action pb.Edit_Action, kind pb.Edit_Kind, name, value string) *pb.Change {
	return &pb.Change{Change: &pb.Change_Edits{Edits: &pb.Edits{Edits: []*pb.Edit{{Action: action, Kind: kind, Name: name, Value: value}}}}}
}

// second drops a call's reply.
func second[T any](_ T, err error) error { return err }
