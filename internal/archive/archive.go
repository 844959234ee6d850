// Package archive answers questions about the past from the records on disk, in the types that
// answer them about the present. It never touches the tables or their goroutine.
package archive

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/archive/store"
)

// An Archive is safe for concurrent use.
type Archive struct {
	*store.Store
	known   knownPeers
	rosters rosterCache
}

// Open starts an archive. See store.Open.
func Open(o store.Options) *Archive { return &Archive{Store: store.Open(o)} }

// MaxChanges is the most changes, events or samples that can be asked for at once.
const MaxChanges = 10_000

func limitOf(what string, asked, usual, most int) (int, error) {
	switch {
	case asked == 0:
		return usual, nil
	case asked < 0 || asked > most:
		return 0, fmt.Errorf("%d %s were asked for: want 1 to %d", asked, what, most)
	}
	return asked, nil
}

// setOf returns nil for no addresses, which stands for all.
func setOf(addresses []netip.Addr) (set map[netip.Addr]bool) {
	if len(addresses) > 0 {
		set = make(map[netip.Addr]bool, len(addresses))
	}
	for _, address := range addresses {
		set[address.Unmap()] = true
	}
	return set
}

// maxDamagedReads bounds how often a question is put again after it has found a damaged file.
const maxDamagedReads = 1000

// overSpan answers a question about a span of time, and returns the gaps in it. If read finds
// damage, it is called again with a timeline that has a gap in that place.
func (a *Archive) overSpan(ctx context.Context, since, until time.Time, read func(*store.Timeline) error) ([]store.Gap, error) {
	if !until.IsZero() && until.Before(since) {
		return nil, fmt.Errorf("the span ends at %s, before its start at %s", until.Format(time.RFC3339), since.Format(time.RFC3339))
	}
	if err := a.Await(ctx, time.Time{}); err != nil {
		return nil, err
	}
	for tries := 0; ; tries++ {
		timeline := a.Timeline()
		if err := read(timeline); !errors.Is(err, store.ErrDamaged) || tries == maxDamagedReads {
			return timeline.Gaps(since, until), err
		}
	}
}
