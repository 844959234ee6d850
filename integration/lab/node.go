package lab

import (
	"fmt"
	"strings"
)

// ASN is the route server's AS number.
const ASN = 64500

// A Node is one container of the lab.
type Node struct {
	Name string
	Host int    // the last part of both its addresses
	ASN  uint32 // of a router
}

// The nodes. Ribglass runs in Tshark's network namespace, so that the capture
// starts before the first packet and outlives the last.
var (
	Ribglass = Node{"ribglass", 2, ASN}
	Tshark   = Node{"tshark", 2, 0}
	StayRTR  = Node{"stayrtr", 3, 0}
	Pmbmpd   = Node{"pmbmpd", 4, 0}
	Witness  = Node{"witness", 5, 0}

	BIRD     = Node{"bird", 11, 1011}
	FRR      = Node{"frr", 12, 200012}
	OpenBGPD = Node{"openbgpd", 13, 1013}
	GoBGP    = Node{"gobgp", 14, 1014}
	ExaBGP   = Node{"exabgp", 15, 1015}
	// Stranger is a BIRD with no password, no TTL security and the provider
	// role. It announces nothing, and is a peer only when Settings say so.
	Stranger = Node{"stranger", 16, 1016}
	// Blackhole is only an address: the next hop of blackhole routes.
	Blackhole = Node{"blackhole", 66, 0}
)

// Members each have an IPv4 and an IPv6 session with the route server.
var Members = []Node{BIRD, FRR, OpenBGPD, GoBGP, ExaBGP}

// commands holds what each node of the lab's image runs; /lab is Lab.Dir.
var commands = map[Node]string{
	Tshark:   "dumpcap -q -B 64 -i eth0 -f tcp -w /lab/out/capture.pcapng",
	StayRTR:  "stayrtr -bind :3323 -cache /lab/vrps.json -checktime=false -refresh 1 -protocol 1",
	Pmbmpd:   "pmbmpd -f /lab/pmbmpd.conf",
	Witness:  "/lab/witness 11019 /lab/out " + strings.Join(Presets, " "),
	BIRD:     "sh /lab/bird.sh -R -c /lab/bird.conf",
	Stranger: "sh /lab/bird.sh -c /lab/stranger.conf",
	FRR:      "sh /lab/frr.sh",
	OpenBGPD: "sh -c 'mkdir -p /run/openbgpd; exec bgpd -d -f /lab/openbgpd.conf'",
	GoBGP:    "sh /lab/gobgp.sh",
	ExaBGP:   "env exabgp.daemon.user=root exabgp.api.cli=false exabgp.api.ack=false exabgp /lab/exabgp.conf",
}

// V4 is the node's IPv4 address, from the range set aside for tests (RFC 2544).
func (l *Lab) V4(n Node) string { return fmt.Sprintf("198.18.%d.%d", l.subnet, n.Host) }

// V6 is the node's IPv6 address.
func (l *Lab) V6(n Node) string { return fmt.Sprintf("fd00:179:%d::%d", l.subnet, n.Host) }

// Addresses gives V4 and V6.
func (l *Lab) Addresses(n Node) []string { return []string{l.V4(n), l.V6(n)} }

// AddressFor gives the node's address in the family of the prefix.
func (l *Lab) AddressFor(n Node, prefix string) string {
	if strings.Contains(prefix, ":") {
		return l.V6(n)
	}
	return l.V4(n)
}

// Container is the node's name in Docker.
func (l *Lab) Container(n Node) string { return l.Name + "-" + n.Name }
