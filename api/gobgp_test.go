package api

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"

	gobgp "github.com/osrg/gobgp/v3/api"
	"google.golang.org/grpc/codes"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

// gobgpProgram builds the stock client, which go.mod lists as a tool.
var gobgpProgram = sync.OnceValues(func() ([]byte, error) {
	build := exec.Command("go", "tool", "-n", "gobgp")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	return build.Output()
})

// Call needGobgp before making a rig, because the first build would exceed the rig's timeout.
func needGobgp(t *testing.T) { check(t, second(gobgpProgram())) }

func (r *rig) gobgpCommand(ctx context.Context, line string) *exec.Cmd {
	program, _ := gobgpProgram()
	return exec.CommandContext(ctx, strings.TrimSpace(string(program)), append([]string{"--target", r.target()}, strings.Fields(line)...)...)
}

// gobgp runs the client. Each pattern must match its output, or with a leading
// ! must not; a space stands for any run of them.
func (r *rig) gobgp(line string, patterns ...string) {
	r.t.Helper()
	out, err := r.gobgpCommand(r.ctx, line).CombinedOutput()
	if strings.Contains(string(out), "context deadline exceeded") && r.ctx.Err() == nil {
		r.gobgp(line, patterns...) // it gives itself one second to connect
		return
	}
	if err != nil {
		out = fmt.Appendf(out, "failed: %v", err)
	}
	if len(patterns) == 0 || patterns[len(patterns)-1] != "failed" {
		patterns = append(patterns, "!failed")
	}
	for _, pattern := range patterns {
		pattern, absent := strings.CutPrefix(pattern, "!")
		if regexp.MustCompile(strings.ReplaceAll(pattern, " ", " +")).Match(out) == absent {
			r.t.Errorf("gobgp %s: want %q present=%t in:\n%s", line, pattern, !absent, out)
		}
	}
}

// monitor starts the client, and returns once provoke has made it print a line
// that holds want. The client never says when it has begun to listen.
func (r *rig) monitor(line, want string, provoke func()) (printed string) {
	r.t.Helper()
	ctx, stop := context.WithCancel(r.ctx)
	out := &lockedText{}
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() {
		for ctx.Err() == nil {
			command := r.gobgpCommand(ctx, line)
			command.Stdout = out
			_ = command.Run()
		}
	})
	r.eventually("gobgp "+line, func() bool {
		provoke()
		return strings.Contains(out.String(), want)
	})
	return out.String()
}

func TestGobgpShows(t *testing.T) {
	needGobgp(t)
	station, err := collector.Listen(nil)
	check(t, err)
	defer station.Close()
	cache, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer cache.Close()
	r, a := newExchange(t, fmt.Sprintf("bmp: {stations: [{name: s, address: %q}]}", station.Addr()))
	check(t, station.Wait(r.ctx, func() bool { return len(station.Routes(collector.LocRIB, route.LocRIB)) == 4 }))

	r.gobgp("global", "AS: 64500", "Router-ID: 192.0.2.1", "Addresses: 127.0.0.1")
	r.gobgp("neighbor", `127.0.0.10 64510 \S+ Establ \| 4 3`, `127.0.0.20 64520 \S+ Establ \| 1 1`)
	r.gobgp("neighbor "+memberB, "remote AS 64520, route-server-client", "ESTABLISHED", `4-octet-as:\sadvertised and received`, "Advertised: 2")
	r.gobgp("neighbor "+memberA+" adj-in", "203.0.113.0/24 192.0.2.10 64510", "203.0.113.128/25", "!64500:100")
	r.gobgp("neighbor "+memberA+" adj-in summary", "Destination: 3, Path: 3")
	r.gobgp("neighbor "+memberA+" accepted", "203.0.113.0/24", "!/25")
	r.gobgp("neighbor "+memberA+" rejected", "203.0.113.128/25", "!/24")
	r.gobgp("neighbor "+memberB+" adj-out", "203.0.113.0/24 192.0.2.10 64510 .*64500:100", "!198.51.100.0")
	r.gobgp("neighbor "+memberB+" local", "198.51.100.0/24")
	r.gobgp("global rib", `\*> 198.18.0.0/15 192.0.2.20 64520`, `\*> 198.51.100.0/24`, "!/25", "!2001")
	r.gobgp("global rib -a ipv6", `\*> 2001:db8:a::/48 2001:db8::10 64510 .*64510:1:2`)
	r.gobgp("global rib 203.0.113.9", "203.0.113.0/24", "!198")
	r.gobgp("global rib 198.0.0.0/8 longer-prefixes", "198.18.0.0/15", "198.51.100.0/24", "!203")
	r.gobgp("global rib 198.19.0.0/24 shorter-prefixes", "198.18.0.0/15", "!198.51")
	r.gobgp("global rib -j", `"prefix":"198.18.0.0/15"`, `"neighbor-ip":"127.0.0.20"`)
	r.gobgp("global rib summary", "Destination: 3, Path: 3")
	r.gobgp("bmp", fmt.Sprint(station.Addr(), " Up"))
	r.gobgp("vrf", "Unimplemented.*ribglass.v1.RibglassService/GetConfig", "failed")
	r.gobgp("global rib -a evpn", "Unimplemented.*IPv4 and IPv6 unicast", "failed")

	r.monitor("monitor global rib --current", "[ROUTE] 198.18.0.0/15 via 192.0.2.20 aspath [64520]", func() {})
	r.monitor("monitor adj-in --current", "[ROUTE] 203.0.113.128/25 via 192.0.2.10", func() {})
	if out := r.monitor("monitor global rib", "[DELROUTE] 192.0.2.0/24", func() {
		check(t, second(r.AnnounceRoutes(r.ctx, &pb.AnnounceRoutesRequest{Prefixes: []string{"192.0.2.0/24"}})))
		check(t, second(r.WithdrawRoutes(r.ctx, &pb.WithdrawRoutesRequest{Prefixes: []string{"192.0.2.0/24"}})))
	}); strings.Contains(out, "198.18") {
		t.Errorf("without --current it printed the table:\n%s", out)
	}
	r.monitor("monitor neighbor "+memberA, "[NEIGH] 127.0.0.10 fsm: ", func() { check(t, a.Reset(r.ctx, a.Config().Peers[0].Address, "")) })

	check(t, second(r.ApplyConfig(r.ctx, replacement(fmt.Sprintf("%srpki: {caches: [{address: %q}]}", exchange, cache.Addr())))))
	r.gobgp("rpki server", fmt.Sprint(cache.Addr(), " Down never 0/0"))
}

