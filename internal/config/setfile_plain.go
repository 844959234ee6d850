package config

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// readLines reads a plain list, with # and ; comments.
func (f *setFile[E]) readLines(text []byte) {
	const enoughProblems = 5
	f.expect(bytes.Count(text, []byte("\n")) + 1)
	before, number := len(f.entries), 0
	commented := bytes.IndexByte(text, '#') >= 0 || bytes.IndexByte(text, ';') >= 0
	for line := range bytes.Lines(text) {
		number++
		var err error
		if commented {
			line, err = f.cutComment(line)
		}
		if err == nil {
			err = f.addLine(line)
		}
		if err != nil {
			f.fail(number, err)
			if len(f.problems) == enoughProblems {
				return
			}
		}
	}
	// A generator that failed often leaves an empty file, and an empty set would reject
	// every route.
	if len(f.entries) == before && f.problems == nil {
		f.fail(0, errors.New("the file is empty; for a set with no entries, write [] in it"))
	}
}

// cutComment refuses a ; between two entries, where the second would be lost as a comment.
func (f *setFile[E]) cutComment(line []byte) ([]byte, error) {
	line, _, _ = bytes.Cut(line, []byte("#"))
	line, comment, _ := bytes.Cut(line, []byte(";"))
	comment, _, _ = bytes.Cut(comment, []byte(";"))
	if comment = unquote(bytes.TrimSpace(comment)); len(comment) > 0 && len(bytes.TrimSpace(line)) > 0 {
		if _, err := f.syntax.fromLine(string(comment)); err == nil {
			return nil, fmt.Errorf("%s after the ; may be an entry or a comment: give it a line of its own, or put # before it", quote(string(comment)))
		}
	}
	return line, nil
}

func (f *setFile[E]) addLine(line []byte) error {
	line = bytes.TrimSuffix(bytes.TrimSpace(line), []byte(","))
	if len(line) == 0 {
		return nil
	}
	text := string(unquote(line))
	e, err := f.syntax.fromLine(text)
	if err == nil {
		return f.add(e)
	}
	// whois prints all entries on one line. Each must be unmistakable, so that neither
	// "64,500" nor a table's columns are taken for several.
	mistakable := func(word string) bool {
		return !strings.Contains(word, "/") && !strings.HasPrefix(strings.ToUpper(word), "AS")
	}
	if words := splitMembers(text); len(words) == 0 || slices.ContainsFunc(words, mistakable) {
		return err
	}
	return eachMember(text, f.addListed)
}

func splitMembers(text string) []string {
	return strings.FieldsFunc(text, func(c rune) bool { return c == ',' || unicode.IsSpace(c) })
}

func unquote(word []byte) []byte {
	if n := len(word); n >= 2 && word[0] == '"' && word[n-1] == '"' {
		word = word[1 : n-1]
	}
	return bytes.TrimSpace(word)
}
