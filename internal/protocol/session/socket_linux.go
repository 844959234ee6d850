package session

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	maxTTL         = 255
	networkControl = 0xc0 // DSCP class selector 6, as RFC 4271 appendix E suggests
)

// ipOptions names the socket options of one IP version.
type ipOptions struct {
	level, class, ttl, minTTL int
	ttlOffset                 int // in the IP header
}

func optionsFor(address netip.Addr) ipOptions {
	if address.Is4() {
		return ipOptions{unix.IPPROTO_IP, unix.IP_TOS, unix.IP_TTL, unix.IP_MINTTL, 8}
	}
	return ipOptions{unix.IPPROTO_IPV6, unix.IPV6_TCLASS, unix.IPV6_UNICAST_HOPS, unix.IPV6_MINHOPCOUNT, 7}
}

func control(socket syscall.RawConn, f func(fd int) error) error {
	var result error
	if err := socket.Control(func(fd uintptr) { result = f(int(fd)) }); err != nil {
		return err
	}
	return result
}

// prepareListener sets optional socket options on a listener, and ignores errors.
func prepareListener(socket syscall.RawConn, address netip.Addr) {
	ip := optionsFor(address)
	_ = control(socket, func(fd int) error {
		// A peer with TTL security checks our SYN-ACK, before we know who it is.
		return errors.Join(
			unix.SetsockoptInt(fd, ip.level, ip.ttl, maxTTL),
			unix.SetsockoptInt(fd, ip.level, ip.class, networkControl),
			unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_SAVE_SYN, 1),
		)
	})
}

// secureSocket applies TCP MD5 and TTL security to a connection's socket.
func secureSocket(socket syscall.RawConn, peer netip.Addr, t *openSettings) error {
	if t.password.IsSet() {
		if err := setKey(socket, peer, t.password.Reveal()); err != nil {
			return err
		}
	}
	ip := optionsFor(peer)
	return control(socket, func(fd int) error {
		_ = unix.SetsockoptInt(fd, ip.level, ip.class, networkControl)
		if t.hops == 0 {
			return nil
		}
		err := unix.SetsockoptInt(fd, ip.level, ip.ttl, maxTTL)
		if err == nil {
			err = unix.SetsockoptInt(fd, ip.level, ip.minTTL, maxTTL+1-t.hops)
		}
		if err != nil {
			return fmt.Errorf("cannot set TTL security: %w", err)
		}
		return nil
	})
}

// limitQueueTime makes the kernel drop a connection whose output has made no progress for
// that long. Zero removes the limit.
func limitQueueTime(socket syscall.RawConn, limit time.Duration) {
	_ = control(socket, func(fd int) error {
		return unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(min(limit.Milliseconds(), math.MaxInt32)))
	})
}

// limitUnsent makes writes wait while the kernel holds that many unsent bytes.
func limitUnsent(socket syscall.RawConn, bytes int) {
	_ = control(socket, func(fd int) error { return unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, bytes) })
}

// checkSYN applies TTL security to the SYN of an accepted connection. All peers share the
// listener, so the kernel checks only the packets that arrive after secureSocket.
func checkSYN(socket syscall.RawConn, peer netip.Addr, hops int) error {
	return control(socket, func(fd int) error {
		var headers [512]byte
		size := uint32(len(headers))
		// Reading the SYN also frees it. x/sys has no getsockopt for plain bytes.
		_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.IPPROTO_TCP, unix.TCP_SAVED_SYN,
			uintptr(unsafe.Pointer(&headers)), uintptr(unsafe.Pointer(&size)), 0)
		at := optionsFor(peer).ttlOffset
		if hops == 0 || errno != 0 || int(size) <= at {
			return nil // with SYN cookies, the kernel keeps no SYN
		}
		if ttl, least := int(headers[at]), maxTTL+1-hops; ttl < least {
			return fmt.Errorf("its TTL is %d, and TTL security needs %d", ttl, least)
		}
		return nil
	})
}

// setKey sets the TCP MD5 key (RFC 2385) for a peer; an empty one removes it.
func setKey(socket syscall.RawConn, peer netip.Addr, key string) error {
	if len(key) > unix.TCP_MD5SIG_MAXKEYLEN {
		return fmt.Errorf("a TCP MD5 key has at most %d bytes", unix.TCP_MD5SIG_MAXKEYLEN)
	}
	signature := unix.TCPMD5Sig{Keylen: uint16(len(key))}
	copy(signature.Key[:], key)
	// Data is what follows the family: the port, for IPv6 a flow label, the address.
	if peer.Is4() {
		signature.Addr.Family = unix.AF_INET
		copy(signature.Addr.Data[2:], peer.AsSlice())
	} else {
		signature.Addr.Family = unix.AF_INET6
		copy(signature.Addr.Data[6:], peer.AsSlice())
	}
	err := control(socket, func(fd int) error {
		return unix.SetsockoptTCPMD5Sig(fd, unix.IPPROTO_TCP, unix.TCP_MD5SIG, &signature)
	})
	switch {
	case err == nil || key == "" && errors.Is(err, unix.ENOENT):
		return nil
	case errors.Is(err, unix.ENOMEM):
		return fmt.Errorf("no room for another TCP MD5 key (raise the sysctl net.core.optmem_max, then reload): %w", err)
	}
	return fmt.Errorf("cannot set the TCP MD5 key: %w", err)
}
