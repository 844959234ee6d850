package config

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

// RegistryData describes what a configuration has read from the files of the IRR and of
// PeeringDB. A file that cannot be used affects only the members that need it.
type RegistryData struct {
	IRR       map[string]Fetched // by the name of the object
	PeeringDB Fetched
	Networks  Networks             // nil if there is no data
	Files     map[string]time.Time // when those of the other sets were written

	// Former names the objects whose data a member still has, although it names them no
	// longer, because those that replace them have no data yet.
	Former map[netip.Addr][]string
}

// Fetched is the state of the data of one source.
type Fetched struct {
	Time    time.Time // when the registry last gave this data; zero if unknown
	Problem string    // why the files cannot be used
}

const irrSetPrefix = "irr:"

// IsIRRSet reports whether the set of that name holds the data of an IRR object.
func IsIRRSet(name string) bool { return strings.HasPrefix(name, irrSetPrefix) }

// IRRSets returns the prefixes and origins that an IRR object has in c. They are nil if
// no peer names it.
func IRRSets(c *Config, object string) (*PrefixSet, *ASSet) {
	return c.PrefixSets[irrSetPrefix+object], c.ASSets[irrSetPrefix+object]
}

// HasIRRData reports whether c has an answer of the registry for an object.
func HasIRRData(c *Config, object string) bool {
	prefixes, _ := IRRSets(c, object)
	return prefixes != nil && (c.Registry.IRR[object].Problem == "" || len(prefixes.Entries) > 0)
}

// loadNetworks reads PeeringDB's answers. They name AS-SETs, so an outline needs them too.
func (d *decoder) loadNetworks(v value, path string) {
	data := &d.cfg.Registry
	info, err := os.Stat(path)
	switch {
	case d.givenNetworks != nil:
		data.Networks, err = d.givenNetworks, nil
	case errors.Is(err, fs.ErrNotExist):
		err = fmt.Errorf("%s does not exist yet", path)
	default:
		data.Networks, err = ReadNetworks(path)
	}
	if err != nil {
		data.PeeringDB.Problem = err.Error()
		v.warn("members get nothing from PeeringDB until its data is fetched: %v", err)
		return
	}
	if info != nil {
		data.PeeringDB.Time = info.ModTime()
	}
	d.neverVia = newASSet(data.Networks.NeverViaRouteServers())
	d.fileHashes = append(d.fileHashes, sha256.Sum256(data.Networks.Text()))
}

// addRegistryData gives a peer what PeeringDB and irr.directory hold for it.
func addRegistryData(v value, p *Peer) {
	c := v.d.cfg
	if c.PeeringDB == nil {
		p.PeeringDB = nil
	} else if p.PeeringDB == nil && p.Filters != nil {
		p.PeeringDB = &c.PeeringDB.Uses
	}
	if p.PeeringDB != nil {
		addPeeringDB(v, p)
	}
	if m := p.MaxPrefixes; m != nil && m.Limit+m.Received+slices.Max(m.Families[:]) == 0 {
		if p.PeeringDB == nil || p.PeeringDB.MaxPrefixes == nil {
			v.at("max-prefixes").warnForPeers(p, "max-prefixes has no number and takes none from PeeringDB, so it limits nothing")
		}
		p.MaxPrefixes = nil
	}
	addIRRObjects(v.at("irr"), p)
}

// addPeeringDB copies whatever it changes, as the group's other peers share it. It leaves
// in p.PeeringDB only the uses that apply.
func addPeeringDB(v value, p *Peer) {
	c, uses := v.d.cfg, new(*p.PeeringDB)
	p.PeeringDB = uses
	network := c.Registry.Networks[p.ASN]

	own := fmt.Sprint("AS", p.ASN)
	unregistered := len(p.IRR.ASSets) == 0 && p.IRR.PrefixSets == nil && p.IRR.OriginSets == nil
	uses.ASSets = uses.ASSets && (unregistered || slices.Equal(p.IRR.ASSets, []string{own}))
	if uses.ASSets && c.IRR.Directory == "" {
		v.at("peeringdb").warnOnce("PeeringDB's AS-SETs are not used until irr.directory is set")
		uses.ASSets = false
	}
	if uses.ASSets {
		p.IRR.ASSets = IRRObjects(own + " " + network.ASSet)
	}

	// The default is for networks that declare no number. Before PeeringDB has answered, it
	// could shut down a large member.
	answered := network.ASN != 0 || c.PeeringDB.Refresh == 0 && c.Registry.Networks != nil
	if uses.MaxPrefixes != nil && answered && (p.MaxPrefixes == nil || p.MaxPrefixes.Limit == 0) {
		var limits MaxPrefixes
		if p.MaxPrefixes != nil {
			limits = *p.MaxPrefixes
		}
		declared := [route.NumFamilies]int{route.IPv4: network.Prefixes4, route.IPv6: network.Prefixes6}
		for f := range p.Families.All() {
			if limits.Families[f] == 0 {
				limits.Families[f] = uses.MaxPrefixes.limit(f, declared[f])
			}
		}
		p.MaxPrefixes = &limits
	}

	if uses.NeverViaRouteServers && p.Filters != nil && v.d.neverVia != nil && len(v.d.neverVia.Ranges) > 0 {
		p.Filters = new(*p.Filters)
		p.Filters.NeverViaRouteServers = append(slices.Clip(p.Filters.NeverViaRouteServers), v.d.neverVia)
	}
}

func (d *decoder) noteFileTimes() {
	for _, pending := range d.pendingSets {
		_, _, files := pending.set.contents()
		for _, path := range files {
			d.noteFileTime(path)
		}
	}
}

// noteFileTime comes before the file is read, so that no data looks newer than it is.
func (d *decoder) noteFileTime(path string) {
	if d.outline {
		return
	}
	if info, err := os.Stat(path); err == nil {
		if d.cfg.Registry.Files == nil {
			d.cfg.Registry.Files = map[string]time.Time{}
		}
		d.cfg.Registry.Files[path] = info.ModTime()
	}
}
