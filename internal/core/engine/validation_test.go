package engine

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
)

// A busy source sees no change in two reloads that undo each other, and so reports none.
func TestVRPsOutlastSwitchingValidationOffAndOn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "vrps.json")
	if err := os.WriteFile(path, []byte(`{"roas": [{"prefix": "10.0.0.0/24", "maxLength": 24, "asn": 64999}]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	loaded, _, err := rpki.Preview(nil, []string{path})
	if err != nil {
		t.Fatal(err)
	}
	const on = "rpki: {caches: [{address: \"127.0.0.1:1\"}]}\n"
	for name, c := range map[string]struct {
		whileOn, whileOff []rpki.Change
		want              route.Validity
	}{
		"loaded before":       {[]rpki.Change{loaded}, nil, route.Invalid},
		"loaded in between":   {nil, []rpki.Change{loaded}, route.Invalid},
		"unloaded in between": {[]rpki.Change{loaded}, []rpki.Change{{}}, route.NotFound},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := newScript(t, on)
			s.announce("", numbered(0, 1))
			report := func(changes []rpki.Change) {
				for _, change := range changes {
					s.drive(func(e *Engine) { e.SetVRPs(vrpChangeOf(change)) })
				}
			}
			report(c.whileOn)
			s.load("")
			report(c.whileOff)
			s.load(on)
			s.settle()
			if got := s.sender.session.peer.source.Counts(route.IPv4).Validity; got[c.want] != 1 {
				t.Errorf("%s: the counts by validity are %v, want one %v", name, got, c.want)
			}
		})
	}
}
