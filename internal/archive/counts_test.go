package archive

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestThinningKeepsTheDips(t *testing.T) {
	var samples []CountSample
	for i := range uint64(5000) {
		samples = append(samples, CountSample{Time: time.Unix(int64(i), 0), Up: true, Received: 100 + i%7, Sent: 1000 + i%5})
	}
	samples[1234].Received, samples[3456].Sent, samples[4321].Up, samples[4321].Sent = 3, 4, false, 0
	for _, points := range []int{50, 51, 52, 500} {
		kept := thin(slices.Clone(samples), points)
		require.LessOrEqual(t, len(kept), points)
		require.Subset(t, kept, []CountSample{samples[0], samples[1234], samples[3456], samples[4321], samples[4999]})
		require.True(t, slices.IsSortedFunc(kept, func(a, b CountSample) int { return a.Time.Compare(b.Time) }))
	}
}
