package importer

import (
	"cmp"
	"net/netip"
	"regexp"
	"strings"
	"time"
)

// bfd is the key of that name.
type bfd struct {
	Interval   string `yaml:"interval"`
	Multiplier uint32 `yaml:"multiplier"`
	Passive    bool   `yaml:"passive"`
}

// birdBFD matches the line that switches BFD on for one of BIRD's BGP sessions.
var birdBFD = regexp.MustCompile(`^bfd(?: +(?:on|yes|graceful))? *[;{]`)

// usualBFD stands in for BIRD's timers, which are in a part of its configuration that is not read.
func (c *conversion) usualBFD() *bfd {
	c.note(nil, "BFD is offered passively at 1s times 5; BIRD's own timers for it are not read")
	return &bfd{Interval: "1s", Multiplier: 5, Passive: true}
}

// customBFD looks for BFD among a client's own lines for BIRD. ARouteServer has no setting for it.
func (a *arsConversion) customBFD(custom *node, address netip.Addr) *bfd {
	version, _, _ := strings.Cut(familyOf(address), "-")
	for _, scope := range []string{"any", version} {
		for _, line := range custom.get("bird." + scope + ".protocol.config_lines").list() {
			if birdBFD.MatchString(strings.TrimSpace(line.value)) {
				return a.usualBFD()
			}
		}
	}
	return nil
}

// readBFD reads the section that GoBGP has from version 4. Its times are in microseconds.
func (g *gobgpConversion) readBFD(n neighbor) *bfd {
	const controlPort, defaultInterval, defaultMultiplier = 3784, 1_000_000, 3
	setting := func(name string) *node { return n.get("bfd.config." + name) }
	transmit := cmp.Or(setting("desired-minimum-tx-interval").number(0), defaultInterval)
	receive := cmp.Or(setting("required-minimum-receive").number(0), defaultInterval)
	multiplier := cmp.Or(setting("detection-multiplier").number(0), defaultMultiplier)
	multihop, port := setting("multihop").flag(false), cmp.Or(setting("port").number(0), controlPort)
	switch {
	case !setting("enabled").flag(false):
		return nil
	case multihop || port != controlPort:
		g.warn(setting("enabled"), "BFD is left out, as it runs only with an adjacent peer and on port %d", controlPort)
		return nil
	case transmit != receive:
		g.note(setting("enabled"), "BFD has one interval for both directions, so the longer is used")
	}
	interval := time.Duration(max(transmit, receive)) * time.Microsecond
	// GoBGP always speaks first. A trial must reach no router.
	return &bfd{Interval: interval.String(), Multiplier: multiplier, Passive: !g.options.Dial}
}
