// Package sessiontest simulates a BGP neighbour over real TCP, for tests. A [Conn] is
// scripted message by message. A [Member] keeps a session up by itself and stores what it
// is sent. The package shares no code with the state machine that it talks to. Its methods
// can fail the test, so call them on the test's own goroutine.
package sessiontest

import (
	"cmp"
	"encoding/binary"
	"math"
	"net/netip"
	"syscall"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Options describe a neighbour. Address and ASN are required.
type Options struct {
	Address  netip.Addr // on loopback; Linux has all of 127.0.0.0/8
	ASN      uint32
	RouterID netip.Addr     // default: the last four bytes of Address
	HoldTime time.Duration  // default 90 s; negative for none
	Families route.Families // default: all

	AddPathSend, AddPathReceive route.Families // as the neighbour sees it

	TwoOctetAS       bool
	NoMultiprotocol  bool
	NoRouteRefresh   bool
	EnhancedRefresh  bool
	ExtendedMessages bool
	ExtendedNextHop  bool
	Restart          *Restart
	Extra            []byte // further capabilities, encoded

	// ReadBuffer shrinks the socket's receive buffer, so that the speaker soon notices a
	// neighbour that stops reading.
	ReadBuffer int
	// Control sets socket options before the connection is made.
	Control func(socket syscall.RawConn) error
}

// Restart is an offer of graceful restart, for all the neighbour's families.
type Restart struct {
	Time         time.Duration
	Restarting   bool          // R
	Notification bool          // N
	Forwarding   bool          // F, in both capabilities
	LongLived    time.Duration // 0: no such capability
}

// Capability encodes one capability.
func Capability(code uint8, value ...byte) []byte {
	return append([]byte{code, uint8(len(value))}, value...)
}

func (o Options) families() route.Families {
	if o.NoMultiprotocol {
		return route.Families(0).With(route.IPv4)
	}
	return cmp.Or(o.Families, route.AllFamilies)
}

func (o Options) holdTime() time.Duration { return max(cmp.Or(o.HoldTime, 90*time.Second), 0) }

// Open returns the neighbour's OPEN message.
func (o Options) Open() []byte {
	shortAS := uint16(route.ASTrans)
	if o.ASN <= math.MaxUint16 {
		shortAS = uint16(o.ASN)
	}
	id := cmp.Or(o.RouterID, o.Address).As16()
	body := binary.BigEndian.AppendUint16([]byte{4}, shortAS)
	body = binary.BigEndian.AppendUint16(body, uint16(o.holdTime()/time.Second))
	body = append(body, id[12:]...)
	switch list := o.capabilities(); {
	case len(list) == 0:
		body = append(body, 0)
	case len(list) <= math.MaxUint8-2:
		body = append(append(body, uint8(len(list)+2), 2, uint8(len(list))), list...)
	default: // RFC 9072
		body = binary.BigEndian.AppendUint16(append(body, 255, 255), uint16(len(list)+3))
		body = append(binary.BigEndian.AppendUint16(append(body, 2), uint16(len(list))), list...)
	}
	return Message(TypeOpen, body...)
}

func (o Options) capabilities() []byte {
	var list, addPath []byte
	add := func(wanted bool, code uint8, value ...byte) {
		if wanted {
			list = append(list, Capability(code, value...)...)
		}
	}
	for f := range o.families().All() {
		add(!o.NoMultiprotocol, 1, 0, uint8(f.AFI()), 0, f.SAFI())
		if mode := flag(o.AddPathReceive.Has(f), 1) | flag(o.AddPathSend.Has(f), 2); mode != 0 {
			addPath = append(addPath, 0, uint8(f.AFI()), f.SAFI(), mode)
		}
	}
	add(!o.NoRouteRefresh, 2)
	add(o.ExtendedNextHop, 5, 0, 1, 0, 1, 0, 2)
	add(o.ExtendedMessages, 6)
	add(!o.TwoOctetAS, 65, binary.BigEndian.AppendUint32(nil, o.ASN)...)
	add(addPath != nil, 69, addPath...)
	add(o.EnhancedRefresh, 70)
	if r := o.Restart; r != nil {
		restart := binary.BigEndian.AppendUint16(nil, uint16(r.Time/time.Second))
		restart[0] |= flag(r.Restarting, 0x80) | flag(r.Notification, 0x40)
		staleTime := binary.BigEndian.AppendUint32(nil, uint32(r.LongLived/time.Second))[1:]
		var longLived []byte
		for f := range o.families().All() {
			tuple := []byte{0, uint8(f.AFI()), f.SAFI(), flag(r.Forwarding, 0x80)}
			restart = append(restart, tuple...)
			longLived = append(append(longLived, tuple...), staleTime...)
		}
		add(true, 64, restart...)
		add(r.LongLived > 0, 71, longLived...)
	}
	return append(list, o.Extra...)
}

func flag(set bool, bit uint8) uint8 {
	if set {
		return bit
	}
	return 0
}
