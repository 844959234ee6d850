package compatibility

import (
	"go/token"
	"go/types"
	"strings"
)

// publicMark begins the merged name of a public object. Its capital letter makes
// apidiff take the name as exported.
const publicMark = "Public:"

// merge copies the API of several packages, and all our types that it reaches, into
// one package.
//
// apidiff knows a type of another package only by its path and name. It would report
// a moved internal package as a break, and would miss a field that an internal type
// has lost. Within one package it does what we need: it pairs unexported types by
// where they are used, and compares their members. So internal types become
// unexported types of the merged package.
//
// The types in opaque are copied without their fields and methods.
func merge(packages []*types.Package, opaque map[string]bool) *types.Package {
	m := merger{into: types.NewPackage(module, "merged"), opaque: opaque, copies: map[string]*types.Named{}}
	for _, object := range exportedObjects(packages) {
		m.into.Scope().Insert(m.object(object))
	}
	return m.into
}

type merger struct {
	into   *types.Package
	opaque map[string]bool
	copies map[string]*types.Named // by the original's full name
}

func mergedName(object types.Object) string {
	name := strings.TrimPrefix(object.Pkg().Path(), module+"/") + "." + object.Name()
	if isPublic(object) {
		return publicMark + name
	}
	return name
}

func (m merger) object(object types.Object) types.Object {
	name, copied := mergedName(object), m.copy(object.Type())
	switch object := object.(type) {
	case *types.Const:
		return types.NewConst(token.NoPos, m.into, name, copied, object.Val())
	case *types.Func:
		return types.NewFunc(token.NoPos, m.into, name, copied.(*types.Signature))
	case *types.TypeName:
		if !object.IsAlias() {
			return copied.(*types.Named).Obj()
		}
		return types.NewTypeName(token.NoPos, m.into, name, copied)
	}
	return types.NewVar(token.NoPos, m.into, name, copied)
}

func (m merger) copy(t types.Type) types.Type {
	switch t := types.Unalias(t).(type) {
	case *types.Pointer:
		return types.NewPointer(m.copy(t.Elem()))
	case *types.Slice:
		return types.NewSlice(m.copy(t.Elem()))
	case *types.Array:
		return types.NewArray(m.copy(t.Elem()), t.Len())
	case *types.Map:
		return types.NewMap(m.copy(t.Key()), m.copy(t.Elem()))
	case *types.Chan:
		return types.NewChan(t.Dir(), m.copy(t.Elem()))
	case *types.Signature:
		return m.signature(nil, t)
	case *types.Struct:
		return m.structure(t)
	case *types.Interface:
		return types.NewInterfaceType(m.interfaceMethods(nil, t), nil).Complete()
	case *types.TypeParam:
		return m.copy(t.Constraint())
	case *types.Named:
		if inModule(t.Obj().Pkg()) {
			return m.named(t)
		}
		return m.foreign(t)
	default:
		return t
	}
}

// foreign keeps a type of another module, but its arguments may be ours: iter.Seq[Route].
func (m merger) foreign(t *types.Named) types.Type {
	var arguments []types.Type
	for argument := range t.TypeArgs().Types() {
		arguments = append(arguments, m.copy(argument))
	}
	if arguments == nil {
		return t
	}
	instance, _ := types.Instantiate(nil, t.Origin(), arguments, false) // it fails only when asked to validate
	return instance
}

func (m merger) named(t *types.Named) *types.Named {
	if known := m.copies[t.String()]; known != nil {
		return known
	}
	name := mergedName(t.Obj())
	if t.TypeArgs().Len() > 0 {
		// The public name belongs to the generic type, and not to this instance of it.
		name = strings.TrimPrefix(name, publicMark)
	}
	copied := types.NewNamed(types.NewTypeName(token.NoPos, m.into, name, nil), nil, nil)
	m.copies[t.String()] = copied

	copied.SetUnderlying(m.underlying(t, copied))
	if m.opaque[t.String()] {
		return copied
	}
	for method := range t.Methods() {
		var receiver types.Type = copied
		if _, byPointer := method.Signature().Recv().Type().(*types.Pointer); byPointer {
			receiver = types.NewPointer(copied)
		}
		copied.AddMethod(m.method(types.NewParam(token.NoPos, m.into, "", receiver), method))
	}
	return copied
}

func (m merger) underlying(t, copied *types.Named) types.Type {
	if m.opaque[t.String()] && isStruct(t) {
		return types.NewStruct([]*types.Var{types.NewField(token.NoPos, m.into, "_", incomparable, false)}, nil)
	}
	original, isInterface := t.Underlying().(*types.Interface)
	if !isInterface {
		return m.copy(t.Underlying())
	}
	methods := m.interfaceMethods(types.NewParam(token.NoPos, m.into, "", copied), original)
	// Each new RPC adds a method to the generated client. apidiff allows that only in
	// an interface that has an unexported method.
	if strings.HasSuffix(t.Obj().Name(), "ServiceClient") {
		methods = append(methods, types.NewFunc(token.NoPos, m.into, "generated", types.NewSignatureType(nil, nil, nil, nil, nil, false)))
	}
	return types.NewInterfaceType(methods, nil).Complete()
}

func (m merger) interfaceMethods(receiver *types.Var, t *types.Interface) (methods []*types.Func) {
	for method := range t.Methods() {
		methods = append(methods, m.method(receiver, method))
	}
	return methods
}

// method keeps only the name of an unexported method, which can still close an interface.
func (m merger) method(receiver *types.Var, method *types.Func) *types.Func {
	signature := types.NewSignatureType(receiver, nil, nil, nil, nil, false)
	if method.Exported() {
		signature = m.signature(receiver, method.Signature())
	}
	return types.NewFunc(token.NoPos, m.into, method.Name(), signature)
}

func (m merger) signature(receiver *types.Var, t *types.Signature) *types.Signature {
	return types.NewSignatureType(receiver, nil, nil, m.tuple(t.Params()), m.tuple(t.Results()), t.Variadic())
}

func (m merger) tuple(t *types.Tuple) *types.Tuple {
	var copies []*types.Var
	for v := range t.Variables() {
		copies = append(copies, types.NewParam(token.NoPos, m.into, "", m.copy(v.Type())))
	}
	return types.NewTuple(copies...)
}

var incomparable = types.NewSlice(types.Typ[types.Int])

// structure keeps of an unexported field only whether it allows == on the struct.
func (m merger) structure(t *types.Struct) *types.Struct {
	var fields []*types.Var
	for field := range t.Fields() {
		var copied types.Type = incomparable
		if field.Exported() || field.Embedded() {
			copied = m.copy(field.Type())
		} else if types.Comparable(field.Type()) {
			copied = types.Typ[types.Int]
		}
		fields = append(fields, types.NewField(token.NoPos, m.into, field.Name(), copied, field.Embedded()))
	}
	return types.NewStruct(fields, nil)
}

func isStruct(t types.Type) bool {
	_, ok := t.Underlying().(*types.Struct)
	return ok
}
