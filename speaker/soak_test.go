//go:build soak

package speaker_test

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

const (
	soakMembers = 6
	steadyPeers = 2   // the first peers never lose their sessions
	blockSize   = 100 // routes announced together
	soakBlocks  = 40  // that each member holds
	soakRounds  = 15
	stepPause   = 50 * time.Millisecond
	sampleRate  = 2048 // bytes between samples of the heap profile
	megabyte    = 1 << 20
)

// A soak slides each member's window of prefixes onwards, so that prefixes, paths and
// attributes are all new for ever, and only reuse keeps memory flat.
type soak struct {
	*exchangetest.Exchange
	t        *testing.T
	random   *rand.Rand
	members  [soakMembers + 1]*exchangetest.Member
	oldest   [soakMembers + 1]int // block
	stations []*exchangetest.Station
	version  int
	done     map[string]int
}

// TestSoak runs for RIBGLASS_SOAK, which is 15m unless set.
func TestSoak(t *testing.T) {
	span, err := time.ParseDuration(cmp.Or(os.Getenv("RIBGLASS_SOAK"), "15m"))
	if err != nil {
		t.Fatalf("RIBGLASS_SOAK: %v", err)
	}
	runtime.MemProfileRate = sampleRate
	running := goleak.IgnoreCurrent()
	t.Cleanup(func() { goleak.VerifyNone(t, running) })

	s := newSoak(t)
	s.Exact()
	idle, _ := speakerHeap()
	idleGoroutines := runtime.NumGoroutine()
	for n := 1; n <= soakMembers; n++ {
		s.load(n)
	}
	var heaps []float64
	for round := range soakRounds {
		for end := time.Now().Add(span / soakRounds); time.Now().Before(end); time.Sleep(stepPause) {
			s.step()
		}
		s.resume()
		s.Exact()
		heap, _ := speakerHeap()
		heaps = append(heaps, heap)
		t.Logf("round %2d: %.1f MB, %d goroutines, %v", round+1, heap, runtime.NumGoroutine(), s.done)
	}
	// The first third is for buffers and tables to reach their working sizes.
	middle, last := slices.Max(heaps[:2*soakRounds/3]), slices.Min(heaps[soakRounds-3:])
	if _, holders := speakerHeap(); last > 1.1*middle {
		t.Errorf("memory grew from at most %.1f MB to at least %.1f MB:\n%s", middle, last, holders)
	}

	for _, m := range s.members[1:] {
		s.withdrawAll(m)
	}
	s.Exact()
	var empty float64
	s.Eventually(func() error {
		var holders string
		empty, holders = speakerHeap()
		if empty > idle+2 {
			return fmt.Errorf("with no routes it holds %.1f MB, and at first held %.1f MB:\n%s", empty, idle, holders)
		}
		if count := runtime.NumGoroutine(); count > idleGoroutines {
			return fmt.Errorf("%d goroutines, and at first %d", count, idleGoroutines)
		}
		return nil
	})
	t.Logf("idle at first %.1f MB, and at last %.1f MB", idle, empty)
}

func newSoak(t *testing.T) *soak {
	s := &soak{t: t, random: rand.New(rand.NewPCG(1, 2)), done: map[string]int{}}
	s.Exchange = exchangetest.New(t, exchangetest.Peers{})
	s.stations = []*exchangetest.Station{
		s.Station("stats-interval: 1s"),
		s.Station("views: [adj-in-post, loc-rib], on-policy-change: diff, filter: quiet, mirror: in, stats-threshold: 500"),
	}
	s.stations[1].Passes = func(_ route.Prefix, attrs route.Attrs) bool { return !attrs.Communities().Contains(65000<<16 | 1) }
	s.configure()
	s.Start()
	for n := 1; n <= soakMembers; n++ {
		s.join(n)
		s.members[n].EndOfRIB()
	}
	return s
}

// configure changes one peer's import, another's export and a third's label with each version.
func (s *soak) configure() {
	s.Extra = fmt.Sprintf(`policies:
  quiet: [{match: {community: "65000:1"}, action: reject}, {action: accept}]
  moving: [{match: {community: "65000:%d"}, action: reject}, {set: {med: %d}, action: accept}]`, s.version%4, s.version)
	maps.Copy(s.Peers, exchangetest.Peers{
		1: "control-communities: true",
		2: "export: moving",
		3: "import: moving",
		4: "add-path: both",
		5: "graceful-restart: true",
		6: fmt.Sprintf("type: external, labels: [version=%d]", s.version/3),
	})
}

