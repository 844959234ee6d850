package compatibility

import (
	"go/types"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnotherModuleCanNameEveryTypeThatSpeakerUses(t *testing.T) {
	packages := publicPackages(t, checkout)
	at := slices.IndexFunc(packages, func(p *types.Package) bool { return p.Path() == module+"/speaker" })
	require.GreaterOrEqual(t, at, 0)
	assert.Empty(t, unnameableTypes(packages[at:at+1]))
}

func TestATypeWithoutAnAliasIsFound(t *testing.T) {
	assert.Equal(t, []string{module + "/internal/core/route.Event", module + "/internal/core/route.Table"}, unnameableTypes(typeCheck(t, sample)))
}

// unnameableTypes lists the internal types that have no alias, though a program meets them
// in the packages' signatures, or in the fields and methods of the types there.
func unnameableTypes(packages []*types.Package) []string {
	seen, unnameable := uses{}, map[string]bool{}
	for _, object := range exportedObjects(packages) {
		seen.visitBothWays(object.Type())
	}
	for u := range seen {
		if isInternal(u.name) {
			unnameable[u.name] = true
		}
	}
	for _, object := range exportedObjects(packages) {
		if name, isType := object.(*types.TypeName); isType {
			delete(unnameable, types.Unalias(name.Type()).String())
		}
	}
	return slices.Sorted(maps.Keys(unnameable))
}
