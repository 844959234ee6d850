package bmpexport

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"time"

	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	writeSize = 256 << 10
	takeSize  = 256 << 10
	// bgpLengthAt is where a BGP message has its length.
	bgpLengthAt = 16
)

var errTerminated = errors.New("terminated")

// A writer turns a stream's queue into bytes, on the station's goroutine.
type writer struct {
	stream *stream
	to     io.Writer
	buffer []byte
	err    error

	// The watches whose Peer Up has been written, and their Peer Down not.
	bySlot []*watch
	locRIB *watch

	rewriter rewriter

	// For peer-up-pause.
	stopped <-chan struct{}
	class   messageClass // of the latest message
	wroteAt time.Time
}

// A messageClass is messages that a collector may take in any order.
type messageClass uint8

const (
	otherMessages messageClass = iota
	peerUps
	locRIBUp
	peerDowns
)

// separate comes before each message. With peer-up-pause it keeps the classes apart in
// time, for a collector that reads messages in parallel.
func (wr *writer) separate(class messageClass) {
	if class == wr.class {
		return
	}
	wr.class = class
	if pause := wr.stream.station.Config().PeerUpPause; pause > 0 {
		wr.flush()
		select {
		case <-time.After(pause - time.Since(wr.wroteAt)):
		case <-wr.stopped:
		}
	}
}

// run writes until the stream is terminated, ctx ends or a write fails.
func (wr *writer) run(ctx context.Context) error {
	wr.buffer, wr.stopped = make([]byte, 0, writeSize), ctx.Done()
	queue := wr.stream.queue
	var items []item
	for wr.err == nil && ctx.Err() == nil {
		items = queue.Take(items, takeSize)
		if len(items) == 0 {
			wr.flush()
			select {
			case <-queue.Ready():
			case <-ctx.Done():
			}
			continue
		}
		for i := range items {
			wr.write(&items[i])
		}
		// Before the next Take, so that a lag of zero means that all is written.
		if queue.Len() == 1 {
			wr.flush()
		}
	}
	if ctx.Err() != nil && !errors.Is(wr.err, errTerminated) {
		return context.Cause(ctx)
	}
	return wr.err
}

func (wr *writer) place(w *watch) **watch {
	if w.peer == nil {
		return &wr.locRIB
	}
	for int(w.peer.Slot) >= len(wr.bySlot) {
		wr.bySlot = append(wr.bySlot, nil)
	}
	return &wr.bySlot[w.peer.Slot]
}

func (wr *writer) write(it *item) {
	if it.kind >= controlItem {
		wr.stream.budgetOf(it.kind).Add(-int64(len(it.message) + itemSize))
	}
	if it.kind == upItem {
		*wr.place(it.watch) = it.watch
	}
	// A session's goroutines may queue things after its Peer Down.
	if it.watch != nil && *wr.place(it.watch) != it.watch {
		return
	}
	switch it.kind {
	case batchItem:
		for i := range it.batch.Runs {
			run := &it.batch.Runs[i]
			for view, w := range readers(it.batch, run, wr.bySlot, wr.locRIB) {
				wr.monitor(w, view, it.batch, run, run.Time)
			}
		}
	case sentItem:
		for i := range it.batch.Runs {
			if run := &it.batch.Runs[i]; it.batch.SentTo(run, it.watch.peer.Slot) && it.watch.families.Has(run.Family) {
				wr.monitor(it.watch, route.AdjOutPost, it.batch, run, cmp.Or(it.time, run.Time))
			}
		}
	case downItem:
		*wr.place(it.watch) = nil
	case filterItem:
		it.watch.applied = it.filter
	case reportItem:
		it.watch.reportQueued.Store(false)
	}
	if it.watch != nil && it.message != nil {
		wr.prepare(it)
	}
	if len(wr.buffer)+len(it.message) > cap(wr.buffer) {
		wr.flush()
	}
	wr.buffer = append(wr.buffer, it.message...)
	if it.kind == lastItem {
		wr.flush()
		if wr.err == nil {
			wr.err = errTerminated
		}
	}
}

// prepare gives the messages of an item about a peer their place in time.
func (wr *writer) prepare(it *item) {
	w, timeline := it.watch, wr.stream.station.timeline
	class, correct := otherMessages, w.within
	switch it.kind {
	case upItem:
		class, correct = peerUps, func(time int64) int64 { return timeline.up(w, time) }
		if w.peer == nil {
			class = locRIBUp
		}
	case downItem:
		class, correct = peerDowns, func(time int64) int64 { return timeline.down(w, time) }
	}
	wr.separate(class)
	redate(it.message, correct)
}

// monitor wraps each UPDATE of a run in a Route Monitoring message.
func (wr *writer) monitor(w *watch, view route.View, b *journal.Batch, run *journal.Run, time int64) {
	r := rewritingOf(w, view, b, run)
	updates, err := wr.rewriter.apply(&r)
	if wr.err = cmp.Or(wr.err, err); len(updates) == 0 {
		return
	}
	wr.separate(otherMessages)
	h, flags := w.header, viewFlags[view]
	if r.format.TwoOctetAS {
		flags |= flagTwoOctetAS
	}
	h.set(routeMonitoring, flags, w.routeTime(view, b.Kind, time))
	// Only a run of Adj-RIB-In can have one route twice.
	repeats := b.Kind == journal.Live && view < route.LocRIB
	buffer := wr.buffer
	for len(updates) > 0 {
		size := int(binary.BigEndian.Uint16(updates[bgpLengthAt:]))
		if len(buffer)+headersSize+size > cap(buffer) {
			wr.buffer = buffer
			wr.flush()
			buffer = wr.buffer
		}
		message := buffer[len(buffer):][:headersSize+size]
		*(*header)(message) = h
		binary.BigEndian.PutUint32(message[lengthAt:], uint32(len(message)))
		copy(message[headersSize:], updates[:size])
		buffer, updates = buffer[:len(buffer)+len(message)], updates[size:]
		if repeats && len(updates) > 0 {
			h.setTime(w.routeTime(view, b.Kind, time))
		}
	}
	wr.buffer = buffer
}

func (wr *writer) flush() {
	if len(wr.buffer) > 0 && wr.err == nil {
		wr.stream.station.bytes.Add(uint64(len(wr.buffer)))
		_, wr.err = wr.to.Write(wr.buffer)
		wr.wroteAt = time.Now()
	}
	wr.buffer = wr.buffer[:0]
}
