package speaker

import (
	"testing"
	"testing/synctest"

	"github.com/ribglass/ribglass/internal/route"
)

func TestLargeRoutesMakeShortBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		attrs, _ := route.ParseAttrs("path=64510 nexthop=192.0.2.10")
		var editor route.Editor
		editor.Reset(attrs)
		editor.Set(0xc0, 200, make([]byte, 60_000))
		size := 0
		for n, routes := 0, 0; routes < maxBatch; n++ {
			u := route.Update{Kind: route.Announce, Attrs: editor.Attrs(), Routes: numbered(n, 1)}
			routes += s.engine.receive(s.sender.link, &route.Batch{Updates: []route.Update{u}}, nil)
			size += len(u.Attrs)
		}
		if size > 16<<20 {
			t.Errorf("one batch takes in %d MB of UPDATEs", size>>20)
		}
	})
}
