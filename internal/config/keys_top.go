package config

import (
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	bgpPort                  = 179
	defaultSelectionDeferral = 360 * time.Second
	defaultRPKIWait          = 10 * time.Second
)

var topLevel = object(
	// The document has merged these files before any table is read.
	inline(includeKey, "Further files to merge into this one; the last part of a path may hold wildcards.",
		reader[Config]{schema: section(listOf(filePath, 0, maxIncludedFiles)).schema}),
	required(field("asn", "Our AS number.", asNumber, func(c *Config) *uint32 { return &c.ASN })),
	required(field("router-id", "Our BGP identifier.", bgpIdentifier, func(c *Config) *netip.Addr { return &c.RouterID })),
	field("cluster-id", "The cluster identifier for route reflection. Default: router-id.",
		bgpIdentifier, func(c *Config) *netip.Addr { return &c.ClusterID }),
	field("confederation", "The confederation that asn is a member of.",
		pointerTo(confederationKeys), func(c *Config) **Confederation { return &c.Confederation }),
	field("listen", "Where BGP connections are accepted. Default: port 179 on all addresses.",
		bgpListeners, func(c *Config) *[]netip.AddrPort { return &c.Listen }),
	field("state-dir", "Where revisions of the configuration, and the archive, are kept.", filePath, func(c *Config) *string { return &c.StateDir }),
	field("archive", "The history of the five views, in state-dir. Default: off.", archiveSection, func(c *Config) **Archive { return &c.Archive }),
	field("table-name", "The Loc-RIB's name in BMP. Default: global.", freeText(1, 255), func(c *Config) *string { return &c.TableName }),
	inline("graceful-restart", "What we do after our own restart.", object(
		field("selection-deferral", "The longest wait for peers' End-of-RIB markers. Default: 360s.",
			orOff(timer(0, time.Hour)), func(c *Config) *time.Duration { return &c.SelectionDeferral }),
		field("peer-wait", "How long we wait for a peer that is absent or silent. Default: restart-time.",
			either("restart-time", "selection-deferral"), func(c *Config) *bool { return &c.AwaitAbsentPeers }))),
	field("api", "The gRPC service. Default: a Unix socket.", apiSection, func(c *Config) **API { return &c.API }),
	field("http", "The looking glass and metrics. Default: off.", httpSection, func(c *Config) **HTTP { return &c.HTTP }),
	field("rpki", "The sources of validated ROA payloads.", rpkiSection, func(c *Config) **RPKI { return &c.RPKI }),
	field("license", "A route allowance.", orOff(pointerTo(licenseKeys)), func(c *Config) **License { return &c.License }),
	inline("irr", "Where members' AS-SETs are looked up and kept.", irrKeys),
	field("peeringdb", "Members' AS-SETs and prefix limits, and the never-via-route-servers list. Default: off.",
		peeringDBSection, func(c *Config) **PeeringDB { return &c.PeeringDB }),
	field("control-communities", "The standard forms of the control communities.",
		controlSection, func(c *Config) *ControlCommunities { return &c.Control }),
	field("blackhole", "How blackhole routes go out.", blackholeKeys, func(c *Config) *Blackhole { return &c.Blackhole }),
	inline("tags", "Informational communities, and those that members may not send.", tagSection),
	inline("prefix-sets", "Named sets of prefixes.", prefixSetSection),
	inline("as-sets", "Named sets of AS numbers.", asSetSection),
	inline("policies", "Named lists of rules.", policySection),
	inline("groups", "Named defaults for peers.", groupSection),
	inline("peers", "The BGP neighbours.", peerSection),
	field("assertions", "Routes that certain peers must never be sent.",
		section(listOf(assertionKeys, 0, maxList)), func(c *Config) *[]Assertion { return &c.Assertions }),
	inline("bmp", "BMP monitoring.", object(
		field("stations", "The collectors.", section(listOf(defined("station", stationKeys), 0, maxStations)),
			func(c *Config) *[]Station { return &c.Stations }))),
	inline("mrt", "MRT output.", object(
		field("dumps", "Table dumps on a schedule.", section(listOf(dumpKeys, 0, maxSources)),
			func(c *Config) *[]Dump { return &c.Dumps }))),
).then(func(v value, c *Config) {
	if !c.ClusterID.IsValid() {
		c.ClusterID = c.RouterID
	}
	c.ListenDefault = !v.has("listen")
	c.AlwaysDefer = c.SelectionDeferral > 0 && v.at("graceful-restart").has("selection-deferral")
	if len(c.Listen) == 0 && slices.ContainsFunc(c.Peers, func(p Peer) bool { return p.Passive }) {
		v.at("listen").warn("nothing listens, so passive peers cannot connect")
	}
	checkArchive(v.at("archive"), c)
	finishControl(v.at("control-communities"), c)
	warnOfControlAssertions(v.at("assertions"), c)
})

var confederationKeys = object(
	required(field("id", "The AS number that peers outside the confederation see.", asNumber, func(c *Confederation) *uint32 { return &c.ID })),
	field("members", "The member AS numbers.", listOf(asNumber, 0, maxList), func(c *Confederation) *[]uint32 { return &c.Members }),
)

