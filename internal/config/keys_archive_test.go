package config

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestTheArchiveKey(t *testing.T) {
	parse := func(text string) (*Config, error) {
		return Parse([]byte("asn: 64500\nrouter-id: 192.0.2.1\n"+text+"\n"), "main.yaml", t.TempDir())
	}
	for text, want := range map[string]*Archive{
		"false":                       nil,
		"true":                        {30 * day, 10e9},
		"{keep: 36h}":                 {36 * time.Hour, 10e9},
		"{keep: 7d, max-size: 500MB}": {7 * day, 500e6},
		"{max-size: 1.5 GiB}":         {30 * day, 3 << 29},
		"{max-size: 2g}":              {30 * day, 2e9},
	} {
		cfg, err := parse("state-dir: state\narchive: " + text)
		require.NoError(t, err, text)
		require.Equal(t, want, cfg.Archive, text)
	}
	for text, want := range map[string]string{
		"archive: true":                           "main.yaml:3: archive: needs state-dir",
		"state-dir: s\narchive: {max-size: 10}":   "main.yaml:4: archive.max-size: \"10\" needs a unit",
		"state-dir: s\narchive: {max-size: 10XB}": "a size such as 500MB",
		"state-dir: s\narchive: {max-size: -1GB}": "want 1MB to 100TB",
		"state-dir: s\narchive: {max-size: 10kB}": "want 1MB to 100TB",
		"state-dir: s\narchive: {keep: 30}":       "needs a unit",
	} {
		_, err := parse(text)
		require.ErrorContains(t, err, want)
	}
}
