package bmpexport_test

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/app/exchangetest"
	"github.com/ribglass/ribglass/speaker"
)

func TestWhatTheAttributeListsDoIsExplainedAndCounted(t *testing.T) {
	x := exchangetest.New(t, exchangetest.Peers{
		1: "attributes: {import: {withdraw: [255]}}",
		2: "attributes: {export: {discard: [med], withdraw: [99]}}",
	})
	x.Station("")
	x.Start()
	sender := x.Join(1)
	x.Join(2)
	sender.Announce("med=5 attr=40:c0:00000000", "203.0.113.0/25", "203.0.113.128/25")
	sender.Announce("attr=255:c0:00", "198.51.100.0/25")
	sender.Announce("attr=99:c0:00", "198.51.100.128/25")
	sender.Announce("nexthop="+exchangetest.Address(2).String(), "192.0.2.0/25")
	x.Exact()

	explain := func(prefix string) speaker.Candidate {
		e, err := x.Explain(t.Context(), netip.MustParsePrefix(prefix), exchangetest.Address(2))
		require.NoError(t, err)
		return e.Candidates[0]
	}
	discarded := explain("203.0.113.0/25")
	require.Contains(t, discarded.Import.Steps, speaker.Step{Rule: "attributes", Changes: []string{"discard prefix-sid"}})
	require.Contains(t, discarded.Export.Steps, speaker.Step{Rule: "attributes", Changes: []string{"discard med"}})
	require.Equal(t, "attributes.import.withdraw: 255", explain("198.51.100.0/25").Import.Rule)
	require.Equal(t, "attributes.export.withdraw: 99", explain("198.51.100.128/25").Export.Rule)
	require.Contains(t, explain("192.0.2.0/25").Export.Rule, "the peer's own address")

	require.Equal(t, []speaker.FilteredAttribute{
		{Direction: speaker.In, Attribute: "prefix-sid", Action: "discard", Routes: 2},
		{Direction: speaker.In, Attribute: "255", Action: "withdraw", Routes: 1},
	}, x.Peer(1).Attributes.All())
	require.Equal(t, []speaker.FilteredAttribute{
		{Direction: speaker.Out, Attribute: "med", Action: "discard", Routes: 2},
		{Direction: speaker.Out, Attribute: "99", Action: "withdraw", Routes: 1},
	}, x.Peer(2).Attributes.All())
}
