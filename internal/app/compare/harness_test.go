package compare

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// The host N is 192.0.2.N, in AS 1000+N. The old server is host 254, in our AS.
const server = 254

const exchange = `asn: 64500
router-id: 192.0.2.254
policies:
  in: [{name: long, match: {prefix: "0.0.0.0/0 ge 25"}, action: reject}, {name: rest, action: accept}]
  out: [{name: rest, action: accept}]
groups:
  members: {type: route-server-client, control-communities: true, import: [in], export: [out]}
peers:
  - {address: 192.0.2.1, asn: 1001, group: members}
  - {address: 192.0.2.2, asn: 1002, group: members}
  - {address: 192.0.2.3, asn: 1003, group: members}
`

func host(n int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}) }

// peerOf gives router IDs that run against the addresses.
func peerOf(n int) mrt.Peer {
	if n == server {
		return mrt.Peer{Address: host(n), ASN: 64500, RouterID: host(n)}
	}
	return mrt.Peer{Address: host(n), ASN: 1000 + uint32(n), RouterID: host(200 - n)}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// parseRoute reads "HOST PREFIX[#ID] [ATTRIBUTES]". With from=N, or else with HOST, the path and
// the next hop are those of that host, unless the attributes have their own.
func parseRoute(text string) (n int, nlri route.NLRI, attrs route.Attrs) {
	words := strings.Fields(text)
	n = must(strconv.Atoi(words[0]))
	prefix, id, _ := strings.Cut(words[1], "#")
	nlri = route.NLRI{Prefix: route.PrefixFrom(netip.MustParsePrefix(prefix)), PathID: uint32(must(strconv.Atoi("0" + id)))}
	from, rest := n, words[2:]
	if len(rest) > 0 && strings.HasPrefix(rest[0], "from=") {
		from, rest = must(strconv.Atoi(rest[0][len("from="):])), rest[1:]
	}
	if !strings.Contains(text, "path=") {
		rest = append(rest, fmt.Sprint("path=", 1000+from))
	}
	if !strings.Contains(text, "nexthop=") {
		rest = append(rest, "nexthop="+host(from).String())
	}
	return n, nlri, must(route.ParseAttrs(strings.Join(rest, " ")))
}

// tableOf returns a table dump with those hosts as its peers. Host 0 is the recorder itself.
func tableOf(name string, hosts []int, routes ...string) []byte {
	table := mrt.Table{Name: name}
	for _, n := range hosts {
		peer := peerOf(n)
		if n == 0 {
			peer = mrt.Peer{}
		}
		peer.AddPath = slices.ContainsFunc(routes, func(r string) bool { return strings.HasPrefix(r, fmt.Sprint(n, " ")) && strings.Contains(r, "#") })
		table.Peers = append(table.Peers, peer)
	}
	var dump bytes.Buffer
	writer := must(mrt.NewWriter(&dump, table))
	for _, text := range routes {
		n, nlri, attrs := parseRoute(text)
		must(0, writer.Write(nlri.Prefix, []mrt.Route{{Peer: slices.Index(hosts, n), PathID: nlri.PathID, Attrs: attrs}}))
	}
	must(0, writer.Flush())
	return dump.Bytes()
}

var everyone = []int{1, 2, 3}

func tableDump(routes ...string) []byte { return tableOf("", everyone, routes...) }

// The subtypes of BGP4MP with four-octet AS numbers.
const (
	messageIn   = 4
	stateChange = 5
	messageOut  = 7
)

func bgp4mp(subtype uint16, peer, local int, content []byte) []byte {
	be := binary.BigEndian
	record := be.AppendUint32(be.AppendUint16([]byte{0x65, 0, 0, 0, 0, 16}, subtype), uint32(20+len(content)))
	record = append(be.AppendUint32(be.AppendUint32(record, peerOf(peer).ASN), peerOf(local).ASN), 0, 0, 0, 1)
	return slices.Concat(record, host(peer).AsSlice(), host(local).AsSlice(), content)
}

// updateOf returns the route's host and its UPDATE, which is a withdrawal after a minus sign.
func updateOf(text string) (int, []byte) {
	n, nlri, attrs := parseRoute(strings.TrimPrefix(text, "-"))
	routes, format := []route.NLRI{nlri}, route.Format{AddPath: nlri.PathID != 0}
	if strings.HasPrefix(text, "-") {
		return n, new(route.Packer).Withdraw(nil, nlri.Prefix.Family, routes, format)
	}
	return n, new(route.Packer).Announce(nil, nlri.Prefix.Family, attrs, routes, format)
}

// updates records UPDATEs between the hosts and the old server.
func updates(subtype uint16, routes ...string) (dump []byte) {
	for _, text := range routes {
		n, message := updateOf(text)
		dump = append(dump, bgp4mp(subtype, n, server, message)...)
	}
	return dump
}

// A trial is a comparison, with its dumps in memory.
type trial struct {
	name               string
	edits              []string // pairs of old and new text for the configuration
	received, accepted []byte
	sent               []byte
	sentTo             int // 0: the dump says
	limit              int
	// want has a line for each route and doubt. Those that start with "note: " must be part of a note.
	want []string
}

func (tr trial) run(t *testing.T) (*Report, error) {
	t.Chdir(t.TempDir())
	write := func(name string, content []byte) []string {
		if content == nil {
			return nil
		}
		must(0, os.WriteFile(name, content, 0o600))
		return []string{name}
	}
	write("vrps.json", []byte(`{"roas": [{"prefix": "44.1.0.0/16", "maxLength": 16, "asn": 1001}]}`))
	write("expired.json", []byte(`{"roas": [{"prefix": "44.1.0.0/16", "maxLength": 16, "asn": 1001, "expires": 1000}]}`))
	cfg, err := config.Parse([]byte(strings.NewReplacer(tr.edits...).Replace(exchange)), "exchange.yaml", must(filepath.Abs(".")))
	if err != nil {
		t.Fatal(err)
	}
	input := Input{Config: cfg, Received: write("received", tr.received), Accepted: write("accepted", tr.accepted), Limit: tr.limit}
	for _, path := range write("sent", tr.sent) {
		input.Sent = []SentDump{{Path: path}}
		if tr.sentTo != 0 {
			input.Sent[0].Peer = host(tr.sentTo)
		}
	}
	return Run(t.Context(), input)
}

func check(t *testing.T, trials []trial) {
	for _, tr := range trials {
		t.Run(tr.name, func(t *testing.T) {
			report, err := tr.run(t)
			var got, want []string
			if err != nil {
				report, got = new(Report), []string{"error: " + err.Error()}
			}
			for _, m := range report.Members {
				for _, d := range m.Differences {
					for _, r := range d.Routes {
						line := fmt.Sprintf("%d %s %s %s: %s", m.Peer.As4()[3], d.View, d.Change, r.Prefix, d.Rule)
						if d.Change == Changed {
							line += " (" + r.Detail + ")"
						}
						got = append(got, line)
					}
				}
			}
			for _, doubt := range report.Doubts {
				got = append(got, "doubt: "+doubt)
			}
			for _, line := range tr.want {
				if note, isNote := strings.CutPrefix(line, "note: "); !isNote {
					want = append(want, line)
				} else if !strings.Contains(strings.Join(report.Notes, "\n"), note) {
					t.Errorf("no note has %q: %q", note, report.Notes)
				}
			}
			if !slices.Equal(got, want) || report.Same != (len(want) == 0) {
				t.Errorf("same is %v, with\n%s\nwant\n%s", report.Same, strings.Join(got, "\n"), strings.Join(want, "\n"))
			}
		})
	}
}
