// Package mrt reads and writes MRT routing dumps (RFC 6396, with the ADD-PATH subtypes of
// RFC 8050). Both directions stream, so memory use does not grow with the size of a dump.
// The package uses no files, sockets or clocks.
package mrt

import (
	"encoding/binary"
	"net/netip"
)

const (
	headerSize = 12
	// maxRecordSize is over a hundred times the size of a prefix's record with a thousand peers.
	maxRecordSize = 16 << 20
)

const (
	typeTableDump   = 12
	typeTableDumpV2 = 13
	typeBGP4MP      = 16
	typeBGP4MPET    = 17
)

// Subtypes of TABLE_DUMP_V2.
const (
	peerIndexTable          = 1
	ribIPv4Unicast          = 2
	ribIPv4Multicast        = 3
	ribIPv6Unicast          = 4
	ribIPv6Multicast        = 5
	ribGeneric              = 6
	geoPeerTable            = 7 // RFC 6397
	ribIPv4UnicastAddPath   = 8
	ribIPv4MulticastAddPath = 9
	ribIPv6UnicastAddPath   = 10
	ribIPv6MulticastAddPath = 11
	ribGenericAddPath       = 12
)

// Bits of a peer's type in the PEER_INDEX_TABLE.
const (
	peerIPv6        = 1
	peerFourOctetAS = 2
)

var be = binary.BigEndian

// A Peer is the other end of a recorded session. Routes of the recording
// router itself have no address, or 0.0.0.0.
type Peer struct {
	Address  netip.Addr
	ASN      uint32
	RouterID netip.Addr // only TABLE_DUMP_V2 and its OPEN record it
	AddPath  bool       // its routes have path identifiers
}
