// Embed runs two speakers in one program, on loopback: a route server and a
// member. The member announces a route, and the program prints it as the route
// server holds it, before and after import policy.
package main

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/speaker"
)

const serverConfig = `
asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
policies:
  tag: [{set: {add-community: "64500:2000:1"}, action: accept}]
peers:
  - {address: 127.0.0.1, asn: 64510, type: route-server-client, passive: true, import: tag, export: accept-all}
`

const memberConfig = `
asn: 64510
router-id: 192.0.2.10
listen: []
peers:
  - {address: 127.0.0.1, port: %d, asn: 64500, next-hop: 192.0.2.10, import: accept-all, export: accept-all}
`

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithTimeout(ctx, time.Minute)
	defer stop() // each speaker then sends Cease, and its Run returns

	server, err := start(ctx, &running, serverConfig)
	if err != nil {
		return err
	}
	member, err := start(ctx, &running, fmt.Sprintf(memberConfig, server.Addrs()[0].Port()))
	if err != nil {
		return err
	}

	attrs, err := speaker.ParseAttrs("community=64510:7")
	if err != nil {
		return err
	}
	if err := member.Originate(ctx, speaker.Origination{Prefix: netip.MustParsePrefix("203.0.113.0/24"), Attrs: attrs}); err != nil {
		return err
	}

	for _, query := range []speaker.Query{{View: speaker.AdjInPre}, {View: speaker.LocRIB}} {
		r, err := firstRoute(ctx, server, query)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(out, "%v: %v %v\n", query.View, r.Prefix, r.Attrs); err != nil {
			return err
		}
	}
	return nil
}

// start runs a speaker until ctx ends.
func start(ctx context.Context, running *sync.WaitGroup, text string) (*speaker.Speaker, error) {
	cfg, err := speaker.ParseConfig([]byte(text), "embedded", ".")
	if err != nil {
		return nil, err
	}
	log := logrus.New()
	log.SetLevel(logrus.ErrorLevel)
	s, err := speaker.New(cfg, log)
	if err != nil {
		return nil, err
	}
	running.Go(func() {
		if err := s.Run(ctx); err != nil {
			log.WithError(err).Error("the speaker stopped")
		}
	})
	return s, nil
}

// firstRoute asks until the view has a route. Speaker.Watch streams changes instead, as BMP.
func firstRoute(ctx context.Context, s *speaker.Speaker, query speaker.Query) (first speaker.Route, err error) {
	for {
		err = s.Routes(ctx, query, func(r speaker.Route) bool {
			first = r
			return false
		})
		if err != nil || first.Prefix.IsValid() {
			return first, err
		}
		time.Sleep(10 * time.Millisecond)
	}
}
