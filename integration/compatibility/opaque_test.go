package compatibility

import "go/types"

// opaqueTypes returns the internal types that the API takes, but never hands out. An
// outside program cannot name such a type and cannot get a value of it, so it cannot
// depend on its fields and methods.
func opaqueTypes(packages []*types.Package) map[string]bool {
	seen := uses{}
	for _, object := range exportedObjects(packages) {
		switch object.(type) {
		case *types.Func, *types.Const:
			seen.visit(object.Type(), handedOut)
		default:
			seen.visitBothWays(object.Type())
		}
	}
	opaque := map[string]bool{}
	for u := range seen {
		if !seen[use{u.name, handedOut}] {
			opaque[u.name] = true
		}
	}
	return opaque
}

// A direction says which way a value crosses the API.
type direction bool

const (
	handedOut direction = true
	takenIn   direction = false
)

type use struct {
	name string
	direction
}

type uses map[use]bool

func (seen uses) visitBothWays(t types.Type) {
	seen.visit(t, handedOut)
	seen.visit(t, takenIn)
}

func (seen uses) visit(t types.Type, d direction) {
	switch t := types.Unalias(t).(type) {
	case *types.Map:
		seen.visit(t.Key(), d)
		seen.visit(t.Elem(), d)
	case interface{ Elem() types.Type }: // a pointer, slice, array or channel
		seen.visit(t.Elem(), d)
	case *types.Signature:
		for parameter := range t.Params().Variables() {
			seen.visit(parameter.Type(), !d)
		}
		for result := range t.Results().Variables() {
			seen.visit(result.Type(), d)
		}
	case *types.Struct:
		for field := range t.Fields() {
			if field.Exported() || field.Embedded() {
				seen.visitBothWays(field.Type())
			}
		}
	case *types.Interface:
		for method := range t.Methods() {
			seen.visitMethod(method, d)
		}
	case *types.Named:
		seen.visitNamed(t, d)
	}
}

func (seen uses) visitNamed(t *types.Named, d direction) {
	if !inModule(t.Obj().Pkg()) {
		for argument := range t.TypeArgs().Types() {
			seen.visitBothWays(argument)
		}
		return
	}
	if seen[use{t.String(), d}] {
		return
	}
	seen[use{t.String(), d}] = true
	// A function, an interface or a number can be supplied without naming its type.
	if d == handedOut || !isStruct(t) {
		seen.visit(t.Underlying(), d)
	}
	if d == handedOut {
		for method := range t.Methods() {
			seen.visitMethod(method, d)
		}
	}
}

func (seen uses) visitMethod(method *types.Func, d direction) {
	if method.Exported() {
		seen.visit(method.Type(), d)
	}
}