func (s *soak) join(n int) {
	s.members[n] = s.Connect(n, sessiontest.Options{
		AddPathReceive: route.AllFamilies, Restart: &sessiontest.Restart{Time: time.Minute, Forwarding: true},
	})
}

// Members 1 and 2 share their prefixes, and so on, so that most have two paths.
func block(n, number int) []route.NLRI {
	return exchangetest.Block(route.Family(number%route.NumFamilies), (number*soakMembers+(n-1)/2)*blockSize, blockSize)
}

func (s *soak) announce(n, number int) {
	m := s.members[n]
	for routes := range slices.Chunk(block(n, number), 20) {
		words := fmt.Sprintf("path=%d,%d community=65000:%d,0:%d", m.ASN, 100_000+s.random.Uint32N(1<<30), s.random.IntN(8), 64500+s.random.IntN(20))
		m.AnnounceRoutes(m.Attrs(routes[0].Prefix.Family, words), routes...)
	}
}

func (s *soak) load(n int) {
	for i := range soakBlocks {
		s.announce(n, s.oldest[n]+i)
	}
}

func (s *soak) withdrawAll(m *exchangetest.Member) {
	var byFamily [route.NumFamilies][]route.NLRI
	for r := range m.Announced {
		byFamily[r.Prefix.Family] = append(byFamily[r.Prefix.Family], r)
	}
	for _, routes := range byFamily {
		m.WithdrawRoutes(routes...)
	}
}

func (s *soak) resume() {
	for _, st := range s.stations {
		st.Resume()
	}
}

func (s *soak) step() {
	n, station := 1+s.random.IntN(soakMembers), s.stations[s.random.IntN(len(s.stations))]
	switch dice := s.random.IntN(300); {
	case dice < 3 && n > steadyPeers:
		s.done["flaps"]++
		s.members[n].Crash()
		s.join(n)
		s.load(n)
		s.members[n].EndOfRIB()
	case dice == 3, dice == 4:
		s.done["reloads"]++
		s.version++
		s.configure()
		s.Reload()
	case dice == 5:
		s.done["station restarts"]++
		station.Restart()
	case dice == 6:
		s.done["station pauses"]++
		station.Pause()
	case dice == 7, dice == 8:
		s.resume()
	case dice < 100:
		s.done["routes changed"] += blockSize
		s.announce(n, s.oldest[n]+s.random.IntN(soakBlocks))
	default:
		s.done["routes changed"] += 2 * blockSize
		s.members[n].WithdrawRoutes(block(n, s.oldest[n])...)
		s.announce(n, s.oldest[n]+soakBlocks)
		s.oldest[n]++
	}
}

// speakerHeap returns the megabytes that the speaker holds, and its largest holders.
// Members and stations share the process, so the heap profile tells them apart.
func speakerHeap() (total float64, holders string) {
	for range 3 { // pools take two collections to empty, and the profile lags by one
		runtime.GC()
	}
	var records []runtime.MemProfileRecord
	n, ok := 0, false
	for !ok {
		records = make([]runtime.MemProfileRecord, n+1000)
		n, ok = runtime.MemProfile(records, false)
	}
	byFunction := map[string]float64{}
	for _, r := range records[:n] {
		if function := allocator(r.Stack()); function != "" && r.InUseObjects() > 0 {
			sampled := 1 - math.Exp(-float64(r.InUseBytes())/float64(r.InUseObjects())/sampleRate)
			size := float64(r.InUseBytes()) / sampled / megabyte
			byFunction[function] += size
			total += size
		}
	}
	names := slices.SortedFunc(maps.Keys(byFunction), func(a, b string) int { return cmp.Compare(byFunction[b], byFunction[a]) })
	for _, name := range names[:min(len(names), 12)] {
		holders += fmt.Sprintf("%6.2f MB  %s\n", byFunction[name], name)
	}
	return total, holders
}

// allocator names the innermost function of the speaker's on a stack, or returns "" if
// the test's own code comes first. Both sides use package route.
func allocator(stack []uintptr) string {
	for frames, more := runtime.CallersFrames(stack), true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		name, ours := strings.CutPrefix(frame.Function, "github.com/ribglass/ribglass/")
		switch {
		case !ours, strings.HasPrefix(name, "internal/core/route."):
		case strings.Contains(name, "test."), strings.HasPrefix(name, "internal/protocol/collector."):
			return ""
		default:
			return name
		}
	}
	return ""
}
