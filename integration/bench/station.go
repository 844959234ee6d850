//go:build linux

package main

import (
	"fmt"
	"net/netip"
)

// RFC 7854 §4, RFC 8671 §4 and RFC 9069 §4.1.
const (
	bmpHeaderSize     = 6
	bmpPeerHeaderSize = 42

	bmpRouteMonitoring = 0
	bmpPeerDown        = 2

	bmpLocRIBPeer = 3
	bmpIPv6Peer   = 0x80
	bmpPostPolicy = 0x40
	bmpAdjRIBOut  = 0x10
)

// A station replays a BMP stream into all five views. Its tables are the two inward
// views, Loc-RIB, and then the two outward views of each client.
type station struct {
	receiver
	network *network
	clients int
}

func newStation(l *load, n *network, s scenario) *station {
	st := &station{receiver: receiver{name: "BMP"}, network: n, clients: l.Clients}
	st.tables = []*table{newTable(l, adjInPre, nobody), newTable(l, adjInPost, nobody), newTable(l, locRIB, nobody)}
	for client := range l.Clients {
		st.tables = append(st.tables, newTable(l, adjOutPre, client), newTable(l, adjOutPost, client))
	}
	st.expect(s)
	return st
}

func (st *station) table(v view, client int) *table {
	if v <= locRIB {
		return st.tables[v]
	}
	return st.tables[int(v)+2*client]
}

// consume applies the whole messages at the start of chunk.
func (st *station) consume(chunk []byte) (used int, err error) {
	for len(chunk)-used >= bmpHeaderSize && err == nil {
		size := int(be.Uint32(chunk[used+1:]))
		if size < bmpHeaderSize {
			return used, errMalformed
		}
		if used+size > len(chunk) {
			break
		}
		if kind := chunk[used+5]; kind == bmpRouteMonitoring || kind == bmpPeerDown {
			err = st.apply(kind, chunk[used+bmpHeaderSize:used+size])
		}
		used += size
	}
	return used, err
}

func (st *station) apply(kind byte, message []byte) error {
	if len(message) < bmpPeerHeaderSize || kind == bmpRouteMonitoring && len(message) < bmpPeerHeaderSize+headerSize {
		return errMalformed
	}
	client, session, v, views := nobody, 0, locRIB, []view{locRIB}
	if message[0] != bmpLocRIBPeer {
		asn := be.Uint32(message[26:])
		client = int(asn) - firstClientAS
		if client < 0 || client >= st.clients {
			return fmt.Errorf("AS%d is no client", asn)
		}
		address := netip.AddrFrom16([16]byte(message[10:]))
		if message[1]&bmpIPv6Peer == 0 {
			address = netip.AddrFrom4([4]byte(message[22:]))
		}
		if address == st.network.clientAddress(client, ipv6) {
			session = ipv6
		}
		v, views = adjInPre, []view{adjInPre, adjInPost, adjOutPre, adjOutPost}
		if message[1]&bmpAdjRIBOut != 0 {
			v = adjOutPre
		}
		if message[1]&bmpPostPolicy != 0 {
			v++
		}
	}
	if kind == bmpRouteMonitoring {
		_, err := st.table(v, client).apply(message[bmpPeerHeaderSize+headerSize:], client, session)
		return err
	}
	for _, v := range views {
		st.table(v, client).drop(client, session)
	}
	return nil
}
