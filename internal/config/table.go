package config

import (
	"slices"
	"strings"
)

// A reader is one kind of value: how it is read, and how the JSON Schema
// describes it. The key tables are built of readers, so parsing, suggestions
// and the schema cannot disagree.
type reader[T any] struct {
	schema schema
	read   func(v value, into *T)
}

// then adds a step that runs after the value is read.
func (r reader[T]) then(step func(v value, read *T)) reader[T] {
	return reader[T]{r.schema, func(v value, into *T) {
		r.read(v, into)
		step(v, into)
	}}
}

// from makes the reader start at the given defaults.
func (r reader[T]) from(defaults T) reader[T] {
	return reader[T]{r.schema, func(v value, into *T) {
		*into = defaults
		r.read(v, into)
	}}
}

// try reads a value, and reports whether it had no error.
func (r reader[T]) try(v value, into *T) bool {
	before := v.d.errors.count
	r.read(v, into)
	return v.d.errors.count == before
}

// A key is one row of a table.
type key[T any] struct {
	name     string
	required bool
	reader[T]
}

// field declares a key whose value goes where at points.
func field[T, V any](name, description string, r reader[V], at func(*T) *V) key[T] {
	return inline(name, description, reader[T]{r.schema, func(v value, into *T) { r.read(v, at(into)) }})
}

// inline declares a key whose reader works on the enclosing value itself.
func inline[T any](name, description string, r reader[T]) key[T] {
	r.schema.Description = description
	return key[T]{name: name, reader: r}
}

func required[T any](k key[T]) key[T] {
	k.required = true
	return k
}

// object reads a map. Keys are read in the table's order, not the file's, so a
// row may use what the rows above it have read.
func object[T any](keys ...key[T]) reader[T] {
	s := schema{Type: []string{"object", "null"}, Properties: map[string]schema{}, Additional: &schema{Not: &schema{}}}
	var names []string
	for _, k := range keys {
		names = append(names, k.name)
		s.Properties[k.name] = k.schema
		if k.required {
			s.Required = append(s.Required, k.name)
		}
	}
	return reader[T]{s, func(v value, into *T) {
		if !v.isMap() && !v.isNull() {
			v.fail("want a map with keys such as %s", strings.Join(names[:min(len(names), 4)], ", "))
			return
		}
		for i := 0; i < len(v.node.Content); i += 2 {
			if !slices.Contains(names, v.node.Content[i].Value) {
				unknownKey(v, i, names)
			}
		}
		for _, k := range keys {
			if i := keyIndex(v.node, k.name); i >= 0 {
				k.read(v.member(i), into)
			} else if k.required {
				v.at(k.name).fail("is required")
			}
		}
	}}
}

func unknownKey(v value, i int, names []string) {
	place, name := v.member(i), v.node.Content[i].Value
	// What follows the colon may be a password, so it is not shown.
	if before, _, hasColon := strings.Cut(name, ":"); hasColon && slices.Contains(names, before) {
		place.path = joinKey(v.path, before)
		place.fail("put a space after the colon")
	} else if hint := v.d.suggest(name, slices.Values(names)); hint != "" {
		place.fail("unknown key%s", hint)
	} else {
		place.fail("unknown key (known here: %s)", strings.Join(names, ", "))
	}
}

// each reads every item of a list into one result, which starts empty. A
// single item may be written without brackets.
func each[T any](r reader[T], least, most int) reader[T] {
	list := schema{Type: []string{"array"}, Items: &r.schema, MinItems: least, MaxItems: most}
	return reader[T]{anyOf(list, r.schema), func(v value, into *T) {
		*into = *new(T)
		switch n := v.length(); {
		case v.isNull():
			v.fail("needs a value")
		case !v.isList():
			r.read(v, into)
		case n < least:
			v.fail("the list is empty; name something, or leave the key out")
		case n > most:
			v.fail("%d items are more than the limit of %d", n, most)
		default:
			for item := range v.items() {
				r.read(item, into)
			}
		}
	}}
}

