package integration

import (
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

// costlyUpdate sends many prefixes with many communities, steered another way for each member.
func costlyUpdate(x exchange) {
	const ordinary = "44.14.2.0/24"
	var prefixes, communities []string
	for i := range 200 {
		prefixes = append(prefixes, fmt.Sprintf("44.15.%d.0/24", 50+i))
		communities = append(communities, fmt.Sprint("1100:", i))
	}
	const steering = "0:1013 65511:1011 65512:1014"
	paths := map[lab.Node]string{lab.BIRD: "1015 1015", lab.FRR: "1015", lab.GoBGP: "1015 1015 1015"}

	x.reload(lab.Settings{Sender: "filters: {max-communities: off}"})
	x.announce("community [ "+steering+" "+strings.Join(communities, " ")+" ]", prefixes...)
	x.run(lab.GoBGP, "gobgp global rib add "+ordinary)
	kept := witness.List(communities)
	x.allAgree(func(s snapshot) error {
		for _, member := range receivers {
			sent := s.view(member, witness.AdjOutPost)
			if member != lab.GoBGP && find(sent, ordinary) == nil {
				return fmt.Errorf("%s is not sent the ordinary route", member.Name)
			}
			path, wanted := paths[member]
			for _, prefix := range prefixes {
				r := find(sent, prefix)
				if (r != nil) != wanted || wanted && (r.Path != path || r.Communities != kept) {
					return fmt.Errorf("%s is sent %+v for %s, want the path %q", member.Name, r, prefix, path)
				}
			}
		}
		return nil
	})
	x.run(lab.GoBGP, "gobgp global rib del "+ordinary)
	x.tidy(prefixes...)
}
