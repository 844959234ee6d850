package compatibility

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// sample is a small module. A line of dashes begins each package, and gives its path.
const sample = `
--- internal/core/route
package route
type Attrs struct { MED uint32; cache int }
func (Attrs) Len() int { return 0 }
type Event struct { Time int }
type Table struct { Size int }
func (*Table) Clear() {}
--- speaker
package speaker
import "` + module + `/internal/core/route"
const Limit = 10
type Config = route.Attrs
type Status struct { Up bool }
func (Status) Routes() []route.Attrs { return nil }
func New(*route.Table) Status { return Status{} }
type Queue[T any] struct { Items []T }
func NewQueue[T any]() *Queue[T] { return nil }
type Host interface { Wake() }
type ServiceClient interface { Get() }
func Watch(func(route.Event)) {}
`

func TestWhatCountsAsBreaking(t *testing.T) {
	for name, test := range map[string]struct {
		edits []string // pairs of old and new text
		want  string   // empty if the change is compatible
	}{
		"a moved internal package": {edits: []string{"internal/core/route", "internal/wire/route"}},
		"a renamed internal type":  {edits: []string{"Attrs", "Attributes"}},
		"an alias to a moved type": {edits: []string{
			"type Status struct { Up bool }\nfunc (Status) Routes() []route.Attrs { return nil }", "type Status = route.State",
			"type Table", "type State struct { Up bool }\nfunc (State) Routes() []Attrs { return nil }\ntype Table",
		}},
		"a new field":                          {edits: []string{"Up bool", "Up, Down bool"}},
		"a changed unexported field":           {edits: []string{"cache int", "memo string"}},
		"a type that is never handed out":      {edits: []string{"Size", "Count", "Clear", "Reset"}},
		"a new RPC":                            {edits: []string{"Get()", "Get(); Put()"}},
		"a removed RPC":                        {[]string{"Get()", ""}, "ServiceClient.Get: removed"},
		"a new method for others to implement": {[]string{"Wake()", "Wake(); Stop()"}, "Host.Stop: added"},
		"a removed function":                   {[]string{"func New(", "func Open("}, "speaker.New: removed"},
		"a removed alias":                      {[]string{"type Config", "type Settings"}, "speaker.Config: removed"},
		"a removed package":                    {[]string{"--- speaker", "--- server"}, "speaker.Status: removed"},
		"a changed constant":                   {[]string{"= 10", "= 11"}, "speaker.Limit: value changed"},
		"a changed parameter":                  {[]string{"New(*route.Table", "New(*route.Table, int"}, "speaker.New: changed"},
		"a removed field":                      {[]string{"Up bool", ""}, "speaker.Status.Up: removed"},
		"a changed field of an internal type":  {[]string{"MED uint32", "MED int"}, "Attrs.MED: changed"},
		"a removed method of a moved type":     {[]string{"internal/core/route", "internal/wire/route", "Len", "Size"}, "Attrs.Len: removed"},
		"a field that a callback reads":        {[]string{"Time int", ""}, "Event.Time: removed"},
		"a field of a generic type":            {[]string{"Items", "All"}, "Queue.Items: removed"},
		"a struct that loses ==":               {[]string{"cache int", "cache []int"}, "comparable"},
	} {
		t.Run(name, func(t *testing.T) {
			edited := strings.NewReplacer(test.edits...).Replace(sample)
			require.NotEqual(t, sample, edited)
			changes := breakingChanges(typeCheck(t, sample), typeCheck(t, edited))
			if test.want == "" {
				assert.Empty(t, changes)
			} else {
				assert.Contains(t, strings.Join(changes, "\n"), test.want)
			}
		})
	}
}

type checkedPackages map[string]*types.Package

func (c checkedPackages) Import(path string) (*types.Package, error) { return c[path], nil }

// typeCheck returns the public packages of a module that is written as sample is.
func typeCheck(t *testing.T, text string) (public []*types.Package) {
	positions, checked := token.NewFileSet(), checkedPackages{}
	for _, section := range strings.Split(text, "\n--- ")[1:] {
		name, source, _ := strings.Cut(section, "\n")
		file, err := parser.ParseFile(positions, name, source, 0)
		require.NoError(t, err)
		pkg, err := (&types.Config{Importer: checked}).Check(module+"/"+name, positions, []*ast.File{file}, nil)
		require.NoError(t, err)
		checked[pkg.Path()] = pkg
		if !isInternal(pkg.Path()) {
			public = append(public, pkg)
		}
	}
	return public
}
