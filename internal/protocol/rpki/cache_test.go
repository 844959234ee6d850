package rpki

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

const (
	testSession = 7
	testRefresh = 100 * time.Second
	testRetry   = 50 * time.Second
	testExpire  = 700 * time.Second
)

func words(values ...uint32) []byte {
	b, _ := binary.Append(nil, binary.BigEndian, values)
	return b
}

func announce(entry string) pdu { return record{vrps(entry)[0], true}.encode(2) }
func withdraw(entry string) pdu { return record{vrps(entry)[0], false}.encode(2) }
func notify(serial uint32) pdu  { return newPDU(2, serialNotify, testSession, words(serial)) }
func response() pdu             { return newPDU(2, cacheResponse, testSession, nil) }
func end(serial uint32) pdu     { return newPDU(2, endOfData, testSession, words(serial, 100, 50, 700)) }

func answer(serial uint32, payload ...pdu) pdu {
	return slices.Concat(response(), slices.Concat(payload...), end(serial))
}

func refusal(version uint8, code errorCode) pdu {
	return (&protocolError{code: code, text: "no\x1b"}).encode(version)
}

// A fakeCache is the cache's end of one connection.
type fakeCache struct {
	*rig
	conn net.Conn
}

func (r *rig) accept(address string) fakeCache { return fakeCache{r, <-r.dials[address]} }

// load accepts a connection, and answers its Reset Query with serial 1.
func (r *rig) load(address string, entries ...string) fakeCache {
	r.Helper()
	c := r.accept(address)
	c.await(newPDU(2, resetQuery, 0, nil))
	var payload []pdu
	for _, entry := range entries {
		payload = append(payload, announce(entry))
	}
	c.send(answer(1, payload...))
	return c
}

func (c fakeCache) send(pdus ...pdu) {
	c.Helper()
	if _, err := c.conn.Write(slices.Concat(pdus...)); err != nil {
		c.Fatal(err)
	}
}

func (c fakeCache) await(want pdu) {
	c.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(c.conn, got); err != nil || !bytes.Equal(got, want) {
		c.Fatalf("got %x, %v; want %x", got, err, want)
	}
}

func (c fakeCache) awaitSerialQuery(serial uint32) {
	c.Helper()
	c.await(newPDU(2, serialQuery, testSession, words(serial)))
}

func (c fakeCache) update(serial uint32, payload ...pdu) {
	c.Helper()
	c.send(notify(serial))
	c.awaitSerialQuery(serial - 1)
	c.send(answer(serial, payload...))
}

// awaitReport requires an Error Report, and then the end of the connection.
func (c fakeCache) awaitReport(code errorCode) {
	c.Helper()
	rest, _ := io.ReadAll(c.conn)
	if _, err := readPDU(bytes.NewReader(rest), make([]byte, maxPDUSize)); !hasErrorCode(err, code) {
		c.Fatalf("got %v, want a report of %v", err, code)
	}
}

func TestSerialUpdatesAndCacheReset(t *testing.T) {
	withRig(t, func(r *rig) {
		r.useCaches("one")
		c := r.load("one", roaA, roaC)
		r.expect(roaA, roaC)
		c.update(2, withdraw(roaA), newPDU(2, routerKey, 0, make([]byte, 100)), announce(roaB))
		r.expect(roaB, roaC)
		c.update(3, withdraw(roaB), announce(roaB))
		r.expectNoChange()

		c.send(notify(3)) // the serial that we have
		since := time.Now()
		c.awaitSerialQuery(3)
		if waited := time.Since(since); waited != testRefresh {
			r.Errorf("polled after %v", waited)
		}
		c.send(newPDU(2, cacheReset, 0, nil))
		c.await(newPDU(2, resetQuery, 0, nil))
		r.expectNoChange()
		c.send(answer(9, announce(roaA), announce(roaC), notify(10)))
		r.expect(roaA, roaC)
		want := CacheStatus{
			Address: "one", Up: true, Reported: true, VRPs: 2, IPv6VRPs: 1, Version: 2, Session: testSession, Serial: 9,
			Updated: time.Now(), Expires: time.Now().Add(testExpire),
		}
		if got := r.source.Status()[0]; got != want {
			r.Errorf("status %+v, want %+v", got, want)
		}
		since = time.Now()
		c.awaitSerialQuery(9)
		if waited := time.Since(since); waited != minQueryGap {
			r.Errorf("a notification within an answer was followed after %v", waited)
		}
	})
}

