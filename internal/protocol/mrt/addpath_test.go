package mrt

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

func plainUpdate(nlri string) string { return record(16, 4, session4, update(path4+nextHop4, nlri)) }

func TestAddPathUnderThePlainSubtype(t *testing.T) {
	const (
		ambiguous = "18 0a0000 18 0b0000" // also 11.0.0.0/24 with the identifier 0x180a0000
		proof     = "00000002" + prefix4
	)
	reach6 := func(nlri string) string {
		return record(16, 4, session4, update(path4+"900e"+sized("000201 10"+address6+"00"+nlri), ""))
	}
	routes := regexp.MustCompile(`[+-]\S+#\d+`)
	for _, test := range []struct{ name, dump, want string }{
		{"plain fails", plainUpdate(proof), "+203.0.113.0/24#2"},
		{"plain gives default routes and a /2", plainUpdate("00000002 18 100001"), "+16.0.1.0/24#2"},
		{"identifier 0", plainUpdate("00000000" + prefix4), "+203.0.113.0/24#0"},
		{"a large identifier", plainUpdate("00010203 10 0801"), "+8.1.0.0/16#66051"},
		{"the default route", plainUpdate("00000001 00"), "+0.0.0.0/0#1"},
		{"a withdrawal", record(16, 4, session4, bgp(2, sized("00000002 18 100001")+"0000")), "-16.0.1.0/24#2"},
		{"IPv6", reach6("00000001" + prefix6), "+2001:db8::/32#1"},
		{"the session decides", plainUpdate(proof) + plainUpdate(ambiguous), "+203.0.113.0/24#2 +11.0.0.0/24#403308544"},
		{"but not for another family", reach6("00000001"+prefix6) + plainUpdate(ambiguous), "+2001:db8::/32#1 +10.0.0.0/24#0 +11.0.0.0/24#0"},
		{
			"nor for the next session", plainUpdate(proof) + record(16, 5, session4, "0006 0001") + plainUpdate(ambiguous),
			"+203.0.113.0/24#2 +10.0.0.0/24#0 +11.0.0.0/24#0",
		},
		{
			"nor after a plain UPDATE", plainUpdate(proof) + plainUpdate(prefix4) + plainUpdate(ambiguous),
			"+203.0.113.0/24#2 +203.0.113.0/24#0 +10.0.0.0/24#0 +11.0.0.0/24#0",
		},
		{"a real default route", plainUpdate("00 18 0a0008"), "+0.0.0.0/0#0 +10.0.8.0/24#0"},
		{"one that also reads with an identifier", plainUpdate("00 10 0a01 10 0b01"), "+0.0.0.0/0#0 +10.1.0.0/16#0 +11.1.0.0/16#0"},
		{"real halves", plainUpdate("0100 0180 00"), "+0.0.0.0/1#0 +128.0.0.0/1#0 +0.0.0.0/0#0"},
		{"malformed either way", plainUpdate("21 cb007100 00"), ""},
	} {
		lines, err := readAll(unhex(test.dump))
		if got := strings.Join(routes.FindAllString(strings.Join(lines, " "), -1), " "); err != nil || got != test.want {
			t.Errorf("%s: got %q, %v; want %q", test.name, got, err, test.want)
		}
	}
}

// The identifiers count up, as BIRD's do.
func TestRandomUpdatesAreReadAsTheyWereWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	attrs, err := route.ParseAttrs("path=64510 nexthop=192.0.2.10")
	if err != nil {
		t.Fatal(err)
	}
	for i := range 4000 {
		addPath := i%2 == 0
		routes := make([]route.NLRI, 1+random.IntN(4))
		for j := range routes {
			address := netip.AddrFrom4([4]byte(be.AppendUint32(nil, random.Uint32())))
			routes[j].Prefix = route.PrefixFrom(netip.PrefixFrom(address, 8+random.IntN(25)))
			if addPath {
				routes[j].PathID = random.Uint32N(5000)
			}
		}
		message := new(route.Packer).Announce(nil, route.IPv4, attrs, routes, route.Format{AddPath: addPath})
		dump := unhex(record(16, 4, session4, strings.Repeat("00", len(message))))
		copy(dump[len(dump)-len(message):], message)
		reader, err := NewReader(bytes.NewReader(dump))
		if err != nil {
			t.Fatal(err)
		}
		e, err := reader.Next()
		if err != nil || e.Mislabelled != addPath || len(e.Updates) != 1 || !slices.Equal(e.Updates[0].Routes, routes) {
			t.Fatalf("wrote %v, read %+v, %v", routes, e, err)
		}
	}
}
