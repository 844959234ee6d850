package importer

import (
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
)

// Members write these fields themselves, so a long one is shortened and does not fail the import.
const (
	maxDescription = 250
	maxASSets      = 63 // a peer may have 64, and its own AS is one
)

// addPeer puts p in a group of those settings, named after stem. An address
// that is listed again is one peer, unless its AS number differs.
func (c *conversion) addPeer(at *node, p peer, stem string, s settings) {
	if !p.Address.IsValid() || p.ASN == 0 {
		c.fail(at, "a peer needs an address and an AS number")
		return
	}
	if asn, known := c.peers[p.Address]; known {
		if asn != p.ASN {
			c.fail(at, "%s belongs to both AS%d and AS%d", p.Address, asn, p.ASN)
		}
		c.note(at, "%s is listed again; the first entry is used", p.Address)
		return
	}
	c.peers[p.Address] = p.ASN
	p.Group = c.group(stem, s)
	p.Description = strings.Join(strings.FieldsFunc(p.Description, isBlank), " ")
	if short := fmt.Sprintf("%.*s", maxDescription, p.Description); short != p.Description {
		c.note(at, "the description is cut to %d characters", maxDescription)
		p.Description = short
	}
	c.out.Peers, c.origins = append(c.out.Peers, p), append(c.origins, at)
}

// group returns the group with those settings, and makes one if there is none.
func (c *conversion) group(stem string, s settings) string {
	if !s.Passive && !c.options.Dial {
		c.warn(nil, "the source connects to its peers, and the result only listens, so a passive router stays down: use --dial for the cut-over")
		s.Passive = true
	}
	key := stem + "\x00" + s.identity()
	if c.groups[key] == "" {
		name := stem
		for c.out.Groups[name].Type != "" { // taken
			c.stems[stem]++
			name = fmt.Sprintf("%s-%d", stem, c.stems[stem]+1)
		}
		c.groups[key], c.out.Groups[name] = name, s
	}
	return c.groups[key]
}

// asSets reads IRR object names, in the spellings of member lists. Leaving a
// bad one out can only narrow what the member may announce.
func (c *conversion) asSets(lists ...*node) words {
	for _, list := range lists {
		var names words
		for at, name := range list.words() {
			if set, source, found := strings.Cut(name, "@"); found {
				name = source + "::" + set
			}
			if len(names) == maxASSets {
				c.warn(list, "AS-SETs after the first %d are left out", maxASSets)
				break
			}
			name = strings.ToUpper(name)
			if config.ValidASSetName(name) {
				names = names.with(name)
			} else {
				c.warn(at, "%.60q is not an AS-SET's name; left out", name)
			}
		}
		if len(names) > 0 {
			return names
		}
	}
	return nil
}

func ownAS(asn uint32) words { return words{fmt.Sprintf("AS%d", asn)} }
