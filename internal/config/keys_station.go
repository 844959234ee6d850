package config

import (
	"math"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

var defaultStation = Station{
	Views:         route.AllViews,
	Families:      route.AllFamilies,
	StatsInterval: time.Minute,
	Stats:         DefaultStats,
	RetryMin:      time.Second,
	RetryMax:      30 * time.Second,
}

var stationKeys = object(
	required(field("name", "The station's name in logs and commands.", uniqueName("the station"), func(s *Station) *string { return &s.Name })),
	field("address", "The host and port that we connect to.", remote, func(s *Station) *string { return &s.Address }),
	field("listen", "In place of address: where the station connects to us.", ownListener, func(s *Station) *netip.AddrPort { return &s.Listen }),
	field("allow", "The addresses or prefixes that may connect to listen.", listOf(network, 1, maxText), func(s *Station) *[]netip.Prefix { return &s.Allow }),
	field("tls", "Use TLS.", feature(stationTLSKeys, StationTLS{}), func(s *Station) **StationTLS { return &s.TLS }),
	field("local-address", "The address that we connect from. Default: the system chooses.", hostAddress, func(s *Station) *netip.Addr { return &s.LocalAddress }),
	field("sys-name", "Our name in Initiation. Default: the host's name.", identifier, func(s *Station) *string { return &s.SysName }),
	// The next two change defaults, so they are read before the keys that can override those.
	inline("collector", "The program that reads the stream. It sets the defaults of other keys.", collectorPreset),
	inline("shard", "The share of the peers reported, such as 2/4. Default: all.", adding(shard, func(_ value, s *Station, share Shard) {
		s.Shard = share
		if share.Number > 1 {
			s.Views &^= route.Views(0).With(route.LocRIB) // the first share has it
		}
	})),
	field("views", "The views reported. Default: all five.",
		each(adding(view, func(_ value, s *route.Views, v route.View) { *s = s.With(v) }), 0, maxList), func(s *Station) *route.Views { return &s.Views }),
	field("peers", "The peers reported. Default: all.", peerSelector, func(s *Station) **Selector { return &s.Peers }),
	field("families", "The families reported. Default: all.", families, func(s *Station) *route.Families { return &s.Families }),
	field("filter", "Policies that a route must pass to be reported.", chain.then(checkStationFilter), func(s *Station) *Chain { return &s.Filter }),
	field("stats-interval", "The time between statistics reports, or off. Default: 60s.",
		orOff(timer(time.Second, day)), func(s *Station) *time.Duration { return &s.StatsInterval }),
	field("stats", "The statistics types sent. Default: all but 24 and 25.", statTypes, func(s *Station) *StatTypes { return &s.Stats }),
	field("stats-threshold", "Report early when a gauge moves this far.", thresholdKeys, func(s *Station) **StatsThreshold { return &s.StatsThreshold }),
	inline("mirror", "The directions of Route Mirroring. Default: none.",
		adding(orOff(listOf(either("in", "out"), 0, maxList)), func(_ value, s *Station, outward []bool) {
			s.MirrorIn, s.MirrorOut = slices.Contains(outward, false), slices.Contains(outward, true)
		})),
	field("on-policy-change", "How a change of policy is reported. Default: bounce.", either("bounce", "diff"), func(s *Station) *bool { return &s.Diff }),
	field("path-ids", "The views that have ADD-PATH identifiers. Default: negotiated.", either("negotiated", "symmetric"), func(s *Station) *bool { return &s.SymmetricPathIDs }),
	field("repeat-paths", "After a peer withdraws one path, send its others for that prefix again. Default: false.", boolean, func(s *Station) *bool { return &s.RepeatPaths }),
	field("four-octet-paths", "Never send a two-octet AS_PATH. Default: false.", boolean, func(s *Station) *bool { return &s.FourOctetPaths }),
	field("max-message", "The longest BGP message in Route Monitoring. Default: 65535.", integer[int](route.MaxMessage, route.MaxExtendedMessage).then(func(_ value, n *int) {
		if *n == route.MaxExtendedMessage {
			*n = 0
		}
	}), func(s *Station) *int { return &s.MaxMessage }),
	field("peer-up", "How many Peer Up and Peer Down messages a peer has. Default: once.", either("once", "per-view"), func(s *Station) *bool { return &s.PeerUpPerView }),
	inline("peer-up-tlvs", "Send labels and the table's name in Peer Up. Default: true.", adding(boolean, func(_ value, s *Station, on bool) { s.OmitPeerUpTLVs = !on })),
	field("peer-up-pause", "The silence before and after Peer Up and Peer Down, or off. Default: off.",
		orOff(timer(time.Millisecond, time.Second)), func(s *Station) *time.Duration { return &s.PeerUpPause }),
	field("loc-rib-after-peer", "Announce Loc-RIB only after a real peer. Default: false.", boolean, func(s *Station) *bool { return &s.LocRIBAfterPeer }),
	field("distinguish-sessions", "Give ADD-PATH sessions that share a router id different distinguishers. Default: false.",
		boolean, func(s *Station) *bool { return &s.DistinguishSessions }),
	inline("retry", "The back-off between attempts to connect.", retryKeys),
).from(defaultStation).then(checkStation)

var stationTLSKeys = object(
	field("ca", "The authorities that verify the station. Default: the system's.", pemFile, func(t *StationTLS) *string { return &t.CA }),
	field("cert", "Our certificate chain, in PEM.", pemFile, func(t *StationTLS) *string { return &t.Cert }),
	field("key", "Our private key, in PEM.", pemFile, func(t *StationTLS) *string { return &t.Key }),
	field("server-name", "The name in the station's certificate. Default: the host in address.", identifier, func(t *StationTLS) *string { return &t.ServerName }),
).then(func(v value, _ *StationTLS) {
	if v.has("cert") != v.has("key") {
		v.fail("cert and key go together")
	}
})

var statTypes = each(adding(numberRange("a statistics type", maxStatType), func(_ value, s *StatTypes, r Range) {
	for t := r.Min; t <= r.Max; t++ {
		*s |= 1 << t
	}
}), 1, maxList)

var gaugeChange = integer[uint64](1, math.MaxInt32)

var thresholdKeys = orOff(pointerTo(mapOr(
	object(
		required(field("change", "How far a gauge must move.", gaugeChange, func(t *StatsThreshold) *uint64 { return &t.Change })),
		field("min-gap", "The least time between two reports for a peer. Default: 1s.",
			timer(100*time.Millisecond, day), func(t *StatsThreshold) *time.Duration { return &t.MinGap }),
	),
	adding(gaugeChange, func(_ value, t *StatsThreshold, change uint64) { t.Change = change }),
).from(StatsThreshold{MinGap: time.Second})))

var retryKeys = object(
	field("min", "The first wait. Default: 1s.", timer(time.Millisecond, day), func(s *Station) *time.Duration { return &s.RetryMin }),
	field("max", "The longest wait. Default: 30s.", timer(time.Millisecond, day), func(s *Station) *time.Duration { return &s.RetryMax }),
).then(func(v value, s *Station) {
	switch {
	case s.RetryMin <= s.RetryMax:
	case !v.has("max"):
		s.RetryMax = s.RetryMin
	case !v.has("min"):
		s.RetryMin = s.RetryMax
	default:
		v.fail("min, %s, is longer than max, %s", s.RetryMin, s.RetryMax)
	}
})

func checkStation(v value, s *Station) {
	v.needsOneOf("address", "listen")
	v.excludes("address", "listen")
	v.excludes("address", "allow")
	v.excludes("listen", "local-address")
	if to, err := netip.ParseAddrPort(s.Address); err == nil && s.LocalAddress.IsValid() && s.LocalAddress.Is4() != to.Addr().Unmap().Is4() {
		v.at("local-address").fail("%s cannot connect to %s, which is of another family", s.LocalAddress, to.Addr())
	}
	if (s.MirrorIn || s.MirrorOut) && (s.SymmetricPathIDs || s.FourOctetPaths) {
		v.at("mirror").warn("mirrored messages are verbatim, so they may not be encoded as this station's rewritten OPENs say")
	}
	if !s.Listen.IsValid() {
		return
	}
	if s.TLS != nil && !v.at("tls").has("cert") {
		v.at("tls").fail("needs cert and key, since the station connects to us")
	}
	switch {
	case v.has("allow"):
	case s.Listen.Addr().IsLoopback():
		s.Allow = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	default:
		v.at("allow").fail("is required, since %s is not a loopback address: list who may read every route", s.Listen)
	}
}

// A station's filter sees a route as it is in the BMP stream, without its source or RPKI state.
func checkStationFilter(v value, c *Chain) {
	for _, p := range *c {
		anyMatch := func(has func(Match) bool) bool {
			return slices.ContainsFunc(p.Rules, func(r Rule) bool { return r.Match.anywhere(has) })
		}
		const stateUnseen = "policy %s matches on %s, which a station's filter may not; tag the routes on import, and match the community"
		if anyMatch(func(m Match) bool { return m.RPKI != nil }) {
			v.fail(stateUnseen, quote(p.Name), "rpki")
		}
		if anyMatch(func(m Match) bool { return m.ASPA != nil }) {
			v.fail(stateUnseen, quote(p.Name), "aspa")
		}
		if anyMatch(func(m Match) bool { return m.From != nil }) {
			v.fail("policy %s matches on from, which a station's filter may not; the station's peers key picks peers", quote(p.Name))
		}
		if slices.ContainsFunc(p.Rules, func(r Rule) bool { return !reflect.ValueOf(r.Set).IsZero() }) {
			v.warn("the set actions of policy %s are ignored here: a station is sent routes as they are", quote(p.Name))
		}
	}
}

// anywhere reports whether has is true of the match, or of one that it negates.
func (m Match) anywhere(has func(Match) bool) bool {
	return has(m) || slices.ContainsFunc(m.Not, func(not Match) bool { return not.anywhere(has) })
}
