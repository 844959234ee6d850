package web

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/speaker"
)

func TestAnExchangesOwnCommunitiesHaveMeanings(t *testing.T) {
	const own = `
control-communities: {usual-forms: false, deny: "RS:7:RTT-ABOVE", blackhole: "65534:0"}
tags: {by-roa: "64500:64512", custom: {west: "rt:1:2"}}
`
	for peer, want := range map[string][]string{
		"control-communities: true":  {"prefix confirmed by a ROA", "west", "blackhole", "do not announce to peers with a round-trip time above 10 ms", ""},
		"control-communities: false": {"prefix confirmed by a ROA", "west", "", "", ""},
	} {
		text := preamble + own + "peers: [{address: 127.0.9.1, asn: 64510, group: members, " + peer + "}]"
		cfg, err := speaker.ParseConfig([]byte(text), "exchange.yaml", t.TempDir())
		require.NoError(t, err)
		g, err := newGlossary(cfg)
		require.NoError(t, err)
		assert.Equal(t, want, []string{g.meaning("64500:64512"), g.meaning("rt:1:2"), g.meaning("65534:0"), g.meaning("64500:7:10"), g.meaning("0:64511")})
	}
}
