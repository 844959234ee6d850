//go:build linux

package main

import (
	"context"
	"io"
	"net"
	"net/netip"
	"sync"
)

// RFC 8210 §5.
const (
	rtrHeaderSize = 8

	rtrSerialQuery   = 1
	rtrResetQuery    = 2
	rtrCacheResponse = 3
	rtrIPv4Prefix    = 4
	rtrIPv6Prefix    = 6
	rtrEndOfData     = 7
)

// A cache serves VRPs that never change over RTR, in the version that it is asked in.
type cache struct {
	address netip.AddrPort
	vrps    []vrp
	served  chan struct{} // closed once a server has been sent every VRP
	close   func()
}

func startCache(ctx context.Context, on netip.Addr, vrps []vrp) (*cache, error) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(on, 0)))
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var workers sync.WaitGroup
	c := &cache{address: listener.Addr().(*net.TCPAddr).AddrPort(), vrps: vrps, served: make(chan struct{})}
	c.close = func() {
		cancel()
		_ = listener.Close()
		workers.Wait()
	}
	served := sync.OnceFunc(func() { close(c.served) })
	workers.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			workers.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
				for c.answer(conn) {
					served()
				}
			})
		}
	})
	return c, nil
}

// answer answers one query, and says whether it could.
func (c *cache) answer(conn io.ReadWriter) bool {
	var query [rtrHeaderSize + 4]byte
	_, err := io.ReadFull(conn, query[:rtrHeaderSize])
	version, vrps := query[0], c.vrps
	if err == nil && query[1] == rtrSerialQuery {
		_, err = io.ReadFull(conn, query[rtrHeaderSize:])
		vrps = nil
	} else if query[1] != rtrResetQuery {
		return false
	}
	if err != nil {
		return false
	}
	// The session ID and the serial number are both zero.
	header := func(dst []byte, kind byte, size int) []byte {
		return be.AppendUint32(append(dst, version, kind, 0, 0), uint32(rtrHeaderSize+size))
	}
	response := header(nil, rtrCacheResponse, 0)
	for _, v := range vrps {
		const announce = 1
		address, length := v.prefix.address().AsSlice(), byte(v.prefix.bits())
		response = header(response, [numFamilies]byte{rtrIPv4Prefix, rtrIPv6Prefix}[v.prefix.family()], 8+len(address))
		response = be.AppendUint32(append(append(response, announce, length, length, 0), address...), v.origin)
	}
	response = header(response, rtrEndOfData, 16)
	const serial, refresh, retry, expire = 0, 3600, 600, 7200
	for _, field := range []uint32{serial, refresh, retry, expire} {
		response = be.AppendUint32(response, field)
	}
	_, err = conn.Write(response)
	return err == nil
}
