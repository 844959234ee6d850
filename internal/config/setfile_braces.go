package config

import (
	"cmp"
	"fmt"
	"strings"
)

// The lists of BIRD, OpenBGPD and Junos are made of words and marks, on any lines.
const listMarks = `{}[];,="<>`

// next returns the next word or mark, or "" at the end. It skips # and /* */ comments.
func (r *listReader) next() string {
	line := r.line
	for r.text != "" {
		length := 1
		switch c := r.text[0]; {
		case c == ' ' || c == '\t' || c == '\n':
		case c == '#':
			comment, _, _ := strings.Cut(r.text, "\n")
			length = len(comment)
		case strings.HasPrefix(r.text, "/*"):
			end := strings.Index(r.text[2:], "*/")
			if end < 0 {
				r.text, r.line = "/*", line // no form takes it for the end of the file
				return r.take(2)
			}
			length = end + len("/**/")
		default:
			r.line = line
			if length = strings.IndexAny(r.text, listMarks+" \t\n#"); length < 0 {
				length = len(r.text)
			}
			return r.take(max(length, 1))
		}
		line += strings.Count(r.take(length), "\n")
	}
	return ""
}

func (r *listReader) take(length int) (taken string) {
	taken, r.text = r.text[:length], r.text[length:]
	return taken
}

func (r *listReader) peek() string {
	ahead := *r
	return ahead.next()
}

// skip reads the next word if it is that one.
func (r *listReader) skip(word string) bool {
	if r.peek() != word {
		return false
	}
	r.next()
	return true
}

func (r *listReader) want(words ...string) error {
	for _, word := range words {
		if found := r.next(); found != word {
			return unwanted(found, word)
		}
	}
	return nil
}

func unwanted(found, want string) error {
	if found == "" {
		return errListCutOff
	}
	return fmt.Errorf("want %s, found %s", want, quote(found))
}

// members reads a list's entries, with or without commas between them, and the closing mark.
func (r *listReader) members(list *namedList, closing string, entry func(*listReader, string) (listEntry, error)) error {
	for {
		switch word := r.next(); {
		case word == closing:
			return nil
		case word == "" || r.peek() == "":
			return errListCutOff
		case word != ",":
			e, err := entry(r, word)
			if err == nil {
				err = r.add(list, e)
			}
			if err != nil {
				return err
			}
		}
	}
}

func (r *listReader) list(name, opening, closing string, entry func(*listReader, string) (listEntry, error)) error {
	list, err := r.begin(name)
	if err == nil {
		err = r.want(opening)
	}
	if err != nil {
		return err
	}
	return r.members(list, closing, entry)
}

// readBIRD reads "[define] NAME = [ ENTRY, ... ];".
func readBIRD(r *listReader) error {
	for r.peek() != "" {
		r.skip("define")
		name := ""
		if r.peek() != "=" {
			name = r.next()
		}
		if err := r.want("="); err != nil {
			return err
		}
		if err := r.list(name, "[", "]", birdEntry); err != nil {
			return err
		}
		r.skip(";")
	}
	return nil
}

func birdEntry(r *listReader, word string) (listEntry, error) {
	switch {
	case strings.HasSuffix(word, "-"):
		return listEntry{}, fmt.Errorf("%s matches shorter prefixes too, which a set cannot: list each of them", quote(word))
	case strings.HasSuffix(word, "+"), r.skip("+"):
		return longerBy(strings.TrimSuffix(word, "+"), 0), nil
	case r.skip("{"):
		low, comma, high := r.next(), r.want(","), r.next()
		if err := cmp.Or(comma, r.want("}")); err != nil {
			return listEntry{}, err
		}
		return between(word, low, high)
	case r.skip(".."):
		word += ".." + r.next()
	}
	return exactly(strings.Replace(word, "..", "-", 1)), nil
}

// readOpenBGPD reads "prefix { ... }", also as a macro, "prefix-set NAME { ... }" and "as-set NAME { ... }".
func readOpenBGPD(r *listReader) error {
	for word := r.next(); word != ""; word = r.next() {
		name, macro := word, r.skip("=")
		var err error
		switch {
		case macro:
			err = r.want(`"`, "prefix")
		case word == "prefix-set" || word == "as-set":
			name = r.next()
		case word != "prefix":
			err = unwanted(word, "prefix, prefix-set or as-set")
		}
		if err == nil {
			err = r.list(name, "{", "}", openBGPDEntry)
		}
		if err == nil && macro {
			err = r.want(`"`)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func openBGPDEntry(r *listReader, word string) (e listEntry, err error) {
	e = exactly(word)
	switch {
	case r.skip("or-longer"):
		e = longerBy(word, 0)
	case r.skip("maxlen"):
		e.le, err = parseLength(r.next())
	case r.skip("prefixlen"):
		return openBGPDLengths(r, e)
	}
	return e, err
}

func openBGPDLengths(r *listReader, e listEntry) (_ listEntry, err error) {
	switch first := r.next(); {
	case first == "=":
		e.ge, err = parseLength(r.next())
		e.le = e.ge
	case first == ">" && r.skip("="):
		e.ge, err = parseLength(r.next())
	case first == "<" && r.skip("="):
		e.le, err = parseLength(r.next())
	case r.skip("-"):
		return between(e.word, first, r.next())
	default:
		err = unwanted(first, "=, >=, <= or a range such as 22 - 24 after prefixlen")
	}
	return e, err
}
