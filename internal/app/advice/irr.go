package advice

import (
	"bytes"
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A Set is one of a member's lists of registered prefixes or origins.
type Set struct {
	Name    string    // of an IRR object, or of a set of the configuration; empty if it has none
	IRR     bool      // Name is that of an IRR object
	Fetched time.Time // when the registry answered, or the oldest file was written; zero if unknown
	Files   []string  // for an Operator only
}

func (d *draft) unregisteredPrefix() {
	var names []string
	for _, set := range d.peer.IRR.PrefixSets {
		names = append(names, d.noteSet("prefix set", set.Name, set.Files, d.prefix.String()))
	}
	if len(names) == 0 {
		d.find("The exchange has no list of this member's prefixes.")
		d.advise("Give the exchange the name of the member's AS-SET.")
		return
	}
	register := "Register"
	if entry, found := coveringEntry(d.peer.IRR.PrefixSets, d.prefix); found {
		d.find("%s is registered, but that does not allow a /%d.", entry.Prefix, d.prefix.Bits())
		register = fmt.Sprintf("Announce %s instead, or register", entry.Prefix.Netip())
		if entry.Min > entry.Prefix.Bits {
			register = fmt.Sprintf("Announce prefixes of length /%d to /%d instead, or register", entry.Min, entry.Max)
		}
	}
	object := "route"
	if d.prefix.Addr().Is6() {
		object = "route6"
	}
	if d.origin == 0 {
		d.advise("%s a %s object for %s. %s", register, object, d.prefix, d.nextRefresh())
		return
	}
	d.advise("%s a %s object for %s with origin AS%d. %s", register, object, d.prefix, d.origin, d.nextRefresh())
	if routeSets := slices.DeleteFunc(names, func(name string) bool { return !config.IsRouteSet(name) }); len(routeSets) > 0 {
		d.advise("Adding the prefix to %s has the same effect.", joined(routeSets, "or"))
	}
	if d.filters.RPKIValidPasses || d.peer.IRR.RouteObjects.ROAs {
		d.advise("A ROA for %s and AS%d is accepted here in place of that object.", d.prefix, d.origin)
	}
}

func (d *draft) unregisteredOrigin() {
	origin := d.origin
	if d.filters.OriginBeforeSet {
		for segment := range d.attrs.ASPath().Segments() {
			if segment.Type == route.SegmentSequence {
				origin = segment.At(segment.Len() - 1)
			}
		}
	}
	if origin == 0 {
		d.find("The route has no origin AS, because its path is empty or ends in an AS_SET.")
		d.advise("Announce the route with a path that ends in its origin AS.")
		return
	}
	var asSets []string
	for _, set := range d.peer.IRR.OriginSets {
		if object, isIRR := config.IRRObjectOf(set.Name); isIRR && config.IsRouteSet(object) {
			continue // it names no origins
		}
		name := d.noteSet("AS set", set.Name, set.Files, fmt.Sprint("the origin, AS", origin))
		if config.IsIRRSet(set.Name) && !isASNumber(name) {
			asSets = append(asSets, name)
		}
	}
	target := cmp.Or(joined(asSets, "or"), "the member's AS-SET, and give the exchange the name of that set")
	d.advise("If AS%d is the member's customer, add it to %s. Otherwise stop announcing the route. %s", origin, target, d.nextRefresh())
}

func isASNumber(object string) bool {
	_, err := config.ParseASN(object)
	return err == nil
}

// noteSet says that a set lacks something, and how old its data is. It returns the set's name.
func (d *draft) noteSet(kind, name string, files []string, lacking string) string {
	cfg := d.adviser.Config
	set := Set{Fetched: config.FetchedAt(cfg, name, files)}
	set.Name, set.IRR = config.IRRObjectOf(name)
	subject, age := fmt.Sprintf("The exchange's %s %q", kind, name), ""
	if name == "" {
		subject = "The exchange's list for this member"
	} else if set.IRR {
		subject = "The IRR data of " + set.Name
	}
	if len(d.Sets) == maxListed {
		return set.Name
	}
	if !set.Fetched.IsZero() {
		age = fmt.Sprintf(" That data is %s old.", Span(d.adviser.Now.Sub(set.Fetched)))
	}
	if d.adviser.Audience == Operator && len(files) > 0 {
		set.Files = files
		if !set.IRR {
			age += fmt.Sprintf(" It was read from %s.", joined(files, "and"))
		}
	}
	d.Sets = append(d.Sets, set)
	if set.IRR && !config.HasIRRData(cfg, set.Name) {
		d.find("The exchange has no IRR data for %s, so that set allows nothing.", set.Name)
		d.advise("Check that %s exists in the IRR. If it does, tell the exchange, whose query for it has not succeeded.", set.Name)
	} else {
		d.find("%s does not have %s.%s", subject, lacking, age)
	}
	return set.Name
}

func (d *draft) nextRefresh() string {
	if interval := d.adviser.Config.IRRRefresh.Interval; interval > 0 && slices.ContainsFunc(d.Sets, func(s Set) bool { return s.IRR }) {
		return fmt.Sprintf("The exchange fetches IRR data every %s.", Span(interval))
	}
	return "The change counts once the exchange has refreshed its filters."
}

// coveringEntry returns the most specific entry whose addresses include the prefix.
func coveringEntry(sets []*config.PrefixSet, prefix netip.Prefix) (config.PrefixEntry, bool) {
	compare := func(e config.PrefixEntry, p route.Prefix) int {
		return cmp.Or(cmp.Compare(e.Prefix.Family, p.Family), bytes.Compare(e.Prefix.Addr[:], p.Addr[:]), cmp.Compare(e.Prefix.Bits, p.Bits))
	}
	for bits := prefix.Bits(); bits >= 0; bits-- {
		cover := route.PrefixFrom(netip.PrefixFrom(prefix.Addr(), bits).Masked())
		for _, set := range sets {
			if i, found := slices.BinarySearchFunc(set.Entries, cover, compare); found {
				return set.Entries[i], true
			}
		}
	}
	return config.PrefixEntry{}, false
}
