package transaction

import (
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/speaker"
)

const (
	asserted = "assertions: [{name: none, never: {community: '64500:1'}}]\n"
	withSets = asserted + "prefix-sets: {s: {files: [set.txt]}}\nas-sets: {a: {files: [as.txt]}}\n"
)

// refused makes a change while the target says that it would break an assertion.
func (r *rig) refused(change Change) error {
	r.t.Helper()
	r.violations = []speaker.Violation{{Assertion: "none", Peer: netip.MustParseAddr("192.0.2.10"), Routes: speaker.Sample{Count: 1}}}
	defer func() { r.violations = nil }()
	_, err := r.Apply(r.t.Context(), change, Options{})
	require.ErrorAs(r.t, err, new(Violations))
	return err
}

func (r *rig) reload(setsOnly bool) (Result, error) {
	return r.Reload(r.t.Context(), setsOnly, Options{})
}

// rigWithSets runs revision 2, whose sets come from files.
func rigWithSets(t *testing.T) *rig {
	r := newRig(t, textOf("old"))
	r.write("set.txt", "203.0.113.0/24\n2001:db8::/32 le 48\n")
	r.write("as.txt", "64510\n")
	r.write("main.yaml", textOf("old", withSets))
	r.must(Reload(), Options{})
	return r
}

func (r *rig) changeSetFiles() {
	r.write("set.txt", "0.0.0.0/0 le 32\n")
	r.write("as.txt", "64510\n64666\n")
}

func (r *rig) expectSetsOf(cfg *config.Config) {
	r.t.Helper()
	require.Equal(r.t, cfg.PrefixSets, r.Config().PrefixSets)
	require.Equal(r.t, cfg.ASSets, r.Config().ASSets)
}

// handOver is restart by way of a Handover in its JSON form.
func (r *rig) handOver() {
	r.t.Helper()
	var h Handover
	require.NoError(r.t, r.HandOver(r.t.Context(), func(offered Handover) error {
		text, err := json.Marshal(offered)
		return errors.Join(err, json.Unmarshal(text, &h))
	}))
	_, err := h.Check(r.path)
	require.NoError(r.t, err)
	r.Close()
	r.Manager, err = Resume(r.path, &h, r.log)
	require.NoError(r.t, err)
	r.applied = r.Config()
	require.NoError(r.t, r.Start(target{r}))
}

func TestARefusedFileDoesNotGoLiveAtTheNextStart(t *testing.T) {
	leaky := textOf("leaky", asserted)
	for name, attempt := range map[string]func(*rig){
		"by apply":                  func(r *rig) { r.write("main.yaml", leaky); _ = r.refused(replace("leaky", asserted)) },
		"by a reload":               func(r *rig) { r.write("main.yaml", leaky); _ = r.refused(Reload()) },
		"before it became the file": func(r *rig) { _ = r.refused(replace("leaky", asserted)); r.write("main.yaml", leaky) },
		"with another layout, later": func(r *rig) {
			_ = r.refused(replace("leaky", asserted))
			r.write("main.yaml", "# again\n"+asserted+textOf(`"leaky"`))
		},
		"in an included file": func(r *rig) {
			r.write("more.yaml", asserted)
			r.write("main.yaml", textOf("leaky", "include: more.yaml"))
			_ = r.refused(Reload())
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, textOf("old"))
			attempt(r)
			for range 2 {
				r.restart()
				r.expect(1, "old")
			}
			r.expectLog("is not put in force")
			require.Contains(t, r.CheckFile().Difference, `broke the assertion "none"`)

			r.write("main.yaml", textOf("mended", asserted))
			r.restart()
			r.expect(2, "mended")
		})
	}
}

func TestAnAcceptedTextIsNoLongerRefused(t *testing.T) {
	r := newRig(t, textOf("old"))
	_ = r.refused(replace("leaky", asserted))
	r.must(replace("leaky", asserted), Options{Force: true})
	r.must(Rollback(1), Options{})
	r.write("main.yaml", textOf("leaky", asserted))
	r.restart()
	r.expect(4, "leaky")
}

func TestUndoingARefusedEditKeepsChangesMadeByCommand(t *testing.T) {
	r := newRig(t, textOf("old"))
	r.write("main.yaml", textOf("leaky", asserted))
	_ = r.refused(Reload())
	r.must(replace("api"), Options{})
	r.write("main.yaml", textOf("old"))
	r.restart()
	r.expect(2, "api")
}

func TestAnUnconfirmedTextDoesNotGoLiveAsTheFile(t *testing.T) {
	for name, end := range map[string]func(*rig){
		"rolled back": func(r *rig) { r.must(Rollback(0), Options{}) },
		"killed":      func(*rig) {},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, textOf("old"))
			r.must(replace("trial"), Options{ConfirmWithin: time.Hour})
			end(r)
			r.write("main.yaml", textOf("trial"))
			r.restart()
			r.expect(3, "old")
		})
	}
}

func TestRefusedSetsDoNotGoLiveAtTheNextStart(t *testing.T) {
	for name, attempt := range map[string]func(*rig){
		"refused":     func(r *rig) { _ = r.refused(reloadSets) },
		"unconfirmed": func(r *rig) { r.must(reloadSets, Options{ConfirmWithin: time.Hour}) },
		"refreshed again, and named by an edited file": func(r *rig) {
			_ = r.refused(reloadSets)
			r.write("as.txt", "64666\n")
			r.write("main.yaml", textOf("edited", withSets))
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := rigWithSets(t)
			accepted := r.Config()
			r.changeSetFiles()
			attempt(r)
			r.restart()
			r.expectSetsOf(accepted)
			require.NotEmpty(t, r.CheckFile().Difference)

			require.True(t, r.must(Reload(), Options{}).Changed)
			r.restart()
			require.True(t, r.Config().ASSets["a"].Contains(64666))
			require.Empty(t, r.CheckFile().Difference)
		})
	}
}