func everyAddress(port uint16) []netip.AddrPort {
	return []netip.AddrPort{netip.AddrPortFrom(netip.IPv4Unspecified(), port), netip.AddrPortFrom(netip.IPv6Unspecified(), port)}
}

var bgpListeners = each(adding(scalar(stringSchema, parseBGPListener), func(v value, all *[]netip.AddrPort, some []netip.AddrPort) {
	for _, a := range some {
		v.claimListener(a)
	}
	*all = append(*all, some...)
}), 0, maxListeners)

func parseBGPListener(text string) ([]netip.AddrPort, error) {
	if a, err := parseAddress(text); err == nil {
		return []netip.AddrPort{netip.AddrPortFrom(a, bgpPort)}, nil
	}
	a, err := parseListener(text)
	if err == nil && text[0] == ':' {
		return everyAddress(a.Port()), nil
	}
	return []netip.AddrPort{a}, err
}

func (v value) claimListener(a netip.AddrPort) {
	if a.Port() != 0 {
		v.claimUnique("the listener", a.String())
	}
}

var ownListener = listener.then(func(v value, a *netip.AddrPort) { v.claimListener(*a) })

var rpkiSection = orOff(pointerTo(object(
	field("caches", "RTR caches.", section(listOf(cacheKeys, 0, maxSources)), func(r *RPKI) *[]Cache { return &r.Caches }),
	field("files", "VRP files, as rpki-client and Routinator write them.",
		section(listOf(vrpFile, 0, maxSources)), func(r *RPKI) *[]string { return &r.Files }),
	field("wait", "At start, the longest wait for the sources before routes are sent. Default: 10s.",
		orOff(timer(0, time.Hour)), func(r *RPKI) *time.Duration { return &r.Wait }),
	field("wait-for", "Whether that wait is for all sources, or for the first. Default: all.",
		either("all", "first"), func(r *RPKI) *bool { return &r.WaitForFirst }),
	field("expires", "Whether a file's VRPs go out of force when their expiry passes. Default: obey.",
		either("obey", "ignore"), func(r *RPKI) *bool { return &r.IgnoreExpires }),
).from(RPKI{Wait: defaultRPKIWait}))).then(func(_ value, r **RPKI) {
	if *r != nil && len((*r).Caches)+len((*r).Files) == 0 {
		*r = nil
	}
})

// A validator may write its file only after we have started.
var vrpFile = adding(filePath, func(v value, into *string, path string) {
	*into = path
	v.claimUnique("the VRP file", path)
	if v.d.outline {
		return
	}
	if _, err := os.Stat(path); err != nil {
		v.warn("%s", fileProblem(path, err))
	}
})

// The upper limits are those of RFC 8210 §6.
var cacheKeys = object(
	required(field("address", "The cache's host and port.", remote, func(c *Cache) *string { return &c.Address })),
	field("refresh", "The time between polls. Default: the cache's.", timer(time.Second, day), func(c *Cache) *time.Duration { return &c.Refresh }),
	field("retry", "The wait after a failure. Default: the cache's.", timer(time.Second, 2*time.Hour), func(c *Cache) *time.Duration { return &c.Retry }),
	field("expire", "How long data outlives the last good poll. Default: the cache's.",
		timer(time.Second, 2*day), func(c *Cache) *time.Duration { return &c.Expire }),
).then(func(v value, c *Cache) {
	if c.Address != "" {
		v.at("address").claimUnique("the cache", c.Address)
	}
	if c.Expire != 0 && c.Expire <= max(c.Refresh, c.Retry) {
		v.at("expire").fail("must be longer than refresh and retry (RFC 8210 §6)")
	}
})

var licenseKeys = object(
	field("routes", "The allowance for all families together.", routeCount, func(l *License) *int { return &l.Routes }),
	field("families", "The allowance for each family.", familyLimits, func(l *License) *[route.NumFamilies]int { return &l.Families }),
).then(func(v value, _ *License) { v.needsOneOf("routes", "families") })

var blackholeKeys = object(
	field("next-hop", "The next hop that blackhole routes get, one address for each family.",
		nextHops, func(b *Blackhole) *[route.NumFamilies]netip.Addr { return &b.NextHop }),
	field("add-no-export", "Add NO_EXPORT to blackhole routes. Default: true.", boolean, func(b *Blackhole) *bool { return &b.AddNoExport }),
)

var dumpKeys = object(
	field("view", "The view to dump. Default: loc-rib.", view, func(d *Dump) *route.View { return &d.View }),
	field("peers", "The peers to dump. Default: all.", peerSelector, func(d *Dump) **Selector { return &d.Peers }),
	required(field("path", "The file; %Y, %m, %d, %H, %M and %S stand for the time in UTC.", filePath, func(d *Dump) *string { return &d.Path })),
	required(field("interval", "The time between dumps.", duration(time.Second, 31*day), func(d *Dump) *time.Duration { return &d.Interval })),
).from(Dump{View: route.LocRIB}).then(func(v value, d *Dump) {
	if d.Path != "" {
		v.at("path").claimUnique("the dump", d.Path)
	}
})
