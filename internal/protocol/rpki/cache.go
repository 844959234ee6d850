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
		answered, err := c.connect(ctx, latestVersion)
		if !answered && refusesVersion(err) && ctx.Err() == nil {
			var fallback error
			answered, fallback = c.connect(ctx, 0)
			if answered || !refusesVersion(fallback) {
				err = fallback
			}
		}
		if ctx.Err() != nil {
			return
		}
		ceiling := c.timers.retry
		if !isRTRError(err) || hasErrorCode(err, noDataAvailable) {
			ceiling = min(ceiling, maxRedial)
		}
		c.backoff = min(max(2*c.backoff, firstRetry), ceiling)
		if errors.Is(err, errSessionChanged) { // RFC 8210 §5.1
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

// connect runs one session until it fails, and says whether the cache agreed on a version.
func (c *cacheClient) connect(ctx context.Context, version uint8) (answered bool, err error) {
	dialCtx, cancel := context.WithTimeout(ctx, dialTimeout)
	conn, err := c.dial(dialCtx, "tcp", c.settings.Address)
	cancel()
	if err != nil {
		return false, err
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
	return s.negotiated, err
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
	c.feed.deliver(got.vrps, CacheStatus{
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

// refusesVersion reports whether err is one of the ways in which a cache of version 0
// rejects version 1 (RFC 8210 §7).
func refusesVersion(err error) bool {
	if c, ok := errors.AsType[*cacheError](err); ok {
		return c.code == unsupportedVersion || c.version == 0 && c.code != noDataAvailable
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