func TestGobgpChanges(t *testing.T) {
	needGobgp(t)
	r, a := newExchange(t, "")
	sentToA := func(want int) {
		t.Helper()
		r.eventually(fmt.Sprint(want, " routes at A"), func() bool {
			peers, _ := a.Peers(r.ctx)
			return peers[0].Routes[route.AdjInPre].Total() == uint64(want)
		})
	}
	r.gobgp("global rib add 192.0.2.0/24 nexthop 192.0.2.9 aspath 65001,65002 med 5 community 1:2 large-community 1:2:3")
	r.gobgp("global rib add 2001:db8:f::/48 -a ipv6 nexthop 2001:db8::9")
	r.gobgp("global rib add 10.0.0.0/8")
	r.gobgp("global rib", `\*> 192.0.2.0/24 192.0.2.9 65001 65002 .*Med: 5.*1:2.*1:2:3`, `\*> 10.0.0.0/8 0.0.0.0`)
	sentToA(4)
	r.gobgp("global rib del 192.0.2.0/24")
	sentToA(3)
	r.gobgp("global rib del all")
	r.gobgp("global rib del all -a ipv6")
	sentToA(1)

	r.gobgp("neighbor add 127.0.0.30 as 64530 route-server-client family ipv4-unicast,ipv6-unicast")
	if p := r.peer("127.0.0.30"); p.GetType() != "route-server-client" || p.GetAsn() != 64530 || len(p.GetRoutes()) != 2 {
		t.Errorf("the new peer: %v", p)
	}
	r.gobgp("neighbor add 127.0.0.30 as 64530", "AlreadyExists", "failed")
	r.gobgp("neighbor add 127.0.0.31 as 64531 allow-own-as 2", "allow_own_asn cannot be set", "failed")
	r.gobgp("neighbor del 127.0.0.30")
	r.gobgp("neighbor", "!127.0.0.3")

	station, err := collector.Listen(nil)
	check(t, err)
	defer station.Close()
	r.gobgp(fmt.Sprint("bmp add ", station.Addr(), " local-rib"))
	check(t, station.Wait(r.ctx, func() bool { return len(station.Routes(collector.LocRIB, route.LocRIB)) == 4 }))
	r.gobgp(fmt.Sprint("bmp del ", station.Addr()))
	r.gobgp("bmp", "!127.0.0.1")
	if n := r.transactions.Current().Number; n != 5 {
		t.Errorf("four changes led to revision %d", n)
	}

	r.gobgp("neighbor " + memberA + " softresetin")
	r.eventually("a route refresh", func() bool { return r.peer(memberA).GetSent().GetRefresh() > 0 })
	r.gobgp("neighbor " + memberA + " reset --reason upgrade")
	r.eventually("the reset", func() bool {
		peers, _ := a.Peers(r.ctx)
		return peers[0].ShutdownMessage == "upgrade"
	})
	r.gobgp("neighbor " + memberB + " disable")
	r.gobgp("neighbor", `127.0.0.20 64520 \S+ Idle\(Admin\)`)
	r.gobgp("neighbor " + memberB + " enable")
	r.gobgp("neighbor", "!Admin")
}

