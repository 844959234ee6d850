package bmpexport_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"testing"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/protocol/collector"
)

type roa struct {
	prefix string // IPv4
	asn    uint32
}

// A cache speaks RFC 8210, and has the client fetch everything again for each change.
type cache struct {
	listener net.Listener

	mu       sync.Mutex
	conn     net.Conn
	roas     []roa
	serial   uint32
	nonsense bool
}

func newCache(t *testing.T, roas ...roa) *cache {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	c := &cache{listener: listener, roas: roas, serial: 1}
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			c.serve(conn)
		}
	})
	t.Cleanup(func() { c.vanish(); serving.Wait() })
	return c
}

func (c *cache) settings(timers string) string {
	return fmt.Sprintf("rpki: {caches: [{address: %q, %s}]}", c.listener.Addr(), timers)
}

func pdu(kind byte, words ...uint32) []byte {
	message, _ := binary.Append([]byte{1, kind, 0, 0, 0, 0, 0, byte(8 + 4*len(words))}, binary.BigEndian, words)
	return message
}

func (c *cache) serve(conn net.Conn) {
	defer conn.Close()
	const serialQuery, resetQuery, cacheReset = 1, 2, 8
	for header := make([]byte, 8); ; {
		if _, err := io.ReadFull(conn, header); err != nil || header[1] != serialQuery && header[1] != resetQuery {
			return
		}
		if header[1] == serialQuery {
			_, _ = io.CopyN(io.Discard, conn, 4)
			_, _ = conn.Write(pdu(cacheReset))
		} else {
			_, _ = conn.Write(c.answer(conn))
		}
	}
}

func (c *cache) answer(conn net.Conn) []byte {
	const response, ipv4Prefix, endOfData = 3, 4, 7
	c.mu.Lock()
	defer c.mu.Unlock()
	c.conn = conn
	answer := pdu(response)
	for _, r := range c.roas {
		p := netip.MustParsePrefix(r.prefix)
		answer = append(answer, pdu(ipv4Prefix, 1<<24|uint32(p.Bits())*0x10100, binary.BigEndian.Uint32(p.Addr().AsSlice()), r.asn)...)
	}
	if c.nonsense {
		return append(answer, "HTTP/1.1 400 Bad Request\r\n\r\n"...)
	}
	return append(answer, pdu(endOfData, c.serial, 3600, 1, 7200)...)
}

func (c *cache) publish(nonsense bool, roas ...roa) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.serial++
	c.roas, c.nonsense = roas, nonsense
	_, _ = c.conn.Write(pdu(0, c.serial)) // a client that has gone asks when it is back
}

func (c *cache) vanish() {
	_ = c.listener.Close()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.conn != nil {
		_ = c.conn.Close()
	}
}

// validating has one member announce netA, which is invalid, and netB.
func validating(t *testing.T, timers string) (x *exchangetest.Exchange, c *cache, st *station, to *member) {
	x, c = exchange(t, peers{1: "import: validated", 2: ""}), newCache(t, roa{netA, 64999})
	x.Extra = c.settings(timers) + "\npolicies: {validated: [{match: {rpki: invalid}, action: reject}, {action: accept}]}"
	st = x.Station("stats-interval: off")
	x.Start()
	x.Join(1).Announce("", netA, netB)
	to = x.Join(2)
	awaitOnly(x, to, netB)
	return x, c, st.Record(), to
}

func awaitOnly(x *exchangetest.Exchange, m *member, prefix string) {
	x.Await("only "+prefix, func() bool { r := m.Received(); return len(r.Routes) == 1 && r.Route(prefix) != nil })
	x.Exact()
}

func TestAnRPKIRefreshSendsOnlyWhatChangedAndBouncesNobody(t *testing.T) {
	x, c, st, to := validating(t, "")
	c.publish(false, roa{netA, 64999})
	x.Await("the refresh", func() bool { return x.Caches()[0].Serial == 2 })
	c.publish(false, roa{netA, 64999}, roa{netB, 64501}) // from not-found to valid
	x.Await("the refresh", func() bool { return x.Caches()[0].Serial == 3 })
	x.Exact()
	equal(t, "messages", len(exchangetest.Events[collector.Event](st)), 0)

	c.publish(false, roa{netA, 64501}, roa{netB, 64999})
	awaitOnly(x, to, netA)
	equal(t, "bounces", spans(t, st), "")
	equal(t, "messages: two routes in four views", len(exchangetest.Events[collector.Event](st)), 8)
}

func TestACacheThatSendsNonsenseOrVanishesChangesNoRoute(t *testing.T) {
	x, c, st, to := validating(t, "")
	down := func() bool { return !x.Caches()[0].Up }
	c.publish(true, roa{netB, 64999})
	x.Await("the nonsense", down)
	x.Exact()
	equal(t, "messages after nonsense", len(exchangetest.Events[collector.Event](st)), 0)

	c.publish(false, roa{netB, 64999})
	awaitOnly(x, to, netA)
	st.Record()
	c.vanish()
	x.Await("the loss", down)
	x.Exact()
	equal(t, "messages after it vanished", len(exchangetest.Events[collector.Event](st)), 0)
}

func TestRoutesAreNotFoundOnceALostCacheExpires(t *testing.T) {
	x, c, st, to := validating(t, "refresh: 1s, retry: 1s, expire: 2s")
	c.vanish()
	x.Await("the invalid route to return", func() bool { return len(to.Received().Routes) == 2 })
	x.Exact()
	equal(t, "bounces", spans(t, st), "")
}
