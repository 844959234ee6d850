//go:build linux

package main

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestBFDHasAThousandSessionsUnlessToldOtherwise(t *testing.T) {
	for arguments, want := range map[string]int{"-bfd": 1000, "-bfd -clients 5": 10, "-bfd -size small": 40} {
		o, err := parseOptions(strings.Fields(arguments), io.Discard)
		require.NoError(t, err)
		assert.Equal(t, want, o.Clients*o.sessions(), arguments)
		assert.Equal(t, []string{"ribglass"}, o.servers)
	}
	_, err := parseOptions([]string{"-bfd", "bird"}, io.Discard)
	assert.ErrorContains(t, err, "-bfd measures ribglass alone")
}

func TestALongSilenceOrADownIsAFalseAlarm(t *testing.T) {
	assert.NoError(t, bfdSummary{LongestSilence: 899 * time.Millisecond}.alarm())
	assert.Error(t, bfdSummary{LongestSilence: 900 * time.Millisecond}.alarm())
	assert.Error(t, bfdSummary{Alarms: 1}.alarm())
}
