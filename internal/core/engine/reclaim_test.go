package engine

import (
	"context"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestAWithdrawalThatIsMissedTwiceStillArrives(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.engine.journal.SetBudget(1)
		s.announce("", numbered(0, 1))
		s.settle()
		if !s.readerHas(0) {
			t.Fatal("the route was not sent")
		}

		s.withdraw(numbered(0, 1))
		s.announce("", numbered(1, 1)) // the reader loses the withdrawal
		s.reader.read()
		s.pass(time.Second)
		s.work() // it is queued again, and is not read
		s.pass(time.Second)
		s.work()
		s.announce("", numbered(2, 1)) // and lost again

		s.settle()
		if s.readerHas(0) || len(s.reader.table) != 2 {
			t.Errorf("the reader holds %v, want only the two later routes", s.reader.table)
		}
		s.pass(time.Second)
		s.settle()
		if s.engine.rib.Lookup(numbered(0, 1)[0].Prefix) != 0 {
			t.Error("the prefix is kept though nobody needs it")
		}
	})
}

func TestAStuckWatcherDoesNotKeepWithdrawnPrefixesForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.engine.reclaim = newReclaimer(s.engine, 100)
		ctx, cancel := context.WithCancel(t.Context())
		r, w := io.Pipe()
		defer cancel()
		defer r.Close()
		cfg := &config.Station{Views: route.Views(0).With(route.LocRIB), Families: route.AllFamilies}
		s.announce("", numbered(0, 1))
		go func() { _ = exporterOf(s.engine).Stream(ctx, cfg, w) }()
		synctest.Wait()
		s.settle()

		// Nothing that it watches changes, so it misses nothing.
		for round := range 20 {
			s.announce("community=64510:666", numbered(1+50*round, 50))
			s.withdraw(numbered(1+50*round, 50))
			s.pass(30 * time.Second)
			s.settle()
		}
		if kept := s.engine.rib.Retired(); kept > 100 {
			t.Errorf("%d withdrawn prefixes are kept, past a limit of 100", kept)
		}
	})
}

func TestAStalledPeerKeepsNoMoreThanTheSharedJournal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.settle()
		s.engine.journal.SetBudget(1)
		s.announce("", numbered(0, 1))
		// The journal moves on with a batch that is not for the reader.
		attrs, _ := route.ParseAttrs("path=64520 nexthop=192.0.2.20")
		s.drive(func(e *Engine) {
			e.receive(s.reader.session, &route.Batch{Updates: []route.Update{{Kind: route.Announce, Attrs: attrs, Routes: numbered(1, 1)}}}, nil)
		})
		s.pass(time.Second)
		if s.reader.session.Outbox.Feed().Missed() != 1 {
			t.Error("the reader still holds a batch from before the journal's start")
		}
		s.settle()
		if !s.readerHas(0) {
			t.Error("the route never came")
		}
	})
}
