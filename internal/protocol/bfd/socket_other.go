//go:build !linux

package bfd

import (
	"errors"
	"net/netip"
)

var errNeedsLinux = errors.New("BFD needs Linux")

// No socket can be opened, so no session starts and none of these methods is called.
type (
	sender   struct{}
	receiver struct{}
	inbox    struct{}
)

func openSender(netip.Addr, uint16, source, uint16) (*sender, error) { return nil, errNeedsLinux }
func openReceiver(source, uint16, []*receiver) (*receiver, error)    { return nil, errNeedsLinux }

func newInbox() *inbox                       { return nil }
func (*sender) send(*[packetSize]byte) error { return errNeedsLinux }
func (*sender) close()                       {}
func (*receiver) read(*inbox) []datagram     { return nil }
func (*receiver) newlyLost() uint32          { return 0 }
func (*receiver) close()                     {}
