package importer

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

const (
	maxIncludeDepth = 16
	maxIncludes     = 20_000 // for one input
)

// An Environment supplies what ARouteServer's files refer to. Without one they
// can include nothing, and no variable is set.
type Environment interface {
	ReadFile(path string) ([]byte, error)
	LookupEnv(name string) (string, bool)
}

// An expansion puts a file's text together as ARouteServer does before it reads
// the YAML: line by line, with no regard for the syntax.
type expansion struct {
	*arsConversion
	directory string // of the first file; nested includes start there too
	text      bytes.Buffer
	lines     []sourceLine
	includes  int
	read      int // bytes
}

func (a *arsConversion) openExpanded(f File) (*node, error) {
	e := expansion{arsConversion: a, directory: filepath.Dir(f.Name)}
	if err := e.add(f, 0); err != nil {
		return nil, err
	}
	root, err := a.open(File{f.Name, e.text.Bytes()}, func(root *node, text []byte) error {
		root.doc.lines = e.lines
		root.doc.counts = (*node).hasValue // a misspelt key that switches something off matters too
		if err := readYAML(root, text); err != nil {
			return errors.New(e.inSourceLines(err.Error(), f.Name))
		}
		return nil
	})
	return root, err
}

var lineNumber = regexp.MustCompile(`\bline \d+`)

// inSourceLines renumbers the lines that a message about the expanded text names.
func (e *expansion) inSourceLines(message, file string) string {
	return lineNumber.ReplaceAllStringFunc(message, func(words string) string {
		n, _ := strconv.Atoi(strings.TrimPrefix(words, "line "))
		line := e.lines[min(max(n, 1), len(e.lines))-1]
		if line.file == file {
			return fmt.Sprint("line ", line.number)
		}
		return fmt.Sprintf("line %d of %s", line.number, line.file)
	})
}

func (e *expansion) add(f File, depth int) error {
	at := sourceLine{file: f.Name}
	for line := range strings.Lines(string(f.Text)) {
		at.number++
		line = strings.TrimSuffix(line, "\n")
		e.read += len(line) + 1
		switch trimmed := strings.TrimSpace(line); {
		case e.read > MaxFileSize:
			return e.tooLarge(at)
		case trimmed == "":
		case strings.HasPrefix(trimmed, "!include"):
			if err := e.include(strings.Fields(trimmed)[1:], at, depth); err != nil {
				return err
			}
		default:
			line = e.substitute(line, at)
			if e.read > MaxFileSize {
				return e.tooLarge(at)
			}
			e.text.WriteString(line + "\n")
			for range 1 + strings.Count(line, "\n") {
				e.lines = append(e.lines, at)
			}
		}
	}
	return nil
}

func (e *expansion) tooLarge(at sourceLine) error {
	return fmt.Errorf("%s: larger than %d MB, with its includes and variables", at, MaxFileSize>>20)
}

func (e *expansion) include(arguments []string, at sourceLine, depth int) error {
	e.includes++
	switch {
	case len(arguments) == 0:
		return fmt.Errorf("%s: !include needs a file", at)
	case depth == maxIncludeDepth:
		return fmt.Errorf("%s: includes are nested more than %d deep; does a file include itself?", at, maxIncludeDepth)
	case e.includes > maxIncludes:
		return fmt.Errorf("%s: more than %d includes", at, maxIncludes)
	case e.extras.Environment == nil:
		return fmt.Errorf("%s: no file can be included here", at)
	case strings.ContainsFunc(arguments[0], isBlank):
		return fmt.Errorf("%s: the name %.60q has a control character", at, arguments[0])
	}
	path := arguments[0]
	if rest, found := strings.CutPrefix(path, "~/"); found {
		if home, set := e.extras.Environment.LookupEnv("HOME"); set {
			path = filepath.Join(home, rest)
		}
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(e.directory, path)
	}
	text, err := e.extras.Environment.ReadFile(path)
	if err != nil {
		return fmt.Errorf("%s: !include: %w", at, err)
	}
	return e.add(File{path, text}, depth+1)
}

var variable = regexp.MustCompile(`\$(?:\w+|\{\w+\})`)

// substitute expands $NAME and ${NAME}. If the variable is not set, the first stays as
// it is and the second becomes empty. No value is reported, as it may be a password.
func (e *expansion) substitute(line string, at sourceLine) string {
	if !strings.Contains(line, "$") {
		return line
	}
	return variable.ReplaceAllStringFunc(withoutComment(line), func(reference string) string {
		name := strings.Trim(reference, "${}")
		if e.extras.Environment != nil && e.read <= MaxFileSize {
			if value, set := e.extras.Environment.LookupEnv(name); set {
				e.read += len(value)
				e.note(nil, "%s: takes the variable %.60s from the environment", at, name)
				return value
			}
		}
		if !strings.HasPrefix(reference, "${") {
			return reference
		}
		if len(e.unset) < maxProblems {
			e.unset = e.unset.with(fmt.Sprintf("%.60s", name))
		}
		e.warn(nil, "%s: the variable %.60s is not set, so it reads as empty", at, name)
		return ""
	})
}

// comment matches a line up to the # of a comment. A # after a quote is left
// alone, unless the quote has been closed.
var comment = regexp.MustCompile(`^(?:((?:[^"']|"[^"\\]*"|'[^']*')*?)[ \t])??#`)

func withoutComment(line string) string {
	if found := comment.FindStringSubmatch(line); found != nil {
		return found[1]
	}
	return line
}
