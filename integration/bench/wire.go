//go:build linux

package main

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

const (
	headerSize  = 19
	holdSeconds = 240

	typeOpen         = 1
	typeUpdate       = 2
	typeNotification = 3
	typeKeepalive    = 4

	attrOrigin      = 1
	attrPath        = 2
	attrNextHop     = 3
	attrCommunities = 8
	attrReach       = 14
	attrUnreach     = 15
	attrLarge       = 32

	flagOptional   = 0x80
	flagTransitive = 0x40
	flagLong       = 0x10
)

var (
	be           = binary.BigEndian
	marker       = slices.Repeat([]byte{0xff}, 16)
	errMalformed = errors.New("a malformed message")
)

func appendMessage(dst []byte, kind byte, body []byte) []byte {
	dst = be.AppendUint16(append(dst, marker...), uint16(headerSize+len(body)))
	return append(append(dst, kind), body...)
}

func encodeOpen(s shape, client, session int) []byte {
	const multiprotocol, fourOctets, addPath, unicast, receive = 1, 65, 69, 1, 1
	capabilities := be.AppendUint32([]byte{fourOctets, 4}, clientAS(client))
	var pathFamilies []byte
	for family := range numFamilies {
		if afi := byte(family + 1); s.session(family) == session {
			capabilities = append(capabilities, multiprotocol, 4, 0, afi, 0, unicast)
			pathFamilies = append(pathFamilies, 0, afi, unicast, receive)
		}
	}
	if s.AddPath {
		capabilities = append(append(capabilities, addPath, byte(len(pathFamilies))), pathFamilies...)
	}
	body := append(be.AppendUint16([]byte{4}, uint16(clientAS(client))), 0, holdSeconds)
	body = append(body, nextHop(client, ipv4)...)
	body = append(body, byte(len(capabilities)+2), 2, byte(len(capabilities)))
	return appendMessage(nil, typeOpen, append(body, capabilities...))
}

func encodePath(path []uint32) []byte {
	const sequence = 2
	value := []byte{sequence, byte(len(path))}
	for _, asn := range path {
		value = be.AppendUint32(value, asn)
	}
	return value
}

func appendAttribute(dst []byte, flags, kind byte, value []byte) []byte {
	if len(value) > 255 {
		return append(be.AppendUint16(append(dst, flags|flagLong, kind), uint16(len(value))), value...)
	}
	return append(append(dst, flags, kind, byte(len(value))), value...)
}

func appendUpdate(dst, attributes, routes []byte) []byte {
	return appendMessage(dst, typeUpdate, slices.Concat(be.AppendUint16([]byte{0, 0}, uint16(len(attributes))), attributes, routes))
}

func encodeRoutes(prefixes []prefix) (routes []byte) {
	for _, p := range prefixes {
		end := len(routes) + 1 + (p.bits()+7)/8
		routes = be.AppendUint64(append(routes, byte(p.bits())), uint64(p))[:end]
	}
	return routes
}

func appendAnnouncement(dst []byte, o *offer, prefixes []prefix) []byte {
	routes := encodeRoutes(prefixes)
	attributes := appendAttribute(nil, flagTransitive, attrOrigin, []byte{0})
	attributes = appendAttribute(attributes, flagTransitive, attrPath, o.path)
	if len(o.nextHop) == 4 {
		attributes = appendAttribute(attributes, flagTransitive, attrNextHop, o.nextHop)
	}
	if len(o.announced.standard) > 0 {
		attributes = appendAttribute(attributes, flagOptional|flagTransitive, attrCommunities, o.announced.standard)
	}
	if len(o.nextHop) != 4 {
		attributes = appendAttribute(attributes, flagOptional, attrReach, slices.Concat([]byte{0, 2, 1, 16}, o.nextHop, []byte{0}, routes))
		routes = nil
	}
	if len(o.announced.large) > 0 {
		attributes = appendAttribute(attributes, flagOptional|flagTransitive, attrLarge, o.announced.large)
	}
	return appendUpdate(dst, attributes, routes)
}

