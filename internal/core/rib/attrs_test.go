package rib_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestEqualAttributesAreStoredOnceUntilTheLastRouteGoes(t *testing.T) {
	h := newHarness(t)
	a, b := h.addSource(), h.addSource()
	h.announce(a, "path=1", first, second)
	h.announce(b, "path=1", first)
	assert.Equal(t, 1, h.Attrs.Len())
	h.withdraw(a, first, second)
	assert.Equal(t, 1, h.Attrs.Len())

	h.Withdraw(b, []route.NLRI{first})
	h.Decide(func(rib.PrefixID, []rib.Candidate, int) {})
	assert.Equal(t, 1, h.Attrs.Len(), "observers may read it until the batch ends")
	h.Collect()
	assert.Zero(t, h.Attrs.Len())
}

// The sizes reach past the limit for sets that share a block, and fill several blocks.
func TestFreedSpaceIsReusedWithoutHarmToOtherSets(t *testing.T) {
	h := newHarness(t)
	refs, want := make([]rib.AttrID, 700), make([]route.Attrs, 700)
	for round := 1; round <= 3; round++ {
		for i := 0; i < len(refs); i += round {
			want[i] = h.attrs(fmt.Sprintf("path=%d,%d attr=99:c0:%s", round, i+1, strings.Repeat("ab", 1+2*i)))
			h.Attrs.Assign(&refs[i], h.Attrs.Intern(want[i]))
		}
		h.Collect()
		require.Equal(t, len(refs), h.Attrs.Len())
		for i, id := range refs {
			require.Equal(t, want[i], h.Attrs.Bytes(id))
			require.Equal(t, id, h.Attrs.Intern(want[i]))
		}
	}
	for i := range refs {
		h.Attrs.Assign(&refs[i], 0)
	}
	h.Collect()
	assert.Zero(t, h.Attrs.Len())
}
