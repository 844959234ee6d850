// Package exchangetest runs a real speaker on loopback, with members and BMP stations, for
// tests. Its main method is [Exchange.Exact]. That waits until what the members announced,
// what the speaker lists, what the members were sent and what each station replayed all
// match. Call its methods only on the test's own goroutine. Only tests may import it.
package exchangetest

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/logqueue"
	"github.com/ribglass/ribglass/speaker"
)

// ASN is the speaker's AS number. Peer n is in ASN+n, unless its keys say otherwise.
const ASN = 64500

// waitTimeout is long, because only a failing test waits for all of it.
const waitTimeout = 90 * time.Second

// Peers maps a peer's number, from 1 to 254, to keys in YAML's flow style. They
// override those of a passive route-server client that exchanges everything.
type Peers map[int]string

// An Exchange is a speaker and its configuration. Changes to the exported fields take
// effect with Start or Reload.
type Exchange struct {
	*speaker.Speaker
	Peers Peers
	Extra string // further top-level YAML

	t        *testing.T
	apart    netip.Addr // the speaker's address, after NewApart
	members  map[int]*Member
	stations []*Station
	log      logLines
	logQueue *logqueue.Queue
	stop     func()
}

// New prepares an exchange, which ends with the test.
func New(t *testing.T, peers Peers) *Exchange {
	x := &Exchange{Peers: peers, t: t, members: map[int]*Member{}, stop: func() {}}
	t.Cleanup(func() {
		for _, m := range x.members {
			m.Crash()
		}
		for _, st := range x.stations {
			st.close()
		}
		x.Stop()
		if t.Failed() {
			t.Log("the speaker's log ends:\n" + x.log.tail())
		}
	})
	return x
}

// NewApart is New on IPv4 addresses of its own, for BFD, whose port cannot be chosen.
func NewApart(t *testing.T, peers Peers) *Exchange {
	x := New(t, peers)
	x.apart = netip.AddrFrom4([4]byte{127, 1 + rand.N[byte](90), rand.N[byte](255), 255})
	return x
}

// Address is where peer n is, unless its keys say otherwise.
func Address(n int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 1, byte(n)}) }

func (x *Exchange) parse() *config.Config {
	x.t.Helper()
	listen := `"127.0.0.1:0"`
	address := Address
	if x.apart.IsValid() {
		listen = fmt.Sprintf(`"%v:0"`, x.apart)
		address = func(n int) netip.Addr {
			octets := x.apart.As4()
			octets[3] = byte(n)
			return netip.AddrFrom4(octets)
		}
	}
	var lists strings.Builder
	lists.WriteString("peers:\n")
	for _, n := range slices.Sorted(maps.Keys(x.Peers)) {
		keys := "group: members, " + x.Peers[n]
		if strings.Contains(keys, `address: "::1"`) {
			listen += `, "[::1]:0"`
		} else {
			keys = fmt.Sprintf("address: %v, %s", address(n), keys)
		}
		if !strings.Contains(keys, " asn:") {
			keys = fmt.Sprintf("asn: %d, %s", ASN+n, keys)
		}
		fmt.Fprintf(&lists, "  - {%s}\n", keys)
	}
	var stations []string
	for _, st := range x.stations {
		if !st.Removed {
			stations = append(stations, fmt.Sprintf("{name: %s, %s, retry: {min: 20ms, max: 200ms}, %s}", st.name, st.transport, st.Keys))
		}
	}
	text := fmt.Sprintf(`asn: %d
router-id: 192.0.2.254
listen: [%s]
groups:
  members: {type: route-server-client, passive: true, families: [ipv4-unicast, ipv6-unicast], import: accept-all, export: accept-all}
bmp: {stations: [%s]}
%s%s
`, ASN, listen, strings.Join(stations, ", "), lists.String(), x.Extra)
	cfg, err := speaker.ParseConfig([]byte(text), "exchange.yaml", ".")
	if err != nil {
		x.t.Fatalf("%v\n%s", err, text)
	}
	return cfg
}

// Start runs a new speaker.
func (x *Exchange) Start() {
	x.t.Helper()
	log := logrus.New()
	log.SetOutput(&x.log)
	x.logQueue = logqueue.For(log)
	log = x.logQueue.Logger()
	s, err := speaker.New(x.parse(), log)
	x.Must(err)
	ctx, cancel := context.WithCancel(context.Background())
	result := make(chan error)
	go func() { result <- s.Run(ctx) }()
	x.Speaker, x.stop = s, sync.OnceFunc(func() {
		cancel()
		if err := <-result; err != nil {
			x.t.Errorf("Run: %v", err)
		}
	})
}

// Stop does what SIGTERM does, and waits for the speaker to end.
func (x *Exchange) Stop() { x.stop() }

// Reload applies the current values of the exported fields.
func (x *Exchange) Reload() {
	x.t.Helper()
	x.Must(x.TryReload())
}

// TryReload is Reload for a configuration that the speaker may refuse.
func (x *Exchange) TryReload() error {
	x.t.Helper()
	return x.Apply(x.t.Context(), x.parse())
}

// PlanReload says what Reload would do.
func (x *Exchange) PlanReload() speaker.Plan {
	x.t.Helper()
	plan, err := x.Plan(x.t.Context(), x.parse())
	x.Must(err)
	return plan
}

// Must fails the test on an error.
func (x *Exchange) Must(err error) {
	x.t.Helper()
	if err != nil {
		x.t.Fatal(err)
	}
}

// Eventually repeats check until it passes, or fails the test with its last error.
func (x *Exchange) Eventually(check func() error) {
	x.t.Helper()
	deadline := time.Now().Add(waitTimeout)
	for wait := time.Millisecond; ; wait = min(2*wait, 100*time.Millisecond) {
		began := time.Now()
		err := check()
		if err == nil {
			return
		}
		if began.After(deadline) || x.t.Failed() {
			x.t.Fatal(err)
		}
		// A costly check must leave time for what it waits for.
		time.Sleep(wait + time.Since(began))
	}
}

// Await waits for a condition.
func (x *Exchange) Await(what string, done func() bool) {
	x.t.Helper()
	x.Eventually(func() error {
		if !done() {
			return fmt.Errorf("timed out waiting for %s", what)
		}
		return nil
	})
}

// Peer returns the speaker's status of peer n.
func (x *Exchange) Peer(n int) speaker.PeerStatus {
	x.t.Helper()
	return x.statuses()[slices.Index(slices.Sorted(maps.Keys(x.Peers)), n)]
}

func (x *Exchange) statuses() []speaker.PeerStatus {
	x.t.Helper()
	statuses, err := x.Speaker.Peers(x.t.Context())
	x.Must(err)
	return statuses
}

// Logged counts the lines of the speaker's log that hold all of the texts.
func (x *Exchange) Logged(texts ...string) (count int) {
	x.logQueue.Flush()
	x.log.mu.Lock()
	defer x.log.mu.Unlock()
	for _, line := range x.log.lines {
		if !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(line, text) }) {
			count++
		}
	}
	return count
}

type logLines struct {
	mu    sync.Mutex
	lines []string
}

func (l *logLines) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = append(l.lines, string(line))
	return len(line), nil
}

func (l *logLines) tail() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Join(l.lines[max(0, len(l.lines)-15):], "")
}