// appendWithdrawal appends End-of-RIB if there are no prefixes.
func appendWithdrawal(dst []byte, family int, prefixes []prefix) []byte {
	routes := encodeRoutes(prefixes)
	if family == ipv4 {
		return appendMessage(dst, typeUpdate, slices.Concat(be.AppendUint16(nil, uint16(len(routes))), routes, []byte{0, 0}))
	}
	return appendUpdate(dst, appendAttribute(nil, flagOptional, attrUnreach, append([]byte{0, 2, 1}, routes...)), nil)
}

// Each family is numbered as its AFI minus 1. The benchmark has its own list, because it
// shares no code with the product.
const (
	ipv4 = iota
	ipv6
	numFamilies
)

// An update points into one UPDATE message. Its arrays are indexed by family.
type update struct {
	path                          []byte
	communities                   communities
	withdrawn, announced, nextHop [numFamilies][]byte
}

// cutSized splits off a field that follows its own two-byte length.
func cutSized(b []byte) (field, rest []byte, ok bool) {
	if len(b) < 2 || len(b) < 2+int(be.Uint16(b)) {
		return nil, nil, false
	}
	end := 2 + int(be.Uint16(b))
	return b[2:end], b[end:], true
}

func (u *update) parse(body []byte) error {
	*u = update{}
	withdrawn, rest, _ := cutSized(body)
	attributes, announced, ok := cutSized(rest)
	if !ok {
		return errMalformed
	}
	u.withdrawn[0], u.announced[0] = withdrawn, announced
	for len(attributes) > 0 {
		if len(attributes) < 3 {
			return errMalformed
		}
		kind := attributes[1]
		var value []byte
		if attributes[0]&flagLong != 0 {
			value, attributes, ok = cutSized(attributes[2:])
		} else if end := 3 + int(attributes[2]); end <= len(attributes) {
			value, attributes = attributes[3:end], attributes[end:]
		} else {
			ok = false
		}
		if !ok || !u.note(kind, value) {
			return errMalformed
		}
	}
	return nil
}

func (u *update) note(kind byte, value []byte) (ok bool) {
	switch kind {
	case attrPath:
		u.path = value
	case attrNextHop:
		u.nextHop[0] = value
	case attrCommunities:
		u.communities.standard = value
	case attrLarge:
		u.communities.large = value
	case attrReach, attrUnreach:
		if len(value) < 3 || value[1] < 1 || value[1] > numFamilies {
			return false
		}
		family, rest := value[1]-1, value[3:]
		if kind == attrUnreach {
			u.withdrawn[family] = rest
			return true
		}
		if len(rest) < 2 || len(rest) < 2+int(rest[0]) {
			return false
		}
		// A link-local address may follow the global one.
		u.nextHop[family], u.announced[family] = rest[1:1+min(rest[0], 16)], rest[2+int(rest[0]):]
	}
	return true
}

// cutRoute splits off the first route of an NLRI field.
func cutRoute(routes []byte, family int, addPath bool) (p prefix, pathID uint32, rest []byte, ok bool) {
	if addPath {
		if len(routes) < 5 {
			return 0, 0, nil, false
		}
		pathID, routes = be.Uint32(routes), routes[4:]
	}
	size := (int(routes[0]) + 7) / 8
	if size > 7 || len(routes) <= size {
		return 0, 0, nil, false
	}
	p = prefix(routes[0]) | prefix(family*ipv6Bit)
	for i, b := range routes[1 : 1+size] {
		p |= prefix(b) << (56 - 8*i)
	}
	return p, pathID, routes[1+size:], true
}

// readChunks passes what has arrived to consume, in large pieces. consume returns how many
// bytes it used, and gets the others again with the next piece.
func readChunks(r io.Reader, consume func([]byte) (int, error)) error {
	buffer := make([]byte, 256<<10)
	for held := 0; held < len(buffer); {
		n, err := r.Read(buffer[held:])
		if err != nil {
			return err
		}
		used, err := consume(buffer[:held+n])
		if err != nil {
			return err
		}
		held = copy(buffer, buffer[used:held+n])
	}
	return errMalformed
}
