package speaker

import (
	"context"
	"io"
	"net/netip"
	"testing"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func TestALoggerThatBlocksDelaysNoRoute(t *testing.T) {
	cfg, err := ParseConfig([]byte(`{asn: 64500, router-id: 192.0.2.1, listen: ["127.0.0.1:0"],
  groups: {members: {type: route-server-client, passive: true, import: accept-all, export: accept-all}},
  peers: [{address: 127.0.1.1, asn: 64510, group: members}, {address: 127.0.1.2, asn: 64520, group: members}]}`), "test.yaml", ".")
	if err != nil {
		t.Fatal(err)
	}
	_, writer := io.Pipe() // which nobody reads
	defer writer.Close()
	log := logrus.New()
	log.SetOutput(writer)
	s, err := New(cfg, log)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error, 1)
	go func() { stopped <- s.Run(ctx) }()

	sender := sessiontest.Dial(t, s.Addrs()[0], sessiontest.Options{Address: netip.MustParseAddr("127.0.1.1"), ASN: 64510})
	receiver := sessiontest.Dial(t, s.Addrs()[0], sessiontest.Options{Address: netip.MustParseAddr("127.0.1.2"), ASN: 64520})
	sender.Announce(sessiontest.Attrs("192.0.2.10", 64510), "203.0.113.0/24")
	receiver.Wait("the route", func(r *sessiontest.Received) bool { return len(r.Routes) == 1 })
	stop()
	if err := <-stopped; err != nil {
		t.Error(err)
	}
}
