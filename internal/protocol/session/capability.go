package session

import (
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// The capabilities that GoBGP does not know.
const (
	capabilityExtendedMessage bgp.BGPCapabilityCode = 6 // RFC 8654
	capabilityRole            bgp.BGPCapabilityCode = 9 // RFC 9234
)

const (
	restartFlagR = 0x8
	restartFlagN = 0x4
	familyFlagF  = 0x80
)

// capabilities are those of one OPEN, for the families that we know.
type capabilities struct {
	multiprotocol    bool // the OPEN names at least one family, perhaps none that we know
	families         route.Families
	fourOctetAS      bool
	routeRefresh     bool
	enhancedRefresh  bool
	extendedMessages bool
	extendedNextHop  bool
	addPathSend      route.Families
	addPathReceive   route.Families
	restart          Restart
	roles            []uint8 // the code in each Role capability
}

func libraryFamily(f route.Family) bgp.RouteFamily {
	return bgp.AfiSafiToRouteFamily(f.AFI(), f.SAFI())
}

func (c *capabilities) appendCapabilities(dst []byte, asn uint32) []byte {
	add := func(wanted bool, capability bgp.ParameterCapabilityInterface) {
		if wanted {
			encoded, _ := capability.Serialize() // none of these can fail
			dst = append(dst, encoded...)
		}
	}
	var (
		addPath   []*bgp.CapAddPathTuple
		restart   []*bgp.CapGracefulRestartTuple
		longLived []*bgp.CapLongLivedGracefulRestartTuple
		r         = &c.restart
	)
	for f := range c.families.All() {
		family := libraryFamily(f)
		add(true, bgp.NewCapMultiProtocol(family))
		if mode := c.addPathMode(f); mode != bgp.BGP_ADD_PATH_NONE {
			addPath = append(addPath, bgp.NewCapAddPathTuple(family, mode))
		}
		restart = append(restart, bgp.NewCapGracefulRestartTuple(family, r.Forwarding.Has(f)))
		longLived = append(longLived, bgp.NewCapLongLivedGracefulRestartTuple(
			family, r.LongLivedForwarding.Has(f), uint32(r.LongLivedTime[f]/time.Second)))
	}
	add(c.routeRefresh, bgp.NewCapRouteRefresh())
	add(c.extendedNextHop, bgp.NewCapExtendedNexthop([]*bgp.CapExtendedNexthopTuple{
		bgp.NewCapExtendedNexthopTuple(bgp.RF_IPv4_UC, bgp.AFI_IP6),
	}))
	add(c.extendedMessages, bgp.NewCapUnknown(capabilityExtendedMessage, nil))
	add(len(c.roles) > 0, bgp.NewCapUnknown(capabilityRole, c.roles))
	add(r.Enabled, bgp.NewCapGracefulRestart(r.Restarting, r.Notification, uint16(r.Time/time.Second), restart))
	add(c.fourOctetAS, bgp.NewCapFourOctetASNumber(asn))
	add(len(addPath) > 0, bgp.NewCapAddPath(addPath))
	add(c.enhancedRefresh, bgp.NewCapEnhancedRouteRefresh())
	add(r.LongLived, bgp.NewCapLongLivedGracefulRestart(longLived))
	return dst
}

func (c *capabilities) addPathMode(f route.Family) (mode bgp.BGPAddPathMode) {
	if c.addPathSend.Has(f) {
		mode |= bgp.BGP_ADD_PATH_SEND
	}
	if c.addPathReceive.Has(f) {
		mode |= bgp.BGP_ADD_PATH_RECEIVE
	}
	return mode
}

// capabilitySizes lists the capabilities that we use, with their lengths: a
// fixed part, then any number of tuples. All others are ignored (RFC 5492 §3)
// and never reach a decoder, so a fault in one cannot keep a session down.
var capabilitySizes = map[bgp.BGPCapabilityCode]struct{ fixed, tuple int }{
	bgp.BGP_CAP_MULTIPROTOCOL:               {fixed: 4},
	bgp.BGP_CAP_ROUTE_REFRESH:               {},
	bgp.BGP_CAP_EXTENDED_NEXTHOP:            {tuple: 6},
	capabilityExtendedMessage:               {},
	capabilityRole:                          {fixed: 1},
	bgp.BGP_CAP_GRACEFUL_RESTART:            {fixed: 2, tuple: 4},
	bgp.BGP_CAP_FOUR_OCTET_AS_NUMBER:        {fixed: 4},
	bgp.BGP_CAP_ADD_PATH:                    {tuple: 4},
	bgp.BGP_CAP_ENHANCED_ROUTE_REFRESH:      {},
	bgp.BGP_CAP_LONG_LIVED_GRACEFUL_RESTART: {tuple: 7},
}

func (o *open) parseCapabilities(list []byte) *closeCause {
	for len(list) > 0 {
		code, value, rest, ok := cutTLV(list, 2)
		if !ok {
			return badOpen(openMalformed, "capability %d overruns its parameter", list[0])
		}
		whole := list[:len(list)-len(rest)]
		list = rest
		size, used := capabilitySizes[bgp.BGPCapabilityCode(code)]
		if !used {
			continue
		}
		extra := len(value) - size.fixed
		if extra < 0 || extra > 0 && (size.tuple == 0 || extra%size.tuple != 0) {
			return badOpen(openMalformed, "capability %d has %d bytes", code, len(value))
		}
		// GoBGP refuses only an empty list of tuples here, which offers nothing.
		if capability, err := bgp.DecodeCapability(whole); err == nil {
			o.addCapability(capability, value)
		}
	}
	return nil
}

func (o *open) addCapability(capability bgp.ParameterCapabilityInterface, value []byte) {
	switch c := capability.(type) {
	case *bgp.CapMultiProtocol:
		o.multiprotocol = true
		o.families |= familySet(bgp.RouteFamilyToAfiSafi(c.CapValue))
	case *bgp.CapFourOctetASNumber:
		o.fourOctetAS, o.asn = true, c.CapValue
	case *bgp.CapRouteRefresh:
		o.routeRefresh = true
	case *bgp.CapEnhancedRouteRefresh:
		o.enhancedRefresh = true
	case *bgp.CapExtendedNexthop:
		for _, t := range c.Tuples {
			if t.NLRIAFI == bgp.AFI_IP && t.NLRISAFI == route.SAFIUnicast && t.NexthopAFI == bgp.AFI_IP6 {
				o.extendedNextHop = true
			}
		}
	case *bgp.CapAddPath:
		o.addAddPath(c)
	case *bgp.CapGracefulRestart:
		addRestart(&o.restart, c)
	case *bgp.CapLongLivedGracefulRestart:
		addLongLived(&o.restart, c)
	default:
		if c.Code() == capabilityRole {
			o.roles = append(o.roles, value[0])
		}
		o.extendedMessages = o.extendedMessages || c.Code() == capabilityExtendedMessage
	}
}

func (c *capabilities) addAddPath(capability *bgp.CapAddPath) {
	send, receive := c.addPathSend, c.addPathReceive
	for _, t := range capability.Tuples {
		if t.Mode == bgp.BGP_ADD_PATH_NONE || t.Mode > bgp.BGP_ADD_PATH_BOTH {
			return // RFC 7911 §4: the whole capability is ignored
		}
		family := familySet(bgp.RouteFamilyToAfiSafi(t.RouteFamily))
		if t.Mode&bgp.BGP_ADD_PATH_SEND != 0 {
			send |= family
		}
		if t.Mode&bgp.BGP_ADD_PATH_RECEIVE != 0 {
			receive |= family
		}
	}
	c.addPathSend, c.addPathReceive = send, receive
}

// addRestart replaces any earlier instance of the capability (RFC 4724 §3).
func addRestart(r *Restart, c *bgp.CapGracefulRestart) {
	r.Enabled, r.Restarting, r.Notification = true, c.Flags&restartFlagR != 0, c.Flags&restartFlagN != 0
	r.Time, r.Families, r.Forwarding = time.Duration(c.Time)*time.Second, 0, 0
	for _, t := range c.Tuples {
		r.Families |= familySet(t.AFI, t.SAFI)
		if t.Flags&familyFlagF != 0 {
			r.Forwarding |= familySet(t.AFI, t.SAFI)
		}
	}
}

func addLongLived(r *Restart, c *bgp.CapLongLivedGracefulRestart) {
	r.LongLived = true
	for _, t := range c.Tuples {
		if f, ok := route.FamilyOf(t.AFI, t.SAFI); ok {
			r.LongLivedTime[f] = time.Duration(t.RestartTime) * time.Second
			if t.Flags&familyFlagF != 0 {
				r.LongLivedForwarding = r.LongLivedForwarding.With(f)
			}
		}
	}
}

// familySet returns a set that holds the one family. It is empty if we do not know the family.
func familySet(afi uint16, safi uint8) route.Families {
	if f, ok := route.FamilyOf(afi, safi); ok {
		return route.Families(0).With(f)
	}
	return 0
}

// offer returns our OPEN. The argument preserved sets the F bits, and restarting sets the R bit.
func (t *openSettings) offer(restarting, preserved bool) open {
	o := open{asn: t.localAS, holdTime: t.holdTime, routerID: t.routerID, capabilities: capabilities{
		multiprotocol:    true,
		families:         t.families,
		fourOctetAS:      true,
		routeRefresh:     true,
		enhancedRefresh:  true,
		extendedMessages: t.extendedMessages,
		extendedNextHop:  t.extendedNextHop,
	}}
	if t.addPath.Sends() {
		o.addPathSend = t.families
	}
	if t.addPath.Receives() {
		o.addPathReceive = t.families
	}
	if t.role != config.NoRole {
		o.roles = []uint8{t.role.Code()}
	}
	if !t.restart {
		return o
	}
	r := &o.restart
	r.Enabled, r.Restarting, r.Notification = true, restarting, !t.restartOffer.NoNotification
	r.Time, r.Families = t.restartOffer.Time, t.families
	if preserved {
		r.Forwarding = t.families
	}
	if t.restartOffer.LongLived > 0 {
		r.LongLived, r.LongLivedForwarding = true, r.Forwarding
		for f := range t.families.All() {
			r.LongLivedTime[f] = t.restartOffer.LongLived
		}
	}
	return o
}
