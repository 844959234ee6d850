package config

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAReloadSharesTheSetsWhoseFilesAreTheSame(t *testing.T) {
	dir := t.TempDir()
	load := func(changing string) *Config {
		for name, text := range map[string]string{"same": "192.0.2.0/24\n", "changing": changing, "origins": "64510\n"} {
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		}
		cfg, err := Parse([]byte(`{asn: 64500, router-id: 192.0.2.1, as-sets: {origins: {file: origins}},
 prefix-sets: {same: {file: same}, changing: {file: changing}, more: {file: same, entries: [10.0.0.0/8]}}}`), "test.yaml", dir)
		require.NoError(t, err)
		return cfg
	}
	running := load("198.51.100.0/24\n")
	runtime.GC()
	next := load("198.51.101.0/24\n")
	require.Same(t, &running.PrefixSets["same"].Entries[0], &next.PrefixSets["same"].Entries[0])
	require.Same(t, &running.ASSets["origins"].Ranges[0], &next.ASSets["origins"].Ranges[0])
	require.Equal(t, "198.51.101.0/24", next.PrefixSets["changing"].Entries[0].Prefix.String())
	require.Len(t, next.PrefixSets["more"].Entries, 2)
	runtime.KeepAlive(running)
}
