package speaker

import (
	"fmt"
	"testing"
	"time"
)

func TestAStartWaitsOnlyForPeersThatKeptOurRoutes(t *testing.T) {
	const peers = `
asn: 64500
router-id: 192.0.2.1
state-dir: .
peers:
  - {address: 192.0.2.10, asn: 64510, graceful-restart: {time: 120s}}
  - {address: 192.0.2.11, asn: 64511, graceful-restart: {time: 120s}}
  - {address: 192.0.2.12, asn: 64512}
`
	for _, c := range []struct {
		name, key, record string
		since             time.Duration
		want              string
	}{
		{"cold start", "", "", 0, "[]"},
		{"restart", "", "192.0.2.10\n192.0.2.12\n", time.Minute, "[192.0.2.10=120]"},
		{"its time is shorter", "", "192.0.2.10 30s\n192.0.2.11\n", 0, "[192.0.2.10=30 192.0.2.11=120]"},
		{"ours is shorter", "", "192.0.2.10 4095s\n", 0, "[192.0.2.10=120]"},
		{"it only helps", "", "192.0.2.10 0s\n", 0, "[192.0.2.10=120]"},
		{"damaged times", "", "5s\n192.0.2.10 -5s\n192.0.2.11\n192.0. 5s\n", 0, "[192.0.2.10=120 192.0.2.11=120]"},
		{"long after", "", "192.0.2.10\n", time.Hour, "[]"},
		{"damaged record", "", "192.0.\x00\n192.0.2.11", 0, "[192.0.2.11=120]"},
		{"always", "graceful-restart: {selection-deferral: 60s}", "", 0, "[192.0.2.10=120 192.0.2.11=120]"},
		{"never", "graceful-restart: {selection-deferral: off}", "192.0.2.10\n", 0, "[]"},
	} {
		dir := t.TempDir()
		cfg, err := ParseConfig([]byte(peers+c.key), "test.yaml", dir)
		if err != nil {
			t.Fatal(err)
		}
		if err := writeRecord(dir, []byte(c.record)); err != nil {
			t.Fatal(err)
		}
		var waits []string
		now := time.Now().Add(c.since)
		for _, a := range awaitedPeers(cfg, now) {
			waits = append(waits, fmt.Sprint(a.Address, "=", a.ReturnBy.Sub(now).Seconds()))
		}
		if got := fmt.Sprint(waits); got != c.want {
			t.Errorf("%s: waits for %s, want %s", c.name, got, c.want)
		}
	}
}
