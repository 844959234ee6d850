package transaction

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/speaker"
)

const password = "open-sesame"

// textOf returns a configuration that tests tell from others by its table's name.
func textOf(name string, more ...string) string {
	return fmt.Sprintf(`asn: 64500
router-id: 192.0.2.1
state-dir: state
table-name: %s
peers:
  - {address: 192.0.2.10, asn: 64510, password: %s}
`, name, password) + strings.Join(more, "\n")
}

// A rig is a manager whose target only remembers what it was given.
type rig struct {
	*Manager
	t   *testing.T
	dir string

	mu         sync.Mutex
	logged     strings.Builder
	applied    *config.Config
	applyErr   error
	violations []speaker.Violation
	finishes   []bool // what the participant was told
}

type target struct{ *rig }

func (r target) Apply(_ context.Context, cfg *config.Config) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.applyErr == nil {
		r.applied = cfg
	}
	return r.applyErr
}

func (r target) Plan(context.Context, *config.Config) (speaker.Plan, error) {
	return speaker.Plan{Violations: r.violations}, nil
}

func (r *rig) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.logged.Write(line)
}

func newRig(t *testing.T, text string) *rig {
	r := &rig{t: t, dir: t.TempDir()}
	r.write("main.yaml", text)
	r.restart()
	t.Cleanup(func() {
		r.Close()
		if strings.Contains(r.logged.String(), password) {
			t.Errorf("the log has the password:\n%s", &r.logged)
		}
	})
	return r
}

func (r *rig) write(name, text string) {
	r.t.Helper()
	if err := os.WriteFile(filepath.Join(r.dir, name), []byte(text), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) restart() {
	r.t.Helper()
	if r.Manager != nil {
		r.Close()
	}
	log := logrus.New()
	log.SetOutput(r)
	var err error
	r.Manager, err = Open(filepath.Join(r.dir, "main.yaml"), log)
	if err != nil {
		r.t.Fatal(err)
	}
	r.applied = r.Config()
	err = r.Start(target{r}, func(*config.Config) (func(bool), error) {
		return func(commit bool) { r.finishes = append(r.finishes, commit) }, nil
	})
	if err != nil {
		r.t.Fatal(err)
	}
	r.finishes = nil
}

func (r *rig) must(change Change, o Options) Result {
	r.t.Helper()
	result, err := r.Apply(r.t.Context(), change, o)
	if err != nil {
		r.t.Fatal(err)
	}
	return result
}

func (r *rig) expect(number uint32, name string) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.Current().Number != number || r.Config().TableName != name || r.applied != r.Config() {
		r.t.Fatalf("revision %d (%s) is running and %s is applied; want %d (%s)", r.Current().Number, r.Config().TableName, r.applied.TableName, number, name)
	}
}

func (r *rig) expectLog(part string) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !strings.Contains(r.logged.String(), part) {
		r.t.Errorf("the log lacks %q:\n%s", part, &r.logged)
	}
}

// breakDisk makes every write to the state directory fail, even for root.
func (r *rig) breakDisk() (repair func()) {
	block := filepath.Join(r.dir, "state", "revisions", "partial")
	if err := os.Mkdir(block, 0o700); err != nil {
		r.t.Fatal(err)
	}
	return func() { _ = os.Remove(block) }
}

func replace(name string, more ...string) Change { return Replace([]byte(textOf(name, more...)), "") }

func TestNewestRevisionWinsUnlessTheFileWasEditedSince(t *testing.T) {
	r := newRig(t, textOf("file"))
	r.must(replace("api"), Options{Caller: "tester"})
	r.expectLog("caller=tester")
	r.write("main.yaml", textOf("file")) // rewritten, not edited
	r.restart()
	r.expect(2, "api")

	r.write("more.yaml", "groups: {a: {}}")
	r.write("main.yaml", textOf("edited", "include: more.yaml"))
	r.restart()
	r.expect(3, "edited")
	r.expectLog("was edited after revision 2")

	r.must(Rollback(2), Options{})
	r.restart()
	r.expect(4, "api")

	r.write("more.yaml", "groups: {b: {}}")
	r.restart()
	r.expect(5, "edited")
}

func TestOnlyTheWinnersFilesMustExist(t *testing.T) {
	r := newRig(t, textOf("a"))
	r.write("set.txt", "203.0.113.0/24\n")
	r.write("main.yaml", textOf("file", "prefix-sets: {s: {files: [set.txt]}}"))
	r.must(Reload(), Options{})
	r.must(replace("api"), Options{})
	r.write("set.txt", "")
	r.restart()
	r.expect(3, "api")

	r.Close()
	r.write("main.yaml", textOf("edited", "prefix-sets: {s: {files: [set.txt]}}"))
	if _, err := Open(filepath.Join(r.dir, "main.yaml"), r.log); err == nil || !strings.Contains(err.Error(), "set.txt") {
		t.Errorf("a start from a file whose set is empty: %v", err)
	}
}

