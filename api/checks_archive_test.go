package api

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/speaker"
)

func TestTheArchiveInStatus(t *testing.T) {
	now := time.Now()
	gap := func(kind speaker.GapKind, ago time.Duration) speaker.Gap {
		return speaker.Gap{From: now.Add(-ago - 5*time.Minute), To: now.Add(-ago), Kind: kind}
	}
	a := speaker.ArchiveStatus{
		Enabled: true, Recording: true, Size: 123_456_789, MaxSize: 10e9, Oldest: now.Add(-72 * time.Hour),
		Gaps: []speaker.Gap{gap(speaker.GapBehind, 30*time.Hour), gap(speaker.GapStopped, 5*time.Hour)},
	}
	summary, problems := describeArchive(a, now)
	assert.Equal(t, "recording, reaches back 3 days, 123 MB of 10 GB, 2 gaps", summary)
	assert.Empty(t, problems, "a stop and an old gap need no action")

	a.Recording, a.Problem, a.Damaged = false, "no space left on device", []string{"/state/archive/7"}
	a.Gaps = append(a.Gaps, gap(speaker.GapBehind, 3*time.Hour))
	summary, problems = describeArchive(a, now)
	assert.Contains(t, summary, "not recording")
	assert.Equal(t, []string{
		"changes are not being recorded: no space left on device",
		"/state/archive/7 is damaged, and answers lack a part of its time",
		"a gap of 5 minutes ended 3 hours ago: the disk could not keep up",
	}, problems)
}

func TestEveryKindOfTheArchiveHasAValueInTheAPI(t *testing.T) {
	for kind := speaker.GapBefore; kind <= speaker.GapClock; kind++ {
		assert.Equal(t, kind != speaker.GapFuture, kindNamed[pb.Gap_Kind](kind.String()) != 0, "%v", kind)
	}
	for kind := speaker.CauseUpdate; kind <= speaker.CauseOriginated; kind++ {
		assert.NotZero(t, kindNamed[pb.Cause_Kind](kind.String()), "%v", kind)
	}
	for kind := speaker.EventStarted; kind <= speaker.EventClock; kind++ {
		assert.NotZero(t, kindNamed[pb.Event_Kind](kind.String()), "%v", kind)
	}
	for _, kind := range []speaker.ChangeKind{speaker.Announced, speaker.Replaced, speaker.Withdrawn, speaker.Reassessed} {
		assert.NotZero(t, kindNamed[pb.RouteChange_Kind](kind.String()), "%v", kind)
	}
}
