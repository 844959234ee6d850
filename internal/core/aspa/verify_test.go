package aspa

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ribglass/ribglass/internal/core/route"
)

type records map[uint32][]uint32

func (r records) table() *Table {
	var pairs []Pair
	for customer, providers := range r {
		for _, provider := range providers {
			pairs = append(pairs, NewPair(customer, provider))
		}
	}
	slices.Sort(pairs)
	return NewTable(slices.Compact(pairs))
}

func pathOf(t *testing.T, text string) route.ASPath {
	t.Helper()
	if text == "" {
		return nil
	}
	attrs, err := route.ParseAttrs("path=" + text)
	if err != nil {
		t.Fatal(err)
	}
	return attrs.ASPath()
}

func TestExplain(t *testing.T) {
	// 1 and 2 have no providers. 10 buys from 1, 20 from 2, and 100 from both of those.
	table := records{
		1: {0}, 2: {0}, 10: {1}, 20: {0, 2}, 100: {10, 20},
		200: {10, 301, 302, 303, 304, 305, 306, 307, 308, 309, 310, 311, 312, 313},
	}.table()
	up := func(asn uint32) Neighbor { return Neighbor{ASN: asn, Procedure: Upstream} }
	down := func(asn uint32) Neighbor { return Neighbor{ASN: asn, Procedure: Downstream} }
	server := Neighbor{ASN: 9, Procedure: Upstream, RouteServer: true}
	for _, c := range []struct {
		from       Neighbor
		path, want string
	}{
		{up(77), "77", "valid"},
		{up(1), "1,10,100", "valid"},
		{up(1), "1,1,1,10,10,100,100", "valid"},
		{up(2), "2,20,100", "valid"},
		{up(313), "313,200", "valid"},
		{up(1), "1,10,77", "unknown: hop AS77 to AS10: AS77 has no ASPA record"},
		{up(100), "100,10,77", "invalid: hop AS10 to AS100: the ASPA record of AS10 lists only AS1"},
		{up(2), "2,1", "invalid: hop AS1 to AS2: the ASPA record of AS1 lists no provider (AS0)"},
		{up(10), "10,100,10,100", "invalid: hop AS10 to AS100"},
		{up(20), "20,200", "invalid: hop AS200 to AS20: the ASPA record of AS200 lists only AS10, AS301, AS302, AS303, AS304, AS305, AS306, AS307, AS308, AS309, AS310, AS311 and 2 more"},
		{up(77), "77,0,1", "invalid: hop AS1 to AS0"},
		{up(77), "77,0,20", "invalid: hop AS20 to AS0: the ASPA record of AS20 lists only AS2"},
		{up(10), "", "invalid: the path is empty"},
		{up(10), "10,{100}", "invalid: the path has an AS_SET"},
		{up(1), "10,100", "invalid: the path begins with AS10, not with the peer's AS1"},
		{server, "10,100", "valid"},
		{server, "9,10,100", "invalid: hop AS10 to AS9"},
		{server, "", "invalid: the path is empty"},
		{down(20), "20,2,1,10,100", "valid"},
		{down(2), "2,1", "valid"},
		{down(20), "20,2,77,88", "unknown: hop AS88 to AS77: AS88 has no ASPA record; from the other end, hop AS2 to AS77: the ASPA record of AS2 lists no"},
		{down(20), "20,100,10,1", "invalid: hop AS1 to AS10: the ASPA record of AS1 lists no provider (AS0); from the other end, hop AS20 to AS100: the ASPA record of AS20 lists only AS2"},
		{down(20), "20,{1}", "invalid: the path has an AS_SET"},
		{down(20), "2,1", "invalid: the path begins with AS2"},
	} {
		state, finding := table.Explain(pathOf(t, c.path), c.from)
		if got := fmt.Sprintf("%s: %s", state, finding.Reason); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s from %+v:\n got %s\nwant %s", c.path, c.from, got, c.want)
		}
	}
}

// byApexes tries every place for the top of the path, and knows nothing of ramp lengths.
func (r records) byApexes(ases []uint32, p Procedure) route.ASPAState {
	ases = slices.Compact(slices.Clone(ases))
	fits := func(allows func(customer, provider uint32) bool) bool {
		for top := range ases {
			fit := p == Downstream || top == 0
			for i := range len(ases) - 1 {
				// The hop just before the top may be a peering.
				fit = fit && (i >= top && allows(ases[i+1], ases[i]) || i == top-1 || i < top && allows(ases[i], ases[i+1]))
			}
			if fit {
				return true
			}
		}
		return false
	}
	listed := func(customer, provider uint32) bool { return slices.Contains(r[customer], provider) }
	switch {
	case fits(listed):
		return route.ASPAValid
	case fits(func(customer, provider uint32) bool { return r[customer] == nil || listed(customer, provider) }):
		return route.ASPAUnknown
	}
	return route.ASPAInvalid
}

func TestVerifyAgainstAModel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	seen := map[string]bool{}
	for range 500 {
		r := records{}
		for range random.IntN(30) {
			customer := 1 + random.Uint32N(8)
			r[customer] = append(r[customer], random.Uint32N(9))
		}
		table := r.table()
		for range 40 {
			var ases []uint32
			var words []string
			for range 1 + random.IntN(1+random.IntN(40)) {
				ases = append(ases, 1+random.Uint32N(8))
				words = append(words, fmt.Sprint(ases[len(ases)-1]))
			}
			p := Upstream + Procedure(random.IntN(2))
			got, finding := table.Explain(pathOf(t, strings.Join(words, ",")), Neighbor{ASN: ases[0], Procedure: p})
			if want := r.byApexes(ases, p); got != want {
				t.Fatalf("%v is %s %s, want %s, under %v", ases, got, p, want, r)
			}
			for _, hop := range finding.Hops {
				if slices.Contains(r[hop.Customer], hop.Next) || hop.HasRecord != (r[hop.Customer] != nil) || got == route.ASPAInvalid && !hop.HasRecord {
					t.Fatalf("%v is %s because of %s, under %v", ases, got, hop, r)
				}
			}
			seen[fmt.Sprint(p, got)] = true
		}
	}
	if len(seen) != 6 {
		t.Errorf("only these results came up: %v", seen)
	}
}
