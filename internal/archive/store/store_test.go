package store_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/archive/store/storetest"
	"github.com/ribglass/ribglass/internal/core/record"
)

// A rig stands in for the tables: some numbered keys, of which one changes in each step. Its
// clock is that of the bubble.
type rig struct {
	*store.Store
	t       *testing.T
	disk    *storetest.Disk
	options store.Options
	closed  bool
	random  *rand.Rand
	values  [20]string
	history []remembered
}

type remembered struct {
	time   time.Time
	values [20]string
}

func withRig(t *testing.T, adjust func(*store.Options), test func(*rig)) {
	dir := filepath.Join(t.TempDir(), "archive")
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, disk: new(storetest.Disk), random: rand.New(rand.NewPCG(1, 1))}
		r.options = r.disk.Options(dir)
		r.options.ChunkBytes, r.options.SegmentItems = 2000, 100
		if adjust != nil {
			adjust(&r.options)
		}
		r.start()
		defer r.stop()
		test(r)
	})
}

func (r *rig) start() {
	r.disk.SetFull(false)
	r.Store, r.closed = store.Open(r.options), false
	r.snapshotIfWanted()
}

func (r *rig) stop() {
	if !r.closed {
		r.closed = true
		<-r.Close(store.GapStopped)
	}
}

func (r *rig) kill() {
	r.disk.SetFull(true)
	r.stop()
}

func (r *rig) item(key int) []byte {
	return record.AppendItem(nil, new(record.CountTable.Key(record.Slot(key))), 0, []byte(r.values[key]), false)
}

func (r *rig) snapshotIfWanted() {
	if begun, _ := r.BeginSnapshot(time.Now()); begun {
		for key := range r.values {
			r.Write(time.Now(), r.item(key), true)
		}
		r.EndSnapshot(time.Now())
	}
}

// run makes a change every 100 ms, and returns the place in the history of the first.
func (r *rig) run(steps int) (first int) {
	first = len(r.history)
	for range steps {
		time.Sleep(50 * time.Millisecond)
		r.snapshotIfWanted()
		key := r.random.IntN(len(r.values))
		r.values[key] = fmt.Sprintf("%x%x%x", r.random.Uint64(), r.random.Uint64(), r.random.Uint64())
		r.Write(time.Now(), r.item(key), false)
		time.Sleep(25 * time.Millisecond)
		r.history = append(r.history, remembered{time.Now(), r.values})
		time.Sleep(25 * time.Millisecond)
		r.Advance(time.Now())
	}
	synctest.Wait()
	return first
}

// read returns the values at a time, or the gap that it is in.
func (r *rig) read(at time.Time) (values [20]string, gap *store.Gap) {
	for {
		m, err := r.Timeline().At(at)
		if missing, ok := errors.AsType[*store.NotRecordedError](err); ok {
			return values, &missing.Gap
		}
		everything := store.Range{First: record.CountTable.First(), Last: record.CountTable.Last(), Since: math.MinInt64, Until: m.Tick}
		err = m.Scan(r.t.Context(), everything, func(rec *store.Record) bool {
			values[rec.Key.Slot()] = string(rec.Value)
			return true
		})
		if !errors.Is(err, store.ErrDamaged) {
			require.NoError(r.t, err)
			return values, nil
		}
	}
}

// check holds that each moment is either exact or within a gap, and returns the gaps by moment.
func (r *rig) check() map[int]store.Gap {
	r.t.Helper()
	require.NoError(r.t, r.Await(r.t.Context(), time.Time{}))
	gaps := map[int]store.Gap{}
	for i, want := range r.history {
		got, gap := r.read(want.time)
		if gap == nil {
			require.Equal(r.t, want.values, got, "moment %d", i)
			continue
		}
		require.False(r.t, want.time.Before(gap.From) || !gap.To.IsZero() && want.time.After(gap.To), "moment %d is outside %+v", i, gap)
		gaps[i] = *gap
	}
	return gaps
}

// requireGaps holds that the moments in gaps are of one kind, and within some places of the history.
func (r *rig) requireGaps(kind store.GapKind, first, last int) map[int]store.Gap {
	r.t.Helper()
	gaps := r.check()
	for i, gap := range gaps {
		require.Equal(r.t, kind, gap.Kind, "moment %d: %+v", i, gap)
		require.True(r.t, i >= first && i <= last, "moment %d is lost, outside %d to %d", i, first, last)
	}
	return gaps
}

