package revision

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAProbeLeavesNothingBehind(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, Probe(dir))
	require.NoError(t, Probe(filepath.Join(dir, "not", "made", "yet")))
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)

	require.NoError(t, os.WriteFile(filepath.Join(dir, "revisions"), nil, 0o600))
	assert.ErrorIs(t, Probe(dir), syscall.ENOTDIR)
}
