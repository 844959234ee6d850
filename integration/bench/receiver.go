//go:build linux

package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"runtime"
	"sync"
	"time"
)

// A receiver is the reading end of a client or a station.
type receiver struct {
	name  string
	links [numFamilies]link // by session; a station has only the first

	mu                   sync.Mutex
	tables               []*table
	updates, updateBytes int // that a client has been sent
}

// checking admits one reader for each core, and main gives Go one processor more. A reader can
// then note when its bytes came, without waiting for hundreds of others to check their tables.
var checking = make(chan struct{}, runtime.NumCPU())

// A link is one connection of a receiver.
type link struct {
	conn        net.Conn
	close       func() // closes conn and waits for its reader
	established time.Time
	// The receiver's lock guards these two.
	lastRead, firstRoute time.Time
}

// read feeds conn to consume, under the lock, until disconnect. Any other end fails the trial.
// It sends keepalive, if there is one, often enough for every server's default hold time.
func (r *receiver) read(session int, conn net.Conn, consume func([]byte) (int, error), keepalive []byte, fail context.CancelCauseFunc) {
	leaving := make(chan struct{})
	var workers sync.WaitGroup
	r.links[session] = link{conn: conn, established: time.Now(), close: sync.OnceFunc(func() {
		close(leaving)
		_ = conn.Close()
		workers.Wait()
	})}
	workers.Go(func() {
		for keepalive != nil {
			select {
			case <-time.After(25 * time.Second):
				_, _ = conn.Write(keepalive) // the reader reports a broken connection
			case <-leaving:
				return
			}
		}
	})
	workers.Go(func() {
		err := readChunks(conn, func(chunk []byte) (int, error) {
			now := time.Now()
			checking <- struct{}{}
			defer func() { <-checking }()
			r.mu.Lock()
			defer r.mu.Unlock()
			r.links[session].lastRead = now
			return consume(chunk)
		})
		select {
		case <-leaving:
		default:
			fail(fmt.Errorf("%s: %w", r.name, err))
		}
	})
}

func (r *receiver) disconnect() {
	for i := range r.links {
		if end := r.links[i].close; end != nil {
			end()
		}
	}
}

// firstRouteMS returns the time from a session's establishment to its first route, if it has had one.
func (r *receiver) firstRouteMS(session int) (float64, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	l := &r.links[session]
	return l.firstRoute.Sub(l.established).Seconds() * 1000, !l.firstRoute.IsZero()
}

func (r *receiver) expect(s scenario) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, t := range r.tables {
		t.expect(s)
	}
}

func (r *receiver) correct() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, t := range r.tables {
		if t.wrong > 0 {
			return false
		}
	}
	return true
}

func (r *receiver) describeMismatch() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, t := range r.tables {
		if t.wrong > 0 {
			return r.name + ": " + t.describeMismatch()
		}
	}
	return ""
}

// newClient makes a client, which tells arrived of each probe once.
func newClient(l *load, client int, arrived func(probe int)) *receiver {
	t := newTable(l, adjOutPost, client)
	var seen [maxProbes / 8]uint8
	t.onProbe = func(p prefix) {
		if n := probeNumber(p); seen[n/8]&(1<<(n%8)) == 0 {
			seen[n/8] |= 1 << (n % 8)
			arrived(n)
		}
	}
	return &receiver{name: "BGP", tables: []*table{t}}
}

func handshake(conn net.Conn, open []byte) error {
	if _, err := conn.Write(open); err != nil {
		return err
	}
	for {
		header := make([]byte, headerSize)
		if _, err := io.ReadFull(conn, header); err != nil {
			return err
		}
		body := make([]byte, max(0, int(be.Uint16(header[16:]))-headerSize))
		if _, err := io.ReadFull(conn, body); err != nil {
			return err
		}
		switch header[18] {
		case typeOpen:
			if _, err := conn.Write(appendMessage(nil, typeKeepalive, nil)); err != nil {
				return err
			}
		case typeKeepalive:
			return nil
		default:
			return fmt.Errorf("a message of type %d during the handshake: %x", header[18], body)
		}
	}
}

// consumeBGP applies the whole messages at the start of chunk to a client's table.
func (r *receiver) consumeBGP(session int, chunk []byte) (used int, err error) {
	l := &r.links[session]
	for len(chunk)-used >= headerSize && err == nil {
		size := int(be.Uint16(chunk[used+16:]))
		if size < headerSize {
			return used, errMalformed
		}
		if used+size > len(chunk) {
			break
		}
		switch body := chunk[used+headerSize : used+size]; chunk[used+18] {
		case typeUpdate:
			r.updates, r.updateBytes = r.updates+1, r.updateBytes+size
			if len(r.tables) == 0 {
				break
			}
			var announced bool
			if announced, err = r.tables[0].apply(body, r.tables[0].client, session); announced && l.firstRoute.IsZero() {
				l.firstRoute = l.lastRead
			}
		case typeNotification:
			err = fmt.Errorf("a client got the NOTIFICATION %x", body)
		}
		used += size
	}
	return used, err
}
