//go:build !linux

package session

import (
	"errors"
	"net/netip"
	"syscall"
	"time"
)

func prepareListener(syscall.RawConn, netip.Addr) {}

func limitQueueTime(syscall.RawConn, time.Duration) {}

func limitUnsent(syscall.RawConn, int) {}

func checkSYN(syscall.RawConn, netip.Addr, int) error { return nil }

// secureSocket fails if the configuration asks for a protection that this system lacks.
func secureSocket(socket syscall.RawConn, peer netip.Addr, t *openSettings) error {
	if t.hops > 0 {
		return errors.New("TTL security needs Linux")
	}
	return setKey(socket, peer, t.password.Reveal())
}

func setKey(_ syscall.RawConn, _ netip.Addr, key string) error {
	if key != "" {
		return errors.New("TCP MD5 needs Linux")
	}
	return nil
}
