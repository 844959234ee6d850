package config

import (
	"cmp"
	"net/netip"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

var irrSourceName = regexp.MustCompile(`^[A-Za-z][\w-]{0,63}$`)

var defaultIRRRefresh = IRRRefresh{Jobs: 4, Timeout: 5 * time.Minute}

var irrKeys = object(
	field("server", "The IRR server, as a host or host:port. Default: bgpq4's.", scalar(stringSchema, func(text string) (string, error) {
		if host, ok := canonicalHost(text); ok {
			return host, nil
		}
		return parseRemote(text)
	}), func(c *Config) *string { return &c.IRR.Server }),
	field("sources", "The registries to ask, in order.", listOf(scalar(stringSchema, func(text string) (string, error) {
		if !irrSourceName.MatchString(text) {
			return "", invalid(text, "the name of a registry, such as RIPE")
		}
		return strings.ToUpper(text), nil
	}), 0, maxSources), func(c *Config) *[]string { return &c.IRR.Sources }),
	field("directory", "Where each AS-SET's files are kept.", filePath, func(c *Config) *string { return &c.IRR.Directory }),
	field("refresh", "How often the server expands the AS-SETs again. Default: off.",
		orOff(duration(time.Second, 31*day)), func(c *Config) *time.Duration { return &c.IRRRefresh.Interval }),
	field("jobs", "How many AS-SETs are expanded at a time. Default: 4.", integer[int](1, MaxIRRJobs), func(c *Config) *int { return &c.IRRRefresh.Jobs }),
	field("timeout", "The limit for one run of bgpq4. Default: 5m.", duration(time.Second, time.Hour), func(c *Config) *time.Duration { return &c.IRRRefresh.Timeout }),
).then(func(v value, c *Config) {
	switch interval := c.IRRRefresh.Interval; {
	case interval == 0:
	case !v.has("directory"):
		v.at("refresh").fail("needs irr.directory, where the answers are kept")
	case interval < 10*time.Minute && c.IRR.Server == "":
		v.at("refresh").warn("a public IRR server may block a client that asks every %s; 1h is usual", interval)
	}
})

var asSetKey = field("as-set", "The member's AS-SETs and route-sets, which are expanded into irr.directory.",
	listOf(scalar(stringSchema, func(text string) (string, error) {
		if !ValidASSetName(text) {
			return "", invalid(text, "an IRR object such as AS-EXAMPLE, RS-EXAMPLE, AS64500 or RIPE::AS64500:AS-ALL")
		}
		return strings.ToUpper(text), nil
	}), 0, maxChain), func(i *PeerIRR) *[]string { return &i.ASSets })

const peeringDBDomain = "peeringdb.com"

var (
	defaultPeeringDBLimits = PeeringDBLimits{Add: 100, Percent: 15}

	defaultPeeringDB = PeeringDB{
		URL: "https://www." + peeringDBDomain + "/api", Refresh: day,
		Uses: PeeringDBUses{ASSets: true, NeverViaRouteServers: true, MaxPrefixes: &defaultPeeringDBLimits},
	}
)

// adjusting reads a feature whose map changes only the keys that it names in the value
// that is inherited, or else in the defaults.
func adjusting[T any](r reader[T], defaults func(value) T) reader[*T] {
	return reader[*T]{feature(r, *new(T)).schema, func(v value, into **T) {
		base := defaults(v)
		if *into != nil {
			base = **into
		}
		feature(r, base).read(v, into)
	}}
}

var peeringDBLimitKeys = adjusting(object(
	field("add", "Prefixes added to the network's number. Default: 100.", integer[int](0, 1_000_000), func(l *PeeringDBLimits) *int { return &l.Add }),
	field("percent", "The share that is then added to the sum. Default: 15.", integer[int](0, 10_000), func(l *PeeringDBLimits) *int { return &l.Percent }),
	field("default", "The limit of each family, where PeeringDB has no number. Default: none.",
		familyLimits, func(l *PeeringDBLimits) *[route.NumFamilies]int { return &l.Default }),
), func(value) PeeringDBLimits { return defaultPeeringDBLimits })

// useKeys are the keys that the top level and a peer share.
func useKeys[T any](uses func(*T) *PeeringDBUses) []key[T] {
	return []key[T]{
		field("as-sets", "Take the AS-SETs of a member that names none but its own AS. Default: true.", boolean, func(t *T) *bool { return &uses(t).ASSets }),
		field("max-prefixes", "Take the prefix limit of each family that has none. Default: true.",
			peeringDBLimitKeys, func(t *T) **PeeringDBLimits { return &uses(t).MaxPrefixes }),
		field("never-via-route-servers", "Reject paths through the networks that PeeringDB marks so. Default: true.",
			boolean, func(t *T) *bool { return &uses(t).NeverViaRouteServers }),
	}
}

var peeringDBSection = feature(object(slices.Concat([]key[PeeringDB]{
	field("url", "The address of the API. Default: PeeringDB's own.", scalar(stringSchema, parseAPIURL), func(p *PeeringDB) *string { return &p.URL }),
	field("api-key", "The API key.", secretText(checkToken), func(p *PeeringDB) *Secret { return &p.APIKey }),
	inline("api-key-file", "A file that holds the API key.", adding(filePath, func(v value, p *PeeringDB, path string) {
		p.APIKeyFile = path
		secretFile(tokenInFile).read(v, &p.APIKey)
	})),
	field("refresh", "How often PeeringDB is asked; off only reads the file. Default: 24h.",
		orOff(duration(time.Second, 31*day)), func(p *PeeringDB) *time.Duration { return &p.Refresh }),
	field("file", "Where the answers are kept. Default: peeringdb.json in irr.directory, or else in state-dir.",
		filePath, func(p *PeeringDB) *string { return &p.File }),
}, useKeys(func(p *PeeringDB) *PeeringDBUses { return &p.Uses }))...), defaultPeeringDB).then(func(v value, p **PeeringDB) {
	if *p == nil {
		return
	}
	*p = new(**p) // `true` gives the shared defaults
	checkPeeringDB(v, *p)
	c := v.d.cfg
	(*p).File = cmp.Or((*p).File, filepath.Join(cmp.Or(c.IRR.Directory, c.StateDir, c.Dir), "peeringdb.json"))
	v.d.loadNetworks(v, (*p).File)
})

func parseAPIURL(text string) (string, error) {
	u, err := url.Parse(text)
	if err == nil && u.User != nil {
		return "", invalid(u.Redacted(), "allowed to hold a user; use api-key")
	}
	if err != nil || len(text) > maxText || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "" || strings.ContainsAny(text, "?#") {
		return "", invalid(text, "the address of an API, such as "+defaultPeeringDB.URL)
	}
	return strings.TrimRight(text, "/"), nil
}

func checkPeeringDB(v value, p *PeeringDB) {
	v.excludes("api-key", "api-key-file")
	u, _ := url.Parse(p.URL) // the default, or parseAPIURL has accepted it
	host := strings.ToLower(u.Hostname())
	if strings.HasSuffix("."+strings.TrimSuffix(host, "."), "."+peeringDBDomain) && p.Refresh != 0 && p.Refresh < time.Hour {
		v.at("refresh").fail("must be at least 1h, as PeeringDB limits repeated requests")
	}
	address, _ := netip.ParseAddr(host)
	if u.Scheme == "http" && (v.has("api-key") || v.has("api-key-file")) && !address.IsLoopback() && host != "localhost" {
		v.at("url").fail("would carry the API key unencrypted; use https")
	}
}

// A peer's uses override only the same ones of its group, or else of the top level. Unlike
// nil, which inherits, `false` is a value with every use off.
var peerPeeringDBKeys = reader[*PeeringDBUses]{peerUses.schema, func(v value, into **PeeringDBUses) {
	if *into != nil && **into == (PeeringDBUses{}) && !v.isMap() {
		*into = nil // `true` undoes a group's `false`
	}
	peerUses.read(v, into)
	if *into == nil {
		*into = &PeeringDBUses{}
	} else if **into != (PeeringDBUses{}) && v.d.cfg.PeeringDB == nil {
		v.warnOnce("has no effect until peeringdb is on at the top level")
	}
}}

var peerUses = adjusting(object(useKeys(func(u *PeeringDBUses) *PeeringDBUses { return u })...), func(v value) PeeringDBUses {
	return cmp.Or(v.d.cfg.PeeringDB, &defaultPeeringDB).Uses
})
