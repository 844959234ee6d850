package transaction

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/speaker"
)

// registryText has member 0 with the given sets, and member 1 with those of PeeringDB.
func registryText(sets string) string {
	return `asn: 64500
router-id: 192.0.2.1
state-dir: state
irr: {directory: .}
peeringdb: {refresh: off}
assertions: [{name: a, never: {prefix: 10.0.0.0/8}}]
peers:
  - {address: 192.0.2.10, asn: 64510, filters: true, irr: {as-set: [` + sets + `]}}
  - {address: 192.0.2.20, asn: 64520, filters: true}
`
}

func (r *rig) register(set, prefix string) {
	r.write(set+".ipv4.json", prefix)
	r.write(set+".ipv6.json", "[]")
	r.write(set+".origins.json", "[64510]")
}

func (r *rig) declare(set string) {
	r.write("peeringdb.json", `{"data": [{"asn": 64520, "irr_as_set": "`+set+`"}]}`)
}

// registered returns the prefixes that each member may announce.
func (r *rig) registered() string {
	var members [2][]string
	for i, p := range r.applied.Peers {
		require.NotEmpty(r.t, p.IRR.PrefixSets, "no sets would mean no filter")
		for _, set := range p.IRR.PrefixSets {
			for _, e := range set.Entries {
				members[i] = append(members[i], e.Prefix.String())
			}
		}
	}
	return fmt.Sprint(members[0], members[1])
}

func (r *rig) refresh() { require.NoError(r.t, r.Refresh(r.t.Context())) }

func (r *rig) rename(sets string) {
	r.write("main.yaml", registryText(sets))
	r.must(Reload(), Options{})
}

func newRegistryRig(t *testing.T) *rig {
	r := newRig(t, registryText("AS-A"))
	r.register("AS-A", "1.0.0.0/8")
	r.register("AS-B", "2.0.0.0/8")
	r.register("AS-C", "3.0.0.0/8")
	r.declare("AS-B")
	r.refresh()
	require.Equal(t, "[1.0.0.0/8] [2.0.0.0/8]", r.registered())
	return r
}

func TestUnusableFilesAffectOneMember(t *testing.T) {
	r := newRegistryRig(t)
	r.write("AS-A.origins.json", "[645")
	r.register("AS-B", "4.0.0.0/8")
	for range 2 {
		r.refresh()
		assert.Equal(t, "[1.0.0.0/8] [4.0.0.0/8]", r.registered())
		assert.True(t, r.applied.Peers[0].IRR.OriginSets[0].Contains(64510))
		assert.Contains(t, r.Config().Registry.IRR["AS-A"].Problem, "AS-A.origins.json")
	}
	r.restart()
	assert.Equal(t, "[] [4.0.0.0/8]", r.registered())
}

func TestAMemberKeepsItsFormerSetUntilTheNewOneHasData(t *testing.T) {
	r := newRegistryRig(t)
	for _, typo := range []string{"AS-TYPO", "AS-TPYO", "AS-NEW"} {
		r.rename(typo)
		r.refresh()
		assert.Equal(t, "[1.0.0.0/8] [2.0.0.0/8]", r.registered())
	}
	r.register("AS-NEW", "5.0.0.0/8")
	r.refresh()
	assert.Equal(t, "[5.0.0.0/8] [2.0.0.0/8]", r.registered())

	r.rename("AS-NEW, AS-TYPO")
	r.rename("AS-TYPO")
	assert.Equal(t, "[] [2.0.0.0/8]", r.registered(), "a set that is only removed does not stay")
}

func TestPeeringDBsRecordsOutliveTheirFile(t *testing.T) {
	r := newRegistryRig(t)
	r.write("peeringdb.json", `{"data": [`)
	r.refresh()
	assert.Equal(t, "[1.0.0.0/8] [2.0.0.0/8]", r.registered())
	assert.Contains(t, r.Config().Registry.PeeringDB.Problem, "not JSON")

	require.NoError(t, r.HandOver(t.Context(), func(h Handover) error {
		next, err := h.running(r.path)
		r.applied = next.config
		return err
	}))
	assert.Equal(t, "[1.0.0.0/8] [2.0.0.0/8]", r.registered())
}

func TestRefusedRecordsDoNotGoLiveAtTheNextStart(t *testing.T) {
	r := newRegistryRig(t)
	r.declare("AS-C")
	r.violations = []speaker.Violation{{Assertion: "a"}}
	require.ErrorContains(t, r.Refresh(t.Context()), "assertions")
	r.restart()
	assert.Equal(t, "[1.0.0.0/8] [2.0.0.0/8]", r.registered())
	r.violations = nil
	r.refresh()
	assert.Equal(t, "[1.0.0.0/8] [3.0.0.0/8]", r.registered())
}

func TestARefreshDoesNotBringBackAnUnconfirmedSet(t *testing.T) {
	r := newRegistryRig(t)
	own := func() string { return r.applied.PrefixSets["own"].Entries[0].Prefix.String() }
	r.write("own.txt", "8.0.0.0/8")
	r.write("main.yaml", registryText("AS-A")+"prefix-sets: {own: {file: own.txt}}")
	r.must(Reload(), Options{})
	r.write("own.txt", "9.0.0.0/8")
	r.must(Reload(), Options{ConfirmWithin: time.Hour})
	r.must(Rollback(0), Options{})

	r.register("AS-B", "4.0.0.0/8")
	for _, step := range []func(){r.refresh, r.refresh, r.restart} {
		step()
		assert.Equal(t, "[1.0.0.0/8] [4.0.0.0/8]", r.registered())
		assert.Equal(t, "8.0.0.0/8", own())
	}
	r.must(Reload(), Options{})
	assert.Equal(t, "9.0.0.0/8", own())
}

func TestTheSameDataFetchedAgainIsYounger(t *testing.T) {
	r, later := newRegistryRig(t), time.Unix(4e9, 0)
	number := r.Current().Number
	require.NoError(t, os.Chtimes(filepath.Join(r.dir, "AS-A.ipv4.json"), later, later))
	r.refresh()
	assert.True(t, r.Config().Registry.IRR["AS-A"].Time.Equal(later))
	assert.Equal(t, number, r.Current().Number)
}

func TestRefreshesHideNothingThatAnOperatorDid(t *testing.T) {
	r := newRegistryRig(t)
	r.rename("AS-C")
	changed := r.Current().Number
	r.write("main.yaml", "asn: [")
	_, err := r.Reload(t.Context(), false, Options{})
	require.Error(t, err)
	for i := range 110 {
		r.register("AS-B", fmt.Sprintf("2.%d.0.0/16", i))
		r.refresh()
	}
	assert.NotZero(t, r.CheckFile().Failure)
	assert.Len(t, r.History(), 100)
	shown, err := r.Show(t.Context(), changed)
	require.NoError(t, err)
	assert.Contains(t, shown.Diff, "AS-C")
	r.must(Rollback(0), Options{})
	assert.Equal(t, "[1.0.0.0/8] [2.109.0.0/16]", r.registered())
}
