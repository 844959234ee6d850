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

// A color is an ANSI SGR code.
type color string

const (
	bold  color = "1"
	faint color = "2"
	red   color = "31"
	green color = "32"
	cyan  color = "36"
)

// A page collects a report, so that it is written in one call with one possible error.
type page struct {
	strings.Builder
	out Output
}

func (p *page) line(format string, args ...any) {
	p.WriteString(strings.TrimRight(fmt.Sprintf(format, args...), " ") + "\n")
}

func (p *page) heading(text string) { p.line("\n%s", p.colorize(bold, text)) }

func (p *page) colorize(t color, text string) string {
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

// groupDigits writes a count with commas between thousands.
func groupDigits(n int) string {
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
	return groupDigits(n) + " " + many
}
