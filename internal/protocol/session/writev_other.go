//go:build !linux

package session

import "net"

type vectorWriter struct{}

// write takes what it has written off unsent.
func (vectorWriter) write(tcp *net.TCPConn, unsent *net.Buffers) (int64, error) {
	return unsent.WriteTo(tcp)
}