func TestWithoutStateDirTheLogSaysSo(t *testing.T) {
	r := newRig(t, "{asn: 64500, router-id: 192.0.2.1}")
	r.expectLog("will not survive a restart")
	r.must(Replace([]byte("{asn: 64500, router-id: 192.0.2.1, table-name: api}"), ""), Options{})
	r.must(Rollback(0), Options{})
	r.expect(3, "global")
}

func TestARefusedChangeChangesNothing(t *testing.T) {
	const assertion = "assertions: [{name: none, never: {community: '64500:1'}}]"
	edit := func(action Action, name, value string) Change {
		return Edits(Edit{Action: action, Kind: config.KindPeer, Name: name, Value: value})
	}
	for name, test := range map[string]struct {
		change  Change
		options Options
		prepare func(*rig)
		want    error
		says    string
	}{
		"invalid":          {change: replace("new", "listne: []"), says: "proposed:7: listne"},
		"stale":            {change: replace("new"), options: Options{Expected: 7}, want: ErrStale},
		"state-dir":        {change: Replace([]byte("{asn: 1, router-id: 192.0.2.1}"), ""), want: ErrNotNow},
		"long comment":     {change: replace("new"), options: Options{Comment: strings.Repeat("x", 1025)}, want: ErrInvalid},
		"negative confirm": {change: replace("new"), options: Options{ConfirmWithin: -time.Minute}, want: ErrInvalid},
		"unknown revision": {change: Rollback(9), want: revision.ErrNotKept},
		"nothing before":   {change: Rollback(0), want: ErrNotNow},
		"add twice":        {change: edit(Add, "192.0.2.10", "asn: 1"), want: ErrExists},
		"update none":      {change: edit(Update, "192.0.2.11", "asn: 1"), want: ErrNotFound},
		"bad edit":         {change: edit(Patch, "192.0.2.10", "import: [nope]"), says: "patch peer 192.0.2.10: peers[0].import"},
		"built in":         {change: Edits(Edit{Action: Delete, Kind: config.KindPolicy, Name: "accept-all", Value: ""}), want: ErrInvalid},
		"second edit":      {change: Edits(Edit{Action: Add, Kind: config.KindGroup, Name: "g", Value: "{}"}, Edit{Action: Delete, Kind: config.KindStation, Name: "s", Value: ""}), want: ErrNotFound},
		"bad VRP file":     {change: replace("new", "rpki: {files: [vrp.json]}"), prepare: func(r *rig) { r.write("vrp.json", `{"roas": [`) }, says: "vrp.json"},
		"disk":             {change: replace("new"), prepare: func(r *rig) { r.breakDisk() }, want: ErrStorage},
		"listener":         {change: replace("new"), prepare: func(r *rig) { r.applyErr = errors.New("in use") }, want: ErrNotNow},
		"assertion": {change: replace("new", assertion), says: `"none": routes sent to 192.0.2.10: 3`, prepare: func(r *rig) {
			r.violations = []speaker.Violation{{Assertion: "none", Peer: netip.MustParseAddr("192.0.2.10"), Routes: speaker.Sample{Count: 3}}}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, textOf("old"))
			if test.prepare != nil {
				test.prepare(r)
			}
			_, err := r.Apply(t.Context(), test.change, test.options)
			if err == nil || (test.want != nil && !errors.Is(err, test.want)) || !strings.Contains(err.Error(), test.says) {
				t.Fatalf("got %v, want %v %q", err, test.want, test.says)
			}
			r.expect(1, "old")
			if slices.Contains(r.finishes, true) || len(r.store.List()) != 1 {
				t.Errorf("participant told %v; history %v", r.finishes, r.store.List())
			}
			r.restart()
			r.expect(1, "old")
			if r.violations != nil {
				r.must(test.change, Options{Force: true})
				r.expect(2, "new")
			}
		})
	}
}

func TestReloadMakesARevisionOnlyIfAFileChanged(t *testing.T) {
	r := newRig(t, textOf("a"))
	r.write("set.txt", "203.0.113.0/24\n")
	r.write("main.yaml", textOf("a", "prefix-sets: {s: {files: [set.txt]}}"))
	r.must(Reload(), Options{})
	if r.must(Reload(), Options{}).Changed {
		t.Error("a reload of the same files is a change")
	}
	r.write("set.txt", "198.51.100.0/24\n")
	r.must(Reload(), Options{})
	r.expect(3, "a")
}

