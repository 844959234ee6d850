package integration

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/internal/tooltest"
)

// startCustom makes a lab without nodes, which has /lab/bird.sh and ends with the test.
// If the test fails, it shows the logs of some nodes.
func startCustom(t *testing.T, purpose string, logged ...lab.Node) *lab.Custom {
	if testing.Short() {
		t.Skip("the lab is left out by -short")
	}
	if err := lab.Available(t.Context()); err != nil {
		tooltest.Missing(t, fmt.Errorf("%w\nLeft out: %s", err, purpose))
	}
	x, name := exchange{T: t}, "ribglass-test-"+strings.ToLower(rand.Text()[:8])
	remove, err := lab.RemoveOnExit(name)
	x.must(err)
	t.Cleanup(func() { x.must(remove()) })
	custom, err := lab.StartCustom(t.Context(), name)
	x.must(err)
	t.Cleanup(func() {
		for _, node := range logged {
			if t.Failed() {
				log, err := custom.Log(context.Background(), node, 25)
				t.Logf("the end of %s's log (error: %v):\n%s", node.Name, err, log)
			}
		}
	})
	script, err := os.ReadFile("lab/configs/bird.sh")
	x.must(errors.Join(err, custom.Write("bird.sh", script)))
	return custom
}

// withAddresses puts the lab's networks in place of "NET4." and "NET6::".
func (x exchange) withAddresses(text string) string {
	return strings.NewReplacer("NET4.", strings.TrimSuffix(x.V4(lab.Node{}), "0"), "NET6::", strings.TrimSuffix(x.V6(lab.Node{}), "0")).Replace(text)
}

// shell runs a script in a node, and returns what it printed.
func (x exchange) shell(n lab.Node, script string) string {
	x.Helper()
	output, err := x.Exec(x.Context(), n, "sh", "-ec", script)
	x.must(err)
	return string(output)
}
