package route

import "cmp"

// The largest BGP message: of RFC 4271, and with the Extended Message
// capability of RFC 8654.
const (
	MaxMessage         = 4096
	MaxExtendedMessage = 65535
)

const (
	marker        = "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"
	headerSize    = 19
	typeUpdate    = 2
	minUpdateSize = headerSize + 2 + 2 // with the two length fields

	nextHopAttrSize = 3 + 4
	familySize      = 3              // AFI and SAFI
	minReachSize    = familySize + 2 // with the next hop's length and the reserved octet
)

// Format is how one session wants the routes of one family encoded.
type Format struct {
	AddPath    bool // RFC 7911
	TwoOctetAS bool // the peer lacks the capability of RFC 6793
}

// layout tells the size of an UPDATE from that of its routes.
type layout struct {
	fixed int // all but the routes and the multiprotocol attribute
	mp    int // that attribute's value less the routes; zero if there is none
}

func announceLayout(f Family, hopSize, blockSize int) layout {
	if f == IPv4 && hopSize == 4 {
		return layout{fixed: minUpdateSize + blockSize + nextHopAttrSize}
	}
	return layout{fixed: minUpdateSize + blockSize, mp: minReachSize + max(hopSize, 16)}
}

func (l layout) size(routesSize int) int {
	if l.mp == 0 {
		return l.fixed + routesSize
	}
	return l.fixed + attrHeaderSize(l.mp+routesSize) + l.mp + routesSize
}

// take returns how many of the routes fit a message of limit bytes, and their
// size.
func (l layout) take(routes []NLRI, addPath bool, limit int) (count, routesSize int) {
	for i := range routes {
		next := routesSize + nlriSize(&routes[i].Prefix, addPath)
		if l.size(next) > limit {
			return i, routesSize
		}
		routesSize = next
	}
	return len(routes), routesSize
}

// Fits reports whether an UPDATE that announces p alone is at most maxMessage
// bytes long.
func Fits(f Family, a Attrs, p Prefix, fm Format, maxMessage int) bool {
	blockSize := len(a.block())
	if fm.TwoOctetAS {
		blockSize = twoOctetBlockSize(a)
	}
	return announceLayout(f, len(a.nextHopBytes()), blockSize).size(nlriSize(&p, fm.AddPath)) <= maxMessage
}

// FitsEveryView reports whether a route with these attributes can be put in an extended
// message in any view: with any prefix, a path identifier and the mark of RFC 9494.
func FitsEveryView(f Family, a Attrs) bool {
	const staleMarkSize = 4 + 4 // a new COMMUNITIES attribute
	return Fits(f, a, Prefix{Bits: uint8(f.MaxBits())}, Format{AddPath: true}, MaxExtendedMessage-staleMarkSize)
}

// Packer appends whole UPDATE messages, each as full as MaxMessage allows, and
// keeps the routes in order. The zero value is ready, and allocates nothing
// once its buffer has grown.
type Packer struct {
	Limit    int   // the longest message, at least MaxMessage; 0: MaxExtendedMessage
	twoOctet Attrs // the attributes as a two-octet peer gets them
}

func (p *Packer) limit() int { return cmp.Or(p.Limit, MaxExtendedMessage) }

// Fits reports whether Announce can announce a route.
func (p *Packer) Fits(f Family, a Attrs, prefix Prefix, fm Format) bool {
	return Fits(f, a, prefix, fm, p.limit())
}

// Announce appends UPDATEs that announce the routes. IPv4 with an IPv4 next hop
// uses NEXT_HOP and the NLRI field; all else uses MP_REACH_NLRI, as the first
// attribute (RFC 7606 §5.1).
//
// A route that does not fit MaxMessage starts a message of up to the
// packer's Limit, so ask Fits before sending to a peer. One too large even
// for that is withdrawn instead, or an older version of it would stay.
func (p *Packer) Announce(dst []byte, f Family, a Attrs, routes []NLRI, fm Format) []byte {
	if fm.TwoOctetAS {
		p.twoOctet = appendTwoOctet(p.twoOctet[:0], a)
		a = p.twoOctet
	}
	var room [16]byte
	hop, block := a.nextHopFor(f, &room), a.block()
	l := announceLayout(f, len(hop), len(block))
	for len(routes) > 0 {
		count, size := l.take(routes, fm.AddPath, MaxMessage)
		if count == 0 {
			count, size = l.take(routes, fm.AddPath, p.limit())
		}
		switch {
		case count == 0:
			count = 1
			dst = p.Withdraw(dst, f, routes[:1], fm)
		case l.mp == 0:
			dst = appendUpdateStart(dst, l.size(size), l.fixed-minUpdateSize)
			dst = appendWithNextHop(dst, a)
			dst = appendNLRI(dst, routes[:count], fm.AddPath)
		default:
			dst = appendMPStart(dst, l, size, AttrMPReach, f)
			dst = append(append(append(dst, byte(len(hop))), hop...), 0)
			dst = appendNLRI(dst, routes[:count], fm.AddPath)
			dst = append(dst, block...)
		}
		routes = routes[count:]
	}
	return dst
}

// Withdraw appends UPDATEs that withdraw the routes.
func (p *Packer) Withdraw(dst []byte, f Family, routes []NLRI, fm Format) []byte {
	l := layout{fixed: minUpdateSize}
	if f != IPv4 {
		l.mp = familySize
	}
	for len(routes) > 0 {
		count, size := l.take(routes, fm.AddPath, MaxMessage)
		if f == IPv4 {
			dst = be.AppendUint16(appendHeader(dst, l.size(size)), uint16(size))
			dst = append(appendNLRI(dst, routes[:count], fm.AddPath), 0, 0)
		} else {
			dst = appendNLRI(appendMPStart(dst, l, size, AttrMPUnreach, f), routes[:count], fm.AddPath)
		}
		routes = routes[count:]
	}
	return dst
}

// AppendEndOfRIB appends the End-of-RIB marker of RFC 4724 §2.
func AppendEndOfRIB(dst []byte, f Family) []byte {
	if f == IPv4 {
		return appendUpdateStart(dst, minUpdateSize, 0)
	}
	return appendMPStart(dst, layout{fixed: minUpdateSize, mp: familySize}, 0, AttrMPUnreach, f)
}

func appendHeader(dst []byte, size int) []byte {
	return append(append(dst, marker...), byte(size>>8), byte(size), typeUpdate)
}

// appendUpdateStart begins an UPDATE with no withdrawn routes.
func appendUpdateStart(dst []byte, size, attrsSize int) []byte {
	return append(appendHeader(dst, size), 0, 0, byte(attrsSize>>8), byte(attrsSize))
}

// appendMPStart begins an UPDATE and its multiprotocol attribute, as far as the
// SAFI.
func appendMPStart(dst []byte, l layout, routesSize int, t AttrType, f Family) []byte {
	size := l.size(routesSize)
	dst = appendUpdateStart(dst, size, size-minUpdateSize)
	dst = appendAttrHeader(dst, FlagOptional, t, l.mp+routesSize)
	return append(be.AppendUint16(dst, f.AFI()), f.SAFI())
}

// appendWithNextHop appends the attributes with NEXT_HOP in its place.
func appendWithNextHop(dst []byte, a Attrs) []byte {
	const blockStart = 1 + 4
	at, _, _ := a.locate(AttrNextHop)
	dst = append(dst, a[blockStart:at]...)
	dst = append(dst, byte(FlagTransitive), byte(AttrNextHop), 4, a[1], a[2], a[3], a[4])
	return append(dst, a[at:]...)
}
