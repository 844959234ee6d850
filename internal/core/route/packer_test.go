package route

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestPackerBytes(t *testing.T) {
	var p Packer
	v4, v6 := routesOf("203.0.113.0/24"), routesOf("2001:db8::/32")
	announce := func(routes []NLRI, attrs string, fm Format) []byte {
		return p.Announce(nil, routes[0].Prefix.Family, mustAttrs(t, attrs), routes, fm)
	}
	for name, c := range map[string]struct{ got, want []byte }{
		"IPv4":           {announce(v4, "path=64510 nexthop=192.0.2.1 med=5", Format{}), with(attr("8004", "00000005"))},
		"IPv6":           {announce(v6, "path=64510 nexthop=2001:db8::1", Format{}), update("", reach6+origin+path, "")},
		"IPv6, zero":     {announce(v6, "path=64510", Format{}), withReach("000201 10" + zero6 + "00" + prefix6)},
		"IPv6, mapped":   {announce(v6, "path=64510 nexthop=192.0.2.1", Format{}), withReach("000201 10" + zero6[:20] + "ffffc0000201 00" + prefix6)},
		"RFC 8950":       {announce(v4, "path=64510 nexthop=2001:db8::1,fe80::1", Format{}), withReach("000101 20" + global6 + local6 + "00" + prefix4)},
		"mappable":       {announce(v4, "path=1 nexthop=192.0.2.1 aggregator=2:192.0.2.9", Format{TwoOctetAS: true}), withOldPath("0201 0001", attr("c007", "0002 c0000209"))},
		"withdraw IPv4":  {p.Withdraw(nil, IPv4, []NLRI{{v4[0].Prefix, 7}}, Format{AddPath: true}), update("00000007"+prefix4, "", "")},
		"withdraw IPv6":  {p.Withdraw(nil, IPv6, v6, Format{}), update("", attr("800f", "000201"+prefix6), "")},
		"withdraw none":  {p.Withdraw(nil, IPv4, nil, Format{}), nil},
		"End-of-RIB 4":   {AppendEndOfRIB(nil, IPv4), update("", "", "")},
		"End-of-RIB 6":   {AppendEndOfRIB(nil, IPv6), update("", "800f 03 000201", "")},
		"fits no UPDATE": {announce(v4, "attr=99:c0:"+strings.Repeat("00", 65500), Format{}), update(prefix4, "", "")},
		"not mappable": {
			announce(v4, "path=(65001),70000 nexthop=192.0.2.1 aggregator=70000:192.0.2.9 otc=1", Format{TwoOctetAS: true}),
			withOldPath("0301 fde9 0201 5ba0", attr("c007", "5ba0 c0000209")+attr("c011", "0201 00011170")+attr("c012", "00011170 c0000209")+attr("c023", "00000001")),
		},
	} {
		if !bytes.Equal(c.got, c.want) {
			t.Errorf("%s:\ngot  %x\nwant %x", name, c.got, c.want)
		}
	}
}

func TestPackedRoutesScanBack(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var p Packer
	for range 400 {
		f, fm := Family(r.IntN(NumFamilies)), Format{AddPath: r.IntN(2) == 0, TwoOctetAS: r.IntN(2) == 0}
		a, routes := randomAttrs(t, r, f), randomRoutes(r, f, 1+r.IntN([]int{3, 60, 1500}[r.IntN(3)]), fm.AddPath)
		for kind, stream := range [][]byte{Announce: p.Announce(nil, f, a, routes, fm), Withdraw: p.Withdraw(nil, f, routes, fm)} {
			var got []NLRI
			messages := messagesOf(stream)
			for i, u := range scanBack(t, scannerFor(fm), stream) {
				if u.Kind != UpdateKind(kind) || u.Family != f || (u.Kind == Announce && !bytes.Equal(u.Attrs, a)) {
					t.Fatalf("%+v: got %s %s\nwant %s", fm, u.Kind, u.Attrs, a)
				}
				got = append(got, u.Routes...)
				size := len(messages[i])
				if size > MaxMessage && (u.Kind == Withdraw || Fits(f, a, u.Routes[0].Prefix, fm, MaxMessage)) {
					t.Fatalf("a message of %d bytes, where %d would do", size, MaxMessage)
				}
				if len(got) < len(routes) && size+nlriSize(&routes[len(got)].Prefix, fm.AddPath) < MaxMessage {
					t.Fatalf("a message of %d bytes had room for more", size)
				}
				checkAgainstGoBGP(t, scannerFor(fm), messages[i], []Update{u}, true)
			}
			if !slices.Equal(got, routes) {
				t.Fatalf("%+v: got %d routes that differ from the %d packed", fm, len(got), len(routes))
			}
		}
		size := len(p.Announce(nil, f, a, routes[:1], fm))
		if !Fits(f, a, routes[0].Prefix, fm, size) || Fits(f, a, routes[0].Prefix, fm, size-1) {
			t.Fatalf("%+v: Fits does not turn at %d bytes for %s", fm, size, a)
		}
	}
}
