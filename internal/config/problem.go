package config

import (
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
