package session

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session/sessiontest"
)

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return b
}

func withEverything(p *config.Peer) {
	p.AddPath, p.ExtendedMessages, p.ExtendedNextHop, p.Role = config.AddPathBoth, true, true, config.RoleRouteServer
	p.GracefulRestart = &config.GracefulRestart{Time: 2 * time.Minute, LongLived: time.Hour}
}

var fullMember = memberWith(func(o *sessiontest.Options) {
	o.HoldTime, o.AddPathSend, o.AddPathReceive = time.Minute, ipv4Only, ipv6Only
	o.EnhancedRefresh, o.ExtendedMessages, o.ExtendedNextHop = true, true, true
	o.Restart = &sessiontest.Restart{Time: 30 * time.Second, Restarting: true, Notification: true, Forwarding: true, LongLived: 24 * time.Hour}
	o.Extra = sessiontest.Capability(9, 2)
})

func extra(capabilities ...[]byte) sessiontest.Options {
	return memberWith(func(o *sessiontest.Options) { o.Extra = bytes.Join(capabilities, nil) })
}

func TestOurOpen(t *testing.T) {
	t.Parallel()
	cfg := configWith(withEverything)
	cfg.ASN = 4200000000
	r := startWith(t, cfg, anyPort)
	r.SetRestarting(true)
	want := sessiontest.Message(typeOpen, unhex(`04 5ba0 005a c0000264 4b 0249
		0104 00010001  0104 00020001  0200  0506 000100010002  0600  0901 01
		400a c078 00010180 00020180  4104 fa56ea00  4508 00010103 00020103  4600
		470e 00010180000e10 00020180000e10`)...)
	equal(t, "OPEN", hex.EncodeToString(r.connect().Expect(typeOpen)), hex.EncodeToString(want))
}

func TestLocRIBOpen(t *testing.T) {
	want := sessiontest.Message(typeOpen, unhex("04 fbf4 0000 c0000264 10 020e 0104 00020001 0600 4104 0000fbf4")...)
	equal(t, "OPEN", hex.EncodeToString(LocRIBOpen(serverAS, serverID, ipv6Only)), hex.EncodeToString(want))
}

func TestConfederationShowsItsIdentifierOutsideOnly(t *testing.T) {
	t.Parallel()
	for kind, want := range map[config.PeerType]uint32{config.External: 64999, config.ConfederationPeer: serverAS} {
		cfg := configWith(func(p *config.Peer) { p.Type = kind })
		cfg.Confederation = &config.Confederation{ID: 64999}
		ours, _ := parseOpen(startWith(t, cfg, anyPort).connect().Expect(typeOpen))
		equal(t, kind.String(), ours.asn, want)
	}
}

func TestForwardingBitFollowsAnEarlierSession(t *testing.T) {
	t.Parallel()
	r := start(t, withRestart)
	for _, want := range []route.Families{0, route.AllFamilies} {
		m, _ := r.join(restartingMember)
		ours, _ := parseOpen(m.Open)
		equal(t, "F", ours.restart.Forwarding, want)
		equal(t, "R", ours.restart.Restarting, false)
		m.Close()
		r.down()
	}
}

