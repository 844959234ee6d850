package demo

import (
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Output is where a report goes.
type Output struct {
	io.Writer
	Color bool
}

// A tint is an ANSI graphic rendition.
type tint string

const (
	bold  tint = "1"
	faint tint = "2"
	red   tint = "31"
	green tint = "32"
	cyan  tint = "36"
)

// A page gathers a report, so that one write, and one error, covers all of it.
type page struct {
	strings.Builder
	out Output
}

func (p *page) line(format string, args ...any) {
	p.WriteString(strings.TrimRight(fmt.Sprintf(format, args...), " ") + "\n")
}

func (p *page) heading(text string) { p.line("\n%s", p.paint(bold, text)) }

func (p *page) paint(t tint, text string) string {
	if !p.out.Color || text == "" {
		return text
	}
	return "\x1b[" + string(t) + "m" + text + "\x1b[0m"
}

func (p *page) flush() error {
	_, err := io.WriteString(p.out, p.String())
	p.Reset()
	return err
}

// grouped writes a count with commas between thousands.
func grouped(n int) string {
	digits := strconv.Itoa(n)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return grouped(n) + " " + many
}
