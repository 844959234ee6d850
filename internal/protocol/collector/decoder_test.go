package collector

import (
	"bytes"
	"errors"
	"io"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

var everyMessage = []string{
	initiation,
	bmp(200, "ffff"), // unknown types are passed over
	memberUp(ourOpen(bothFamilies), theirOpen("0104 00020001"), text(4, "b=2"), text(4, "a=1"), text(0, "note")),
	bmp(1, memberHeader(0), "00000004", item(0, "00000003"), item(7, "0000000100000000"), item(999, "00"), item(19, "000201 0000000000000005")),
	bmp(6, memberHeader(0x10), item(0, bgp(4))),
	bmp(6, memberHeader(0), item(1, "0000"), item(0, "00")),
	bmp(6, memberHeader(0), item(1, "0001")),
	bmp(2, memberHeader(0), "03", bgp(3, "0602")),
	bmp(5, text(0, "bye"), item(1, "0004")),
}

func TestEvents(t *testing.T) {
	header := Header{Address: member, ASN: 64510, RouterID: netip.MustParseAddr("10.0.0.10"), Time: time.Unix(1700000000, 999999000)}
	sent := header
	sent.Flags = 0x10
	decoder := NewDecoder(iotest.OneByteReader(bytes.NewReader(unhex(everyMessage...))))
	for _, want := range []Event{
		&Initiation{Name: "rs1", Description: "a router"},
		&PeerUp{
			Header: header, Local: netip.MustParseAddrPort("192.0.2.1:179"), RemotePort: 0xc001,
			SentOpen: unhex(ourOpen(bothFamilies)), ReceivedOpen: unhex(theirOpen("0104 00020001")),
			Labels: []string{"b=2", "a=1"}, Strings: []string{"note"}, Families: route.Families(0).With(route.IPv6),
		},
		&Statistics{header, []Stat{{Type: 0, Value: 3}, {Type: 7, Value: 1 << 32}, {Type: 19, AFI: 2, SAFI: 1, Value: 5}}},
		&Mirroring{Header: sent, Sent: true, Message: unhex(bgp(4))},
		&Mirroring{Header: header, Errored: true, Message: []byte{0}},
		&Mirroring{Header: header, Lost: true},
		&PeerDown{Header: header, Reason: ReceivedNotification, Notification: unhex(bgp(3, "0602"))},
		&Termination{Reason: 4, Strings: []string{"bye"}},
	} {
		if got, err := decoder.Next(); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v\nwant %+v", got, err, want)
		}
	}
	if _, err := decoder.Next(); !errors.Is(err, io.EOF) {
		t.Fatalf("at the end: %v", err)
	}
}

