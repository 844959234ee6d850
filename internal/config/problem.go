package config

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// Problem is one error or warning, with its place.
type Problem struct {
	File    string
	Line    int    // 0 when it concerns the whole file
	Key     string // such as peers[3].export; may be empty
	Message string
}

func (p Problem) String() string {
	place := p.File
	if p.Line > 0 {
		place += ":" + strconv.Itoa(p.Line)
	}
	if p.Key != "" {
		place += ": " + p.Key
	}
	return place + ": " + p.Message
}

// Problems is the error that Load and Parse return: all that is wrong.
type Problems []Problem

// Error lists the problems, one to a line.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// problemList keeps the first maxProblems problems, and counts the rest.
type problemList struct {
	kept  Problems
	count int
}

func (l *problemList) add(p Problem) {
	l.count++
	if l.count <= maxProblems {
		l.kept = append(l.kept, p)
	}
}

// sorted returns the problems by file and line, those of the main file first.
func (l *problemList) sorted(main string) Problems {
	order := func(p Problem) string {
		if p.File == main {
			return ""
		}
		return p.File
	}
	slices.SortStableFunc(l.kept, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(order(a), order(b)), cmp.Compare(a.Line, b.Line))
	})
	if more := l.count - len(l.kept); more > 0 {
		return append(l.kept, Problem{File: main, Message: "and " + strconv.Itoa(more) + " more"})
	}
	return l.kept
}
