package compatibility

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/exp/apidiff"
)

const module = "github.com/ribglass/ribglass"

func TestGoAPI(t *testing.T) {
	for _, change := range breakingChanges(publicPackages(t, releasedSource(t)), publicPackages(t, checkout)) {
		t.Error(change)
	}
}

// breakingChanges lists the changes that could stop an outside program from compiling.
func breakingChanges(released, today []*types.Package) (changes []string) {
	report := apidiff.Changes(merge(released, opaqueTypes(released)), merge(today, nil))
	for _, change := range report.Changes {
		if !change.Compatible {
			changes = append(changes, strings.ReplaceAll(change.Message, publicMark, ""))
		}
	}
	return changes
}

// publicPackages compiles a checkout, and loads the packages that others can import.
func publicPackages(t *testing.T, dir string) (packages []*types.Package) {
	all, err := run(dir, "go", "list", "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./...")
	require.NoError(t, err)
	// The lab is no part of the product, though it was once in the same module.
	paths := slices.DeleteFunc(strings.Fields(all), func(path string) bool {
		return isInternal(path) || strings.HasPrefix(path, module+"/integration")
	})
	require.NotEmpty(t, paths)

	listing, err := run(dir, "go", append([]string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, paths...)...)
	require.NoError(t, err)
	exports := map[string]string{}
	for line := range strings.Lines(listing) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for _, path := range paths {
		pkg, err := compiled.Import(path)
		require.NoError(t, err)
		packages = append(packages, pkg)
	}
	return packages
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

func inModule(pkg *types.Package) bool {
	return pkg != nil && strings.HasPrefix(pkg.Path(), module+"/")
}

// isPublic reports whether an outside program can write the name of one of our objects.
func isPublic(object types.Object) bool { return object.Exported() && !isInternal(object.Pkg().Path()) }

// exportedObjects lists what the packages export.
func exportedObjects(packages []*types.Package) (objects []types.Object) {
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) {
				objects = append(objects, pkg.Scope().Lookup(name))
			}
		}
	}
	return objects
}
