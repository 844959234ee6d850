package search

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

func queryOf(text string) (q speaker.Query, err error) {
	var terms Terms
	if err := terms.Add(text); err != nil {
		return q, err
	}
	return q, terms.Apply(&q)
}

func TestWhatASearchFinds(t *testing.T) {
	sample := func(text string, validity route.Validity, aspa route.ASPAState) speaker.Route {
		attrs, err := route.ParseAttrs(text)
		require.NoError(t, err)
		return speaker.Route{Attrs: attrs, Validity: validity, ASPA: aspa}
	}
	routes := []speaker.Route{
		sample("path=64510,3356,15169 nexthop=192.0.2.10 community=64501:666,no-export", route.Valid, route.ASPAInvalid),
		sample("path=64511,33560 nexthop=192.0.2.200 community=64501:7 large=64501:1:2", route.Invalid, route.ASPAValid),
		sample("path=3356 nexthop=2001:db8::1 community=64502:666 ext=rt:64501:7", route.NotFound, route.ASPAUnknown),
	}
	for text, want := range map[string]string{
		"":       "abc",
		"AS3356": "c", "origin=15169": "a",
		"_3356_": "ac", "path=3356": "ac", "as-path:AS3356": "ac", "^3356_": "c", "_3356$": "c", "_3356_15169$": "a", "_3356_ _64510_": "a",
		"64510 3356": "a", "^64511 3356": "", "^64511  33560$ 64501:7": "b", "3356 64502:666": "c", "[= 64510 3356 15169 =]": "a",
		`path="^64510 3356"`: "a", "_(15169|33560)$": "ab", "^$": "",
		"[= * 3356 * =]": "ac", "[= ? 3356 ? =] (64501,666)": "a", "path [= 64510..64511 * =]": "ab",
		"(64501,666)": "a", "(64501, 666)": "a", "(64501,*)": "ab", "(*, 666)": "ac", "(64501, 1..10)": "b", "(64501, 1, 2)": "b", "(rt, 64501, 7)": "c",
		"64501:*": "ab", "*:666": "ac", "*:*:*": "b", "rt:*:1-9": "c", "64501:* *:666": "a", "no-export": "a", "NO_EXPORT": "a", "community=64502:666": "c",
		"next-hop=192.0.2.10": "a", "via 192.0.2.0/24": "ab", "nexthop:2001:db8::1": "c", "next-hop=192.0.2.1": "",
		"rpki=invalid": "b", "RPKI Valid": "a", "rpki:not-found,invalid": "bc", "rpki=unchecked": "",
		"aspa=invalid": "a", "aspa=unknown": "c", "aspa=valid rpki=valid": "",
	} {
		q, err := queryOf(text)
		require.NoError(t, err, text)
		found := ""
		for i := range routes {
			if engine.Selects(&q, &routes[i]) {
				found += string(rune('a' + i))
			}
		}
		assert.Equal(t, want, found, text)
	}
}

func TestABadSearchSaysWhy(t *testing.T) {
	for text, want := range map[string]string{
		"banana": `"banana" is not a prefix, an address`, "invalid": "rpki=invalid",
		"AS1 AS2": "one origin AS, but this has 1 and 2", "10.0.0.0/8 10.0.0.1": "one prefix or address", "AS0": "not an origin AS",
		"rpki": "needs a value", "rpki=good": "want valid, invalid, not-found", "aspa=not-found": "want valid, invalid, unknown",
		"via x": "not an address or a prefix", `via ""`: "is empty", `path=""`: "empty expression",
		"(64501,70000)": "not a community", "64501:x": "not a community", "(64501, 9..1)": "not a community",
		"_(3356_": "not a regular expression", "_AS3356_": `no AS path holds the text "AS3356"`, "[= 1 x =]": "BIRD path mask",
		"1.{20}$": "too complex", "_1{900}2{900}3{900}": "too complex", "_" + strings.Repeat("1", 300): "limit of 256 bytes",
		strings.Repeat("_1_ ", 5): "the limit is 4", strings.Repeat("1:* ", 33): "the limit is 32", strings.Repeat("1:1 ", 1001): "the limit is 1000",
	} {
		_, err := queryOf(text)
		assert.ErrorContains(t, err, want, "%.40s", text)
	}
}

func FuzzSearch(f *testing.F) {
	f.Add(`10.0.0.0/8 (1, 2..3) path="^1 2" [= * 3 =] via ::1 rpki valid`)
	attrs, err := route.ParseAttrs("path=1,2,3 nexthop=192.0.2.1 community=1:2")
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, text string) {
		q, err := queryOf(text)
		if err != nil {
			return
		}
		r := speaker.Route{Attrs: attrs}
		selected := engine.Selects(&q, &r)
		q.NextHop, q.Paths, q.CommunitySearches = netip.Prefix{}, nil, nil
		require.True(t, !selected || engine.Selects(&q, &r), "fewer conditions select fewer routes")
	})
}
