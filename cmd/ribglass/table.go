package main

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"
)

// A table aligns its rows in pages, so that a long listing needs no more memory
// than a short one. A column only ever widens.
type table struct {
	output *output
	rows   [][]string
	widths []int
	right  []bool
	count  int // of all rows, the headings included
}

const tablePage = 2000

// table starts a table. A heading that begins with > is of a column of numbers.
func (o *output) table(headings ...string) *table {
	t := &table{output: o, widths: make([]int, len(headings)), right: make([]bool, len(headings))}
	cells := make([]any, len(headings))
	for i, heading := range headings {
		cells[i], t.right[i] = strings.CutPrefix(heading, ">")
	}
	if strings.Join(headings, "") != "" {
		t.row(cells...)
	}
	return t
}

func (t *table) row(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = escape(fmt.Sprint(cell))
		// One very long AS path must not widen the column for every row.
		const widest = 60
		if width := utf8.RuneCountInString(row[i]); width <= widest {
			t.widths[i] = max(t.widths[i], width)
		}
	}
	t.count++
	t.rows = append(t.rows, row)
	if len(t.rows) == tablePage {
		t.print()
	}
}

// fact adds a row of a name and a value, unless the value is empty.
func (t *table) fact(name string, value any) {
	if fmt.Sprint(value) != "" {
		t.row(name, value)
	}
}

func (t *table) print() {
	for _, row := range t.rows {
		var line []byte
		for i, cell := range row {
			switch {
			case t.right[i]:
				line = fmt.Appendf(line, "%*s  ", t.widths[i], cell)
			case t.widths[i] > 0 || cell != "":
				line = fmt.Appendf(line, "%-*s  ", t.widths[i], cell)
			}
		}
		_, _ = t.output.writer.Write(append(bytes.TrimRight(line, " "), '\n'))
	}
	t.rows = t.rows[:0]
}
