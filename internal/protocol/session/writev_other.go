//go:build !linux

package session

import "net"

type vectorWriter struct{}

// write takes what it has written off unsent.
func (vectorWriter) write(tcp *net.TCPConn, unsent *net.Buffers, caller Waiter) (int64, error) {
	willWait(caller)
	return unsent.WriteTo(tcp)
}
