package route

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// attr writes one attribute in hexadecimal; head is its flags and type.
func attr(head, value string) string {
	if unhex(head)[0]&0x10 != 0 {
		return fmt.Sprintf("%s %04x %s ", head, len(unhex(value)), value)
	}
	return fmt.Sprintf("%s %02x %s ", head, len(unhex(value)), value)
}

// update frames the three hexadecimal fields of an UPDATE.
func update(withdrawn, attrs, nlri string) []byte {
	body := fmt.Sprintf("%04x %s %04x %s %s", len(unhex(withdrawn)), withdrawn, len(unhex(attrs)), attrs, nlri)
	return unhex(fmt.Sprintf("%s %04x 02 %s", strings.Repeat("ff", 16), 19+len(unhex(body)), body))
}

func mustAttrs(t testing.TB, text string) Attrs {
	t.Helper()
	a, err := ParseAttrs(text)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func routesOf(prefixes ...string) (routes []NLRI) {
	for _, p := range prefixes {
		routes = append(routes, NLRI{Prefix: PrefixFrom(netip.MustParsePrefix(p))})
	}
	return routes
}

func messagesOf(stream []byte) (messages [][]byte) {
	for len(stream) > 0 {
		size := be.Uint16(stream[16:])
		messages, stream = append(messages, stream[:size]), stream[size:]
	}
	return messages
}

func scannerFor(fm Format) *Scanner {
	s := &Scanner{Families: AllFamilies, Internal: true, ExtendedNextHop: true, TwoOctetAS: fm.TwoOctetAS}
	if fm.AddPath {
		s.AddPath = AllFamilies
	}
	return s
}

// scanBack scans a stream that must be free of faults.
func scanBack(t testing.TB, s *Scanner, stream []byte) []Update {
	t.Helper()
	var batch Batch
	for _, message := range messagesOf(stream) {
		if err := s.Scan(message, &batch); err != nil || len(batch.Faults) > 0 {
			t.Fatalf("scanning %x: error %v, faults %v", message, err, batch.Faults)
		}
	}
	return batch.Updates
}

// checkCanonical holds a to the promise in the documentation of Attrs.
func checkCanonical(t testing.TB, a Attrs) {
	t.Helper()
	rebuilt, previous := slices.Clone(a[:1+a[0]]), -1
	for attr := range a.All() {
		if int(attr.Type) <= previous || slices.Contains([]AttrType{3, 14, 15, 17, 18}, attr.Type) {
			t.Fatalf("%x: %s is out of place", []byte(a), attr.Type)
		}
		previous = int(attr.Type)
		rebuilt = appendAttr(rebuilt, attr.Flags, attr.Type, attr.Value)
	}
	if !bytes.Equal(rebuilt, a) || (a[0] != 4 && a[0] != 16 && a[0] != 32) {
		t.Fatalf("%x is not canonical", []byte(a))
	}
}

func randomRoutes(r *rand.Rand, f Family, count int, addPath bool) []NLRI {
	routes := make([]NLRI, count)
	for i := range routes {
		raw := be.AppendUint64(be.AppendUint64(nil, r.Uint64()), r.Uint64())
		addr, _ := netip.AddrFromSlice(raw[:f.MaxBits()/8])
		if addr.Is4In6() {
			addr = netip.IPv6Loopback()
		}
		routes[i].Prefix = PrefixFrom(netip.PrefixFrom(addr, r.IntN(f.MaxBits()+1)))
		if addPath {
			routes[i].PathID = r.Uint32()
		}
	}
	return routes
}

func randomAttrs(t testing.TB, r *rand.Rand, f Family) Attrs {
	t.Helper()
	asn := func() string { return fmt.Sprint([]int{1, 64000, 70000, 4200000000}[r.IntN(4)] + r.IntN(100)) }
	some := func(item func() string) string {
		items := make([]string, 1+r.IntN([]int{3, 3, 70, 300}[r.IntN(4)]))
		for i := range items {
			items[i] = item()
		}
		return strings.Join(items, ",")
	}
	hops := []string{"2001:db8::1", "2001:db8::1,fe80::1", "192.0.2.1", "192.0.2.2"}
	if f == IPv6 {
		hops = hops[:2]
	}
	words := []string{"nexthop=" + hops[r.IntN(len(hops))]}
	for _, word := range []string{
		"path=" + []string{"", "(65001,65002),", "[65003],"}[r.IntN(3)] + some(asn) + []string{"", ",{64496,70000}"}[r.IntN(2)],
		"origin=egp", "med=" + asn(), "localpref=" + asn(), "otc=" + asn(), "atomic-aggregate",
		"aggregator=" + asn() + ":192.0.2.9", "originator=192.0.2.7", "cluster=192.0.2.5,192.0.2.6",
		"community=" + some(func() string { return fmt.Sprintf("64500:%d", r.IntN(9999)) }),
		"large=" + some(func() string { return asn() + ":1:" + asn() }),
		"ext=" + some(func() string { return "rt:" + asn() + ":7" }),
		"attr=99:e0:beef", "attr=200:80:",
	} {
		if r.IntN(3) > 0 {
			words = append(words, word)
		}
	}
	return mustAttrs(t, strings.Join(words, " "))
}
