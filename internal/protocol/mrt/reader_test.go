package mrt

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Test dumps are hexadecimal text, assembled from the RFCs' diagrams.

func unhex(parts ...string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(strings.Join(parts, ""), " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func sized(s string) string { return fmt.Sprintf("%04x%s", len(unhex(s)), s) }

func record(recordType, subtype int, body ...string) string {
	return fmt.Sprintf("6553f100%04x%04x0000%s", recordType, subtype, sized(strings.Join(body, "")))
}

func bgp(kind int, body string) string {
	return fmt.Sprintf("%s%04x%02x%s", strings.Repeat("ff", 16), 19+len(unhex(body)), kind, body)
}

const (
	address4 = "c000020a"
	address6 = "20010db8000000000000000000000001"
	path2    = "40010100 400204 0201 fbfe"
	path4    = "40010100 400206 0201 0000fbfe"
	nextHop4 = "400304" + address4
	prefix4  = "18 cb0071"
	prefix6  = "20 20010db8"
	session2 = "fbfe fbf4 0000 0001" + address4 + "c0000201"
	session4 = "0000fbfe 0000fbf4 0000 0001" + address4 + "c0000201"
	route4   = "192.0.2.10 AS64510 +203.0.113.0/24#0 192.0.2.10 64510"
)

var peerIndex = record(13, 1, "0a000001 0002 7273 0002", "00 0a00000a", address4, "fbfe", "03 0a00000b", address6, "fa56ea00")

func update(attributes, nlri string) string   { return bgp(2, "0000"+sized(attributes)+nlri) }
func ribEntry(peer, attributes string) string { return peer + "00000001" + sized(attributes) }

var recordTests = []struct{ name, dump, want string }{
	{"old table", record(12, 1, "00000000 cb007100 18 01 00000001", address4, "fbfe", sized(path2+nextHop4)), route4},
	{
		"old IPv6 table with a whole MP_REACH_NLRI that lists other prefixes",
		record(12, 2, "00000000", address6, "20 01 00000001", address6, "fbfe", sized(path2+"800e18 000201 10"+address6+"00 10 2002")),
		"2001:db8::1 AS64510 +2001:db8::/32#0 2001:db8::1 64510",
	},
	{
		"old table with AS4_PATH",
		record(12, 1, "00000000 cb007100 18 01 00000001", address4, "5ba0", sized("40010100 400204 0201 5ba0"+nextHop4+"c01106 0201 fa56ea00")),
		"192.0.2.10 AS23456 +203.0.113.0/24#0 192.0.2.10 4200000000",
	},
	{"stray host bits", peerIndex + record(13, 2, "00000000 17 cb0071 0001", ribEntry("0000", path4+nextHop4)), "192.0.2.10 AS64510 +203.0.112.0/23#0 192.0.2.10 64510"},
	{
		"IPv6 table, and IPv4 over IPv6",
		peerIndex + record(13, 4, "00000000", prefix6, "0001", ribEntry("0001", path4+"800e11 10"+address6)) +
			record(13, 2, "00000001", prefix4, "0001", ribEntry("0001", path4+"800e11 10"+address6)),
		"2001:db8::1 AS4200000000 +2001:db8::/32#0 2001:db8::1 64510\n2001:db8::1 AS4200000000 +203.0.113.0/24#0 2001:db8::1 64510",
	},
	{
		"BIRD 2's attributes without flags, and its emptied communities",
		peerIndex + record(13, 2, "00000000", prefix4, "0001", ribEntry("0000", "40010100 000206 0201 0000fbfe 000304"+address4+"000504 00000064 000800 10200000")),
		route4,
	},
	{"table with ADD-PATH", peerIndex + record(13, 8, "00000000", prefix4, "0001 0000 00000001 00000007", sized(path4+nextHop4)), strings.Replace(route4, "#0", "#7", 1)},
	{"generic", peerIndex + record(13, 6, "00000000 000101", prefix4, "0001", ribEntry("0000", path4+nextHop4)), route4},
	{"generic with ADD-PATH", peerIndex + record(13, 12, "00000000 000101 00000007", prefix4, "0001", ribEntry("0000", path4+nextHop4)), strings.Replace(route4, "#0", "#7", 1)},
	{
		"a bad entry does not affect the next",
		peerIndex + record(13, 2, "00000000", prefix4, "0009", ribEntry("0002", ""), ribEntry("0000", path4), ribEntry("0000", "4001ff"), ribEntry("0000", path4+nextHop4)),
		"! a route's peer is not in the PEER_INDEX_TABLE\n! NEXT_HOP is missing\n! ORIGIN overruns the attribute list\n" + route4 + "\n! a field overruns its record",
	},
	{"long prefix", peerIndex + record(13, 2, "00000000 21 cb00710000 0000"), "! a prefix is longer than its address"},
	{
		"other families and protocols", record(13, 5, "00000000") + record(13, 6, "00000000 000180") + record(11, 0, "00") + record(16, 3),
		"! another address family (AFI 2, SAFI 2)\n! another address family (AFI 1, SAFI 128)\n! a record that is not BGP (type 11)\n! a BGP4MP record without routes (subtype 3)",
	},
	{"BGP4MP entry", record(16, 2, session2, "00000000 00000001 000101 04", address4, prefix4, sized(path2)), route4},
	{"two-octet message", record(16, 1, session2, update(path2+nextHop4, prefix4)), route4},
	{"microseconds", record(17, 4, "000f423f", session4, update(path4+nextHop4, prefix4)), route4 + " at .999999"},
	{"sent messages", record(16, 6, session2, update(path2+nextHop4, prefix4)) + record(16, 7, session4, update(path4+nextHop4, prefix4)), route4 + " sent\n" + route4 + " sent"},
	{
		"messages with ADD-PATH",
		record(16, 8, session2, update(path2+nextHop4, "00000000"+prefix4)) + record(16, 9, session4, bgp(2, sized("00000007"+prefix4)+"0000")) +
			record(16, 10, session2, update(path2+nextHop4, "00000000"+prefix4)) + record(16, 11, session4, update(path4+nextHop4, "00000000"+prefix4)),
		route4 + "\n192.0.2.10 AS64510 -203.0.113.0/24#7\n" + route4 + " sent\n" + route4 + " sent",
	},
	{"short message", record(16, 4, session4, "ffff"), "! a BGP message's length differs from its record's"},
	{
		"what ends a session",
		record(16, 0, session2, "0006 0001") + record(16, 5, session4, "0005 0001") + record(16, 4, session4, bgp(3, "0400")),
		"192.0.2.10 AS64510 ends\n192.0.2.10 AS64510\n192.0.2.10 AS64510",
	},
}

func describe(e *Entry) string {
	if e.Kind == Unreadable {
		return "! " + e.Problem
	}
	line := fmt.Sprintf("%s AS%d", e.Peer.Address, e.Peer.ASN)
	for _, u := range e.Updates {
		for _, r := range u.Routes {
			if u.Kind == route.Withdraw {
				line += fmt.Sprintf(" -%s#%d", r.Prefix, r.PathID)
			} else {
				line += fmt.Sprintf(" +%s#%d %s %s", r.Prefix, r.PathID, u.Attrs.NextHop(), u.Attrs.ASPath())
			}
		}
	}
	if e.Sent {
		line += " sent"
	}
	if e.EndsSession() {
		line += " ends"
	}
	if e.Time.Nanosecond() != 0 {
		line += e.Time.Format(" at .000000")
	}
	return line + e.Problem
}

func readAll(dump []byte) (lines []string, err error) {
	reader, err := NewReader(bytes.NewReader(dump))
	for err == nil {
		var entry *Entry
		entry, err = reader.Next()
		if err == nil {
			lines = append(lines, describe(entry))
		}
	}
	if errors.Is(err, io.EOF) {
		return lines, nil
	}
	return lines, err
}

func TestRecords(t *testing.T) {
	for _, test := range recordTests {
		if lines, err := readAll(unhex(test.dump)); err != nil || strings.Join(lines, "\n") != test.want {
			t.Errorf("%s: %v\ngot  %s\nwant %s", test.name, err, strings.Join(lines, "\n"), test.want)
		}
	}
}

func gzipped(t *testing.T, data []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	if _, err := writer.Write(data); err != nil || writer.Close() != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

// bzipped is the first of recordTests after bzip2, which Go cannot write.
const bzipped = "425a683931415926535994b006ac000015f784fc14104000404000080002002000400820092000545326264191" +
	"8354fc54d19313c5182811245cc03f4aea97a5c2cedb05ec86041f2a5df0ab9736a17724538509094b006ac0"

func TestCompression(t *testing.T) {
	plain := unhex(recordTests[0].dump)
	for name, dump := range map[string][]byte{
		"gzip":                   gzipped(t, plain),
		"gzip in two members":    append(gzipped(t, plain[:20]), gzipped(t, plain[20:])...),
		"bzip2":                  unhex(bzipped),
		"bzip2 inside gzip":      gzipped(t, unhex(bzipped)),
		"a time that spells BZh": append([]byte("BZh9"), plain[4:]...),
	} {
		if lines, err := readAll(dump); err != nil || !slices.Equal(lines, []string{route4}) {
			t.Errorf("%s: %q, %v", name, lines, err)
		}
	}
}

func TestCutOffEnds(t *testing.T) {
	one := unhex(recordTests[0].dump)
	dumps := [][]byte{append(unhex(bzipped), unhex(bzipped)[:40]...), append(gzipped(t, one), gzipped(t, one)[:15]...)}
	for length := 1; length < len(one); length++ {
		dumps = append(dumps, slices.Concat(one, one[:length]))
	}
	for _, dump := range dumps {
		lines, err := readAll(dump)
		if !errors.Is(err, ErrCutOff) || !strings.HasSuffix(err.Error(), fmt.Sprint("byte ", len(one))) || !slices.Equal(lines, []string{route4}) {
			t.Errorf("%x: %q, %v", dump, lines, err)
		}
	}
}

func TestWhatIsNotADump(t *testing.T) {
	for content, want := range map[string]string{
		"":                                 "it is empty",
		"<html><body>404":                  `starts with "<html><body>"`,
		"\x1b[2J":                          `starts with "\x1b[2J"`,
		"TABLE_DUMP2|1400824800|B|":        "bgpdump's text output",
		"\xfd7zXZ\x00\x00\x04\xe6\xd6\xb4": "xz",
		string(unhex(bzipped)[:40]):        "cut off before its first record",
		string(unhex("6553f100 000d 0001 ffffffff")): "claims 4294967295 bytes",
	} {
		if _, err := readAll([]byte(content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

// FuzzReader also writes every table route back, and expects to read the same.
func FuzzReader(f *testing.F) {
	for _, test := range recordTests {
		f.Add(unhex(test.dump))
	}
	f.Fuzz(func(t *testing.T, dump []byte) {
		reader, err := NewReader(bytes.NewReader(dump))
		for count := 0; err == nil && count < 1000; count++ {
			var entry *Entry
			entry, err = reader.Next()
			if err != nil || describe(entry) == "" || entry.Kind != TableRoute {
				continue
			}
			u := entry.Updates[0]
			if u.Family == route.IPv6 && u.Attrs.NextHop().Is4() {
				continue // written as a mapped address
			}
			again, err := NewReader(bytes.NewReader(write(t, []Peer{entry.Peer}, u.Routes[0].Prefix, Route{PathID: u.Routes[0].PathID, Attrs: u.Attrs})))
			if err != nil {
				t.Fatal(err)
			}
			back, err := again.Next()
			if err != nil || back.Kind != TableRoute || !bytes.Equal(back.Updates[0].Attrs, u.Attrs) || back.Updates[0].Routes[0] != u.Routes[0] {
				t.Fatalf("wrote %+v, read %+v, %v", entry, back, err)
			}
		}
	})
}
