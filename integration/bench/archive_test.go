//go:build linux

package main

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheArchiveIsMeasuredOnAThousandPeers(t *testing.T) {
	o, err := parseOptions([]string{"-archive"}, io.Discard)
	require.NoError(t, err)
	require.Equal(t, []int{1000, 400_000, 1_000_000}, []int{o.Clients * o.sessions(), o.Prefixes, o.changes})

	o, err = parseOptions(strings.Fields("-archive -loopback -clients 5 -prefixes 1000 -changes 2000 -runs 1 -quiet 10ms"), io.Discard)
	require.NoError(t, err)
	var out strings.Builder
	require.NoError(t, run(t.Context(), o, &out, t.Output()))
	require.Contains(t, out.String(), "| 2,000 changes | 20,000 changes |")
}