func TestNegotiation(t *testing.T) {
	t.Parallel()
	nothing := func(*config.Peer) {}
	cases := map[string]struct {
		ours   func(*config.Peer)
		theirs sessiontest.Options
		want   func(*Session)
	}{
		"only we offer":   {withEverything, member, func(*Session) {}},
		"only they offer": {nothing, fullMember, func(s *Session) { s.HoldTime, s.EnhancedRefresh = time.Minute, true }},
		"both offer": {withEverything, fullMember, func(s *Session) {
			s.HoldTime, s.AddPathIn, s.AddPathOut = time.Minute, ipv4Only, ipv6Only
			s.EnhancedRefresh, s.ExtendedNextHop, s.MaxMessage = true, true, 65535
			s.Restart = Restart{
				Enabled: true, Restarting: true, Notification: true, Time: 30 * time.Second,
				Families: route.AllFamilies, Forwarding: route.AllFamilies, LongLived: true,
				LongLivedTime: [route.NumFamilies]time.Duration{24 * time.Hour, 24 * time.Hour}, LongLivedForwarding: route.AllFamilies,
			}
		}},
		"no capabilities at all": {
			nothing,
			memberWith(func(o *sessiontest.Options) { o.NoMultiprotocol, o.TwoOctetAS, o.NoRouteRefresh = true, true, true }),
			func(s *Session) { s.Families, s.TwoOctetAS, s.RouteRefresh = ipv4Only, true, false },
		},
		"four-octet AS": {
			func(p *config.Peer) { p.ASN = 4200000001 },
			memberWith(func(o *sessiontest.Options) { o.ASN = 4200000001 }),
			func(s *Session) { s.ASN = 4200000001 },
		},
		"no hold time": {nothing, memberWith(func(o *sessiontest.Options) { o.HoldTime = -1 }), func(s *Session) { s.HoldTime = 0 }},
		"extended parameters": {
			nothing,
			extra(sessiontest.Capability(200, make([]byte, 255)...), sessiontest.Capability(70)),
			func(s *Session) { s.EnhancedRefresh = true },
		},
		"a broken host name":    {nothing, extra(sessiontest.Capability(73, 255)), func(*Session) {}},
		"an empty ADD-PATH":     {withEverything, extra(sessiontest.Capability(69)), func(*Session) {}},
		"an odd ADD-PATH mode":  {withEverything, extra(sessiontest.Capability(69, 0, 1, 1, 3, 0, 2, 1, 4)), func(*Session) {}},
		"long-lived on its own": {withEverything, extra(sessiontest.Capability(71, 0, 1, 1, 0, 0, 1, 0)), func(*Session) {}},
		"the last restart capability counts": {
			withEverything,
			extra(sessiontest.Capability(64, 0xc0, 9, 0, 1, 1, 0x80), sessiontest.Capability(64, 0, 7)),
			func(s *Session) { s.Restart = Restart{Enabled: true, Time: 7 * time.Second} },
		},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			r := start(t, c.ours)
			m, got := r.join(c.theirs)
			want := &Session{conn: got.conn, inputSlots: got.inputSlots, Negotiated: peering.Negotiated{
				Address: loopback, Local: r.server, Remote: netip.AddrPortFrom(loopback, got.Remote.Port()),
				ASN: memberAS, RouterID: member.RouterID, SentOpen: m.Open, ReceivedOpen: c.theirs.Open(),
				Established: r.status().Since, HoldTime: 90 * time.Second, Families: route.AllFamilies,
				RouteRefresh: true, MaxMessage: 4096,
			}}
			c.want(want)
			want.PromisesEndOfRIB = want.Restart.Enabled || name == "only they offer"
			if !reflect.DeepEqual(got, want) {
				t.Errorf("got  %+v\nwant %+v", got, want)
			}
		})
	}
}

func patched(message []byte, at int, with ...byte) []byte {
	message = slices.Clone(message)
	copy(message[at:], with)
	return message
}

func withParameters(text string) []byte {
	return sessiontest.Message(typeOpen, unhex("04 fbfe 005a c000020a"+text)...)
}

// refusedOpens gives the NOTIFICATION for each thing that cannot start a session.
var refusedOpens = map[string]struct {
	message []byte
	want    string
}{
	"marker":                   {patched(member.Open(), 3, 0), "0101"},
	"length 18":                {patched(member.Open(), 16, 0, 18), "0102 0012"},
	"length 4097":              {patched(member.Open(), 16, 0x10, 1), "0102 1001"},
	"short OPEN":               {sessiontest.Message(typeOpen, make([]byte, 9)...), "0102 001c"},
	"short UPDATE":             {sessiontest.Message(typeUpdate, 0, 0, 0), "0102 0016"},
	"short NOTIFICATION":       {sessiontest.Message(typeNotification, 6), "0102 0014"},
	"long KEEPALIVE":           {sessiontest.Message(typeKeepalive, 0), "0102 0014"},
	"type 0":                   {sessiontest.Message(0), "0103 00"},
	"type 6":                   {sessiontest.Message(6), "0103 06"},
	"KEEPALIVE first":          {keepalive, "0501 04"},
	"OPEN twice":               {slices.Concat(extra(sessiontest.Capability(9, 2)).Open(), member.Open()), "0502 01"},
	"version 3":                {patched(member.Open(), 19, 3), "0201 0004"},
	"another AS":               {memberWith(func(o *sessiontest.Options) { o.ASN = 64511 }).Open(), "0202"},
	"another four-octet AS":    {extra(sessiontest.Capability(65, 1, 0, 0xfb, 0xfe)).Open(), "0202"},
	"hold time 2":              {patched(member.Open(), 22, 0, 2), "0206"},
	"identifier 0":             {patched(member.Open(), 24, 0, 0, 0, 0), "0203"},
	"authentication":           {withParameters("03 010100"), "0204"},
	"parameters too long":      {withParameters("05 0200"), "0200"},
	"bytes after parameters":   {withParameters("00 0200"), "0200"},
	"parameter overruns":       {withParameters("02 0205"), "0200"},
	"extended length is wrong": {withParameters("ff ff0004 020000"), "0200"},
	"extended form cut short":  {withParameters("ff ff00"), "0200"},
	"capability overruns":      {withParameters("04 0202 4104"), "0200"},
	"short four-octet AS":      {extra(sessiontest.Capability(65, 0, 1)).Open(), "0200"},
	"ragged restart":           {extra(sessiontest.Capability(64, 0, 1, 0)).Open(), "0200"},
	"empty role":               {extra(sessiontest.Capability(9)).Open(), "0200"},
	"no family in common":      {withParameters("08 0206 0104 00010080"), "0207 010400010001 010400020001"},
	"no role, in strict mode":  {member.Open(), "020b"},
	"the wrong role":           {extra(sessiontest.Capability(9, 3)).Open(), "020b"},
	"role 255":                 {extra(sessiontest.Capability(9, 255)).Open(), "020b"},
	"two roles":                {extra(sessiontest.Capability(9, 2), sessiontest.Capability(9, 3)).Open(), "020b"},
}

