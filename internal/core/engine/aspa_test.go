package engine

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

type countingImporter struct {
	rib.Importer
	imports int
}

func (c *countingImporter) Import(prefix *route.Prefix, pre rib.AttrID) rib.ImportResult {
	c.imports++
	return c.Importer.Import(prefix, pre)
}

func TestNewASPAsImportOnlyThePathsWhoseStateChanges(t *testing.T) {
	r := newBenchRig(t, benchShape{clients: 3, prefixes: 3000, packing: 5})
	r.start()
	r.engine.setValidator(modelRPKI{}, nil)
	r.load()
	first := r.inputs[0].batch.Updates[0]
	origin, _ := first.Attrs.ASPath().Origin()
	counter := &countingImporter{Importer: r.sessions[0].peer.importer}
	r.sessions[0].peer.source.Importer, r.written = counter, 0

	r.engine.setValidator(modelRPKI{aspas: aspa.NewTable([]aspa.Pair{aspa.NewPair(origin, 0)})}, nil)
	r.settle()
	invalid := r.sessions[0].peer.source.Counts(route.IPv4).ASPA[route.ASPAInvalid]
	require.GreaterOrEqual(t, invalid, len(first.Routes))
	require.Equal(t, invalid, counter.imports)
	require.Zero(t, r.written, "no policy reads the state, so nothing is sent")
}
