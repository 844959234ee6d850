package bmpexport

import (
	"testing"

	"github.com/sirupsen/logrus/hooks/test"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestATotalThatDisagreesWithItsPartsIsLoggedAndStillSent(t *testing.T) {
	log, logged := test.NewNullLogger()
	j := journal.New(rib.New(nil), func() {})
	s := &stream{exporter: ForJournal(nil, j, Identity{}, log), config: &config.Station{}, queue: journal.NewQueue[item](j, maxItems)}
	r := Readings{Families: route.AllFamilies, Received: 5}
	r.In[route.IPv4].Received, r.In[route.IPv6].Received = 3, 2
	s.send(&watch{}, r.Append(nil, config.DefaultStats))
	if len(logged.Entries) != 0 {
		t.Errorf("a sound report was logged: %v", logged.Entries)
	}
	r.Received++
	s.send(&watch{}, r.Append(nil, config.DefaultStats))
	if len(logged.Entries) != 1 || logged.LastEntry().Data["type"] != uint16(7) {
		t.Errorf("want one warning about type 7, got %v", logged.Entries)
	}
	if s.queue.Len() != 2 {
		t.Errorf("%d reports were queued, want both", s.queue.Len())
	}
}