func (r *rig) files(suffix string) []string {
	files, err := filepath.Glob(filepath.Join(r.options.Directory, "*"+suffix))
	require.NoError(r.t, err)
	return files
}

func (r *rig) sizeOnDisk() (size int64) {
	for _, file := range r.files("") {
		info, err := os.Stat(file)
		require.NoError(r.t, err)
		size += info.Size()
	}
	return size
}

func gapKinds(gaps []store.Gap) (kinds []store.GapKind) {
	for _, gap := range gaps {
		kinds = append(kinds, gap.Kind)
	}
	return kinds
}

func TestEveryMomentSurvivesNewSegmentsAndARestart(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		r.run(350)
		require.Empty(r.t, r.check())
		require.Len(r.t, r.files(".seg"), 4)
		r.stop()
		stopped := time.Now()
		require.Empty(r.t, r.files(".log"))
		time.Sleep(time.Minute)
		r.start()
		r.run(10)
		require.Empty(r.t, r.check())
		status := r.Status()
		require.Equal(r.t, []store.GapKind{store.GapStopped}, gapKinds(status.Gaps))
		require.WithinDuration(r.t, stopped, status.Gaps[0].From, 0)
		require.Equal(r.t, time.Minute, status.Gaps[0].To.Sub(stopped))
		require.True(r.t, status.Recording)
		require.Equal(r.t, r.sizeOnDisk(), status.Size)
	})
}

// The disk stops at some byte, which may be in a log, in a chunk or in a new segment's snapshot.
func TestAKillLosesAtMostTheLastSecond(t *testing.T) {
	for room := 0; room < 24_000; room += 617 {
		withRig(t, nil, func(r *rig) {
			r.run(1)
			r.disk.FillAfter(room)
			for r.Status().Recording {
				r.run(1)
			}
			killed := len(r.history)
			r.kill()
			time.Sleep(time.Minute)
			r.start()
			r.run(5)
			r.requireGaps(store.GapKilled, killed-10, killed-1)
			require.Empty(r.t, r.Status().Damaged)
			require.Len(r.t, r.files(".log"), 1)
		})
	}
}

func TestAFullDiskMakesAGapThatIsRecorded(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		r.run(50)
		r.disk.FillAfter(10)
		full := r.run(50)
		status := r.Status()
		require.False(r.t, status.Recording)
		require.Equal(r.t, "the archive could not be written: no space left on device", status.Problem)
		require.Len(r.t, status.Gaps, 1)
		require.Zero(r.t, status.Gaps[0].To)

		r.disk.SetFull(false)
		r.run(100)
		require.True(r.t, r.Status().Recording)
		require.EqualValues(r.t, 1, r.Status().GapCount)
		r.stop()
		r.start()
		gaps := r.requireGaps(store.GapWriteFailed, full-2, full+110)
		require.Equal(r.t, "no space left on device", gaps[full+10].Detail)
	})
}

func TestAStalledDiskHoldsUpNoWrite(t *testing.T) {
	withRig(t, func(o *store.Options) { o.QueueSize = 4000 }, func(r *rig) {
		r.run(20)
		resume := r.disk.Stall()
		r.run(25)
		require.Equal(r.t, "the disk could not keep up", r.Status().Problem)
		resume()
		r.run(5)
		require.Empty(r.t, r.check(), "the queue had room")

		resume = r.disk.Stall()
		stalled := r.run(200)
		require.Less(r.t, r.Status().Queued, 4100)
		require.Equal(r.t, []store.GapKind{store.GapBehind}, gapKinds(r.Timeline().Gaps(time.Time{}, time.Time{})))
		resume()
		r.run(50)
		require.Greater(r.t, len(r.requireGaps(store.GapBehind, stalled+30, stalled+215)), 100)
		require.True(r.t, r.Status().Recording)
	})
}

