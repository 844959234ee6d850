package web

import (
	"reflect"
	"slices"
	"strings"
	"sync"
)

// visible returns what a request may see of v. It changes nothing that v refers to, which
// other requests may share.
func visible[T any](a *access, v T) T {
	if !a.public || whollyPublic(reflect.TypeFor[T]()) {
		return v
	}
	return publicCopy(v)
}

func publicCopy[T any](v T) (redacted T) {
	copyPublic(reflect.ValueOf(&redacted).Elem(), reflect.ValueOf(&v).Elem())
	return redacted
}

// copyPublic fills the zero value to with the public parts of from.
func copyPublic(to, from reflect.Value) {
	t := from.Type()
	switch {
	case to.CanSet() && whollyPublic(t): // an embedded struct of an unexported type is set field by field
		to.Set(from)
	case t.Kind() == reflect.Struct:
		for _, i := range publicIndexes()[t] {
			copyPublic(to.Field(i), from.Field(i))
		}
	case from.IsZero():
	case t.Kind() == reflect.Pointer:
		to.Set(reflect.New(t.Elem()))
		copyPublic(to.Elem(), from.Elem())
	case t.Kind() == reflect.Slice:
		to.Set(reflect.MakeSlice(t, from.Len(), from.Len()))
		fallthrough
	case t.Kind() == reflect.Array:
		for i := range from.Len() {
			copyPublic(to.Index(i), from.Index(i))
		}
	case t.Kind() == reflect.Map && whollyPublic(t.Key()):
		to.Set(reflect.MakeMapWithSize(t, from.Len()))
		for key, value := range from.Seq2() {
			redacted := reflect.New(t.Elem()).Elem()
			copyPublic(redacted, value)
			to.SetMapIndex(key, redacted)
		}
	}
}

// publicIndexes is publicFields by field number.
var publicIndexes = sync.OnceValue(func() map[reflect.Type][]int {
	indexes := map[reflect.Type][]int{}
	for t, list := range publicFields {
		names := strings.Fields(list)
		for field := range t.Fields() {
			if slices.Contains(names, field.Name) {
				indexes[t] = append(indexes[t], field.Index[0])
			}
		}
	}
	return indexes
})

var whollyPublicTypes sync.Map // of reflect.Type to bool

// whollyPublic reports whether values of a type need no copy. That keeps reflection out of
// the listing of a million routes.
func whollyPublic(t reflect.Type) bool {
	known, seen := whollyPublicTypes.Load(t)
	if !seen {
		known = hasOnlyPublicParts(t, nil)
		whollyPublicTypes.Store(t, known)
	}
	return known.(bool)
}

// hasOnlyPublicParts is given the types that contain t, to end the search in a recursive one.
func hasOnlyPublicParts(t reflect.Type, outer []reflect.Type) bool {
	whole := func(part reflect.Type) bool {
		return slices.Contains(outer, part) || hasOnlyPublicParts(part, append(outer, t))
	}
	switch kind := t.Kind(); kind {
	case reflect.Struct:
		public := publicIndexes()[t]
		return slices.Contains(publicValues, t) ||
			len(public) == t.NumField() && !slices.ContainsFunc(public, func(i int) bool { return !whole(t.Field(i).Type) })
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return whole(t.Elem())
	case reflect.Map:
		return whole(t.Key()) && whole(t.Elem())
	default:
		return kind == reflect.String || kind >= reflect.Bool && kind <= reflect.Float64
	}
}
