package api

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
)

func TestEveryFilterAndLimitShowsInAPeersSettings(t *testing.T) {
	filters, limits := config.Filters{PrefixLength: config.AllPrefixLengths()}, config.MaxPrefixes{}
	peer := &config.Peer{Families: route.AllFamilies, Filters: &filters, MaxPrefixes: &limits}
	for _, settings := range []reflect.Value{reflect.ValueOf(&filters).Elem(), reflect.ValueOf(&limits).Elem()} {
		for field, value := range settings.Fields() {
			before := settingsToProto(&config.Config{}, peer).String()
			alter(value)
			assert.NotEqual(t, before, settingsToProto(&config.Config{}, peer).String(), field.Name)
		}
	}
}

// alter gives a setting another value.
func alter(v reflect.Value) {
	switch {
	case v.CanInt():
		v.SetInt(v.Int() + 1)
	case v.CanUint():
		v.SetUint(v.Uint() + 1)
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case v.Kind() == reflect.Array:
		alter(v.Index(0))
	case v.Kind() == reflect.Struct:
		alter(v.Field(0))
	default:
		v.SetBool(true)
	}
}