func TestADamagedFileCostsItsOwnTimeAlone(t *testing.T) {
	overwrite := func(at func(size int) int, with string) func(string) error {
		return func(path string) error {
			data, err := os.ReadFile(path)
			for i := range with {
				data[at(len(data))+i] ^= with[i]
			}
			return errors.Join(err, os.WriteFile(path, data, 0o600))
		}
	}
	harms := map[string]func(path string) error{
		"emptied":      func(path string) error { return os.Truncate(path, 0) },
		"cut short":    func(path string) error { return os.Truncate(path, 2500) },
		"replaced":     func(path string) error { return os.WriteFile(path, []byte("a text that is something else\n"), 0o600) },
		"newer format": overwrite(func(int) int { return len("ribglass archive ") }, "\x03"),
	}
	for percent := 1; percent < 100; percent += 7 {
		harms[fmt.Sprint("a bit at ", percent)] = overwrite(func(size int) int { return size * percent / 100 }, "\x10")
	}
	for name, harm := range harms {
		for _, restart := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " restart=", restart), func(t *testing.T) {
				withRig(t, nil, func(r *rig) {
					r.run(250)
					file := r.files(".seg")[1]
					second := r.Timeline().Stretches[1]
					place := func(at time.Time) int {
						return slices.IndexFunc(r.history, func(m remembered) bool { return m.time.After(at) })
					}
					require.NoError(r.t, harm(file))
					if restart {
						r.stop()
						r.start()
					}
					gaps := r.requireGaps(store.GapDamaged, place(second.Start()), place(second.End())-1)
					if !restart && len(gaps) == 0 {
						return // the harm is to a header that has been read
					}
					require.NotEmpty(r.t, gaps)
					for _, gap := range gaps {
						require.Equal(r.t, file, gap.File)
						require.Contains(r.t, gap.Reason(), filepath.Base(file))
					}
					require.Equal(r.t, []string{file}, r.Status().Damaged)
				})
			})
		}
	}
}

func TestADeletedFileIsNamed(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		r.run(250)
		r.stop()
		require.NoError(r.t, os.Remove(r.files(".seg")[1]))
		r.start()
		require.Contains(r.t, r.requireGaps(store.GapDamaged, 95, 210)[150].Reason(), "segment 00000002 is missing")
	})
}

func TestADamagedLogKeepsWhatCameBefore(t *testing.T) {
	withRig(t, func(o *store.Options) { o.ChunkBytes = 0 }, func(r *rig) {
		r.run(80)
		r.kill()
		log := r.files(".log")[0]
		data, err := os.ReadFile(log)
		require.NoError(r.t, err)
		data[len(data)/2] ^= 1
		require.NoError(r.t, os.WriteFile(log, data, 0o600))
		r.start()
		require.Equal(r.t, log, r.requireGaps(store.GapDamaged, 30, 79)[60].File)
	})
}

func TestRecordingGoesOnAfterTheDirectoryIsDeleted(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		r.run(150)
		require.NoError(r.t, os.RemoveAll(r.options.Directory))
		r.run(50)
		require.Len(r.t, r.requireGaps(store.GapBefore, 0, 165), len(r.check()))
		require.True(r.t, r.Status().Recording)
	})
}

func TestItStaysWithinMaxSize(t *testing.T) {
	withRig(t, func(o *store.Options) { o.MaxSize, o.ChunkBytes, o.SegmentItems = 40_000, 0, 0 }, func(r *rig) {
		for step := range 1500 {
			if step == 1000 {
				r.options.MaxSize = 20_000
				r.SetLimits(r.options.Limits)
				r.run(3)
			}
			r.run(1)
			require.LessOrEqual(r.t, r.sizeOnDisk(), r.options.MaxSize)
		}
		require.Greater(r.t, r.sizeOnDisk(), r.options.MaxSize/2)
		require.NotEmpty(r.t, r.requireGaps(store.GapBefore, 0, 1400))
		require.Zero(r.t, r.Status().GapCount)

		r.SetLimits(store.Limits{Keep: time.Hour, MaxSize: 500})
		r.run(20)
		require.Contains(r.t, r.Status().Problem, "max-size has no room")
		require.LessOrEqual(r.t, r.sizeOnDisk(), int64(500))
	})
}

func TestKeepCountsRecordedTime(t *testing.T) {
	withRig(t, func(o *store.Options) { o.Keep, o.SegmentItems = 40*time.Second, 0 }, func(r *rig) {
		r.run(1000)
		require.Greater(r.t, len(r.requireGaps(store.GapBefore, 0, 600)), 540)
		r.stop()
		time.Sleep(1000 * time.Hour)
		r.start()
		r.run(5)
		r.requireGaps(store.GapBefore, 0, 605)
	})
}

func TestTwoServersDoNotShareADirectory(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		r.run(5)
		second := store.Open(r.options)
		synctest.Wait()
		require.Contains(r.t, second.Status().Problem, "another server uses the directory")
		<-second.Close(store.GapStopped)
		r.run(5)
		require.Empty(r.t, r.check())
	})
}
