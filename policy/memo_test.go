package policy

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestAttributesAreTestedAndEditedOnceWhateverThePrefixesDo(t *testing.T) {
	var tests, edits int
	counted := &condition{"counted", ofAttrs, func(*Evaluator) bool { tests++; return true }}
	setMED := edit{"counted", func(e *Evaluator) { edits++; e.editor.SetMED(7) }}
	ofLength := func(bits uint8) *condition {
		return &condition{fmt.Sprint(bits), ofPrefix, func(e *Evaluator) bool { return e.route.Prefix.Bits == bits }}
	}
	chain := &Chain{rules: []*Rule{
		newRule("edit", counted, []edit{setMED}, config.Continue, 0),
		newRule("short", ofLength(8), nil, config.Reject, 0),
		newRule("long", ofLength(32), nil, config.Reject, 0),
		newRule("rest", always, nil, config.Accept, 0),
	}}
	// Short attributes are not cached until two prefixes have matched different rules.
	for communities, want := range map[int]int{8000: 1, 3: 2} {
		attrs := must(route.ParseAttrs("community=1:1" + strings.Repeat(",1:1", communities)))
		var e Evaluator
		tests, edits = 0, 0
		for i := range 300 {
			prefix := netip.PrefixFrom(netip.MustParseAddr("11.0.0.0"), []int{8, 32, 24}[i%3])
			v := e.RunNext(chain, &Route{Prefix: route.PrefixFrom(prefix), Attrs: attrs})
			_, hasMED := v.Attrs.MED()
			if v.Rule != chain.rules[1+i%3] || hasMED != v.Accept {
				t.Fatalf("%v: decided by %v, with MED %v", prefix, v.Rule, hasMED)
			}
		}
		if tests != want || edits != want {
			t.Errorf("%d communities: %d tests and %d edits, want %d of each", communities, tests, edits, want)
		}
	}
}