// adding turns a reader of one item into one that adds the item to a result.
func adding[T, V any](r reader[V], add func(v value, into *T, item V)) reader[T] {
	return reader[T]{r.schema, func(v value, into *T) {
		var item V
		if r.try(v, &item) {
			add(v, into, item)
		}
	}}
}

// listOf reads a list, and leaves out the items that have an error.
func listOf[T any](r reader[T], least, most int) reader[[]T] {
	return each(adding(r, func(_ value, into *[]T, item T) { *into = append(*into, item) }), least, most)
}

// section lets a collection be blank, as it is after its last item has been deleted.
func section[T any](r reader[T]) reader[T] {
	return reader[T]{anyOf(r.schema, schema{Type: []string{"null"}}), func(v value, into *T) {
		if !v.isNull() {
			r.read(v, into)
		}
	}}
}

// named reads a map whose keys are names that the user chose. A value with an error is
// stored too, so that references to it do not cause further errors.
func named[T any](r reader[T], store func(v value, name string, item *T)) reader[Config] {
	s := schema{Type: []string{"object"}, Additional: &r.schema}
	return section(reader[Config]{s, func(v value, _ *Config) {
		if !v.isMap() {
			v.fail("want a map from names to their definitions")
			return
		}
		if n := len(v.node.Content) / 2; n > maxNamed {
			v.fail("%d names are more than the limit of %d", n, maxNamed)
			return
		}
		for name, member := range v.members() {
			item := new(T)
			r.read(member, item)
			if _, err := parseName(name); err != nil {
				member.fail("%v", err)
			} else {
				store(member, name, item)
			}
		}
	}})
}

// lookup reads a scalar whose meaning depends on the rest of the configuration.
func lookup[T any](s schema, parse func(v value, text string) (T, error)) reader[T] {
	return reader[T]{s, func(v value, into *T) {
		if text, ok := v.text(); ok {
			if parsed, err := parse(v, text); err != nil {
				v.fail("%v", err)
			} else {
				*into = parsed
			}
		}
	}}
}

func scalar[T any](s schema, parse func(text string) (T, error)) reader[T] {
	return lookup(s, func(_ value, text string) (T, error) { return parse(text) })
}

func pointerTo[T any](r reader[T]) reader[*T] {
	return reader[*T]{r.schema, func(v value, into **T) {
		*into = new(T)
		r.read(v, *into)
	}}
}

// orOff also accepts `off`, which gives the zero value.
func orOff[T any](r reader[T]) reader[T] {
	return reader[T]{anyOf(r.schema, offSchema), func(v value, into *T) {
		if on, ok := v.switched(); ok && !on {
			*into = *new(T)
		} else {
			r.read(v, into)
		}
	}}
}

// orWord also accepts one word, with a meaning of its own.
func orWord[T any](word string, meaning func(*T), r reader[T]) reader[T] {
	return reader[T]{anyOf(schema{Enum: []string{word}}, r.schema), func(v value, into *T) {
		if strings.EqualFold(strings.TrimSpace(v.node.Value), word) {
			meaning(into)
		} else {
			r.read(v, into)
		}
	}}
}

// orSwitch also accepts `off`, and `true` for the given value. It refuses a
// blank, which could mean either.
func orSwitch[T any](r reader[T], whenOn T) reader[T] {
	return reader[T]{anyOf(r.schema, boolean.schema), func(v value, into *T) {
		switch on, ok := v.switched(); {
		case v.isNull():
			v.fail("needs a value: true, false or its settings")
		case !ok:
			r.read(v, into)
		case on:
			*into = whenOn
		default:
			*into = *new(T)
		}
	}}
}

// feature reads `true`, `false`, or a map that adjusts the defaults.
func feature[T any](r reader[T], defaults T) reader[*T] {
	return orSwitch(pointerTo(r.from(defaults)), &defaults)
}

// mapOr reads a map with one reader, and a shorthand for it with another.
func mapOr[T any](full, short reader[T]) reader[T] {
	return reader[T]{anyOf(full.schema, short.schema), func(v value, into *T) {
		if v.isMap() {
			full.read(v, into)
		} else {
			short.read(v, into)
		}
	}}
}
