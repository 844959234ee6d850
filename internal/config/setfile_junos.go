package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// junosBlocks says which blocks each may hold. That also bounds their depth.
var junosBlocks = map[string][]string{
	"":                 {"policy-options", "prefix-list", "route-filter-list", "policy-statement", "as-list-group"},
	"policy-options":   {"prefix-list", "route-filter-list", "policy-statement", "as-list-group"},
	"policy-statement": {"term", "from"},
	"term":             {"from"},
}

func readJunos(r *listReader) error {
	if err := junosBlock(r, "", ""); err != nil {
		return err
	}
	if r.lists == nil {
		return errors.New("the file holds no list")
	}
	return nil
}

// junosBlock reads up to the end of a block that holds other blocks. The file is one of kind "".
func junosBlock(r *listReader, kind, name string) error {
	for {
		word, inner := r.next(), name
		switch {
		case kind == "" && word == "", kind != "" && word == "}":
			return nil
		case word == "replace:":
			continue
		case !slices.Contains(junosBlocks[kind], word):
			return unwanted(word, strings.Join(junosBlocks[kind], " or "))
		case word != "policy-options" && word != "from":
			inner = r.next()
		}
		read := junosList
		if junosBlocks[word] != nil {
			read = junosBlock
		}
		if err := r.want("{"); err != nil {
			return err
		}
		if err := read(r, word, inner); err != nil {
			return err
		}
	}
}

func junosList(r *listReader, kind, name string) error {
	list, err := r.begin(name)
	for empty := true; err == nil; empty = false {
		switch {
		case r.skip("}"):
			if empty && kind == "from" {
				return errors.New("from has no route-filter, so it matches every route")
			}
			return nil
		case kind == "as-list-group":
			err = junosASList(r, list)
		case kind == "from" && !r.skip("route-filter"):
			err = unwanted(r.next(), "route-filter, since a set holds no other condition")
		default:
			err = junosPrefix(r, list, kind != "prefix-list")
		}
		if err == nil {
			err = r.want(";")
		}
	}
	return err
}

// junosASList reads "as-list NAME members [ ... ]", or one member without brackets.
func junosASList(r *listReader, list *namedList) error {
	if err := r.want("as-list"); err != nil {
		return err
	}
	r.next()
	if err := r.want("members"); err != nil {
		return err
	}
	if !r.skip("[") {
		return r.add(list, exactly(r.next()))
	}
	return r.members(list, "]", func(_ *listReader, word string) (listEntry, error) { return exactly(word), nil })
}

func junosPrefix(r *listReader, list *namedList, hasMatchType bool) (err error) {
	e := exactly(r.next())
	if hasMatchType {
		e, err = junosMatchType(r, e)
	}
	switch {
	case r.peek() == "":
		return errListCutOff
	case err != nil:
		return err
	case !r.skip("reject"):
		return r.add(list, e)
	case isDefaultRoute(e.word): // the longest prefix decides, so this rejects only what no other line covers
		return nil
	}
	return fmt.Errorf("%s is rejected: %w", quote(e.word), errExclusion)
}

func junosMatchType(r *listReader, e listEntry) (_ listEntry, err error) {
	switch matchType := r.next(); matchType {
	case "exact":
	case "orlonger":
		e = longerBy(e.word, 0)
	case "longer":
		e = longerBy(e.word, 1)
	case "upto":
		e.le, err = parseLength(strings.TrimPrefix(r.next(), "/"))
	case "prefix-length-range":
		low, high, _ := strings.Cut(strings.TrimPrefix(r.next(), "/"), "-/")
		return between(e.word, low, high)
	default:
		err = unwanted(matchType, "exact, orlonger, longer, upto or prefix-length-range")
	}
	return e, err
}
