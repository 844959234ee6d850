package compare

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
	"github.com/ribglass/ribglass/speaker"
)

const liveExchange = `asn: 64500
router-id: 192.0.2.254
listen: ["127.0.0.1:0"]
api: off
policies:
  in: [{name: long, match: {prefix: "0.0.0.0/0 ge 25"}, action: reject}, {name: rest, action: accept}]
  out: [{name: picky, match: {community: ["1:1"]}, action: reject}, {name: rest, set: {med: 9}, action: accept}]
groups:
  members: {type: route-server-client, passive: true, control-communities: true, import: [in], export: [accept-all]}
peers:
  - {address: 127.0.9.1, asn: 1001, group: members, add-path: both}
  - {address: 127.0.9.2, asn: 1002, group: members, add-path: send, role: rs}
  - {address: 127.0.9.3, asn: 1003, group: members, export: [out]}
  - {address: 127.0.9.4, asn: 1004, group: members, type: external, next-hop: [192.0.2.254]}
  - {address: 127.0.9.5, asn: 1004, group: members}
`

// A replay must come to the same routes as a server with real sessions does.
func TestNothingDiffersFromARunningServer(t *testing.T) {
	t.Chdir(t.TempDir())
	log := logrus.New()
	log.SetOutput(io.Discard)
	cfg := must(speaker.ParseConfig([]byte(liveExchange), "live", "/"))
	s := must(speaker.New(cfg, log))
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- s.Run(ctx) }()
	defer func() { stop(); must(0, <-ended) }()

	const routesEach = 150
	random := rand.New(rand.NewPCG(3, 4))
	for i, p := range cfg.Peers {
		options := sessiontest.Options{Address: p.Address, ASN: p.ASN, RouterID: host(100 - i)}
		if i == 0 { // the second does not take the ADD-PATH that it is offered
			options.AddPathSend, options.AddPathReceive = route.AllFamilies, route.AllFamilies
		}
		m := sessiontest.Dial(t, s.Addrs()[0], options)
		for n, third := range random.Perm(250)[:routesEach] {
			nlri := sessiontest.Routes(fmt.Sprintf("44.0.%d.0/%d", third, 24+n%10/9))[0]
			if i == 0 {
				nlri = sessiontest.Routes(fmt.Sprintf("44.0.%d.0/24", third/2))[0]
				nlri.PathID = uint32(1 + third%2)
			}
			m.AnnounceRoutes(must(route.ParseAttrs(fmt.Sprintf("path=%d%s nexthop=%s med=%d community=%s", p.ASN, strings.Repeat(",7", random.IntN(2)),
				host(i+1), random.IntN(3), []string{"1:1", "1:2", "0:1002", "65502:64500"}[random.IntN(4)]))), nlri)
		}
	}
	for deadline, ready := time.Now().Add(time.Minute), false; !ready; time.Sleep(5 * time.Millisecond) {
		ready = true
		for _, p := range must(s.Peers(ctx)) {
			ready = ready && p.Routes[route.AdjInPre][route.IPv4] == routesEach && p.Routes[route.AdjOutPost][route.IPv4] > 0
		}
		if time.Now().After(deadline) {
			t.Fatal("the routes have not arrived")
		}
	}
	dump := func(view route.View) string {
		var content bytes.Buffer
		must(0, s.DumpMRT(ctx, view, netip.Addr{}, &content))
		must(0, os.WriteFile(view.String(), content.Bytes(), 0o600))
		return view.String()
	}
	input := Input{Config: cfg, Received: []string{dump(route.AdjInPre)}, Accepted: []string{dump(route.AdjInPost)}, Sent: []SentDump{{Path: dump(route.AdjOutPost)}}}
	if report := must(Run(ctx, input)); !report.Same || report.Dumps[2].Routes < 1000 {
		t.Errorf("%+v, %q, in %+v", report.Rules, report.Doubts, report.Dumps)
	}

	input.Config = must(speaker.ParseConfig([]byte(strings.Replace(liveExchange, "med: 9", "med: 8", 1)), "changed", "/"))
	report := must(Run(ctx, input))
	sent := must(s.Peers(ctx))[2].Routes[route.AdjOutPost][route.IPv4]
	if changed := report.Members[2].Differences; report.Differences != int(sent) || changed[0].Change != Changed {
		t.Errorf("want the %d routes of the third member changed, got %+v", sent, report.Rules)
	}
}
