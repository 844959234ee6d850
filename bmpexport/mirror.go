package bmpexport

import (
	"slices"
	"time"

	"github.com/ribglass/ribglass/adjribout"
)

// mirrorBudget bounds the mirrored messages that wait for one station.
const mirrorBudget = 8 << 20

func (w *watch) setMirroring(in, out bool) {
	if w.peer == nil || w.mirrorIn.Load() == in && w.mirrorOut.Load() == out {
		return
	}
	w.mirrorIn.Store(in)
	w.mirrorOut.Store(out)
	mirrors := slices.DeleteFunc(slices.Clone(w.peer.mirroring()), func(other *watch) bool { return other == w })
	if in || out {
		mirrors = append(mirrors, w)
	}
	w.peer.mirrors.Store(&mirrors)
}

func (p *Peer) mirroring() []*watch {
	if mirrors := p.mirrors.Load(); mirrors != nil {
		return *mirrors
	}
	return nil
}

// Mirror copies a message to the stations that want it (RFC 7854 §4.7). Any goroutine
// may call it, and it never waits.
func (p *Peer) Mirror(message []byte, sent, errored bool, now time.Time) {
	var flags, direction byte
	if sent {
		flags, direction = flagAdjRIBOut, 1
	}
	if p.TwoOctetAS {
		flags |= flagTwoOctetAS
	}
	for _, w := range p.mirroring() {
		if sent && !w.mirrorOut.Load() || !sent && !w.mirrorIn.Load() {
			continue
		}
		it := item{kind: mirrorItem, watch: w}
		if w.stream.mirrorBytes.Load() < mirrorBudget {
			w.mirrorLost[direction].Store(false)
			it.message = mirrorMessage(w.header, now.UnixMicro(), flags, message, errored)
		} else if !w.mirrorLost[direction].Swap(true) {
			it.message = messagesLostMessage(w.header, now.UnixMicro(), flags)
		} else {
			continue
		}
		w.stream.mirrorBytes.Add(int64(len(it.message) + itemSize))
		// Position 0 is older than any batch, so it never shields one from eviction.
		w.stream.queue.Push(it, adjribout.Position(0), len(it.message))
	}
}
