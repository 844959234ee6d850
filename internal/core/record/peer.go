package record

import (
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Server is what holds for all peers.
type Server struct {
	ASN      uint32
	RouterID netip.Addr
	Revision uint32 // 0: not known
	// Settling says that some prefixes' records are still those of an earlier configuration.
	Settling bool
}

// Append appends the server's encoding.
func (s *Server) Append(into []byte) []byte {
	return append(appendUint(appendAddr(appendUint(into, s.ASN), s.RouterID), s.Revision), packFlags(s.Settling))
}

// Decode is the inverse of Append.
func (s *Server) Decode(data []byte) error {
	d := Decode(data)
	s.ASN, s.RouterID, s.Revision = uint32(d.Uint()), d.addr(), uint32(d.Uint())
	d.flags(&s.Settling)
	return d.Err()
}

// A Peer is the holder of a slot.
type Peer struct {
	Address            netip.Addr
	ASN                uint32
	Type               config.PeerType
	Group, Description string
	Rules              Rules // its export chain

	Standing
	Since int64  // when its session came or went, in microseconds since the epoch; 0: never
	Ended string // why its session ended

	// These are of its latest session.
	Local, Remote                   netip.AddrPort
	RouterID                        netip.Addr
	HoldTime                        time.Duration
	Families, AddPathIn, AddPathOut route.Families
	GracefulRestart                 bool
}

// A Standing is what decides which of a peer's recorded routes count.
type Standing struct {
	Removed bool   // it is not configured any more
	Up      bool   // its session is established
	Sending bool   // it has an Adj-RIB-Out
	Source  uint32 // numbers its Adj-RIB-In; 0 while it has none
	// While a family is restarting, the paths of other generations are stale.
	Restarting route.Families
	Generation [route.NumFamilies]uint16
}

// Append appends the peer's encoding.
func (p *Peer) Append(into []byte) []byte {
	into = append(appendUint(appendAddr(into, p.Address), p.ASN), byte(p.Type))
	into = AppendBytes(AppendBytes(AppendBytes(into, p.Group), p.Description), p.Rules)
	into = append(into, packFlags(p.Removed, p.Up, p.Sending, p.GracefulRestart), byte(p.Restarting))
	into = appendUint(appendUint(appendUint(into, p.Source), p.Generation[route.IPv4]), p.Generation[route.IPv6])
	into = AppendBytes(appendUint(into, p.Since), p.Ended)
	into = appendUint(appendAddr(appendAddrPort(appendAddrPort(into, p.Local), p.Remote), p.RouterID), p.HoldTime/time.Second)
	return append(into, byte(p.Families), byte(p.AddPathIn), byte(p.AddPathOut))
}

// Decode is the inverse of Append. The peer keeps nothing of data.
func (p *Peer) Decode(data []byte) error {
	d := Decode(data)
	p.Address, p.ASN, p.Type = d.addr(), uint32(d.Uint()), config.PeerType(d.below(int(config.ConfederationPeer)+1))
	p.Group, p.Description, p.Rules = string(d.Bytes()), string(d.Bytes()), Rules(d.Bytes())
	d.flags(&p.Removed, &p.Up, &p.Sending, &p.GracefulRestart)
	p.Restarting = route.Families(d.Byte())
	p.Source, p.Generation[route.IPv4], p.Generation[route.IPv6] = uint32(d.Uint()), uint16(d.Uint()), uint16(d.Uint())
	p.Since, p.Ended = int64(d.Uint()), string(d.Bytes())
	p.Local, p.Remote, p.RouterID, p.HoldTime = d.addrPort(), d.addrPort(), d.addr(), time.Duration(d.Uint())*time.Second
	p.Families, p.AddPathIn, p.AddPathOut = route.Families(d.Byte()), route.Families(d.Byte()), route.Families(d.Byte())
	return d.Err()
}

// Rules is an encoded list of rules.
type Rules string

// A Rule is one rule of an export chain.
type Rule struct {
	Name    string
	Reason  uint32
	Accepts bool
}

// Append appends the rule to an encoded list.
func (r Rule) Append(into []byte) []byte {
	return append(appendUint(AppendBytes(into, r.Name), r.Reason), packFlags(r.Accepts))
}

// All decodes the list, as far as it is well formed.
func (r Rules) All() (rules []Rule) {
	for d := Decode([]byte(r)); d.Left() > 0; {
		rule := Rule{Name: string(d.Bytes()), Reason: uint32(d.Uint())}
		if d.flags(&rule.Accepts); !d.failed {
			rules = append(rules, rule)
		}
	}
	return rules
}

// Counts are a sample of the sizes of a peer's views, by family.
type Counts struct {
	Routes         [route.NumViews][route.NumFamilies]uint64 // under LocRIB: the best paths that came from it
	ExportRejected [route.NumFamilies]uint64
}

// Append appends the counts' encoding.
func (c *Counts) Append(into []byte) []byte {
	for f := range route.NumFamilies {
		for view := range c.Routes {
			into = appendUint(into, c.Routes[view][f])
		}
		into = appendUint(into, c.ExportRejected[f])
	}
	return into
}

// Decode is the inverse of Append.
func (c *Counts) Decode(data []byte) error {
	d := Decode(data)
	for f := range route.NumFamilies {
		for view := range c.Routes {
			c.Routes[view][f] = d.Uint()
		}
		c.ExportRejected[f] = d.Uint()
	}
	return d.Err()
}
