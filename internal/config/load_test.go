package config

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/ribglass/ribglass/internal/core/route"
)

var (
	addr     = netip.MustParseAddr
	addrPort = netip.MustParseAddrPort
	prefix   = netip.MustParsePrefix
)

func TestDefaults(t *testing.T) {
	c := mustParse(t, minimal+`
peers: [{address: "2001:db8::10", asn: 64510}]
bmp: {stations: [{name: s, address: "127.0.0.1:11019"}]}`)
	equal(t, "listen", c.Listen, []netip.AddrPort{addrPort("0.0.0.0:179"), addrPort("[::]:179")})
	equal(t, "listen is the default", c.ListenDefault, true)
	equal(t, "cluster-id", c.ClusterID, addr("192.0.2.1"))
	equal(t, "table-name", c.TableName, "global")
	equal(t, "deferral", c.SelectionDeferral == 360*time.Second && !c.AlwaysDefer, true)
	equal(t, "api", c.API, &API{CertificateRole: ReadOnly})
	equal(t, "features that are off", c.HTTP == nil && c.RPKI == nil && c.License == nil && c.StateDir == "", true)
	equal(t, "control forms", len(c.Control.Forms), 12)
	equal(t, "peer", c.Peers[0], Peer{
		Address: addr("2001:db8::10"), ASN: 64510, Port: 179, Type: External, Families: route.Families(0).With(route.IPv6),
		HoldTime: 90 * time.Second, ConnectRetry: 10 * time.Second, SendHoldTime: 8 * time.Minute,
		ExtendedMessages: true, ExtendedNextHop: true, GracefulShutdown: true,
	})
	equal(t, "station", c.Stations[0], Station{
		Name: "s", Address: "127.0.0.1:11019", Views: route.AllViews, Families: route.AllFamilies,
		StatsInterval: time.Minute, Stats: DefaultStats, RetryMin: time.Second, RetryMax: 30 * time.Second,
	})
	for statType, want := range map[uint16]bool{0: true, 23: true, 24: false, 25: false, 43: true, 44: false, 500: false} {
		equal(t, "default statistics", DefaultStats.Has(statType), want)
	}
}

func TestSwitchesGiveTheUsualValues(t *testing.T) {
	c := mustParse(t, minimal+`
peers: [{address: 192.0.2.10, asn: 64510, damping: true, bfd: true, graceful-restart: true, max-as-path: true, max-prefixes: 50, hold-time: 1h, filters: true}]`)
	p := c.Peers[0]
	equal(t, "damping", p.Damping, &Damping{HalfLife: 15 * time.Minute, Suppress: 6000, Reuse: 750, MaxSuppress: time.Hour})
	equal(t, "bfd", p.BFD, &BFD{Interval: time.Second, Multiplier: 5, Passive: true})
	equal(t, "graceful-restart", p.GracefulRestart, &GracefulRestart{Time: 120 * time.Second})
	equal(t, "max-as-path", p.MaxASPath, MaxASPath{32, 64})
	equal(t, "max-prefixes", p.MaxPrefixes, &MaxPrefixes{Limit: 50, Action: LimitShutdown})
	equal(t, "send-hold-time", p.SendHoldTime, 2*time.Hour)
	equal(t, "prefix lengths", p.Filters.PrefixLength, [route.NumFamilies]Range{{8, 24}, {12, 48}})
	for asn, want := range map[uint32]bool{0: true, 23456: true, 64495: false, 64496: true, 131071: true, 131072: false, 4294967295: true} {
		equal(t, "bogon AS", p.Filters.BogonASNs[0].Contains(asn), want)
	}
}

func TestThingsThatAreOff(t *testing.T) {
	for _, text := range []string{"api: off\nhttp: off\nlisten: []", "api: {listen: off}\nhttp: {listen: no}\nrpki: {caches: []}\nlisten: []\npeers:\nbmp:"} {
		c := mustParse(t, minimal+text)
		equal(t, text, c.API == nil && c.HTTP == nil && c.RPKI == nil && c.Listen == nil && !c.ListenDefault, true)
	}
}

