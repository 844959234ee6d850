// Package config reads the configuration file into one validated value, with groups and
// names resolved and defaults filled in. A Config is never changed once returned, so any
// goroutine may read it. An edit produces new text, which is parsed again. The package
// reads files, but opens no socket, starts nothing that outlives a call, and logs nothing.
package config

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Config is a whole configuration. A nil pointer is a feature that is off.
// Every path in it is absolute.
type Config struct {
	ASN           uint32 // within a confederation, our member AS
	RouterID      netip.Addr
	ClusterID     netip.Addr // RouterID unless set
	Confederation *Confederation

	// Listen holds the BGP listeners, each for its own address family alone.
	// Port 0 asks for any free port. ListenDefault says that the file names
	// none, so that a host without IPv6 need not fail on [::]:179.
	Listen        []netip.AddrPort
	ListenDefault bool

	StateDir  string // empty: revisions are not stored
	Archive   *Archive
	TableName string

	// SelectionDeferral bounds how long a restarting speaker waits for its
	// peers' End-of-RIB markers (RFC 4724 §4.1). Zero: it does not wait.
	SelectionDeferral time.Duration
	// AlwaysDefer says that the file sets that time explicitly. Every start then waits,
	// not only a start that follows a recent run.
	AlwaysDefer bool
	// AwaitAbsentPeers makes the wait for a peer last past its restart time, to the end
	// of SelectionDeferral.
	AwaitAbsentPeers bool

	API     *API
	HTTP    *HTTP
	RPKI    *RPKI
	License *License
	Dumps   []Dump

	IRR        IRR
	IRRRefresh IRRRefresh
	PeeringDB  *PeeringDB
	Registry   RegistryData

	Control   ControlCommunities
	Blackhole Blackhole

	PrefixSets map[string]*PrefixSet // those read from IRR.Directory are named "irr:AS-SET"
	ASSets     map[string]*ASSet
	Policies   map[string]*Policy // accept-all and reject-all included
	Assertions []Assertion
	Groups     []string // names, in the file's order
	Peers      []Peer   // in the file's order
	Stations   []Station

	// Warnings are about settings that are valid, but probably not intended.
	Warnings []Problem

	Name string // the file's name in messages
	Dir  string // where relative paths start

	peerIndex map[netip.Addr]int
	source    source
	cached    []cachedSets
}

// Peer returns the peer with that address, or nil.
func (c *Config) Peer(address netip.Addr) *Peer {
	if i, ok := c.peerIndex[address.Unmap()]; ok {
		return &c.Peers[i]
	}
	return nil
}

// Station returns the station with that name, or nil.
func (c *Config) Station(name string) *Station {
	if i := slices.IndexFunc(c.Stations, func(s Station) bool { return s.Name == name }); i >= 0 {
		return &c.Stations[i]
	}
	return nil
}

// LocalAS is the AS number that we show to a peer: the confederation's to
// those outside it (RFC 5065 §4), otherwise our own.
func (c *Config) LocalAS(p *Peer) uint32 {
	if c.Confederation != nil && p.Type.External() {
		return c.Confederation.ID
	}
	return c.ASN
}

// Confederation is the RFC 5065 confederation that we are a member of.
type Confederation struct {
	ID      uint32
	Members []uint32 // the member AS numbers; ours need not be among them
}

// RPKI names the sources of validated ROA payloads. Their union is used.
type RPKI struct {
	Caches []Cache
	Files  []string

	Wait          time.Duration // the longest that a start, or a reload that replaces a source, waits for them
	WaitForFirst  bool          // that wait ends once one source has loaded or all have failed
	IgnoreExpires bool          // the VRPs of files never expire
}

// Cache is an RTR cache. A zero timer leaves the choice to the cache (RFC 8210 §6).
type Cache struct {
	Address                string // host:port
	Refresh, Retry, Expire time.Duration
}

// License limits the number of routes. Zero means no limit of that kind.
type License struct {
	Routes   int
	Families [route.NumFamilies]int
}

// Blackhole says how routes with the BLACKHOLE community go out (RFC 7999).
type Blackhole struct {
	NextHop     [route.NumFamilies]netip.Addr // invalid: left as it is
	AddNoExport bool
}

// Dump is a scheduled MRT dump of one view.
type Dump struct {
	View     route.View
	Peers    *Selector // nil: all
	Path     string    // may hold %Y, %m, %d, %H, %M and %S
	Interval time.Duration
}

// PathAt is Path with the placeholders filled in from a time, in UTC.
func (d *Dump) PathAt(t time.Time) string {
	t = t.UTC()
	return strings.NewReplacer("%Y", t.Format("2006"), "%m", t.Format("01"), "%d", t.Format("02"),
		"%H", t.Format("15"), "%M", t.Format("04"), "%S", t.Format("05")).Replace(d.Path)
}
