package rpki

import (
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/tooltest"
)

func TestAgainstStayRTR(t *testing.T) {
	tooltest.Need(t, "stayrtr")
	for version := range uint8(latestVersion + 1) {
		t.Run("version "+strconv.Itoa(int(version)), func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), "vrps.json")
			writeFile(t, path, exportJSON(vrps(roaA, roaC)))
			address := startStayRTR(t, path, version)

			changes := make(chan Change, 10)
			source := NewSource(quietLog(), func(c Change) { changes <- c })
			source.Configure(&config.RPKI{Caches: []config.Cache{{Address: address, Refresh: time.Second, Retry: time.Second}}})
			start(t, source)
			expect := func(entries ...string) {
				t.Helper()
				select {
				case change := <-changes:
					if !slices.Equal(change.Table.vrps, vrps(entries...)) {
						t.Fatalf("the table is %v, want %v", change.Table.vrps, entries)
					}
				case <-time.After(time.Minute):
					t.Fatalf("no change; status %+v", source.Status())
				}
			}
			expect(roaA, roaC)
			writeFile(t, path, exportJSON(vrps(roaB, roaC)))
			expect(roaB, roaC)
			if status := source.Status()[0]; !status.Up || status.Version != version {
				t.Errorf("status %+v", status)
			}
		})
	}
}

// Debian 12's StayRTR offers version 2, with the ASPA PDU of the draft's revision 10.
func TestStayRTRWithASPARecordsStillGivesItsVRPs(t *testing.T) {
	tooltest.Need(t, "stayrtr")
	t.Parallel()
	path := filepath.Join(t.TempDir(), "vrps.json")
	const records = `{"provider_authorizations": {"ipv4": [{"customer_asid": 64500, "providers": [64501]}], "ipv6": []}, `
	writeFile(t, path, append([]byte(records), exportJSON(vrps(roaA))[1:]...))
	changes := make(chan Change, 10)
	source := NewSource(quietLog(), func(c Change) { changes <- c })
	source.Configure(&config.RPKI{Caches: []config.Cache{{Address: startStayRTR(t, path, 2), Retry: time.Second}}})
	start(t, source)
	select {
	case change := <-changes:
		if status := source.Status()[0]; !slices.Equal(change.Table.vrps, vrps(roaA)) || status.Version != 1 {
			t.Errorf("the table is %v; status %+v", change.Table.vrps, status)
		}
	case <-time.After(time.Minute):
		t.Fatalf("no change; status %+v", source.Status())
	}
}

func startStayRTR(t *testing.T, path string, version uint8) (address string) {
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address = probe.Addr().String()
	_ = probe.Close()
	cmd := exec.CommandContext(t.Context(), "stayrtr", "-bind", address, "-metrics.addr", "", "-cache", path,
		"-checktime=false", "-refresh", "1", "-protocol", strconv.Itoa(int(version)))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	return address
}