func TestInvalidPDUsLeaveTheTableAlone(t *testing.T) {
	edit := func(p pdu, at int, value byte) pdu { p[at] = value; return p }
	for name, c := range map[string]struct {
		payload pdu
		code    errorCode
	}{
		"duplicate of held":   {announce(roaA), duplicateAnnouncement},
		"duplicate in answer": {announce(roaB), duplicateAnnouncement},
		"unknown withdrawal":  {withdraw(roaC), unknownWithdrawal},
		"withdrawn twice":     {slices.Concat(withdraw(roaA), withdraw(roaA)), unknownWithdrawal},
		"long prefix":         {edit(announce(roaA), 9, 33), corruptData},
		"short maximum":       {edit(announce(roaA), 10, 8), corruptData},
		"host bits":           {edit(announce(roaA), 15, 1), corruptData},
		"huge length":         {edit(announce(roaA), 4, 0xff), corruptData},
		"second response":     {response(), corruptData},
		"unknown type":        {newPDU(2, 99, 0, nil), unsupportedType},
		"other version":       {edit(announce(roaC), 0, 0), unexpectedVersion},
		"not RTR":             {pdu("HTTP/1.1 400 Bad Request"), unsupportedVersion},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(r *rig) {
				r.useCaches("one")
				cache := r.load("one", roaA)
				r.expect(roaA)
				cache.update(2, announce(roaB), c.payload)
				cache.awaitReport(c.code)
				r.expectDown(c.code.String(), 1)
				r.expectNoChange()
				r.load("one", roaC)
				r.expect(roaC)
			})
		})
	}
}

func TestChangedSessionFlushes(t *testing.T) {
	for name, reply := range map[string]pdu{
		"we notice":         newPDU(2, cacheResponse, testSession+1, nil),
		"in a notification": newPDU(2, serialNotify, testSession+1, words(1)),
		"the cache notices": refusal(2, corruptData),
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(r *rig) {
				r.useCaches("one")
				c := r.load("one", roaA)
				r.expect(roaA)
				c.awaitSerialQuery(1)
				c.send(reply)
				if reply.kind() != errorReport {
					c.awaitReport(corruptData)
				}
				r.expect()
			})
		})
	}
}

func TestDataOutlivesTheCacheUntilItExpires(t *testing.T) {
	for name, fail := range map[string]func(fakeCache){
		"closes":      func(c fakeCache) { _ = c.conn.Close() },
		"stalls":      func(fakeCache) {},
		"has no data": func(c fakeCache) { c.awaitSerialQuery(1); c.send(refusal(2, noDataAvailable)) },
		"stops midway": func(c fakeCache) {
			c.awaitSerialQuery(1)
			c.send(response(), withdraw(roaA), announce(roaB)[:11])
		},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(r *rig) {
				r.useCaches("one")
				c := r.load("one", roaA)
				r.expect(roaA)
				expiry := time.Now().Add(testExpire)
				fail(c)
				time.Sleep(time.Until(expiry) - time.Nanosecond)
				r.expectNoChange()
				r.expectDown("refused", 1)
				time.Sleep(time.Nanosecond)
				r.expect()
				r.load("one", roaB)
				r.expect(roaB)
			})
		})
	}
}

func TestFallbackToOlderVersions(t *testing.T) {
	for version := range uint8(latestVersion) {
		for name, refuse := range map[string]func(fakeCache){
			"answers in it":     nil,
			"reports":           func(c fakeCache) { c.send(refusal(version, unsupportedVersion)) },
			"reports otherwise": func(c fakeCache) { c.send(refusal(version, invalidRequest)) },
			"hangs up":          func(c fakeCache) { _ = c.conn.Close() },
		} {
			t.Run(fmt.Sprint(version, " ", name), func(t *testing.T) {
				withRig(t, func(r *rig) {
					r.useCaches("one")
					c := r.accept("one")
					c.await(newPDU(2, resetQuery, 0, nil))
					for asked := uint8(2); refuse != nil && asked > version; asked-- {
						refuse(c)
						c = r.accept("one")
						c.await(newPDU(asked-1, resetQuery, 0, nil))
					}
					c.send(newPDU(3, serialNotify, 1, words(1)), newPDU(version, cacheResponse, 3, nil),
						record{vrps(roaA)[0], true}.encode(version), newPDU(version, endOfData, 3, words(5, 100, 50, 700)[:4+12*version]))
					r.expect(roaA)
					c.await(newPDU(version, serialQuery, 3, words(5)))
				})
			})
		}
	}
}