func TestEveryTopLevelKey(t *testing.T) {
	dir := everythingDir(t)
	c := mustLoad(t, dir)
	pem := filepath.Join(dir, "any.pem")
	equal(t, "warnings", c.Warnings, nil)
	equal(t, "cluster-id", c.ClusterID, addr("192.0.2.99"))
	equal(t, "confederation", c.Confederation, &Confederation{ID: 64500, Members: []uint32{65001}})
	equal(t, "local AS", []uint32{c.LocalAS(&c.Peers[0]), c.LocalAS(&c.Peers[2])}, []uint32{64500, 4200000000})
	equal(t, "listen", c.Listen, []netip.AddrPort{addrPort("192.0.2.1:1179"), addrPort("[2001:db8::1]:179")})
	equal(t, "state-dir", c.StateDir, filepath.Join(dir, "state"))
	equal(t, "table-name", c.TableName, "main")
	equal(t, "selection-deferral", c.SelectionDeferral, 2*time.Minute)
	equal(t, "always defer", c.AlwaysDefer, true)
	equal(t, "peer-wait", c.AwaitAbsentPeers, true)
	equal(t, "api", c.API, &API{
		Address: addrPort("192.0.2.1:50051"), TLS: &ServerTLS{Cert: pem, Key: pem, ClientCA: pem},
		Tokens:       []Token{{"deploy", NewSecret("inline-token-0123456789"), Admin}, {"portal", NewSecret("filed-token-0123456789"), ReadOnly}},
		Certificates: []CertificateRole{{"noc.example", Admin}},
	})
	equal(t, "http", c.HTTP, &HTTP{Listen: addrPort("127.0.0.1:8080"), Profiling: true})
	equal(t, "rpki", c.RPKI, &RPKI{
		Caches: []Cache{{"rpki.example:3323", 10 * time.Minute, time.Minute, 24 * time.Hour}}, Files: []string{filepath.Join(dir, "vrps.json")}, Wait: 30 * time.Second, WaitForFirst: true, IgnoreExpires: true,
	})
	equal(t, "license", c.License, &License{2000, [route.NumFamilies]int{1500, 700}})
	equal(t, "irr", c.IRR, IRR{"irr.example:43", []string{"RIPE", "ARIN"}, filepath.Join(dir, "irr")})
	equal(t, "control-communities", c.Control, ControlCommunities{
		RS: 64999, StandIns: map[uint16]uint32{64998: 4200000001},
		Forms: []ControlForm{
			{Action: ControlDeny, Low: FieldRS}, {Action: ControlPrepend1, High: 65001},
			{Action: ControlDeny, Low: FieldPeer}, {Action: ControlAllow, High: FieldRS, Low: FieldPeer},
			{Action: ControlPrepend1, High: 65001, Low: FieldPeer}, {Action: ControlNoExport, High: 65281, Low: FieldPeer},
		},
	})
	equal(t, "blackhole", c.Blackhole, Blackhole{NextHop: [route.NumFamilies]netip.Addr{addr("192.0.2.66"), addr("2001:db8::66")}})
	equal(t, "prefix set", c.PrefixSets["filed"].Entries, entries(t, "192.0.2.0/24", "198.18.0.0/15 le 24"))
	equal(t, "AS set", c.ASSets["customers"].Ranges, []Range{{112, 112}, {64512, 64521}})
	equal(t, "assertions", c.Assertions, []Assertion{{
		"no-retail", &Selector{Labels: []string{"type=wholesale"}},
		Match{Communities: []CommunityPattern{{StandardCommunity, [3]Range{only(64500), only(666)}}}},
	}})
	equal(t, "stations", c.Stations, []Station{{
		Name: "active", Address: "[2001:db8::9]:11019", TLS: &StationTLS{CA: pem, ServerName: "bmp.example"},
		Views: route.Views(0).With(route.LocRIB).With(route.AdjOutPost), Families: route.Families(0).With(route.IPv6),
		Peers:  &Selector{Addresses: []netip.Addr{addr("192.0.2.10")}, Groups: []string{"members"}},
		Filter: Chain{c.Policies[AcceptAll]}, Stats: 1<<7 | 7<<14 | 1<<43, StatsThreshold: &StatsThreshold{100, 5 * time.Second},
		MirrorOut: true, Diff: true, RetryMin: 2 * time.Second, RetryMax: time.Minute,
	}, {
		Name: "passive", Listen: addrPort("192.0.2.1:11019"), Allow: []netip.Prefix{prefix("192.0.2.9/32"), prefix("198.51.100.0/24")},
		TLS: &StationTLS{Cert: pem, Key: pem}, Views: route.AllViews, Families: route.AllFamilies,
		StatsInterval: time.Minute, Stats: DefaultStats, RetryMin: time.Second, RetryMax: 30 * time.Second,
	}})
	equal(t, "station by name", c.Station("passive"), &c.Stations[1])
	equal(t, "dumps", c.Dumps, []Dump{{route.AdjInPre, &Selector{Groups: []string{"members"}}, filepath.Join(dir, "dumps/%Y%m%d.%H%M%S.mrt"), 2 * time.Hour}})
	equal(t, "dump path", filepath.Base(c.Dumps[0].PathAt(time.Date(2030, 1, 2, 4, 4, 5, 0, time.FixedZone("", 3600)))), "20300102.030405.mrt")
}

