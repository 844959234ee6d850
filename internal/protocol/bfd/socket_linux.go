package bfd

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// These sockets never block, and the runtime's poller does not know them: it would wake a
// thread for each packet. Reads and writes are raw system calls, because after an ordinary
// one the goroutine may have to queue behind every busy BGP session.

const (
	// receiveBuffer holds some seconds of packets from a thousand peers. The kernel grants no
	// more than net.core.rmem_max.
	receiveBuffer = 4 << 20
	// networkControl is DSCP CS6.
	networkControl = 0xc0
)

// An option is a socket option, with its level and name in IPv4 and in IPv6.
type option struct{ level4, name4, level6, name6, value int }

var (
	receiverOptions = []option{
		{unix.IPPROTO_IP, unix.IP_RECVTTL, unix.IPPROTO_IPV6, unix.IPV6_RECVHOPLIMIT, 1},
		{unix.IPPROTO_IP, unix.IP_PKTINFO, unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1},
		{unix.SOL_SOCKET, unix.SO_RCVBUF, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer},
	}
	senderOptions = []option{
		{unix.IPPROTO_IP, unix.IP_TTL, unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, requiredTTL},
		{unix.IPPROTO_IP, unix.IP_TOS, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, networkControl},
		{unix.SOL_SOCKET, unix.SO_RCVBUF, unix.SOL_SOCKET, unix.SO_RCVBUF, 0}, // it is never read
	}
)

type socket int

func openSocket(is4 bool, options []option) (socket, error) {
	family := unix.AF_INET6
	if is4 {
		family = unix.AF_INET
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	if !is4 {
		err = unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 1)
	}
	for _, o := range options {
		level, name := o.level6, o.name6
		if is4 {
			level, name = o.level4, o.name4
		}
		err = errors.Join(err, unix.SetsockoptInt(fd, level, name, o.value))
	}
	if err != nil {
		socket(fd).close()
	}
	return socket(fd), err
}

func (s socket) close() { _ = unix.Close(int(s)) }

func sockaddr(s source, port uint16) unix.Sockaddr {
	if s.address.Is4() {
		return &unix.SockaddrInet4{Addr: s.address.As4(), Port: int(port)}
	}
	return &unix.SockaddrInet6{Addr: s.address.As16(), Port: int(port), ZoneId: s.ifindex}
}

// A sender is a socket that is connected to one peer.
type sender struct{ socket }

func openSender(from netip.Addr, fromPort uint16, to source, port uint16) (*sender, error) {
	s, err := openSocket(to.address.Is4(), senderOptions)
	if err != nil {
		return nil, err
	}
	if !from.IsValid() {
		from = wildcard(to.address)
	}
	if err = unix.Bind(int(s), sockaddr(source{from, to.ifindex}, fromPort)); err == nil {
		err = unix.Connect(int(s), sockaddr(to, port))
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return &sender{s}, nil
}

// send tries twice, as the first attempt may only return an ICMP error for an earlier packet.
func (s *sender) send(payload *[packetSize]byte) error {
	var errno unix.Errno
	for range 2 {
		_, _, errno = unix.RawSyscall6(unix.SYS_SENDTO, uintptr(s.socket), uintptr(unsafe.Pointer(payload)), packetSize, 0, 0, 0)
		if errno == 0 {
			return nil
		}
	}
	return errno
}

// A receiver is a socket that gets the packets for one of our addresses, or for all.
type receiver struct {
	socket
	lost uint32
}

// openReceiver shares the port only with our own sockets that overlap it. Otherwise another
// program could bind it too, and would take our packets without a word.
func openReceiver(at source, port uint16, overlapping []*receiver) (*receiver, error) {
	s, err := openSocket(at.address.Is4(), receiverOptions)
	if err != nil {
		return nil, err
	}
	r := &receiver{socket: s}
	share := func(on int) {
		for _, other := range overlapping {
			_ = unix.SetsockoptInt(int(other.socket), unix.SOL_SOCKET, unix.SO_REUSEADDR, on) // or the bind fails
			_ = unix.SetsockoptInt(int(s), unix.SOL_SOCKET, unix.SO_REUSEADDR, on)
		}
	}
	share(1)
	err = unix.Bind(int(s), sockaddr(at, port))
	share(0)
	if err != nil {
		s.close()
		return nil, err
	}
	return r, nil
}

// newlyLost returns how many packets the kernel has dropped for lack of room since the last call.
// It counts bad checksums too, so its count is believed only if the socket is crowded.
func (r *receiver) newlyLost() uint32 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_, _, errno := unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(r.socket), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return 0
	}
	before := r.lost
	r.lost = info[unix.SK_MEMINFO_DROPS]
	if info[unix.SK_MEMINFO_RMEM_ALLOC] < info[unix.SK_MEMINFO_RCVBUF]/2 {
		return 0
	}
	return r.lost - before
}

// An inbox is the room for one batch of recvmmsg.
type inbox struct {
	headers [batchSize]struct {
		unix.Msghdr
		length uint32
	}
	slots [batchSize]struct {
		vector  unix.Iovec
		control [96]byte
		name    unix.RawSockaddrInet6
		payload [256]byte // the most that a packet's Length can say
	}
	datagrams [batchSize]datagram
}

func newInbox() *inbox {
	in := new(inbox)
	for i := range batchSize {
		h, slot := &in.headers[i], &in.slots[i]
		slot.vector.Base = &slot.payload[0]
		slot.vector.SetLen(len(slot.payload))
		h.Name, h.Iov, h.Control = (*byte)(unsafe.Pointer(&slot.name)), &slot.vector, &slot.control[0]
		h.SetIovlen(1)
		in.reset(i)
	}
	return in
}

func (in *inbox) reset(i int) {
	in.headers[i].Namelen = unix.SizeofSockaddrInet6
	in.headers[i].SetControllen(len(in.slots[i].control))
}

// read returns up to batchSize datagrams, which are valid until the next read.
func (r *receiver) read(in *inbox) []datagram {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(r.socket), uintptr(unsafe.Pointer(&in.headers)), batchSize, 0, 0, 0)
	if errno != 0 {
		return nil
	}
	for i := range int(n) {
		h, slot, d := &in.headers[i], &in.slots[i], &in.datagrams[i]
		*d = datagram{payload: slot.payload[:h.length]}
		if slot.name.Family == unix.AF_INET {
			d.from.address = netip.AddrFrom4((*unix.RawSockaddrInet4)(unsafe.Pointer(&slot.name)).Addr)
		} else {
			d.from = source{netip.AddrFrom16(slot.name.Addr), slot.name.Scope_id}
		}
		d.readControl(slot.control[:h.Controllen])
		in.reset(i)
	}
	return in.datagrams[:n]
}

func (d *datagram) readControl(messages []byte) {
	for len(messages) >= unix.SizeofCmsghdr {
		h, data, rest, err := unix.ParseOneSocketControlMessage(messages)
		switch {
		case err != nil:
			return
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_TTL, h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_HOPLIMIT:
			d.ttl = int(binary.NativeEndian.Uint32(data))
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_PKTINFO:
			d.to = netip.AddrFrom4([4]byte(data[unsafe.Offsetof(unix.Inet4Pktinfo{}.Spec_dst):]))
		case h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_PKTINFO:
			d.to = netip.AddrFrom16([16]byte(data))
		}
		messages = rest
	}
}
