package route

import "fmt"

// Scanner checks the UPDATEs of one session as RFC 7606 prescribes, and turns
// them into Updates. It keeps no state, and allocates only for a fault or when
// the Batch must grow.
//
// A well-formed LOCAL_PREF, ORIGINATOR_ID or CLUSTER_LIST from an external peer
// is kept, as Adj-RIB-In shows what the peer sent. Import must remove them.
type Scanner struct {
	Families        Families // negotiated; routes of other families are ignored
	AddPath         Families // routes carry path identifiers (RFC 7911)
	TwoOctetAS      bool     // the peer lacks the capability of RFC 6793
	ExtendedNextHop bool     // IPv4 routes may have IPv6 next hops (RFC 8950)
	Internal        bool     // the peer is in our AS or our confederation
	OtherMemberAS   bool     // it is in another AS of our confederation (RFC 5065 §5)

	// KeepZeroAS leaves AS 0 where it is, so that Adj-RIB-In shows what the peer
	// sent. Import must then do what RFC 7607 asks.
	KeepZeroAS bool

	// Lenient is for BMP and MRT, which record what another router held. It
	// implies every family, ExtendedNextHop and Internal, and admits any next
	// hop address, AS 0 and any marker.
	Lenient bool
}

// part is one of the four places where an UPDATE lists routes.
type part struct {
	family Family
	hop    []byte
	routes []NLRI
}

// updateScan is the state of one call of Scan.
type updateScan struct {
	attrScan
	withdrawn, announced [2]part // from the fields of RFC 4271, then the attributes of RFC 4760
	reachable            bool    // the message announces something, of whatever family
	endOfRIB             Families
	ignored              string // why some routes were ignored
	ignoredRoutes        []NLRI
}

// Scan adds one whole UPDATE, header included, to the batch: withdrawals first,
// then announcements. Treat-as-withdraw yields withdrawals and a Fault. The
// error is always a *ResetError, and leaves the batch as it was.
func (s *Scanner) Scan(message []byte, into *Batch) error {
	var u updateScan
	firstRoute := len(into.routes)
	if err := s.read(&u, message, into); err != nil {
		into.routes = into.routes[:firstRoute]
		return err
	}
	into.Messages++
	for f := range u.endOfRIB.All() {
		into.add(EndOfRIB, f, nil, nil)
	}
	var attrs [2]Attrs
	announced := 0
	for i := range u.withdrawn {
		if p := &u.withdrawn[i]; len(p.routes) > 0 {
			into.add(Withdraw, p.family, nil, p.routes)
		}
		if p := &u.announced[i]; len(p.routes) > 0 {
			start := len(into.bytes)
			into.bytes = u.build(into.bytes, p.hop, s.Lenient)
			attrs[i] = into.bytesFrom(start)
			announced += len(p.routes)
			if s.TwoOctetAS && !s.Lenient && u.withdraw == "" && !FitsEveryView(p.family, attrs[i]) {
				u.withdraw = "with four-octet AS numbers, the attributes are too large for any BGP message"
			}
		}
	}
	for i := range u.announced {
		switch p := &u.announced[i]; {
		case len(p.routes) == 0:
		case u.withdraw != "":
			into.add(Withdraw, p.family, nil, p.routes)
		default:
			into.add(Announce, p.family, attrs[i], p.routes)
		}
	}
	// The announced routes were read last, so they end the arena.
	if u.withdraw != "" && announced > 0 {
		into.addFault(TreatAsWithdraw, u.withdraw, into.routesFrom(len(into.routes)-announced), message)
	} else if u.discard != "" {
		into.addFault(DiscardAttribute, u.discard, into.routesFrom(len(into.routes)-announced), message)
	}
	if u.ignored != "" {
		into.addFault(IgnoreRoutes, u.ignored, u.ignoredRoutes, message)
	}
	return nil
}

// read does all that can end the session. Of the batch it touches only the
// arena of routes.
func (s *Scanner) read(u *updateScan, message []byte, into *Batch) *ResetError {
	withdrawn, block, nlri, err := s.split(message)
	if err != nil {
		return err
	}
	if len(message) == minUpdateSize && s.accepts(IPv4) {
		u.endOfRIB = u.endOfRIB.With(IPv4)
	}
	if err := u.walk(s, block); err != nil {
		return err
	}
	if len(withdrawn) > 0 {
		if err := s.readRoutes(u, &u.withdrawn[0], withdrawn, into); err != nil {
			return invalidNetworkField.reset(nil, "withdrawn routes: %v", err)
		}
	}
	if u.unreach.present() {
		if err := s.readUnreach(u, len(message) == minUpdateSize+len(u.whole(u.unreach)), into); err != nil {
			return optionalAttributeError.reset(u.whole(u.unreach), "%s: %v", AttrMPUnreach, err)
		}
	}
	if len(nlri) > 0 {
		u.reachable, u.announced[0].hop = true, u.value(u.nextHop)
		if err := s.readRoutes(u, &u.announced[0], nlri, into); err != nil {
			return invalidNetworkField.reset(nil, "NLRI: %v", err)
		}
	}
	if u.reach.present() {
		if err := s.readReach(u, into); err != nil {
			return optionalAttributeError.reset(u.whole(u.reach), "%s: %v", AttrMPReach, err)
		}
	}
	if u.withdraw != "" && !u.reachable { // RFC 7606 §5.2
		return u.cause.reset(u.whole(u.culprit), "%s, and no announced route can be found to withdraw", u.withdraw)
	}
	return nil
}