func TestGobgpAddPeerKeepsARejectingDefault(t *testing.T) {
	r := newRig(t, exchange)
	client := gobgp.NewGobgpApiClient(r.dial())
	reject := &gobgp.PolicyAssignment{DefaultAction: gobgp.RouteAction_REJECT}
	for address, conf := range map[string]*gobgp.PeerConf{
		"127.0.0.30": {PeerAsn: 64500},
		"127.0.0.40": {PeerAsn: 64540, PeerGroup: "members"},
	} {
		conf.NeighborAddress = address
		check(t, second(client.AddPeer(r.ctx, &gobgp.AddPeerRequest{Peer: &gobgp.Peer{
			Conf: conf, Transport: &gobgp.Transport{PassiveMode: true},
			ApplyPolicy: &gobgp.ApplyPolicy{ImportPolicy: reject, ExportPolicy: reject},
		}})))
		p := r.transactions.Config().Peer(netip.MustParseAddr(address))
		for _, chain := range []config.Chain{p.Import, p.Export} {
			if len(chain) != 1 || chain[0].Name != "reject-all" {
				t.Errorf("%s has a chain that is not reject-all: %v", address, chain)
			}
		}
	}
}

func TestGobgpInjectsOurOwnDump(t *testing.T) {
	needGobgp(t)
	source, _ := newExchange(t, "")
	stream, err := source.DumpMrt(source.ctx, &pb.DumpMrtRequest{View: pb.View_VIEW_ADJ_IN_PRE})
	check(t, err)
	part, err := stream.Recv()
	check(t, err)

	// The client exits as soon as it has queued its last message, and loses what
	// is unsent. Reading a pipe that stays open keeps it alive.
	r := newRig(t, exchange)
	inject := r.gobgpCommand(r.ctx, "mrt inject global /dev/stdin")
	input, err := inject.StdinPipe()
	check(t, err)
	check(t, inject.Start())
	check(t, second(input.Write(part.GetData())))
	r.eventually("the injection", func() bool { return len(r.prefixes(&pb.ListRoutesRequest{})) == 5 })
	check(t, input.Close())
	check(t, inject.Wait())
	r.gobgp("global rib", "198.51.100.0/24 192.0.2.10 64510 .*64500:666")
	r.gobgp("global rib -a ipv6", "2001:db8:a::/48 2001:db8::10 64510")
}

func TestMalformedPathsAreRefused(t *testing.T) {
	r := newRig(t, exchange)
	client := gobgp.NewGobgpApiClient(r.dial())
	origin, nextHop := []byte{0x40, 1, 1, 0}, []byte{0x40, 3, 4, 192, 0, 2, 1}
	add := func(nlri []byte, attributes ...[]byte) (*gobgp.AddPathResponse, error) {
		return client.AddPath(r.ctx, &gobgp.AddPathRequest{Path: &gobgp.Path{Family: familyToGobgp(route.IPv4), NlriBinary: nlri, PattrsBinary: attributes}})
	}
	prefix := []byte{24, 192, 0, 2}
	for name, err := range map[string]error{
		"no prefix":         second(add(nil, origin, nextHop)),
		"long prefix":       second(add([]byte{33, 1, 2, 3, 4, 5}, origin, nextHop)),
		"no origin":         second(add(prefix, nextHop)),
		"bad origin":        second(add(prefix, []byte{0x40, 1, 1, 9}, nextHop)),
		"short MP_REACH":    second(add(prefix, origin, []byte{0x80, 14, 3, 0, 1, 1})),
		"empty communities": second(add(prefix, origin, nextHop, []byte{0xC0, 8, 0})),
		"multicast hop":     second(add(prefix, origin, []byte{0x40, 3, 4, 224, 0, 0, 1})),
	} {
		expectCode(t, name, err, codes.InvalidArgument)
	}
	added, err := add(prefix, origin, nextHop)
	check(t, err)
	check(t, second(client.DeletePath(r.ctx, &gobgp.DeletePathRequest{Uuid: added.GetUuid()})))
	if left := r.prefixes(&pb.ListRoutesRequest{}); len(left) != 0 {
		t.Errorf("left: %v", left)
	}
}
