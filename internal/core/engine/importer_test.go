package engine

import (
	"testing"
	"testing/synctest"

	"github.com/ribglass/ribglass/internal/core/route"
)

func TestARouteThroughOurOwnAddressIsReceivedButNotSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.announce("", numbered(0, 2))
		attrs, _ := route.ParseAttrs("path=64510 nexthop=192.0.2.1")
		s.say(route.Update{Kind: route.Announce, Attrs: attrs, Routes: numbered(1, 1)})
		s.settle()
		if !s.readerHas(0) || s.readerHas(1) {
			t.Errorf("the reader has %v, want only the first route", s.reader.table)
		}
		if received := s.sender.session.peer.source.Routes(); received != 2 {
			t.Errorf("adj-in-pre holds %d routes, want 2", received)
		}
	})
}