func TestEditsApplyTogether(t *testing.T) {
	r := newRig(t, textOf("a"))
	r.must(Edits(
		Edit{Action: Add, Kind: config.KindPrefixSet, Name: "s", Value: "[203.0.113.0/24]"},
		Edit{Action: Add, Kind: config.KindPolicy, Name: "p", Value: `[{"match": {"prefix-set": "s"}, "action": "accept"}]`},
		Edit{Action: Add, Kind: config.KindGroup, Name: "g", Value: "import: [p]"},
		Edit{Action: Patch, Kind: config.KindPeer, Name: "192.0.2.10", Value: "group: g"},
	), Options{Expected: 1})
	r.restart()
	if peer := r.Config().Peers[0]; !slices.Equal(peer.Import.Names(), []string{"p"}) || peer.Password.Reveal() != password || r.Current().Number != 2 {
		t.Errorf("revision %d has %+v", r.Current().Number, peer)
	}
}

func TestSecretsStayHiddenAndSurviveARoundTrip(t *testing.T) {
	r := newRig(t, textOf("a"))
	shown, err := r.Show(t.Context(), 0)
	if err != nil {
		t.Fatal(err)
	}
	edited := Replace([]byte(strings.Replace(shown.Text, "64510", "64511", 1)), "")
	planned, _, err := r.Plan(t.Context(), edited)
	if err != nil {
		t.Fatal(err)
	}
	result := r.must(edited, Options{})
	if peer := r.Config().Peers[0]; peer.ASN != 64511 || peer.Password.Reveal() != password {
		t.Errorf("after the round trip: AS%d, password %q", peer.ASN, peer.Password.Reveal())
	}
	first, _ := r.Show(t.Context(), 1)
	second, _ := r.Show(t.Context(), 2)
	for _, text := range []string{shown.Text, planned.Diff(), result.Diff(), first.Text, second.Diff} {
		if strings.Contains(text, password) || !strings.Contains(text, config.Hidden) {
			t.Errorf("want the password hidden in:\n%s", text)
		}
	}
}

func TestConfirmation(t *testing.T) {
	wait := func(d time.Duration) {
		time.Sleep(d)
		synctest.Wait()
	}
	for name, test := range map[string]func(*testing.T, *rig){
		"reverts at the deadline": func(t *testing.T, r *rig) {
			wait(time.Minute - time.Second)
			r.expect(2, "new")
			wait(time.Second)
			r.expect(3, "old")
			if _, err := r.Confirm(t.Context(), 0, "late"); !errors.Is(err, ErrNotNow) {
				t.Errorf("a late confirmation: %v", err)
			}
			r.restart()
			r.expect(3, "old")
		},
		"reverts at a restart": func(_ *testing.T, r *rig) {
			r.restart()
			r.expect(3, "old")
			r.expectLog("was not confirmed before the restart")
		},
		"stays once confirmed": func(t *testing.T, r *rig) {
			if _, err := r.Confirm(t.Context(), 2, "tester"); err != nil {
				t.Fatal(err)
			}
			wait(time.Hour)
			r.restart()
			r.expect(2, "new")
		},
		"holds off other changes, but not a rollback": func(t *testing.T, r *rig) {
			if _, err := r.Apply(t.Context(), Reload(), Options{}); !errors.Is(err, ErrNotNow) {
				t.Errorf("a reload: %v", err)
			}
			r.must(Rollback(0), Options{})
			r.must(replace("later"), Options{})
			wait(time.Hour)
			r.expect(4, "later")
		},
		"reverts with a failing disk": func(t *testing.T, r *rig) {
			repair := r.breakDisk()
			if _, err := r.Confirm(t.Context(), 0, "tester"); !errors.Is(err, ErrStorage) {
				t.Errorf("a confirmation that cannot be stored: %v", err)
			}
			wait(time.Minute)
			r.expect(3, "old")
			r.restart()
			r.expect(3, "old")
			repair()
			r.must(replace("later"), Options{})
			r.restart()
			r.expect(4, "later")
		},
		"keeps trying to revert": func(_ *testing.T, r *rig) {
			fail := func(err error) {
				r.mu.Lock()
				defer r.mu.Unlock()
				r.applyErr = err
			}
			fail(errors.New("in use"))
			wait(2 * time.Minute)
			r.expect(2, "new")
			fail(nil)
			wait(revertRetry)
			r.expect(3, "old")
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t, textOf("old"))
				r.must(replace("new"), Options{ConfirmWithin: time.Minute})
				test(t, r)
			})
		})
	}
}

func TestOfRacingChangesOneWins(t *testing.T) {
	r := newRig(t, textOf("old"))
	errs := make([]error, 8)
	var racers sync.WaitGroup
	for i := range errs {
		racers.Go(func() { _, errs[i] = r.Apply(t.Context(), replace(fmt.Sprint("racer", i)), Options{Expected: 1}) })
	}
	racers.Wait()
	r.expect(2, fmt.Sprint("racer", slices.Index(errs, nil)))
	if stale := slices.DeleteFunc(errs, func(err error) bool { return !errors.Is(err, ErrStale) }); len(stale) != 7 {
		t.Errorf("%d changes were refused as stale, want 7", len(stale))
	}
}
