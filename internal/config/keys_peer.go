package config

import (
	"maps"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A peerDraft is a group, or a peer that still lacks the defaults that depend
// on its other settings.
type peerDraft struct {
	Peer
	typeSet, sendHoldSet bool
	broken               bool // its group has an error, which is reported there
}

var defaultPeer = peerDraft{Peer: Peer{
	Port:             bgpPort,
	HoldTime:         90 * time.Second,
	ConnectRetry:     10 * time.Second,
	ExtendedMessages: true,
	ExtendedNextHop:  true,
	GracefulShutdown: true,
}}

// sharedKeys are those that a group may have too.
var sharedKeys = []key[peerDraft]{
	field("asn", "The peer's AS number.", asNumber, func(p *peerDraft) *uint32 { return &p.ASN }),
	field("port", "The port that we connect to. Default: 179.", integer[uint16](1, math.MaxUint16), func(p *peerDraft) *uint16 { return &p.Port }),
	field("description", "Text for people.", reader[string]{section(description).schema, func(v value, text *string) {
		*text = ""
		section(description).read(v, text)
	}}, func(p *peerDraft) *string { return &p.Description }),
	field("labels", "BMP Admin Labels, in order; policies can match them.", labelList, func(p *peerDraft) *[]string { return &p.Labels }),
	field("type", "Default: internal in our AS, confederation in a member AS, otherwise external.",
		enum[PeerType](peerTypeNames), func(p *peerDraft) *PeerType { p.typeSet = true; return &p.Type }),
	field("families", "Default: the family of the peer's address.", families, func(p *peerDraft) *route.Families { return &p.Families }),
	field("disabled", "Keep the session down.", boolean, func(p *peerDraft) *bool { return &p.Disabled }),
	field("passive", "Only accept connections.", boolean, func(p *peerDraft) *bool { return &p.Passive }),
	field("local-address", "The address that we connect from.", orOff(hostAddress), func(p *peerDraft) *netip.Addr { return &p.LocalAddress }),
	field("password", "The TCP MD5 password.", secretText(checkPassword), func(p *peerDraft) *Secret { return &p.Password }),
	field("password-file", "A file that holds the password.", secretFile(passwordInFile), func(p *peerDraft) *Secret { return &p.Password }),
	field("ttl-security", "true for an adjacent peer, or the number of hops to it (RFC 5082).",
		orSwitch(integer[int](1, 255), 1), func(p *peerDraft) *int { return &p.TTLSecurity }),
	field("hold-time", "0, or at least 3s. Default: 90s.", holdTime, func(p *peerDraft) *time.Duration { return &p.HoldTime }),
	field("connect-retry", "The longest wait between attempts to connect. Default: 10s.",
		timer(10*time.Millisecond, time.Hour), func(p *peerDraft) *time.Duration { return &p.ConnectRetry }),
	field("send-hold-time", "How long the peer may read nothing (RFC 9687). Default: twice hold-time, and at least 8m.",
		orOff(timer(0, 2*day)), func(p *peerDraft) *time.Duration { p.sendHoldSet = true; return &p.SendHoldTime }),
	field("extended-messages", "Offer messages of up to 65,535 bytes (RFC 8654). Default: true.",
		boolean, func(p *peerDraft) *bool { return &p.ExtendedMessages }),
	field("extended-next-hop", "Offer IPv4 routes with IPv6 next hops (RFC 8950). Default: true.",
		boolean, func(p *peerDraft) *bool { return &p.ExtendedNextHop }),
	field("add-path", "The directions of ADD-PATH that we offer. Default: off.", enum[AddPath](addPathNames), func(p *peerDraft) *AddPath { return &p.AddPath }),
	field("add-path-limit", "The most paths sent for one prefix. Default: all.",
		orOff(integer[int](1, math.MaxUint16)), func(p *peerDraft) *int { return &p.AddPathLimit }),
	field("role", "Our role on the session (RFC 9234).", enum[Role](roleNames), func(p *peerDraft) *Role { return &p.Role }),
	field("strict-role", "Refuse a peer that names no role.", boolean, func(p *peerDraft) *bool { return &p.StrictRole }),
	field("graceful-restart", "Offer graceful restart (RFC 4724).", gracefulRestartKeys, func(p *peerDraft) **GracefulRestart { return &p.GracefulRestart }),
	field("bfd", "Offer BFD, to find a failed link quickly (RFC 5880).", bfdKeys, func(p *peerDraft) **BFD { return &p.BFD }),
	field("import", "The policies for routes from the peer.", chain, func(p *peerDraft) *Chain { return &p.Import }),
	field("export", "The policies for routes to the peer.", chain, func(p *peerDraft) *Chain { return &p.Export }),
	field("filters", "The built-in member filters, which run before import.", defined("filters", filterKeys), func(p *peerDraft) **Filters { return &p.Filters }),
	field("irr", "What the member has registered.", orOff(peerIRRKeys), func(p *peerDraft) *PeerIRR { return &p.IRR }),
	field("peeringdb", "What PeeringDB supplies. Default: as at the top level, for a peer with filters.",
		peerPeeringDBKeys, func(p *peerDraft) **PeeringDBUses { return &p.PeeringDB }),
	field("next-hop-self", "Be the next hop of routes sent to an internal or confederation peer.", boolean, func(p *peerDraft) *bool { return &p.NextHopSelf }),
	field("next-hop", "Our address in each family, wherever we are the next hop. Default: the session's.",
		nextHops, func(p *peerDraft) *[route.NumFamilies]netip.Addr { return &p.NextHop }),
	field("control-communities", "Obey and remove control communities.", boolean, func(p *peerDraft) *bool { return &p.ControlCommunities }),
	field("rtt", "The round-trip time to the peer, for control communities.", roundTripTime, func(p *peerDraft) *time.Duration { return &p.RTT }),
	field("tags", "The tags of tags.custom that the peer's routes get.", peerTags, func(p *peerDraft) *[]string { return &p.Tags }),
	inline("blackholing", "Accept blackhole routes for registered space (RFC 7999); pass only leaves the community on the peer's routes.",
		orWord("pass", func(p *peerDraft) { p.Blackholing, p.PassBlackhole = false, true },
			adding(boolean, func(_ value, p *peerDraft, on bool) { p.Blackholing, p.PassBlackhole = on, false }))),
	field("graceful-shutdown", "Honour GRACEFUL_SHUTDOWN on the peer's routes (RFC 8326). Default: true.",
		boolean, func(p *peerDraft) *bool { return &p.GracefulShutdown }),
	field("no-export", "Whether NO_EXPORT and NO_ADVERTISE keep routes from this peer. Default: obey.",
		either("obey", "pass"), func(p *peerDraft) *bool { return &p.PassNoExport }),
	field("attributes", "What happens to optional path attributes.", attributesKeys, func(p *peerDraft) *Attributes { return &p.Attributes }),
	field("link-local-next-hop", "Whether IPv6 link-local next hops stay on routes from and to the peer. Default: pass.",
		either("pass", "strip"), func(p *peerDraft) *bool { return &p.StripLinkLocal }),
	field("unusable-next-hop", "What happens to a route whose next hop the receiver cannot use. Default: withhold.",
		either("withhold", "pass"), func(p *peerDraft) *bool { return &p.PassUnusableNextHop }),
	field("max-prefixes", "Limits on the peer's routes.", maxPrefixesKeys, func(p *peerDraft) **MaxPrefixes { return &p.MaxPrefixes }),
	field("max-as-path", "Limits on the length of AS paths.", maxASPathKeys, func(p *peerDraft) *MaxASPath { return &p.MaxASPath }),
	field("damping", "Flap damping (RFC 2439).", dampingKeys, func(p *peerDraft) **Damping { return &p.Damping }),
}

var (
	description = freeText(0, maxText)
	label       = freeText(1, maxText)
	labelList   = listOf(label, 0, maxLabels).then(func(v value, _ *[]string) { warnOfJoinedItems(v, "label") })
	pathLimit   = orOff(integer[int](1, math.MaxUint16))

	// Communities name whole milliseconds, and zero would mean that the time is not known.
	roundTripTime = orOff(adding(duration(time.Microsecond, time.Minute), func(_ value, rtt *time.Duration, d time.Duration) {
		*rtt = max(d.Round(time.Millisecond), time.Millisecond)
	}))

	holdTime = orOff(seconds(0, math.MaxUint16*time.Second)).then(func(v value, d *time.Duration) {
		if *d > 0 && *d < 3*time.Second {
			v.fail("must be 0 or at least 3s (RFC 4271 §4.2)")
		}
	})
)

var groupSection = named(reader[peerDraft]{groupKeys.schema, func(v value, g *peerDraft) {
	g.broken = !groupKeys.try(v, g)
}}, func(v value, name string, g *peerDraft) {
	g.Group = name
	v.d.groups[name] = g
	v.d.cfg.Groups = append(v.d.cfg.Groups, name)
})

var groupKeys = object(sharedKeys...).from(defaultPeer).then(func(v value, _ *peerDraft) { v.excludes("password", "password-file") })

var peerKeys = object(slices.Concat([]key[peerDraft]{
	// The group comes first, so that every other key overrides it.
	inline("group", "The group whose values are this peer's defaults.", lookup(wordSchema, func(v value, name string) (peerDraft, error) {
		if g := v.d.groups[name]; g != nil {
			return *g, nil
		}
		return peerDraft{}, v.d.undefined("group", name, maps.Keys(v.d.groups))
	})),
	required(field("address", "The peer's IP address.", hostAddress, func(p *peerDraft) *netip.Addr { return &p.Address })),
}, sharedKeys)...).from(defaultPeer)

var peerSection = section(reader[Config]{
	listOf(defined("peer", peerKeys), 0, MaxPeers).schema,
	func(v value, c *Config) { each(reader[[]Peer]{read: readPeer}, 0, MaxPeers).read(v, &c.Peers) },
})

func readPeer(v value, peers *[]Peer) {
	var p peerDraft
	valid := peerKeys.try(v, &p) && !p.broken
	v.excludes("password", "password-file")
	if p.ASN == 0 && !v.has("asn") && v.isMap() && !p.broken && (p.Group != "" || !v.has("group")) {
		v.at("asn").fail("is required")
	}
	if !p.Address.IsValid() {
		return
	}
	v.at("address").claimUnique("the peer", p.Address.String())
	if !p.typeSet {
		p.Type = v.d.cfg.defaultType(p.ASN)
	}
	if p.Families == 0 {
		p.Families = p.Families.With(familyOf(p.Address))
	}
	if !p.sendHoldSet {
		p.SendHoldTime = max(8*time.Minute, 2*p.HoldTime) // RFC 9687 §6
	}
	// If a key is missing or wrong, these checks would report false errors for other keys.
	if p.ASN != 0 && v.d.cfg.ASN != 0 {
		checkPeerType(v, &p.Peer)
	}
	if valid {
		checkPeer(v, &p.Peer)
		addRegistryData(v, &p.Peer)
		warnAboutPeer(v, &p.Peer)
		warnOfExposure(v, &p.Peer)
		warnAboutBFD(v, &p.Peer)
	}
	v.d.cfg.peerIndex[p.Address] = len(*peers)
	*peers = append(*peers, p.Peer)
}

func (c *Config) defaultType(asn uint32) PeerType {
	switch {
	case asn == c.ASN:
		return Internal
	case c.Confederation != nil && slices.Contains(c.Confederation.Members, asn):
		return ConfederationPeer
	}
	return External
}

func checkPeerType(v value, p *Peer) {
	c := v.d.cfg
	switch implied := c.defaultType(p.ASN); {
	case p.Type.Internal() && implied != Internal:
		v.at("type").fail("%s is for peers in our own AS %d, and this one is in AS %d", p.Type, c.ASN, p.ASN)
	case !p.Type.Internal() && implied == Internal:
		v.at("type").fail("%s is for peers in another AS, and AS %d is ours (did you mean \"internal\"?)", p.Type, p.ASN)
	case p.Type == ConfederationPeer && implied != ConfederationPeer:
		v.at("type").fail("AS %d is not among confederation.members", p.ASN)
	case p.Type.External() && implied == ConfederationPeer:
		v.at("type").fail("AS %d is a member of our confederation (did you mean \"confederation\"?)", p.ASN)
	case c.Confederation != nil && p.Type.External() && p.ASN == c.Confederation.ID:
		v.at("asn").fail("AS %d is our confederation's identifier; write the peer's member AS", p.ASN)
	}
}

func checkPeer(v value, p *Peer) {
	if p.LocalAddress.IsValid() && familyOf(p.LocalAddress) != familyOf(p.Address) {
		v.at("local-address").fail("%s is not of the same family as the peer's address", p.LocalAddress)
	}
	if p.SendHoldTime != 0 && p.SendHoldTime <= p.HoldTime {
		v.at("send-hold-time").fail("must be longer than hold-time, which is %s (RFC 9687 §4.4)", p.HoldTime)
	}
	if p.Role != NoRole && !p.Type.External() {
		v.at("role").fail("is for external peers only (RFC 9234), and this one is %s", p.Type)
	}
	if p.StrictRole && p.Role == NoRole {
		v.at("strict-role").fail("needs a role")
	}
}

func warnAboutPeer(v value, p *Peer) {
	c := v.d.cfg
	if p.Type.External() && p.Import == nil && p.Filters == nil {
		v.at("import").warn("%s has no import policy, so none of its routes is accepted (RFC 8212); to accept them, add import: [accept-all]", p.Address)
	}
	if p.Type.External() && p.Export == nil {
		v.at("export").warn("%s has no export policy, so it is sent no route (RFC 8212); to send them, add export: [accept-all]", p.Address)
	}
	if p.Filters != nil && p.Filters.RPKIInvalid && c.RPKI == nil {
		v.at("filters").warnOnce("with no rpki section, the rpki-invalid filter rejects nothing")
	}
	if p.Filters != nil && p.Filters.ASPAInvalid {
		switch {
		case c.RPKI == nil:
			v.at("filters").warnOnce("with no rpki section, the aspa-invalid filter rejects nothing")
		case !p.Filters.FirstAS && p.Type.External() && p.Role != RoleRouteServerClient:
			v.at("filters").warnOnce("aspa-invalid rejects a path that does not begin with the peer's AS, although first-as is off; " +
				"if the peer is a route server, give it role: rs-client")
		}
	}
	if p.Filters == nil && (p.IRR.PrefixSets != nil || p.IRR.OriginSets != nil) {
		v.at("irr").warnOnce("a peer's routes are checked against its irr sets only with filters: true")
	}
	if p.IRR.RouteObjects.ROAs && c.RPKI == nil {
		v.at("irr").warnOnce("with no rpki section, route-objects.roas lets no route pass")
	}
	if p.Blackholing && p.IRR.PrefixSets == nil && (p.Filters == nil || !p.Filters.BlackholeByIRRPrefix) {
		v.at("blackholing").warnOnce("blackholing is for registered space, and this peer has no irr prefixes")
	}
	if p.AddPathLimit != 0 && !p.AddPath.Sends() && v.has("add-path-limit") {
		v.at("add-path-limit").warn("has no effect unless add-path is send or both")
	}
}

// The upper limits are what the capabilities' fields can hold. Long-lived
// restart is never on by default (RFC 9494 §5).
var gracefulRestartKeys = feature(object(
	field("time", "How long the peer should keep our routes. Default: 120s.",
		seconds(0, 4095*time.Second), func(g *GracefulRestart) *time.Duration { return &g.Time }),
	field("long-lived", "The long-lived stale time (RFC 9494), or true for 1h. Default: off.",
		orSwitch(seconds(0, (1<<24-1)*time.Second), time.Hour), func(g *GracefulRestart) *time.Duration { return &g.LongLived }),
	inline("notification", "Offer to keep routes after a NOTIFICATION too (the N bit of RFC 8538). Default: true.",
		adding(boolean, func(_ value, g *GracefulRestart, on bool) { g.NoNotification = !on })),
), GracefulRestart{Time: 120 * time.Second})

var maxPrefixesKeys = orOff(pointerTo(mapOr(object(
	field("limit", "The most accepted routes, of all families.", routeCount, func(m *MaxPrefixes) *int { return &m.Limit }),
	field("families", "The most accepted routes of each family.", familyLimits, func(m *MaxPrefixes) *[route.NumFamilies]int { return &m.Families }),
	field("count-rejected", "Rejected routes count towards limit and families too. Default: false.", boolean, func(m *MaxPrefixes) *bool { return &m.CountRejected }),
	field("received", "A second, higher limit on routes before import policy.", routeCount, func(m *MaxPrefixes) *int { return &m.Received }),
	field("action", "What happens past a limit. Default: shutdown.", enum[LimitAction](limitActionNames), func(m *MaxPrefixes) *LimitAction { return &m.Action }),
	field("restart", "When the session may return after a shutdown. Default: only when enabled again.",
		orOff(duration(time.Second, 31*day)), func(m *MaxPrefixes) *time.Duration { return &m.Restart }),
).then(func(v value, m *MaxPrefixes) {
	if v.d.cfg.PeeringDB == nil {
		v.needsOneOf("limit", "families", "received")
	}
	if highest := max(m.Limit, slices.Max(m.Families[:])); m.Received != 0 && m.Received < highest {
		v.at("received").fail("must be at least the limit on accepted routes, %d", highest)
	}
}), adding(routeCount, func(_ value, m *MaxPrefixes, limit int) { m.Limit = limit }))))

var defaultMaxASPath = MaxASPath{Import: 32, Export: 64}

var maxASPathKeys = orSwitch(object(
	field("import", "The longest path accepted.", pathLimit, func(m *MaxASPath) *int { return &m.Import }),
	field("export", "The longest path sent.", pathLimit, func(m *MaxASPath) *int { return &m.Export }),
).from(MaxASPath{}), defaultMaxASPath)

var dampingKeys = feature(object(
	field("half-life", "The time in which a penalty halves. Default: 15m.", duration(time.Second, day), func(d *Damping) *time.Duration { return &d.HalfLife }),
	field("suppress", "The penalty above which a route is suppressed. Default: 6000.", penalty, func(d *Damping) *int { return &d.Suppress }),
	field("reuse", "The penalty below which it returns. Default: 750.", penalty, func(d *Damping) *int { return &d.Reuse }),
	field("max-suppress", "The longest that a stable route stays suppressed. Default: 60m.",
		duration(time.Second, 7*day), func(d *Damping) *time.Duration { return &d.MaxSuppress }),
).then(func(v value, d *Damping) {
	// The ceiling of RFC 2439 §4.5.
	ceiling := float64(d.Reuse) * math.Exp2(float64(d.MaxSuppress)/float64(d.HalfLife))
	if d.Reuse >= d.Suppress {
		v.at("reuse").fail("%d must be below suppress, which is %d", d.Reuse, d.Suppress)
	} else if ceiling < float64(d.Suppress) {
		v.warn("penalties stop at %.0f, below suppress, so no route is ever suppressed; raise max-suppress", ceiling)
	}
}), Damping{HalfLife: 15 * time.Minute, Suppress: 6000, Reuse: 750, MaxSuppress: time.Hour})

var penalty = integer[int](1, 1_000_000)
