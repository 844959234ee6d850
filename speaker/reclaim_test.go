package speaker

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestAWithdrawalThatIsMissedTwiceStillArrives(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.engine.out.SetBudget(1)
		s.announce("", numbered(0, 1))
		if s.settle(); !s.readerHas(0) {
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

		if s.settle(); s.readerHas(0) || len(s.reader.table) != 2 {
			t.Errorf("the reader holds %v, want only the two later routes", s.reader.table)
		}
		s.pass(time.Second)
		if s.settle(); s.engine.rib.Lookup(numbered(0, 1)[0].Prefix) != 0 {
			t.Error("the prefix is kept though nobody needs it")
		}
	})
}
