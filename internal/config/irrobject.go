package config

import (
	"crypto/sha256"
	"os"
	"slices"
)

// addIRRObjects adds the sets that irr.directory holds for a peer's AS-SETs and route-sets.
func addIRRObjects(v value, p *Peer) {
	c, irr := v.d.cfg, &p.IRR
	if c.IRR.Directory == "" {
		if len(irr.ASSets) > 0 && irr.PrefixSets == nil {
			v.warnOnce("no route is checked against an as-set until irr.directory is set and `ribglass irr refresh` has run")
		}
		return
	}
	// The group's other peers share these lists.
	irr.PrefixSets, irr.OriginSets = slices.Clip(irr.PrefixSets), slices.Clip(irr.OriginSets)
	for _, object := range irr.ASSets {
		if prefixes, _ := IRRSets(c, object); prefixes == nil {
			v.d.defineIRRObject(v.at("as-set"), object)
		}
		prefixes, origins := IRRSets(c, object)
		irr.PrefixSets, irr.OriginSets = append(irr.PrefixSets, prefixes), append(irr.OriginSets, origins)
	}
	// A route-set names no origins, so its prefixes may come from the member's own AS.
	if slices.ContainsFunc(irr.ASSets, IsRouteSet) {
		irr.OriginSets = append(irr.OriginSets, newASSet([]Range{{p.ASN, p.ASN}}))
	}
}

// An irrObject loads the files of an AS-SET or route-set, all or none of them.
type irrObject struct {
	name     string
	place    value
	prefixes *PrefixSet
	origins  *ASSet
	fetched  Fetched
}

func (d *decoder) defineIRRObject(place value, object string) {
	name, files := irrSetPrefix+object, d.cfg.IRR.Files(object)
	o := &irrObject{name: object, place: place, prefixes: &PrefixSet{Name: name, Files: []string{files.IPv4, files.IPv6}}, origins: &ASSet{Name: name}}
	if files.Origins != "" {
		o.origins.Files = []string{files.Origins}
	}
	d.cfg.PrefixSets[name], d.cfg.ASSets[name] = o.prefixes, o.origins
	d.irrObjects = append(d.irrObjects, o)
	d.pendingSets = append(d.pendingSets, pendingSet{place: place, set: o})
}

func (o *irrObject) readFiles() setReport {
	// The time comes first: a refresh may replace the files while they are read.
	info, err := os.Stat(o.prefixes.Files[0])
	prefixes, origins := o.prefixes.readFiles(), o.origins.readFiles()
	if problems := append(prefixes.problems, origins.problems...); len(problems) > 0 {
		o.prefixes.Entries, o.origins.Ranges, o.fetched.Problem = nil, nil, problems[0].String()
		o.normalize()
	} else if err == nil {
		o.fetched.Time = info.ModTime()
	}
	return setReport{cachedSets: cachedSets{prefixes.prefixes, origins.ranges}}
}

func (o *irrObject) normalize() {
	o.prefixes.normalize()
	o.origins.normalize()
}

// contents names no files, because reportIRRObjects does the reporting.
func (o *irrObject) contents() (int, Hash, []string) {
	return len(o.prefixes.Entries) + len(o.origins.Ranges), Hash{}, nil
}

func (d *decoder) reportIRRObjects() {
	if d.outline || len(d.irrObjects) == 0 {
		return
	}
	c := d.cfg
	c.Registry.IRR = make(map[string]Fetched, len(d.irrObjects))
	var lacking []*irrObject
	for _, o := range d.irrObjects {
		c.Registry.IRR[o.name] = o.fetched
		d.fileHashes = append(d.fileHashes, o.prefixes.Hash, o.origins.Hash, sha256.Sum256([]byte(o.fetched.Problem)))
		if o.fetched.Problem != "" {
			lacking = append(lacking, o)
		} else if len(o.prefixes.Entries) == 0 {
			o.place.warn("%s has no prefixes, so it matches no route", o.name)
		}
	}
	if len(lacking) == len(d.irrObjects) {
		// With an empty directory, the mistake is the operator's, and it affects every member.
		if entries, _ := os.ReadDir(c.IRR.Directory); len(entries) == 0 && c.IRRRefresh.Interval == 0 {
			lacking[0].place.fail("%s (run `ribglass irr refresh`)", lacking[0].fetched.Problem)
			return
		}
	}
	const listed = 10
	for _, o := range lacking[:min(len(lacking), listed)] {
		o.place.warn("%s has no usable data, so it matches no route at a start: %s (run `ribglass irr refresh`)", o.name, o.fetched.Problem)
	}
	if len(lacking) > listed {
		lacking[listed].place.warn("%s and %d more have no usable data either", lacking[listed].name, len(lacking)-listed-1)
	}
}