func TestRefusedOpens(t *testing.T) {
	t.Parallel()
	for name, c := range refusedOpens {
		t.Run(name, func(t *testing.T) {
			r := start(t, withEverything, func(p *config.Peer) { p.StrictRole = true })
			conn := r.connect()
			conn.Send(c.message)
			conn.Expect(typeOpen)
			if name == "OPEN twice" {
				conn.Expect(typeKeepalive)
			}
			equal(t, "NOTIFICATION", hex.EncodeToString(conn.Expect(typeNotification)[headerSize:]), hex.EncodeToString(unhex(c.want)))
			conn.Close()
			eventually(t, "the error", func() bool { return strings.HasPrefix(r.status().LastError, "sent ") })
			equal(t, "sessions", len(r.ups), 0)
		})
	}
}

func TestOurIdentifierIsRefusedFromInsideOnly(t *testing.T) {
	t.Parallel()
	twin := memberWith(func(o *sessiontest.Options) { o.RouterID = serverID })
	start(t).join(twin)
	twin.ASN = serverAS
	c := start(t, func(p *config.Peer) { p.Type, p.ASN = config.Internal, serverAS }).connect()
	c.Send(twin.Open())
	c.ExpectNotification(codeOpen, openBadIdentifier)
}

// FuzzOpen holds that any OPEN is refused in good form or read as GoBGP reads it,
// and that what was read survives being written and read again.
func FuzzOpen(f *testing.F) {
	f.Add(fullMember.Open()[headerSize:])
	f.Add(extra(sessiontest.Capability(200, make([]byte, 255)...)).Open()[headerSize:])
	for _, c := range refusedOpens {
		f.Add(c.message[headerSize:])
	}
	cfg := configWith(withEverything)
	settings := settingsOf(cfg, &cfg.Peers[0])
	ours := settings.offer(false, false)
	f.Fuzz(func(t *testing.T, body []byte) {
		message := sessiontest.Message(typeOpen, body...)
		if _, bad := checkHeader(message, maxExtended); bad != nil || len(message) > maxMessage {
			return
		}
		theirs, bad := parseOpen(message)
		if bad == nil {
			compareWithGoBGP(t, body, &theirs)
			bad = settings.check(&theirs)
		}
		if bad != nil {
			if bad.notification.Code != codeOpen || bad.detail == "" || strings.Contains(bad.detail, "panic") {
				t.Fatalf("refused with %v: %s", bad.notification, bad.detail)
			}
			return
		}
		s := negotiate(&ours, &theirs)
		if s.Families == 0 || (s.AddPathIn|s.AddPathOut|s.Restart.Families|s.Restart.LongLivedForwarding)&^s.Families != 0 {
			t.Fatalf("negotiated %+v", s)
		}
		theirs.roles = nil
		again, bad := parseOpen(theirs.encode())
		s.Restart.Families = again.restart.Families // we write every family that is offered
		if bad != nil || !reflect.DeepEqual(s, negotiate(&ours, &again)) {
			t.Fatalf("%+v became %+v (%v)", theirs, again, bad)
		}
	})
}

func compareWithGoBGP(t *testing.T, body []byte, got *open) {
	// GoBGP stops at, or panics on, capabilities that we never show it.
	defer func() { _ = recover() }()
	var want bgp.BGPOpen
	if want.DecodeFromBytes(body) != nil || len(body) > openFixedSize && body[openFixedSize] == parameterExtended {
		return
	}
	equal(t, "identifier", got.routerID.String(), want.ID.String())
	equal(t, "hold time", got.holdTime, time.Duration(want.HoldTime)*time.Second)
	for _, parameter := range want.OptParams {
		list, _ := parameter.(*bgp.OptionParameterCapability)
		for _, capability := range list.Capability {
			switch c := capability.(type) {
			case *bgp.CapMultiProtocol:
				equal(t, "IPv4 missed", c.CapValue == bgp.RF_IPv4_UC && !got.families.Has(route.IPv4), false)
				equal(t, "IPv6 missed", c.CapValue == bgp.RF_IPv6_UC && !got.families.Has(route.IPv6), false)
			case *bgp.CapFourOctetASNumber:
				equal(t, "four-octet AS", got.fourOctetAS, true)
			case *bgp.CapGracefulRestart:
				equal(t, "graceful restart", got.restart.Enabled, true)
			}
		}
	}
}
