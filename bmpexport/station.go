package bmpexport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/throttle"
)

const (
	// closeGrace is how long a station that is being stopped may take to read the rest.
	closeGrace = 2 * time.Second
	// A connection that has lasted this long resets the back-off.
	steadyAfter = 10 * time.Second
)

var errStationClosed = errors.New("the station closed the connection")

// A Station is the goroutine that keeps a connection to one collector.
type Station struct {
	exporter *Exporter
	log      logrus.FieldLogger
	config   atomic.Pointer[config.Station]
	listener net.Listener // of a passive station
	private  bool         // an API watcher, which no configuration names

	stop context.CancelFunc
	done chan struct{}

	bytes, bounces, omitted atomic.Uint64

	// These belong to the writer of the current connection.
	timeline   timeline
	omittedLog throttle.Throttle

	mu     sync.Mutex
	status Status
}

// Status is a station's connection, as it stands.
type Status struct {
	Connected      bool
	Since          time.Time
	LastError      string
	Bytes, Bounces uint64
	Omitted        uint64 // announcements that were too long for its max-message
}

// SameTransport reports whether a station's connection can outlast a change of its settings.
func SameTransport(a, b *config.Station) bool {
	return a.Address == b.Address && a.Listen == b.Listen && a.LocalAddress == b.LocalAddress && a.SysName == b.SysName &&
		reflect.DeepEqual(a.TLS, b.TLS) && reflect.DeepEqual(a.Allow, b.Allow)
}

// NewStation prepares a station. A passive one accepts from listener, which must come
// from [Listen] and stays the caller's.
func (e *Exporter) NewStation(cfg *config.Station, listener net.Listener) *Station {
	st := &Station{exporter: e, log: e.log.WithField("station", cfg.Name), listener: listener, timeline: timeline{}}
	st.status.Since = time.Now()
	st.config.Store(cfg)
	return st
}

// Config returns the station's settings.
func (st *Station) Config() *config.Station { return st.config.Load() }

// SetConfig takes settings with the same transport.
func (st *Station) SetConfig(cfg *config.Station) { st.config.Store(cfg) }

// Start begins connecting.
func (st *Station) Start() {
	var ctx context.Context
	ctx, st.stop = context.WithCancel(context.Background())
	st.done = make(chan struct{})
	go func() {
		defer close(st.done)
		if st.listener != nil {
			st.acceptAll(ctx)
		} else {
			st.dialAll(ctx)
		}
	}()
}

// Stop ends a station once the exporter has terminated its stream, and returns a
// channel that is closed when its goroutines have gone.
func (st *Station) Stop() <-chan struct{} {
	st.stop()
	return st.done
}

// Status may be called from any goroutine.
func (st *Station) Status() Status {
	st.mu.Lock()
	defer st.mu.Unlock()
	status := st.status
	status.Bytes, status.Bounces, status.Omitted = st.bytes.Load(), st.bounces.Load(), st.omitted.Load()
	return status
}

// note records and logs a change of state. A failure that repeats is logged once.
func (st *Station) note(connected bool, err error) {
	st.mu.Lock()
	defer st.mu.Unlock()
	changed := connected != st.status.Connected
	if changed {
		st.status.Connected, st.status.Since = connected, time.Now()
	}
	switch {
	case connected:
		st.log.Info("station connected")
	case err == nil, errors.Is(err, errTerminated):
		st.log.Info("station closed")
	case changed || err.Error() != st.status.LastError:
		st.status.LastError = err.Error()
		st.log.WithError(err).Warn("station is down")
	}
}

// omit counts and logs a route that the station cannot be sent.
func (st *Station) omit(w *watch, prefix route.Prefix) {
	st.omitted.Add(1)
	if _, allowed := st.omittedLog.Allow(time.Now(), throttle.Rate{Lines: 1, Window: time.Minute}); allowed {
		log := st.log.WithField("prefix", prefix)
		if w.peer != nil {
			log = log.WithField("peer", addressOf(w))
		}
		log.Warn("a route is too long for the station's max-message, and is left out of its stream")
	}
}

func (st *Station) dialAll(ctx context.Context) {
	for delay := time.Duration(0); ; {
		conn, err := dial(ctx, st.Config())
		if err == nil {
			began := time.Now()
			st.serveConnection(ctx, conn)
			if time.Since(began) >= steadyAfter {
				delay = 0
			}
		} else if ctx.Err() == nil {
			st.note(false, err)
		}
		cfg := st.Config()
		delay = min(max(2*delay, cfg.RetryMin), cfg.RetryMax)
		if !pause(ctx, max(cfg.RetryMin, delay-rand.N(delay/4+1))) {
			return
		}
	}
}

// serveConnection streams over one connection, until it fails or ctx ends. The station then
// has closeGrace to read the rest, unless a newer connection is waiting.
func (st *Station) serveConnection(ctx context.Context, conn net.Conn) {
	streaming, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	var helpers sync.WaitGroup
	helpers.Go(func() {
		// BMP is one way (RFC 7854 §3.2); reading only tells when the station has gone.
		if err := discard(streaming, conn); errors.Is(err, io.EOF) {
			cancel(errStationClosed)
		} else {
			cancel(err)
		}
	})
	helpers.Go(func() {
		defer conn.Close()
		select {
		case <-streaming.Done():
			return
		case <-ctx.Done():
		}
		if !errors.Is(context.Cause(ctx), errReplaced) {
			pause(streaming, closeGrace)
		}
		cancel(context.Cause(ctx))
	})
	st.note(true, nil)
	err := st.stream(streaming, cancel, conn)
	cancel(err)
	helpers.Wait()
	st.note(false, err)
}

// discard reads and drops what a station sends. It pauses after each read, so that a station
// which sends much data takes little CPU time.
func discard(ctx context.Context, conn net.Conn) error {
	buffer := make([]byte, 32<<10)
	for {
		if _, err := conn.Read(buffer); err != nil {
			return err
		}
		if !pause(ctx, time.Millisecond) {
			return ctx.Err()
		}
	}
}

// pause reports whether d passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

func (st *Station) stream(ctx context.Context, cancel context.CancelCauseFunc, to io.Writer) error {
	e := st.exporter
	s := &stream{exporter: e, station: st, cancel: cancel, config: st.Config()}
	attached := false
	if err := e.host.Do(ctx, func() { attached = e.attach(s) }); err != nil {
		return fmt.Errorf("starting the stream: %w", err)
	}
	if !attached {
		return errTerminated
	}
	err := (&writer{stream: s, to: to, rewriter: rewriter{omit: st.omit}}).run(ctx)
	// This fails only once the speaker has stopped, and every stream is detached.
	_ = e.host.Do(context.WithoutCancel(ctx), func() { e.detach(s) })
	return err
}

// Stream writes a BMP stream for a reader inside the program, until ctx ends, a write
// fails or the speaker stops, which gives nil.
func (e *Exporter) Stream(ctx context.Context, cfg *config.Station, to io.Writer) error {
	st := e.NewStation(cfg, nil)
	st.private = true
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if err := st.stream(ctx, cancel, to); !errors.Is(err, errTerminated) {
		return err
	}
	return nil
}