func TestEveryPeerKey(t *testing.T) {
	c := mustLoad(t, everythingDir(t))
	listed, customers := c.PrefixSets["listed"], c.ASSets["customers"]
	filters := Filters{
		NextHop: NextHopPeer, MaxPathLength: 20, IRRMoreSpecifics: true, RPKIValidPasses: true, BlackholeSkipsRPKI: true, MaxCommunities: 100,
		TransitFree:   []*ASSet{customers, newASSet([]Range{only(174)})},
		BlockASNs:     []*ASSet{newASSet([]Range{only(64496)})},
		BlockPrefixes: []*PrefixSet{listed, newPrefixSet(entries(t, "192.0.2.0/24 le 32"))},
		PrefixLength:  [route.NumFamilies]Range{{16, 25}, {0, 128}},
	}
	equal(t, "peer", c.Peer(addr("::ffff:192.0.2.10")), &Peer{
		Address: addr("192.0.2.10"), ASN: 64510, Port: 1790, Group: "members", Description: "Zürich exchange member",
		Labels: []string{"type=wholesale", "plain"}, Type: RouteServerClient, Families: route.AllFamilies, Disabled: true,
		Passive: true, LocalAddress: addr("192.0.2.1"), Password: NewSecret("filed password"), TTLSecurity: 1,
		HoldTime: 30 * time.Second, ConnectRetry: 5 * time.Second, SendHoldTime: 2 * time.Minute,
		AddPath: AddPathBoth, AddPathLimit: 4, Role: RoleRouteServer, StrictRole: true,
		GracefulRestart: &GracefulRestart{Time: time.Minute, LongLived: 2 * time.Hour, NoNotification: true},
		Import:          Chain{c.Policies["everything"], c.Policies[AcceptAll]}, Export: Chain{c.Policies[AcceptAll]}, Filters: &filters,
		IRR: PeerIRR{
			ASSets:     []string{"RIPE::AS-EXAMPLE"},
			PrefixSets: []*PrefixSet{listed, c.PrefixSets["irr:RIPE::AS-EXAMPLE"]},
			OriginSets: []*ASSet{customers, c.ASSets["irr:RIPE::AS-EXAMPLE"]},
		},
		NextHopSelf: true, NextHop: [route.NumFamilies]netip.Addr{1: addr("2001:db8::1")}, ControlCommunities: true, Blackholing: true, PassNoExport: true,
		Attributes: Attributes{
			Import:           AttributeRules{Discard: attrKinds(4, 28), Withdraw: attrKinds(255), Pass: attrKinds(40, route.ValidationState)},
			Export:           AttributeRules{Discard: attrKinds(128)},
			PassSingleDomain: true, OmitPartial: true,
		},
		StripLinkLocal: true, PassUnusableNextHop: true,
		MaxPrefixes: &MaxPrefixes{Limit: 1000, Families: [route.NumFamilies]int{800}, Received: 5000, Action: LimitDiscard, Restart: 15 * time.Minute},
		MaxASPath:   MaxASPath{16, 24},
		Damping:     &Damping{HalfLife: 10 * time.Minute, MaxSuppress: 40 * time.Minute, Suppress: 3000, Reuse: 500},
		BFD:         &BFD{Interval: 300 * time.Millisecond, Multiplier: 3},
	})
	equal(t, "registered prefixes", c.Peers[0].IRR.PrefixSets[1].Entries, entries(t, "203.0.113.0/24"))
	equal(t, "the RS role's code (RFC 9234 §4.1)", c.Peers[0].Role.Code(), 1)

	filters.FirstAS = true
	equal(t, "filters merged over the group's", c.Peers[1].Filters, &filters)
	equal(t, "the group's password", c.Peers[1].Password.Reveal(), "group-password")
	equal(t, "type in a member AS", c.Peers[2].Type, ConfederationPeer)
}

