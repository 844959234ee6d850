package isolation

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"io"
	"math"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

var (
	program = flag.String("program", "", "the ribglass to measure; default: build this checkout")
	span    = flag.Duration("span", 5*time.Second, "how long each attack lasts")
)

// The members. The stalled one never reads. The receivers take whatever they are sent.
const (
	hostile = iota + 1
	innocent
	observer
	stalled
	firstReceiver
	receivers = 16
	members   = firstReceiver + receivers - 1
)

const (
	tableSize = 200_000 // the innocent member's routes
	probeGap  = 10 * time.Millisecond
)

// BenchmarkHostileMember reports how long the innocent member's routes take to reach the
// observer, and how far the server's peak memory rises, during each attack. It fails if any
// session ends.
func BenchmarkHostileMember(b *testing.B) {
	if *program == "" {
		*program = filepath.Join(b.TempDir(), "ribglass")
		output, err := exec.Command("go", "-C", "../..", "build", "-o", *program, "./cmd/ribglass").CombinedOutput()
		require.NoError(b, err, "%s", output)
	}
	for _, a := range attacks {
		b.Run(a.name, func(b *testing.B) {
			x := startExchange(b, a.addPath)
			before := x.memory("VmRSS")
			x.running.Go(func() { x.attack(a) })
			var times []time.Duration
			for end := time.Now().Add(*span); time.Now().Before(end); time.Sleep(probeGap) {
				times = append(times, x.probe(len(times)+1))
			}
			slices.Sort(times)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(times[len(times)/2].Seconds()*1e3, "median-ms")
			b.ReportMetric(times[len(times)*99/100].Seconds()*1e3, "p99-ms")
			b.ReportMetric(times[len(times)-1].Seconds()*1e3, "max-ms")
			b.ReportMetric(x.memory("VmHWM")-before, "more-MB")
			log, _ := os.ReadFile(x.log)
			require.NotRegexp(b, "session down|closing", string(log))
		})
	}
}

type exchange struct {
	b       *testing.B
	server  *exec.Cmd
	log     string
	conns   map[int]*sessiontest.Conn
	arrived chan int // the numbers of the probes that reach the observer
	running sync.WaitGroup
}

func configuration(addPath bool) string {
	var text strings.Builder
	fmt.Fprintf(&text, `asn: 999
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
api: {listen: off}
groups:
  members:
    {type: route-server-client, passive: true, hold-time: 0, filters: true, export: [accept-all], control-communities: true, add-path: %s}
peers:
`, map[bool]string{false: "off", true: "both"}[addPath])
	for m := 1; m <= members; m++ {
		fmt.Fprintf(&text, "  - {address: %v, asn: %d, group: members}\n", addressOf(m), asnOf(m))
	}
	return text.String()
}

func startExchange(b *testing.B, addPath bool) *exchange {
	dir := b.TempDir()
	x := &exchange{b: b, log: filepath.Join(dir, "log"), conns: map[int]*sessiontest.Conn{}, arrived: make(chan int, 1)}
	file := filepath.Join(dir, "exchange.yaml")
	require.NoError(b, os.WriteFile(file, []byte(configuration(addPath)), 0o600))
	log, err := os.Create(x.log)
	require.NoError(b, err)
	defer log.Close()
	x.server = exec.Command(*program, "serve", "-c", file)
	x.server.Stderr = log
	require.NoError(b, x.server.Start())
	b.Cleanup(func() {
		_ = x.server.Process.Kill()
		_ = x.server.Wait()
		x.running.Wait()
	})
	address := x.awaitAddress()
	for m := 1; m <= members; m++ {
		x.join(address, m, addPath)
	}
	var p route.Packer
	x.conns[innocent].Send(p.Announce(nil, route.IPv4, probeAttrs(math.MaxInt32), prefixes(130<<16-11<<16, tableSize), route.Format{}))
	x.probe(0)
	return x
}

var listening = regexp.MustCompile(`listen="?\[(127\.0\.0\.1:\d+)`)

func (x *exchange) awaitAddress() netip.AddrPort {
	var found [][]byte
	require.Eventually(x.b, func() bool {
		log, _ := os.ReadFile(x.log)
		found = listening.FindSubmatch(log)
		return found != nil
	}, 5*time.Second, 10*time.Millisecond, "the server did not start")
	return netip.MustParseAddrPort(string(found[1]))
}

func (x *exchange) join(server netip.AddrPort, m int, addPath bool) {
	ipv4 := route.Families(0).With(route.IPv4)
	o := sessiontest.Options{Address: addressOf(m), ASN: asnOf(m), HoldTime: -1, Families: ipv4, ExtendedMessages: true, EnhancedRefresh: true}
	switch {
	case m == hostile && addPath:
		o.AddPathSend = ipv4
	case m != innocent && addPath:
		o.AddPathReceive = ipv4
	}
	conn := sessiontest.Connect(x.b, server, o)
	conn.Handshake(o)
	require.NoError(x.b, conn.TCP.SetDeadline(time.Time{}))
	x.conns[m] = conn
	switch m {
	case stalled:
	case observer:
		x.running.Go(func() { x.observe(conn.TCP) })
	default:
		x.running.Go(func() { _, _ = io.CopyBuffer(discard{}, struct{ io.Reader }{conn.TCP}, make([]byte, 256<<10)) })
	}
}

// discard is io.Discard without its small buffer.
type discard struct{}

func (discard) Write(p []byte) (int, error) { return len(p), nil }

func (x *exchange) attack(a attack) {
	for n := 0; ; n++ {
		messages := a.round(n)
		if _, err := x.conns[hostile].TCP.Write(messages); err != nil || messages == nil {
			return
		}
	}
}

// A probe is one route of the innocent member, whose MED is its number.
var probePrefix = prefixes(150<<16-11<<16, 1)

func probeAttrs(n int) route.Attrs {
	var e route.Editor
	e.Reset(sessiontest.Attrs(addressOf(innocent).String(), asnOf(innocent)))
	e.SetMED(uint32(n))
	return e.Attrs()
}

func (x *exchange) probe(n int) time.Duration {
	message := oneUpdate(probeAttrs(n), probePrefix, false)
	start := time.Now()
	x.conns[innocent].Send(message)
	select {
	case got := <-x.arrived:
		require.Equal(x.b, n, got)
	case <-time.After(2 * time.Minute):
		x.b.Fatal("a route did not arrive")
	}
	return time.Since(start)
}

func (x *exchange) observe(conn net.Conn) {
	r := bufio.NewReaderSize(conn, 256<<10)
	medHeader := []byte{byte(route.FlagOptional), byte(route.AttrMED), 4}
	for {
		header, err := r.Peek(sessiontest.HeaderSize)
		if err != nil {
			return
		}
		message, err := r.Peek(int(binary.BigEndian.Uint16(header[16:])))
		if err != nil {
			return
		}
		if len(message) < 100 && bytes.HasSuffix(message, []byte{24, 150, 0, 0}) {
			_, med, _ := bytes.Cut(message, medHeader)
			x.arrived <- int(binary.BigEndian.Uint32(med))
		}
		_, _ = r.Discard(len(message))
	}
}

// memory returns a field of the server's /proc status in MB.
func (x *exchange) memory(field string) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", x.server.Process.Pid))
	require.NoError(x.b, err)
	kilobytes, err := strconv.Atoi(string(regexp.MustCompile(field + `:\s+(\d+)`).FindSubmatch(status)[1]))
	require.NoError(x.b, err)
	return float64(kilobytes) / 1024
}
