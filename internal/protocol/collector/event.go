// Package collector is the receiving side of BMP (RFC 7854, 8671, 9069, 9736
// and 9972). A Decoder turns a stream into events, a Replay rebuilds the five
// views from them, and a Station does both behind a loopback listener.
//
// It is stricter than a collector for other vendors' routers should be. It reports what a
// sender must not do, even where a receiver may ignore it. It shares no code with the BMP
// encoder, whose output it checks.
package collector

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// An Event is one BMP message: *Initiation, *Termination, *PeerUp, *PeerDown,
// *Monitoring, *Statistics, *Mirroring, or *Violation in place of a message
// that breaks a rule. All but *Monitoring may be kept.
type Event interface{ event() }

func (*Initiation) event()  {}
func (*Termination) event() {}
func (*PeerUp) event()      {}
func (*PeerDown) event()    {}
func (*Monitoring) event()  {}
func (*Statistics) event()  {}
func (*Mirroring) event()   {}
func (*Violation) event()   {}

// LocRIB stands for the Loc-RIB wherever a peer's address is expected.
var LocRIB netip.Addr

// PeerType is the first field of the per-peer header.
type PeerType uint8

// The peer types of RFC 7854 §4.2 and RFC 9069 §4.1.
const (
	GlobalPeer PeerType = iota
	RDPeer
	LocalPeer
	LocRIBPeer
)

// Header is the per-peer header.
type Header struct {
	Type          PeerType
	Flags         uint8
	Distinguisher uint64
	Address       netip.Addr // LocRIB for the Loc-RIB
	ASN           uint32
	RouterID      netip.Addr
	Time          time.Time // zero if the sender does not know
}

// Filtered reports the F flag of RFC 9069.
func (h Header) Filtered() bool { return h.Type == LocRIBPeer && h.Flags&flagFiltered != 0 }

// Name is the peer's address, or "loc-rib".
func (h Header) Name() string {
	if h.Type == LocRIBPeer {
		return route.LocRIB.String()
	}
	return h.Address.String()
}

// Initiation opens a stream.
type Initiation struct {
	Name, Description string
	Strings           []string
}

// Termination ends a stream.
type Termination struct {
	Reason  uint16
	Strings []string
}

// PeerUp starts the monitoring of a peer, and says how its routes are encoded.
type PeerUp struct {
	Header
	Local                  netip.AddrPort // zero for the Loc-RIB
	RemotePort             uint16
	SentOpen, ReceivedOpen []byte
	Labels, Strings        []string
	TableName              string // the first, if there are several

	// What the two OPENs negotiate. The Loc-RIB uses AddPathIn.
	Families, AddPathIn, AddPathOut route.Families
}

// DownReason is the reason in a Peer Down message.
type DownReason uint8

// The reasons of RFC 7854 §4.9 and RFC 9069 §5.3.
const (
	SentNotification DownReason = iota + 1
	LocalClose
	ReceivedNotification
	RemoteClose
	Deconfigured
	LocRIBClosed
)

// PeerDown ends the monitoring of a peer, and withdraws all its routes.
type PeerDown struct {
	Header
	Reason       DownReason
	Notification []byte // the whole message, for reasons 1 and 3
	FSMEvent     uint16 // for reason 2
	TableName    string // for reason 6
}

// Cause puts the reason and its data into words.
func (d *PeerDown) Cause() string {
	switch d.Reason {
	case SentNotification:
		return fmt.Sprintf("sent NOTIFICATION %d/%d", d.Notification[bgpHeaderSize], d.Notification[bgpHeaderSize+1])
	case ReceivedNotification:
		return fmt.Sprintf("received NOTIFICATION %d/%d", d.Notification[bgpHeaderSize], d.Notification[bgpHeaderSize+1])
	case LocalClose:
		return fmt.Sprintf("closed locally (event %d)", d.FSMEvent)
	case RemoteClose:
		return "closed by the peer"
	default:
		return "monitoring ended or restarted"
	}
}

// Monitoring is one UPDATE in one view. The Decoder reuses it, and all that it
// points to, for the next message.
type Monitoring struct {
	Header
	View       route.View
	TwoOctetAS bool           // the A flag; Updates have four-octet paths all the same
	Updates    []route.Update // IPv4 and IPv6 unicast only
	Message    []byte         // the UPDATE as it came
}

// Mirroring is a verbatim BGP message, or notice that some were lost.
type Mirroring struct {
	Header
	Sent          bool // the O flag
	Errored, Lost bool
	Message       []byte
}

// A Violation is a message that breaks the protocol. It has no other effect.
type Violation struct {
	Offset  int64  // of the message in the stream
	Message string // its type
	Peer    string // empty if it names none
	Rule    string
}

func (v *Violation) Error() string {
	if v.Peer == "" {
		return fmt.Sprintf("byte %d: %s: %s", v.Offset, v.Message, v.Rule)
	}
	return fmt.Sprintf("byte %d: %s for %s: %s", v.Offset, v.Message, v.Peer, v.Rule)
}
