package config

import (
	"maps"
	"slices"
)

const maxWhiteListedRoutes = 4096

var whiteListKeys = object(
	field("prefixes", "Entries and prefix sets that count as registered.", orOff(prefixList), func(w *WhiteList) *[]*PrefixSet { return &w.Prefixes }),
	field("origins", "AS numbers and AS sets that count as registered.", orOff(asList), func(w *WhiteList) *[]*ASSet { return &w.Origins }),
	field("routes", "Routes that pass both irr-origin and irr-prefix.",
		orOff(adding(listOf(whiteListedRouteKeys, 0, maxWhiteListedRoutes), groupByOrigin)), func(w *WhiteList) *[]WhiteListedRoutes { return &w.Routes }),
)

type whiteListedRoute struct {
	entry  PrefixEntry
	origin uint32
}

var whiteListedRouteKeys = object(
	required(field("prefix", "An entry, as in a prefix set.", prefixEntry, func(r *whiteListedRoute) *PrefixEntry { return &r.entry })),
	field("origin", "The origin that the route must have. Default: any.", asNumber, func(r *whiteListedRoute) *uint32 { return &r.origin }),
)

func groupByOrigin(_ value, into *[]WhiteListedRoutes, routes []whiteListedRoute) {
	entries := map[uint32][]PrefixEntry{}
	for _, r := range routes {
		entries[r.origin] = append(entries[r.origin], r.entry)
	}
	*into = nil
	for _, origin := range slices.Sorted(maps.Keys(entries)) {
		*into = append(*into, WhiteListedRoutes{origin, newPrefixSet(entries[origin])})
	}
}

var routeObjectKeys = object(
	field("roas", "A ROA that makes a route valid counts as its route object. Default: false.", boolean, func(o *RouteObjects) *bool { return &o.ROAs }),
	whoisDumpKey("arin", "A file of ARIN's whois data, in JSON.", (*whoisReader).readARIN, func(o *RouteObjects) **WhoisDump { return &o.ARIN }),
	whoisDumpKey("registro-br", "Registro.br's file of AS numbers and their prefixes.", (*whoisReader).readRegistroBR, func(o *RouteObjects) **WhoisDump { return &o.RegistroBR }),
)

func whoisDumpKey(name, description string, format whoisFormat, at func(*RouteObjects) **WhoisDump) key[RouteObjects] {
	return field(name, description, orOff(adding(filePath, func(v value, dump **WhoisDump, path string) {
		*dump = v.d.knownDump(path, at)
		if *dump == nil {
			*dump = v.loadWhoisDump(path, name, format)
		}
	})), at)
}

// knownDump finds a file that a group or an earlier peer has read already.
func (d *decoder) knownDump(path string, at func(*RouteObjects) **WhoisDump) *WhoisDump {
	for i := range slices.Backward(d.cfg.Peers) {
		if dump := *at(&d.cfg.Peers[i].IRR.RouteObjects); dump != nil && dump.File == path {
			return dump
		}
	}
	for _, group := range d.groups {
		if dump := *at(&group.IRR.RouteObjects); dump != nil && dump.File == path {
			return dump
		}
	}
	return nil
}

func (v value) loadWhoisDump(path, key string, format whoisFormat) *WhoisDump {
	if v.d.outline {
		return &WhoisDump{File: path}
	}
	v.d.noteFileTime(path)
	dump, skipped, failure := cachedWhoisDump(path, key, format)
	switch {
	case failure != nil:
		v.fail("%s", *failure)
	case skipped != nil:
		v.warn("%s", *skipped)
	}
	v.d.fileHashes = append(v.d.fileHashes, dump.Hash)
	return dump
}
