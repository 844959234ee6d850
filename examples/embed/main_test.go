package main

import (
	"strings"
	"testing"
)

func TestRouteCrossesAndIsTagged(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	const want = `adj-in-pre: 203.0.113.0/24 path=64510 nexthop=192.0.2.10 community=64510:7
loc-rib: 203.0.113.0/24 path=64510 nexthop=192.0.2.10 community=64510:7 large=64500:2000:1
`
	if out.String() != want {
		t.Errorf("got:\n%swant:\n%s", &out, want)
	}
}
