package mrt

import (
	"fmt"
	"testing"
)

func TestSkipsCountEveryRecordUnderABoundedNumberOfReasons(t *testing.T) {
	const reasons = maxSkipReasons + 5
	var skips Skips
	for i := range 2 * reasons {
		skips.Add(&Entry{Offset: int64(i)}, fmt.Sprint("reason ", i%reasons))
	}
	if len(skips) != maxSkipReasons+1 || skips[3] != (Skip{"reason 3", 2, 3}) || skips[maxSkipReasons] != (Skip{otherReasons, 10, maxSkipReasons}) {
		t.Errorf("got %v", skips)
	}
}