func TestViolations(t *testing.T) {
	const gauge = "0000000000000001"
	up, down := initiation+plainUp, bmp(2, memberHeader(0), "04")
	locUp := initiation + locRIBUp(bothFamilies)
	edited := func(old, replacement string) string {
		return initiation + strings.Replace(plainUp, old, replacement, 1)
	}
	for _, test := range []struct{ stream, rule string }{
		{plainUp, "before Initiation"},
		{bmp(4, text(2, "rs1")), "sysDescr or sysName"},
		{initiation + bmp(5, text(0, "bye")), "reason is missing"},
		{initiation + bmp(5, item(1, "0000")) + plainUp, "follows Termination"},
		{initiation + bmp(0, memberHeader(0), announce4), "Route Monitoring for 192.0.2.10: is outside a Peer Up"},
		{initiation + bmp(0, locRIBHeader(0), announce4), "for loc-rib: is outside"},
		{up + down + down, "is outside"},
		{up + down + bmp(1, memberHeader(0), "00000001", item(7, gauge)), "is outside"},
		{up + plainUp, "already up"},
		{edited(memberHeader(0), memberHeader(0x10)), "O flag"},
		{edited(memberHeader(0), memberHeader(0x40)), "L flag"},
		{edited(memberHeader(0), memberHeader(0x01)), "reserved flags"},
		{edited(memberAddress, "00000000000000000000ffffc000020a"), "mapped"},
		{edited(memberAddress, "20010db8000000000000000000000001"), "needs the V flag"},
		{edited(memberAddress, noAddress), "no address"},
		{edited("000f423f", "000f4240"), "1000000 microseconds"},
		{edited("0000fbfe 0a", "0000fbff 0a"), "received OPEN has AS64510"},
		{initiation + memberUp(bgp(1), theirOpen("")), "sent OPEN: not a BGP-4 OPEN"},
		{initiation + memberUp(ourOpen(""), theirOpen(""), item(4, "ff")), "not UTF-8"},
		{initiation + memberUp(ourOpen(""), theirOpen(""), "0004 0009 00"), "overruns"},
		{initiation + bmp(3, locRIBHeader(0), noAddress, "00000000", ourOpen(""), ourOpen(bothFamilies)), "OPENs differ"},
		{up + bmp(2, memberHeader(0x10), "04"), "O flag"},
		{up + bmp(2, memberHeader(0), "01"), "NOTIFICATION is missing"},
		{up + bmp(2, memberHeader(0), "02"), "not two bytes"},
		{up + bmp(2, memberHeader(0), "04 00"), "takes no data"},
		{up + bmp(2, memberHeader(0), "07"), "unknown"},
		{locUp + bmp(2, locRIBHeader(0), "05"), "want 6"},
		{locUp + bmp(2, locRIBHeader(0), "06"), `Peer Up had "global"`},
		{locUp + bmp(0, locRIBHeader(0x40), announce4), "reserved flags"},
		{locUp + bmp(0, locRIBHeader(0x80), announce4), "F flag"},
		{locUp + bmp(0, locRIBHeader(0), updateOf("", attributes, "000000ff"+prefix4)), "loc-rib: "},
		{up + bmp(0, strings.Replace(memberHeader(0), "fbfe", "fbff", 1), announce4), "but Peer Up had AS64510"},
		{up + bmp(0, memberHeader(0x20), announce4), "AS_PATH"},
		{up + bmp(0, memberHeader(0), announce4, announce4), "follow the BGP message"},
		{up + bmp(0, memberHeader(0), bgp(4)), "type 4, want 2"},
		{initiation + memberUp(ourOpen(""), theirOpen("")) + bmp(0, memberHeader(0), announce6(prefix6)), "adj-in-pre: "},
		{up + bmp(1, memberHeader(0x10), "00000001", item(7, gauge)), "O flag"},
		{up + bmp(1, memberHeader(0), "00000000"), "no statistic"},
		{up + bmp(1, memberHeader(0), "00000002", item(7, gauge)), "counts 2"},
		{up + bmp(1, memberHeader(0), "00000002", item(7, gauge), item(7, gauge)), "twice"},
		{up + bmp(1, memberHeader(0), "00000001", item(38, gauge)), "want 11"},
		{initiation + memberUp(ourOpen(""), theirOpen("")) + bmp(1, memberHeader(0), "00000001", item(9, "000201"+gauge)), "not negotiated"},
		{up + bmp(6, memberHeader(0), item(0, bgp(4)), item(1, "0001")), "not last"},
		{up + bmp(6, memberHeader(0), item(1, "0000")), "not included"},
		{"04 00000006 04", "version 4"},
		{"03 ffffffff 00", "length 4294967295"},
		{"03 00000000 00", "length 0"},
	} {
		replay, _ := replayOf(test.stream)
		if err := replay.Err(); err == nil || !strings.Contains(err.Error(), test.rule) || strings.Contains(err.Error(), "\n") {
			t.Errorf("want one violation with %q, got: %v", test.rule, err)
		}
	}
}

func TestCutOffStream(t *testing.T) {
	stream := unhex(initiation)
	for length := 1; length < len(stream); length++ {
		if _, err := NewDecoder(bytes.NewReader(stream[:length])).Next(); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%d bytes: %v", length, err)
		}
	}
}

func FuzzReplay(f *testing.F) {
	f.Add(unhex(everyMessage...))
	f.Add(unhex(addPathStream...))
	f.Add(unhex(initiation, locRIBUp(bothFamilies), bmp(0, locRIBHeader(0), announce4), bmp(2, locRIBHeader(0), "06", text(3, "global"))))
	f.Fuzz(func(t *testing.T, stream []byte) {
		replay := NewReplay()
		_ = replay.Consume(bytes.NewReader(stream), func(event Event) {
			if down, ok := event.(*PeerDown); ok && down.Cause() == "" {
				t.Error("a Peer Down has no cause")
			}
		})
		for _, peer := range replay.Peers() {
			for view := range route.AllViews.All() {
				if routes := replay.Routes(peer.Address, view); len(routes) != peer.Routes.Of(view) {
					t.Errorf("%s has %d routes and counts %d", view, len(routes), peer.Routes.Of(view))
				}
			}
		}
	})
}
