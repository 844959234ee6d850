// Package demo runs a small internet exchange inside one process: the real speaker,
// members that peer with it, and a BMP station, all over TCP on loopback. It reports only
// what the station decoded. It asks the speaker only whether it has finished.
package demo

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"sync"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/speaker"
)

// An Exchange is a running speaker with its members and its station. Its
// methods are for one goroutine at a time.
type Exchange struct {
	speaker *speaker.Speaker
	station *collector.Station
	members []*member
	// playback is nil unless the members played a dump.
	playback *playback
	// onWait, if set, is called periodically while the Exchange waits.
	onWait func()

	stop    context.CancelFunc
	running sync.WaitGroup
	runErr  error
}

// configTemplate takes the AS number, the station's address, the fence, and
// further policies and peers.
const configTemplate = `asn: %d
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
api: off
bmp:
  stations:
    - {name: demo, address: "%s", stats-interval: 1s}
groups:
  members:
    type: route-server-client
    families: [ipv4-unicast, ipv6-unicast]
    passive: true
    add-path: receive
    extended-messages: true
    extended-next-hop: true
policies:
  fence:
    - {match: {prefix: "%s"}, action: reject}
%s
peers:
%s`

// start brings up the station, the speaker and every member's session. With a stateDir,
// the speaker keeps an archive there. On failure nothing is left running.
func start(ctx context.Context, asn uint32, policies string, members []*member, stateDir string, log *logrus.Logger) (*Exchange, error) {
	station, err := collector.Listen(nil)
	if err != nil {
		return nil, err
	}
	var peers strings.Builder
	for _, m := range members {
		fmt.Fprintf(&peers, "  - {address: %s, asn: %d, group: members, description: %q, import: [fence, %s], export: [%s], labels: [%s]}\n",
			m.address, m.asn, m.name, m.importPolicy, m.exportPolicy, m.label)
	}
	text := fmt.Sprintf(configTemplate, asn, station.Addr(), fence[0].Prefix, policies, peers.String())
	if stateDir != "" {
		text += fmt.Sprintf("state-dir: %q\narchive: {keep: 1d, max-size: 1GB}\n", stateDir)
	}
	e := &Exchange{station: station, members: members}
	cfg, err := speaker.ParseConfig([]byte(text), "demo", "/")
	if err == nil {
		e.speaker, err = speaker.New(cfg, log)
	}
	if err != nil {
		station.Close()
		return nil, err
	}

	// The speaker outlives ctx, so that Close can end the sessions in order.
	runCtx, stop := context.WithCancel(context.WithoutCancel(ctx))
	e.stop = stop
	e.running.Go(func() { e.runErr = e.speaker.Run(runCtx) })
	if err := e.connect(ctx); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

func (e *Exchange) connect(ctx context.Context) error {
	if err := e.await(ctx, "the station's connection", func() bool { return e.station.Peer(collector.LocRIB).Up != nil }); err != nil {
		return err
	}
	for _, m := range e.members {
		m.server = e.speaker.Addrs()[0]
		if err := m.connect(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Speaker returns the running speaker, for example for a looking glass.
func (e *Exchange) Speaker() *speaker.Speaker { return e.speaker }

// Close stops everything and waits for it.
func (e *Exchange) Close() error {
	// Close the station first, because nobody would read its messages about the shutdown.
	e.station.Close()
	e.stop()
	e.running.Wait()
	for _, m := range e.members {
		m.disconnect()
	}
	return e.runErr
}

// memberAddress counts up from 127.0.1.1, leaving out host parts 0 and 255.
func memberAddress(index int) netip.Addr {
	return netip.AddrFrom4([4]byte{127, 0, byte(1 + index/254), byte(1 + index%254)})
}