func TestRetriesBackOffToTheRetryInterval(t *testing.T) {
	withRig(t, func(r *rig) {
		r.useCaches("one")
		c := r.load("one", roaA)
		c.awaitSerialQuery(1)
		for _, want := range []float64{1, 2, 4, 8, 16, 32, testRetry.Seconds(), testRetry.Seconds()} {
			c.send(refusal(2, internalError))
			r.expectDown(`internal error: "no\x1b"`, 1)
			since := time.Now()
			c = r.accept("one")
			if waited := time.Since(since); waited.Seconds() != want {
				r.Fatalf("retried after %v, want %v s", waited, want)
			}
			c.await(newPDU(2, resetQuery, 0, nil))
		}
	})
}

func TestTimers(t *testing.T) {
	const s = time.Second
	for _, c := range []struct {
		offered  []byte
		settings config.Cache
		want     timers
	}{
		{words(0, 0, 0), config.Cache{}, timers{s, s, 600 * s}},
		{words(1<<31, 1<<31, 1<<31), config.Cache{}, timers{86400 * s, 7200 * s, 172800 * s}},
		{words(3600, 600, 600), config.Cache{}, timers{300 * s, 600 * s, 600 * s}},
		{words(3600, 600, 7200), config.Cache{Refresh: 5 * s, Retry: 2 * s, Expire: 9 * s}, timers{5 * s, 2 * s, 9 * s}},
	} {
		client := cacheClient{settings: c.settings}
		client.setTimers(newPDU(2, endOfData, 0, append(words(1), c.offered...)).timers())
		if client.timers != c.want {
			t.Errorf("%x and %+v give %v, want %v", c.offered, c.settings, client.timers, c.want)
		}
	}
}

// scriptedConn plays bytes back, and takes whatever is written.
type scriptedConn struct {
	net.Conn
	script io.Reader
}

func (c scriptedConn) Read(p []byte) (int, error) { return c.script.Read(p) }
func (scriptedConn) Write(p []byte) (int, error)  { return len(p), nil }
func (scriptedConn) SetDeadline(time.Time) error  { return nil }

func FuzzSession(f *testing.F) {
	f.Add([]byte(slices.Concat(answer(1, announce(roaA), announce(roaC)), notify(2), answer(2, withdraw(roaA), announce(roaB)))))
	f.Add([]byte(slices.Concat(answer(1, announce(roaA)), newPDU(2, cacheReset, 0, nil), answer(2), refusal(2, corruptData))))
	f.Add([]byte(slices.Concat(answer(1, announceASPA(1, 2, 3, 4, 5), announceASPA(6, 0)), answer(2, announceASPA(1, 7), withdrawASPA(6)))))
	f.Fuzz(func(t *testing.T, script []byte) {
		s := newSession(scriptedConn{script: bytes.NewReader(script)}, latestVersion)
		var published, copied []vrp
		for {
			got, err := s.query()
			if !slices.Equal(published, copied) {
				t.Fatal("a published set was written to")
			}
			if err != nil {
				s.report(err)
				return
			}
			published, copied = got.vrps, toSet(slices.Clone(got.vrps))
			checkPairs(t, got.aspas)
			table := newTable(published)
			for _, v := range published {
				p := v.prefix()
				if table.Validate(prefix(p.String()), v.asn) != naiveValidate(published, p, v.asn) {
					t.Fatalf("%v is misjudged in %v", v, published)
				}
			}
		}
	})
}

// BenchmarkTransfer takes 700,000 VRPs in no order from RTR to a table.
func BenchmarkTransfer(b *testing.B) {
	var payload []pdu
	for _, v := range globalSet() {
		payload = append(payload, record{v, true}.encode(2))
	}
	script := answer(1, payload...)
	for b.Loop() {
		got, err := newSession(scriptedConn{script: bytes.NewReader(script)}, latestVersion).query()
		if err != nil || newTable(got.vrps).Len() != len(payload) {
			b.Fatal(err)
		}
	}
}