// split checks the header and returns the three fields of an UPDATE.
func (s *Scanner) split(message []byte) (withdrawn, block, nlri []byte, err *ResetError) {
	switch {
	case len(message) < minUpdateSize || int(be.Uint16(message[len(marker):])) != len(message):
		field := message[min(len(message), len(marker)):min(len(message), len(marker)+2)]
		return nil, nil, nil, badMessageLength.reset(field, "%d bytes are too few, or not what the header says", len(message))
	case string(message[:len(marker)]) != marker && !s.Lenient:
		return nil, nil, nil, notSynchronized.reset(nil, "the marker is not all ones")
	case message[headerSize-1] != typeUpdate:
		return nil, nil, nil, badMessageType.reset(message[headerSize-1:headerSize], "the message has type %d", message[headerSize-1])
	}
	body := message[headerSize:]
	withdrawnEnd := 2 + int(be.Uint16(body))
	if withdrawnEnd+2 > len(body) {
		return nil, nil, nil, malformedAttributeList.reset(nil, "the withdrawn routes overrun the message")
	}
	blockEnd := withdrawnEnd + 2 + int(be.Uint16(body[withdrawnEnd:]))
	if blockEnd > len(body) {
		return nil, nil, nil, malformedAttributeList.reset(nil, "the attribute list overruns the message")
	}
	return body[2:withdrawnEnd], body[withdrawnEnd+2 : blockEnd], body[blockEnd:], nil
}

func (s *Scanner) accepts(f Family) bool { return s.Lenient || s.Families.Has(f) }

// readRoutes fills p from field, or notes that its family is to be ignored.
func (s *Scanner) readRoutes(u *updateScan, p *part, field []byte, into *Batch) (err error) {
	start := len(into.routes)
	into.routes, err = scanNLRI(into.routes, field, p.family, s.AddPath.Has(p.family))
	if err != nil {
		return err
	}
	if s.accepts(p.family) {
		p.routes = into.routesFrom(start)
	} else if len(field) > 0 {
		// They move out of the arena, which must end in the announced routes.
		u.ignored = p.family.String() + " was not negotiated"
		u.ignoredRoutes = append(u.ignoredRoutes, into.routes[start:]...)
		into.routes = into.routes[:start]
	}
	return nil
}

// openMultiprotocol checks what both attributes of RFC 4760 have in common (RFC
// 7606 §5.3), and returns the family and what follows it. For a family
// that has no Family, known is false.
func (u *updateScan) openMultiprotocol(x extent, minSize int) (f Family, rest []byte, known bool, err error) {
	value := u.value(x)
	if flags := AttrFlags(u.block[x.at]); flags&optionalTransitive != FlagOptional {
		return 0, nil, false, fmt.Errorf("flags %#02x, want %#02x", uint8(flags), uint8(FlagOptional))
	}
	if len(value) < minSize {
		return 0, nil, false, fmt.Errorf("length %d, want at least %d", len(value), minSize)
	}
	afi, safi := be.Uint16(value), value[2]
	f, known = FamilyOf(afi, safi)
	if !known && len(value) > minSize {
		u.ignored = fmt.Sprintf("AFI %d SAFI %d is not supported", afi, safi)
	}
	return f, value[familySize:], known, nil
}

// readUnreach reads MP_UNREACH_NLRI. Empty and alone in its message, it is
// End-of-RIB.
func (s *Scanner) readUnreach(u *updateScan, alone bool, into *Batch) error {
	f, field, known, err := u.openMultiprotocol(u.unreach, familySize)
	if !known {
		return err
	}
	if alone && len(field) == 0 && s.accepts(f) {
		u.endOfRIB = u.endOfRIB.With(f)
	}
	u.withdrawn[1].family = f
	return s.readRoutes(u, &u.withdrawn[1], field, into)
}

func (s *Scanner) readReach(u *updateScan, into *Batch) error {
	f, rest, known, err := u.openMultiprotocol(u.reach, minReachSize)
	if !known {
		u.reachable = true
		return err
	}
	hopEnd := 1 + int(rest[0])
	if hopEnd >= len(rest) {
		return fmt.Errorf("a next hop of %d bytes overruns the attribute", rest[0])
	}
	hop, field := rest[1:hopEnd], rest[hopEnd+1:] // a reserved octet lies between
	if s.accepts(f) {
		if err := s.checkNextHopSize(f, len(hop)); err != nil {
			return err
		}
	}
	u.reachable = u.reachable || len(field) > 0
	u.announced[1] = part{family: f, hop: hop}
	return s.readRoutes(u, &u.announced[1], field, into)
}

// checkNextHopSize is RFC 7606 §7.11.
func (s *Scanner) checkNextHopSize(f Family, size int) error {
	if size == 4 && (f == IPv4 || s.Lenient) {
		return nil
	}
	if (size == 16 || size == 32) && (f == IPv6 || s.ExtendedNextHop || s.Lenient) {
		return nil
	}
	return fmt.Errorf("a next hop of %d bytes does not suit %s on this session", size, f)
}
