package logqueue

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/sirupsen/logrus"
)

// A gatedLog takes no line until it is opened, and refuses lines while it is broken.
type gatedLog struct {
	open   chan struct{}
	broken bool
	lines  []string
}

func (g *gatedLog) Write(text []byte) (int, error) {
	<-g.open
	if g.broken {
		return 0, io.ErrClosedPipe
	}
	g.lines = append(g.lines, strings.TrimSpace(string(text)))
	return len(text), nil
}

func newGatedQueue() (*Queue, *gatedLog) {
	destination, out := logrus.New(), &gatedLog{open: make(chan struct{})}
	destination.SetFormatter(&logrus.TextFormatter{DisableTimestamp: true})
	q := For(destination)
	q.SetOutput(out)
	return q, out
}

const notice = `level=error msg="log lines were dropped because the log could not be written" lines=`

func TestAFullQueueDropsCountsAndSaysSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, out := newGatedQueue()
		q.Logger().Info("first")
		synctest.Wait()
		for n := range maxLines + 7 {
			q.Logger().WithField("n", n).Warn("more")
			q.Logger().Debug("below the level, so it takes no room")
		}
		q.Flush() // gives up
		if got := For(q.Logger()).Dropped(); got != 7 {
			t.Errorf("%d lines were dropped, want 7", got)
		}
		close(out.open)
		q.Flush()
		if len(out.lines) != maxLines+2 || out.lines[0] != "level=info msg=first" || out.lines[1] != notice+"7" {
			t.Fatalf("%d lines, beginning with %q", len(out.lines), out.lines[:2])
		}
		for n, line := range out.lines[2:] {
			if want := fmt.Sprint("level=warning msg=more n=", n); line != want {
				t.Fatalf("got %q, want %q", line, want)
			}
		}
	})
}

func TestLinesThatTheWriterRefusesAreCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, out := newGatedQueue()
		close(out.open)
		out.broken = true
		for range 3 {
			q.Logger().Info("lost")
			q.Flush()
		}
		out.broken = false
		q.Logger().Info("kept")
		q.Flush()
		if got := strings.Join(out.lines, "\n"); got != "level=info msg=kept\n"+notice+"3" || q.Dropped() != 3 {
			t.Errorf("%d dropped, and the log holds:\n%s", q.Dropped(), got)
		}
	})
}

type blockingHook chan *logrus.Entry

func (blockingHook) Levels() []logrus.Level           { return logrus.AllLevels }
func (h blockingHook) Fire(entry *logrus.Entry) error { h <- entry; return nil }

func TestTheDestinationKeepsItsHooksAndItsLevel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		destination, hook := logrus.New(), make(blockingHook)
		destination.SetOutput(io.Discard)
		destination.AddHook(hook)
		log := For(destination).Logger()
		log.Debug("hidden")
		destination.SetLevel(logrus.DebugLevel)
		log.WithField("peer", "a").Debug("shown")
		if got := <-hook; got.Message != "shown" || got.Level != logrus.DebugLevel || got.Data["peer"] != "a" {
			t.Errorf("the hook got %+v", got)
		}
	})
}
