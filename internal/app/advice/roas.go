package advice

import (
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// invalidOrigin lists the ROAs that cover the prefix, and why each does not match (RFC 6811 §2).
func (d *draft) invalidOrigin() {
	origin := d.origin
	if d.attrs.ASPath().Empty() {
		origin = d.adviser.Config.LocalAS(d.peer)
	}
	namesOrigin := func(r speaker.ROA) bool { return origin != 0 && r.ASN == origin }
	var own, others []speaker.ROA
	for _, r := range d.adviser.ROAs {
		if namesOrigin(r) {
			own = append(own, r)
		} else if len(others) < maxListed {
			others = append(others, r)
		}
	}
	longest := 0
	for _, r := range own {
		longest = max(longest, r.MaxLength)
	}
	if len(d.adviser.ROAs) == 0 || own != nil && longest >= d.prefix.Bits() {
		d.find("The ROAs have just changed, and the route is about to be validated again.")
		return
	}
	d.ROAs = slices.Concat(own, others)
	d.ROAs = d.ROAs[:min(len(d.ROAs), maxListed)]
	for _, r := range d.ROAs {
		d.find("The ROA for %s, AS%d, maximum length %d, %s.", r.Prefix, r.ASN, r.MaxLength, d.mismatch(r, origin))
	}
	if more := len(d.adviser.ROAs) - len(d.ROAs); more > 0 {
		d.find("Further ROAs that cover the prefix and do not match: %d.", more)
	}
	switch {
	case origin == 0:
		d.advise("Announce the route without an AS_SET.")
	case own != nil && d.isBlackhole():
		d.advise("Leave the ROA as it is: a blackhole route is expected to be longer than its ROA allows.")
	case own != nil:
		d.advise("Announce a prefix no longer than /%d, or ask the holder of the addresses to create a ROA for %s and AS%d.", longest, d.prefix, origin)
	default:
		d.advise("If AS%d may originate %s, ask the holder of the addresses to create a ROA for that. Otherwise stop announcing the route.", origin, d.prefix)
	}
}

func (d *draft) mismatch(r speaker.ROA, origin uint32) string {
	switch {
	case r.ASN == 0:
		return "says that nobody may announce these addresses"
	case origin == 0:
		return "cannot match a path that ends in an AS_SET"
	case r.ASN == origin:
		return fmt.Sprintf("names this origin but does not allow a /%d", d.prefix.Bits())
	}
	return fmt.Sprintf("does not name the origin, AS%d", origin)
}

func (d *draft) isBlackhole() bool {
	return d.peer.Blackholing && d.attrs.Summary().Flags.Has(route.Blackhole)
}
