package bmpexport

import (
	"time"

	"github.com/ribglass/ribglass/internal/core/journal"
)

// mirrorBudget bounds the mirrored messages that wait for one station.
const mirrorBudget = 8 << 20

func (w *watch) setMirroring(in, out bool) {
	if w.peer == nil || w.mirrorIn.Load() == in && w.mirrorOut.Load() == out {
		return
	}
	w.mirrorIn.Store(in)
	w.mirrorOut.Store(out)
	w.peer.SetMirror(w, in || out)
}

// Mirror implements journal.Mirror.
func (w *watch) Mirror(message []byte, sent, errored bool, now time.Time) {
	if sent && !w.mirrorOut.Load() || !sent && !w.mirrorIn.Load() {
		return
	}
	var flags, direction byte
	if sent {
		flags, direction = flagAdjRIBOut, 1
	}
	if w.peer.TwoOctetAS {
		flags |= flagTwoOctetAS
	}
	it := item{kind: mirrorItem, watch: w}
	if w.stream.mirrorBytes.Load() < mirrorBudget {
		w.mirrorLost[direction].Store(false)
		it.message = mirrorMessage(w.header, now.UnixMicro(), flags, message, errored)
	} else if !w.mirrorLost[direction].Swap(true) {
		it.message = messagesLostMessage(w.header, now.UnixMicro(), flags)
	} else {
		return
	}
	w.stream.mirrorBytes.Add(int64(len(it.message) + itemSize))
	// Position 0 is older than any batch, so it never protects one from eviction.
	w.stream.queue.Push(it, journal.Position(0), len(it.message))
}
