package demo

import (
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

func TestAddPathUnderThePlainSubtypeIsPlayedAndReported(t *testing.T) {
	nlri := nlriOf("16.0.1.0/24")
	nlri.PathID = 2
	attrs := mustAttrs(t, "path=64501 nexthop=192.0.2.1")
	e := play(t, bgp4mp(4, 1, new(route.Packer).Announce(nil, route.IPv4, attrs, []route.NLRI{nlri}, route.Format{AddPath: true})))
	if e.station.Lookup(e.members[0].address, route.AdjInPre, nlri) == nil || e.station.Totals().Of(route.AdjInPre) != 1 {
		t.Errorf("the station holds %v, and not just %v", e.station.Totals(), nlri)
	}
	var counts, notes strings.Builder
	if err := e.ReportJSON(&counts, &notes); err != nil || !strings.Contains(notes.String(), "1 UPDATE was read with path identifiers") {
		t.Errorf("notes: %q, %v", &notes, err)
	}
}
