package archive

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/archive/store/storetest"
)

// The files in testdata/format-1 were written by a server that was then killed. Users have such
// files, so neither they nor the answers may change. A new format gets a directory of its own.
func TestFormat1StillReads(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/format-1")))
	want, err := os.ReadFile("testdata/format-1.txt")
	require.NoError(t, err)
	for range 2 { // the second time, the log has become a chunk
		a := Open(new(storetest.Disk).Options(dir))
		got := describeArchive(t, a)
		<-a.Close(store.GapStopped)
		require.Equal(t, string(want), got)
	}
}

func describeArchive(t *testing.T, a *Archive) string {
	var text strings.Builder
	line := func(fields ...any) { fmt.Fprintln(&text, fields...) }
	changes, err := a.Changes(t.Context(), ChangeQuery{})
	require.NoError(t, err)
	for _, c := range changes.Changes {
		r := &c.Route
		line(c.Time.UnixMicro(), c.View, c.Kind, r.Prefix, c.Peers, r.Attrs, r.Validity, r.ASPA, "|", c.Rule+r.RejectedBy, "|", c.Cause)
	}
	events, err := a.Events(t.Context(), EventQuery{})
	require.NoError(t, err)
	for _, e := range events.Events {
		line(e.Time.UnixMicro(), e.Kind, e.Peer, e.Revision, "|", e.Text, "|")
	}
	for _, g := range events.Gaps {
		line(g.From.UnixMicro(), "gap", g.Kind)
	}
	last := changes.Changes[len(changes.Changes)-1]
	past, err := a.At(t.Context(), last.Time, last.Time)
	require.NoError(t, err)
	peers, err := past.Peers(t.Context())
	require.NoError(t, err)
	for _, p := range peers {
		line(p.Config.Address, p.Config.ASN, p.Config.Type, p.Config.Group, p.State, p.Routes)
	}
	explanation, err := past.Explain(t.Context(), last.Route.Prefix, netip.Addr{})
	require.NoError(t, err)
	line(explanation.Deliveries)
	return text.String()
}
