package engine

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

// A scriptStation decodes a BMP stream, and keeps a line for each change in it.
type scriptStation struct {
	mu      sync.Mutex
	changes []reportedChange
}

type reportedChange struct {
	stage  reportStage
	view   route.View
	peer   netip.Addr
	prefix route.Prefix
	kind   string // the view's name, or the type of message
	text   string
}

// A reportStage orders the lines of one command. The stream keeps the order for each
// peer and view, but promises none between them.
type reportStage int

const (
	beforePeerDown reportStage = iota
	peerUpOrDown
	afterwards
)

// startScriptStation reads what stream writes, until the test ends. The strict decoder
// fails the test if the stream breaks a rule of BMP.
func startScriptStation(t *testing.T, stream func(io.Writer)) *scriptStation {
	st, replay := &scriptStation{}, collector.NewReplay()
	r, w := io.Pipe()
	var running sync.WaitGroup
	running.Go(func() {
		defer w.Close()
		stream(w)
	})
	running.Go(func() {
		defer r.Close()
		assert.NoError(t, replay.Consume(r, st.note))
		assert.NoError(t, replay.Err())
	})
	t.Cleanup(running.Wait)
	synctest.Wait()
	return st
}

func (st *scriptStation) note(event collector.Event) {
	st.mu.Lock()
	defer st.mu.Unlock()
	switch event := event.(type) {
	case *collector.PeerUp:
		st.changes = append(st.changes, reportedChange{stage: peerUpOrDown, peer: event.Address, kind: "peer-up"})
	case *collector.PeerDown:
		for i, earlier := range st.changes {
			if earlier.peer == event.Address && earlier.stage == afterwards {
				st.changes[i].stage = beforePeerDown
			}
		}
		st.changes = append(st.changes, reportedChange{stage: peerUpOrDown, peer: event.Address, kind: "peer-down", text: event.Cause()})
	case *collector.Monitoring:
		for _, u := range event.Updates {
			for _, r := range u.Routes {
				st.changes = append(st.changes, reportedChange{afterwards, event.View, event.Address, r.Prefix, event.View.String(), describeChange(u, r)})
			}
		}
	}
}

func describeChange(u route.Update, r route.NLRI) string {
	name := r.Prefix.String()
	if r.PathID != 0 {
		name += fmt.Sprintf(" id=%d", r.PathID)
	}
	if u.Kind == route.Withdraw {
		return "- " + name
	}
	return fmt.Sprintf("+ %s %v", name, u.Attrs)
}

// take returns the changes since the last call. Peers' names replace their addresses.
func (st *scriptStation) take(names map[netip.Addr]string) string {
	st.mu.Lock()
	defer st.mu.Unlock()
	slices.SortStableFunc(st.changes, func(a, b reportedChange) int {
		return cmp.Or(cmp.Compare(a.stage, b.stage), cmp.Compare(a.view, b.view), a.peer.Compare(b.peer), a.prefix.Compare(b.prefix))
	})
	var out strings.Builder
	for _, c := range st.changes {
		line := fmt.Sprintf("%-4s %-13s %s ", cmp.Or(names[c.peer], "-"), c.kind, c.text)
		for address, name := range names {
			line = strings.Replace(line, fmt.Sprintf(" nexthop=%v ", address), " nexthop="+name+" ", 1)
		}
		out.WriteString(strings.TrimSpace(line) + "\n")
	}
	st.changes = nil
	return cmp.Or(out.String(), "no change\n")
}