func TestARefusalSaysWhenItCannotBeRecorded(t *testing.T) {
	const plain = "asn: 64500\nrouter-id: 192.0.2.1\n"
	require.ErrorContains(t, newRig(t, plain).refused(Replace([]byte(plain+asserted), "")), "there is no state-dir")
	r := newRig(t, textOf("old"))
	r.breakDisk()
	require.ErrorContains(t, r.refused(replace("leaky", asserted)), "state-dir cannot be written to")
}

func TestADamagedRecordOfRefusalsStopsTheStart(t *testing.T) {
	r := newRig(t, textOf("old"))
	r.Close()
	for content, want := range map[string]string{`{"form`: "refused.json", `{"format": 2, "texts": 1}`: "it has format 2"} {
		r.write("state/revisions/refused.json", content)
		_, err := Open(r.path, r.log)
		require.ErrorContains(t, err, want)
	}
}

// Stored refusals depend on these two forms.
func TestStoredFormsStayTheSame(t *testing.T) {
	require.Equal(t, "3045968984e603e05574ef312ada38d7b2fa918833134dbd7ea47c43dbfa1fbb", contentDigest([]byte("{a: &x [1, 2], b: *x}")))
	require.NotEqual(t, contentDigest([]byte("a: [1, 2]")), contentDigest([]byte("a: [2, 1]")))
	stored := encodePrefixes(rigWithSets(t).Config().PrefixSets["s"].Entries)
	require.Equal(t, []byte{24, 0, 24, 24}, stored[16:20])
	require.Equal(t, []byte{32, 1, 32, 48}, stored[36:])
}

func TestReloadingTheSetsKeepsChangesMadeByCommand(t *testing.T) {
	r := rigWithSets(t)
	r.must(Edits(Edit{Action: Add, Kind: config.KindPeer, Name: "192.0.2.20", Value: "asn: 64520"}), Options{})
	r.changeSetFiles()
	r.write("main.yaml", textOf("edited", withSets))
	_, err := r.reload(true)
	require.NoError(t, err)
	r.expect(4, "old")
	require.Len(t, r.Config().Peers, 2)
	require.True(t, r.Config().ASSets["a"].Contains(64666))
	r.restart()
	r.expect(5, "edited")
}

func TestFileStatus(t *testing.T) {
	r := newRig(t, textOf("old"))
	r.write("main.yaml", "# a comment\n"+textOf("old"))
	require.Zero(t, r.CheckFile())
	r.must(replace("api"), Options{})
	r.expectLog("the running configuration differs from the file")

	r.write("main.yaml", textOf("new", "listne: []"))
	_, err := r.reload(false)
	require.Error(t, err)
	r.expectLog("the last reload failed")
	r.must(replace("other"), Options{})
	require.Contains(t, r.CheckFile().Failure.Error, "listne")

	r.write("main.yaml", textOf("new"))
	r.must(replace("new"), Options{})
	status := r.CheckFile()
	require.Equal(t, FileStatus{LastReload: ReloadAttempt{Time: status.LastReload.Time, Refused: true}}, status)
	_, err = r.reload(false)
	require.NoError(t, err)
	require.False(t, r.CheckFile().LastReload.Refused)
	require.True(t, r.CheckFile().LastReload.Time.After(status.LastReload.Time))
	require.NoError(t, os.Remove(filepath.Join(r.dir, "main.yaml")))
	require.Contains(t, r.CheckFile().Difference, "cannot be read")
}

func TestAHandoverKeepsWhatIsRunning(t *testing.T) {
	for name, stateDir := range map[string]string{"with state-dir": "state-dir: state\n", "without": ""} {
		t.Run(name, func(t *testing.T) {
			text := func(name string, more ...string) []byte {
				return []byte(strings.Replace(textOf(name, more...), "state-dir: state\n", stateDir, 1))
			}
			r := newRig(t, string(text("old")))
			r.write("set.txt", "203.0.113.0/24\n")
			r.write("as.txt", "64510\n")
			r.must(Replace(text("api", withSets), ""), Options{})
			running := r.Config()
			r.changeSetFiles()
			r.write("main.yaml", "{")
			_, failure := r.reload(false)
			for range 2 {
				r.handOver()
				r.expect(2, "api")
				r.expectSetsOf(running)
			}
			require.Equal(t, failure.Error(), r.CheckFile().Failure.Error)
			require.Equal(t, stateDir != "", r.Durable())
			require.True(t, r.must(reloadSets, Options{}).Changed)
			r.must(Rollback(1), Options{})
			r.expect(4, "old")
		})
	}
}

func TestChangesEndOnlyWithAnAcceptedHandover(t *testing.T) {
	r := newRig(t, textOf("old"))
	accept, no := func(Handover) error { return nil }, errors.New("no")
	require.ErrorIs(t, r.HandOver(t.Context(), func(Handover) error { return no }), no)
	r.must(replace("trial"), Options{ConfirmWithin: time.Hour})
	require.ErrorContains(t, r.HandOver(t.Context(), accept), "waiting to be confirmed")
	r.must(Rollback(0), Options{})
	require.NoError(t, r.HandOver(t.Context(), accept))
	_, err := r.Apply(t.Context(), replace("late"), Options{})
	require.ErrorIs(t, err, speaker.ErrStopped)
}