func TestPeerOverridesItsGroup(t *testing.T) {
	c := mustParse(t, minimal+`
irr: {}
groups:
  g: {asn: 64510, passive: true, labels: [a], import: accept-all, damping: true, filters: true, password: x,
      max-prefixes: {limit: 9, action: warn}, description: shared}
peers:
  - {address: 192.0.2.10, asn: 64500, passive: false, labels: [], import: [], damping: off, filters: false, password: "",
     max-prefixes: {limit: 5}, description: "", group: g}
  - {address: 192.0.2.11, group: g}`)
	p, q := c.Peers[0], c.Peers[1]
	equal(t, "type", []PeerType{p.Type, q.Type}, []PeerType{Internal, External})
	equal(t, "undone", !p.Passive && p.Labels == nil && p.Import == nil && p.Damping == nil && p.Filters == nil && !p.Password.IsSet() && p.Description == "", true)
	equal(t, "max-prefixes", p.MaxPrefixes, &MaxPrefixes{Limit: 5})
	equal(t, "inherited", q.Passive && q.Damping != nil && q.Filters != nil && q.ASN == 64510 && q.MaxPrefixes.Action == LimitWarn, true)
}

func TestAMapOfNextHopsAdjustsTheGroupsAndAListReplacesThem(t *testing.T) {
	c := mustParse(t, minimal+`
groups:
  g: {asn: 64510, next-hop: [192.0.2.1, "2001:db8::1"]}
peers:
  - {address: 192.0.2.10, group: g, next-hop: {ipv4-unicast: 192.0.2.2}}
  - {address: 192.0.2.11, group: g, next-hop: [192.0.2.2]}`)
	equal(t, "a map", fmt.Sprint(c.Peers[0].NextHop), "[192.0.2.2 2001:db8::1]")
	equal(t, "a list", c.Peers[1].NextHop[route.IPv6].IsValid(), false)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = `asn: 65546
router-id: 192.0.2.1
policies:
  p: [{match: {community: "64500:10", prefix: "2001:db8:a::/48"}, action: accept}]
peers:
  - address: "2001:db8::a"
    asn: 64510
    description: Zürich
    passive: true
    disabled: false
    port: 1790
    hold-time: 90s
`
	encode := func(order binary.AppendByteOrder, text string) (out string) {
		for _, unit := range utf16.Encode([]rune(text)) {
			out += string(order.AppendUint16(nil, unit))
		}
		return out
	}
	want := settings(mustParse(t, clean))
	for name, text := range map[string]string{
		"byte-order mark":   "\ufeff" + clean,
		"UTF-16":            encode(binary.LittleEndian, "\ufeff"+clean),
		"UTF-16, no mark":   encode(binary.BigEndian, clean),
		"CRLF":              strings.ReplaceAll(clean, "\n", "\r\n"),
		"document markers":  "---\n" + clean + "...\n---\n",
		"AS prefix":         strings.Replace(clean, "64510", "AS64510", 1),
		"dotted AS":         strings.Replace(clean, "65546", "1.10", 1),
		"leading zero":      strings.Replace(clean, "1790", "01790", 1),
		"quoted numbers":    strings.NewReplacer("64510", `"64510"`, "1790", "'1790'").Replace(clean),
		"yes and no":        strings.NewReplacer("true", "Yes", "false", "NO").Replace(clean),
		"upper-case IPv6":   strings.NewReplacer("db8", "DB8", "::a", "::A").Replace(clean),
		"bare community":    strings.Replace(clean, `"64500:10"`, "64500:10", 1),
		"seconds":           strings.Replace(clean, "90s", "90", 1),
		"anchor and merge":  strings.Replace(clean, "asn: 64510", "<<: &base {asn: 64510, port: 1}", 1),
		"explicit tag":      strings.Replace(clean, "64510", "!!str 64510", 1),
		"no final line end": strings.TrimSpace(clean),
	} {
		equal(t, name, settings(mustParse(t, text)), want)
	}
}

