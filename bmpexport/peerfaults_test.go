package bmpexport_test

import (
	"encoding/binary"
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/collector"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

var (
	origin  = attribute(0x40, 1, 0)
	nextHop = attribute(0x40, 3, 192, 0, 2, 1)
	rawNetA = []byte{24, 203, 0, 113}
)

func attribute(flags, code byte, value ...byte) []byte {
	return append([]byte{flags, code, byte(len(value))}, value...)
}

func asPath(asn uint32) []byte {
	return attribute(0x40, 2, binary.BigEndian.AppendUint32([]byte{2, 1}, asn)...)
}

func rawUpdate(routes []byte, attributes ...[]byte) []byte {
	block := slices.Concat(attributes...)
	body := binary.BigEndian.AppendUint16([]byte{0, 0}, uint16(len(block)))
	return sessiontest.Message(sessiontest.TypeUpdate, slices.Concat(body, block, routes)...)
}

type outcome int

const (
	withdrawn outcome = iota
	discarded
	withdrawnIfInternal
)

// malformed is RFC 7606 §3, §4 and §7, with RFC 6793 §6, RFC 8092 §6 and RFC 9234 §5.
var malformed = map[string]struct {
	attribute []byte
	outcome   outcome
}{
	"ORIGIN's length":          {attribute(0x40, 1, 0, 0), withdrawn},
	"ORIGIN's value":           {attribute(0x40, 1, 3), withdrawn},
	"ORIGIN's flags":           {attribute(0xc0, 1, 0), withdrawn},
	"AS_PATH's segment type":   {attribute(0x40, 2, 9, 1, 0, 0, 0, 1), withdrawn},
	"AS_PATH's overrun":        {attribute(0x40, 2, 2, 2, 0, 0, 0, 1), withdrawn},
	"AS_PATH's empty segment":  {attribute(0x40, 2, 2, 0), withdrawn},
	"NEXT_HOP":                 {attribute(0x40, 3), withdrawn},
	"MULTI_EXIT_DISC":          {attribute(0x80, 4, 1), withdrawn},
	"LOCAL_PREF":               {attribute(0x40, 5, 1), withdrawnIfInternal},
	"ATOMIC_AGGREGATE":         {attribute(0x40, 6, 1), discarded},
	"AGGREGATOR":               {attribute(0xc0, 7, 1, 2, 3), discarded},
	"COMMUNITIES":              {attribute(0xc0, 8, 1, 2, 3), withdrawn},
	"empty COMMUNITIES":        {attribute(0xc0, 8), withdrawn},
	"ORIGINATOR_ID":            {attribute(0x80, 9, 1), withdrawnIfInternal},
	"CLUSTER_LIST":             {attribute(0x80, 10, 1), withdrawnIfInternal},
	"EXTENDED_COMMUNITIES":     {attribute(0xc0, 16, 1, 2, 3, 4), withdrawn},
	"AS4_PATH":                 {attribute(0xc0, 17, 1), discarded},
	"AS4_AGGREGATOR":           {attribute(0xc0, 18, 1), discarded},
	"IPv6 extended community":  {attribute(0xc0, 25, 1, 2, 3, 4), withdrawn},
	"LARGE_COMMUNITY":          {attribute(0xc0, 32, 1, 2, 3, 4), withdrawn},
	"OTC":                      {attribute(0xc0, 35, 1), withdrawn},
	"ATTR_SET":                 {attribute(0xc0, 128, 1), withdrawn},
	"an attribute that is cut": {[]byte{0xc0, 200, 9, 1}, withdrawn},
}

func TestEachMalformedAttributeCostsAtMostItsRoutes(t *testing.T) {
	t.Parallel()
	for kind, keys := range map[string]string{"external": "", "internal": internal} {
		t.Run(kind, func(t *testing.T) {
			x := exchange(t, peers{1: keys, 2: ""})
			st := x.Station(promptReports)
			x.Start()
			m, other := x.Join(1), x.Join(2)
			const words = "path=64501 localpref=100"
			withdrawals := 0
			for name, c := range malformed {
				m.Announce(words+" med=1", netA)
				x.Exact()
				attributes := slices.DeleteFunc([][]byte{origin, asPath(64501), nextHop, attribute(0x40, 5, 0, 0, 0, 100)},
					func(a []byte) bool { return a[1] == c.attribute[1] })
				m.Send(rawUpdate(rawNetA, append(attributes, c.attribute)...))
				want := via1
				if c.outcome == withdrawn || c.outcome == withdrawnIfInternal && keys != "" {
					delete(m.Announced, nlri(netA))
					want = ""
					withdrawals++
				} else if name == "LOCAL_PREF" {
					m.Announced[nlri(netA)] = m.Attrs(route.IPv4, "")
				} else {
					m.Announced[nlri(netA)] = m.Attrs(route.IPv4, words)
				}
				x.Exact()
				hasAttrs(t, name, other.Received().Route(netA), want)
			}
			awaitStatistics(t, x, st, m.Address, fmt.Sprintf("11=%d 12=%d", withdrawals, withdrawals))
			equal(t, "faults are logged", x.Logged("treat-as-withdraw", m.Address.String()) > 0, true)
		})
	}
}

func TestAnUpdateThatHidesItsRoutesEndsOnlyItsOwnSession(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	st := x.Station("")
	x.Start()
	other := x.Join(2)
	unreach := attribute(0x80, 15, 0, 2, 1, 0)
	for name, message := range map[string][]byte{
		"a prefix of 33 bits":     rawUpdate([]byte{33, 1, 2, 3, 4, 5}, origin, asPath(64501), nextHop),
		"a short MP_REACH_NLRI":   rawUpdate(nil, attribute(0x80, 14, 0, 2, 1), origin, asPath(64501)),
		"MP_UNREACH_NLRI twice":   rawUpdate(nil, unreach, unreach),
		"lengths past the UPDATE": sessiontest.Message(sessiontest.TypeUpdate, 0, 0, 1, 0),
	} {
		m := x.Join(1)
		m.Announce("", netA)
		x.Exact()
		m.Send(message)
		notification := m.Leave()
		equal(t, name, notification[0], 3)
		x.Exact()
		history := st.Peer(m.Address).History
		down, _ := history[len(history)-1].(*collector.PeerDown)
		equal(t, "Peer Down", down.Notification[sessiontest.HeaderSize:], notification)
		equal(t, "routes left", len(other.Received().Routes), 0)
	}
}

func TestAPeerThatSendsOneByteAtATimeHoldsUpNobody(t *testing.T) {
	x := exchange(t, peers{1: "", 2: ""})
	x.Station("")
	x.Start()
	slow, other := x.JoinWith(1, options{HoldTime: -1}), x.Join(2)
	for i, b := range rawUpdate(rawNetA, origin, asPath(slow.ASN), nextHop) {
		other.Announce(fmt.Sprint("med=", i), netB)
		x.Exact()
		slow.Send([]byte{b})
	}
	slow.Announced[nlri(netA)] = slow.Attrs(route.IPv4, "")
	x.Exact()
	hasAttrs(t, "its route", other.Received().Route(netA), via1)
}

// outrun changes a few routes by more than the journal holds, and ends with half withdrawn.
func outrun(m *member, megabytes int) {
	routes := exchangetest.Block(route.IPv4, 0, 1000)
	for version := range megabytes * 10 / 35 {
		flood(m, routes, 3500, version)
	}
	m.WithdrawRoutes(routes[:500]...)
}

func TestAPeerThatStopsReadingHoldsUpNobodyAndCatchesUp(t *testing.T) {
	x := exchange(t, peers{1: "", 2: "", 3: ""})
	st := x.Station("peers: [64502], views: [adj-out-pre, adj-out-post]")
	x.Start()
	from, stopped := x.Join(1), x.JoinWith(2, options{ReadBuffer: 200 << 10, HoldTime: -1})
	from.Announce("", netB)
	x.Exact()
	stopped.Pause()
	outrun(from, sized(100, 14))
	from.Announce("", netA)
	from.Withdraw(netB)
	x.Join(3).Wait("the table", func(r *sessiontest.Received) bool { return len(r.Routes) == 501 && r.Route(netB) == nil })
	x.Await("the offer", func() bool { return st.Lookup(stopped.Address, route.AdjOutPre, nlri(netA)) != nil })
	hasAttrs(t, "adj-out-post, ahead of the wire", st.Lookup(stopped.Address, route.AdjOutPost, nlri(netA)), "")

	stopped.Resume()
	x.Exact()
	if got, all := len(stopped.Received().Updates), int(x.Peer(1).Received.Update); got > all*9/10 && !testing.Short() {
		t.Errorf("it was sent %d UPDATEs of %d, so it never fell off the journal", got, all)
	}
}

func TestMemoryDoesNotGrowWithFlaps(t *testing.T) {
	x := exchangetest.New(t, peers{1: "", 2: "export: reject-all"})
	st := x.Station("")
	x.Start()
	x.Join(2).Announce("", netA)
	flap := func(times int) (heap, goroutines int) {
		for i := range times {
			m := x.Join(1)
			m.AnnounceRoutes(m.Attrs(route.IPv4, fmt.Sprint("med=", i)), exchangetest.Block(route.IPv4, 0, 1000)...)
			if i%2 == 0 {
				m.Wait("a route", func(r *sessiontest.Received) bool { return len(r.Routes) > 0 })
			}
			m.Crash()
		}
		x.Exact()
		st.Restart() // which makes it forget the history
		x.Exact()
		return liveHeap(), runtime.NumGoroutine()
	}
	heap, goroutines := flap(20)
	if after, _ := flap(sized(300, 20)); after > heap+1<<20 {
		t.Errorf("the flaps cost %d bytes", after-heap)
	}
	x.Await("the sessions' goroutines to end", func() bool { return runtime.NumGoroutine() <= goroutines })
}
