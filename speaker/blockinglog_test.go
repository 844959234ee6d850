package speaker

import (
	"io"
	"testing"

	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func TestALoggerThatBlocksDelaysNoRoute(t *testing.T) {
	_, writer := io.Pipe() // which nobody reads
	t.Cleanup(func() { _ = writer.Close() })
	server := runWithOneWriter(t, 2, writer)
	sender, receiver := sessiontest.Dial(t, server, memberOptions(0)), sessiontest.Dial(t, server, memberOptions(1))
	sender.Announce(sessiontest.Attrs("192.0.2.10", 64510), "203.0.113.0/24")
	receiver.Wait("the route", func(r *sessiontest.Received) bool { return len(r.Routes) == 1 })
}