func TestLeadingColonsNeedNoQuotes(t *testing.T) {
	c := mustParse(t, minimal+"prefix-sets: {s: [0.0.0.0/0, ::/0 le 128]}\npeers: [{address: ::1, asn: 1, description: 'at ::1'}]")
	equal(t, "set", c.PrefixSets["s"].Entries, entries(t, "0.0.0.0/0", "::/0 le 128"))
	equal(t, "address", c.Peers[0].Address, addr("::1"))
	equal(t, "description", c.Peers[0].Description, "at ::1")
}

func TestAPIListener(t *testing.T) {
	for text, want := range map[string]API{
		"api.sock":          {Socket: "/nowhere/api.sock"},
		"/run/x/api":        {Socket: "/run/x/api"},
		"unix:///run/x/api": {Socket: "/run/x/api"},
		"[::1]:0":           {Address: addrPort("[::1]:0")},
	} {
		want.CertificateRole = ReadOnly
		equal(t, text, *mustParse(t, minimal+"api: {listen: '"+text+"'}").API, want)
	}
}

func TestOutlineReadsNoOtherFile(t *testing.T) {
	path := filepath.Join(writeFiles(t, map[string]string{"main.yaml": minimal + `
irr: {directory: irr}
prefix-sets: {s: {file: absent.txt}}
peers: [{address: 192.0.2.10, asn: 64510, password-file: absent.txt, irr: {as-set: AS-EXAMPLE}}]`}), "main.yaml")
	c, err := LoadOutline(path)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "as-set", c.Peers[0].IRR.ASSets, []string{"AS-EXAMPLE"})
	_, err = Load(path)
	failsWith(t, err, "absent.txt: no such file")
}

func TestMissingIRRFilesNameTheCommand(t *testing.T) {
	_, err := Parse([]byte(minimal+"irr: {directory: irr}\npeers: [{address: 192.0.2.10, asn: 64510, irr: {as-set: AS-X}}]"), "x.yaml", "/nowhere")
	failsWith(t, err, "x.yaml:4: peers[0].irr.as-set: /nowhere/irr/AS-X.ipv4.json: no such file or directory (run `ribglass irr refresh`)")
}

func TestDigests(t *testing.T) {
	dir := everythingDir(t)
	before := mustLoad(t, dir)
	for _, step := range []struct {
		file, text               string
		sourceMoves, digestMoves bool
	}{
		{"prefixes.txt", "# The same set.\n198.18.0.0/15 le 24\n", false, false},
		{"prefixes.txt", "198.18.0.0/15 le 23\n", false, true},
		{"password.txt", "another\n", false, true},
		{"more/b.yaml", "peers: []\n", true, true},
	} {
		writeFile(t, filepath.Join(dir, step.file), step.text)
		after := mustLoad(t, dir)
		equal(t, step.text+"source digest moves", after.SourceDigest() != before.SourceDigest(), step.sourceMoves)
		equal(t, step.text+"digest moves", after.Digest() != before.Digest(), step.digestMoves)
		before = after
	}
}
