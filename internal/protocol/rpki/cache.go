package rpki

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

const (
	dialTimeout = 10 * time.Second
	firstRetry  = time.Second
	// awaitedRetry replaces the backoff while routes are held back for the cache.
	awaitedRetry = 250 * time.Millisecond
	// maxRedial limits the wait before we retry a cache that is down or still starting. A
	// retry costs the cache little, and ten minutes without validation can do much harm.
	maxRedial = 30 * time.Second
)

type dialFunc func(ctx context.Context, network, address string) (net.Conn, error)

// A cacheClient keeps one feed synchronized with one RTR cache.
type cacheClient struct {
	feed     *feed
	settings config.Cache
	dial     dialFunc

	timers  timers
	backoff time.Duration // the last wait; zero after a valid response
}

func (c *cacheClient) run(ctx context.Context) {
	c.setTimers(defaultTimers)
	for {
		err := c.negotiate(ctx)
		if ctx.Err() != nil {
			return
		}
		ceiling := c.timers.retry
		if !isRTRError(err) || hasErrorCode(err, noDataAvailable) || hasErrorCode(err, cacheRestart) || hasErrorCode(err, cacheShutdown) {
			ceiling = min(ceiling, maxRedial)
		}
		c.backoff = min(max(2*c.backoff, firstRetry), ceiling)
		if errors.Is(err, errSessionChanged) || hasErrorCode(err, cacheShutdown) { // RFC 8210 §5.1; 8210bis §8.6
			c.feed.flush()
		}
		if closedByCache(err) {
			err = errors.New("the cache closed the connection")
		}
		c.feed.fail(err)
		wait := c.backoff
		if c.feed.awaitedNow() {
			wait, c.backoff = awaitedRetry, 0
		}
		if !sleep(ctx, wait) {
			return
		}
	}
}

// negotiate runs a session of the highest version that works, until it fails.
func (c *cacheClient) negotiate(ctx context.Context) error {
	var firstRefusal error
	for version := uint8(latestVersion); ; version-- {
		s, err := c.connect(ctx, version)
		switch {
		case s == nil || s.loaded || ctx.Err() != nil:
			return err
		case errors.Is(err, errBadASPA):
			// Caches of several incompatible drafts all claim version 2. Their VRPs are good.
			c.feed.log.WithError(err).Warn("falling back to RTR version 1, which has no ASPA records")
			continue
		case s.negotiated || !refusesVersion(err, version):
			return err
		}
		firstRefusal = cmp.Or(firstRefusal, err)
		if version == 0 {
			return firstRefusal
		}
	}
}

// connect runs one session until it fails. The session is nil if the cache cannot be reached.
func (c *cacheClient) connect(ctx context.Context, version uint8) (*session, error) {
	dialCtx, cancel := context.WithTimeout(ctx, dialTimeout)
	conn, err := c.dial(dialCtx, "tcp", c.settings.Address)
	cancel()
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	s := newSession(conn, version)
	for err == nil {
		err = c.poll(s)
		if err == nil {
			err = s.idle(c.timers.refresh)
		}
	}
	s.report(err)
	return s, err
}

func (c *cacheClient) poll(s *session) error {
	serial := s.current != nil
	got, err := s.query()
	if serial && hasErrorCode(err, corruptData) { // this is how a cache rejects a session ID that is not its own
		return fmt.Errorf("%w: %w", errSessionChanged, err)
	}
	if err != nil {
		return err
	}
	c.backoff = 0
	c.setTimers(got.timers)
	now := time.Now()
	c.feed.deliver(got.payload, CacheStatus{
		Version: s.version, Session: got.session, Serial: got.serial,
		Updated: now, Expires: now.Add(c.timers.expire),
	})
	return nil
}

// setTimers uses the configured timers, and the cache's where none is configured.
func (c *cacheClient) setTimers(offered timers) {
	c.timers = timers{
		refresh: cmp.Or(c.settings.Refresh, offered.refresh),
		retry:   cmp.Or(c.settings.Retry, offered.retry),
		expire:  cmp.Or(c.settings.Expire, offered.expire),
	}
	if c.timers.refresh >= c.timers.expire { // the data of a working cache must not expire between polls
		c.timers.refresh = c.timers.expire / 2
	}
}

// refusesVersion reports whether err is one of the ways in which an older cache rejects a
// version (RFC 8210 §7).
func refusesVersion(err error, version uint8) bool {
	if c, ok := errors.AsType[*cacheError](err); ok {
		return c.code == unsupportedVersion || c.version < version && c.code != noDataAvailable
	}
	return closedByCache(err)
}

func closedByCache(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET)
}

func hasErrorCode(err error, code errorCode) bool {
	c, ok := errors.AsType[*cacheError](err)
	return ok && c.code == code
}

func isRTRError(err error) bool {
	return errors.As(err, new(*protocolError)) || errors.As(err, new(*cacheError))
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
