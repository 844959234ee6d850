//go:build linux

package main

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// A row is one server's trials. A server that fails is not tried again, and shows no figures.
type row struct {
	server  server
	results []result
	err     error
}

// A measure is one line of the report. Less is better in all of them.
type measure struct {
	title    string
	headline string // its name in the chart and the short table, if it is in them
	on       bool
	value    func(result) float64
}

// A report is the measures that the load has, for every server.
type report struct {
	rows     []row
	measures []measure
}

func newReport(l *load, rows []row) report {
	flap := "Mass flap"
	if l.Plain {
		flap = "The biggest client flaps"
	}
	staggered, churned := l.Stagger > 0, len(l.changes) > 0
	return report{rows, slices.DeleteFunc([]measure{
		{"All phases: CPU s", "CPU time, s", true, func(r result) float64 { return r.end.cpu.Seconds() }},
		{"Memory: peak, MB", "Peak memory, MB", true, func(r result) float64 { return megabytes(r.end.peakKiB) }},
		{"Memory: at the end, MB", "", true, func(r result) float64 { return megabytes(r.end.residentKiB) }},
		{"Boot: CPU s", "", !l.Plain, func(r result) float64 { return r.boot.cpu }},
		{"Start: CPU s", "", true, func(r result) float64 { return r.start.cpu }},
		{"Start: s after the last client", "", true, func(r result) float64 { return r.start.seconds }},
		{"Start: a session's first route, median ms", "First route, ms", staggered, func(r result) float64 { return percentile(r.firstAtStart, 50) }},
		{"Start: a session's first route, slowest ms", "", staggered, func(r result) float64 { return percentile(r.firstAtStart, 100) }},
		{"A single route: median ms", "Single route, ms", true, func(r result) float64 { return percentile(r.route, 50) }},
		{"A single route: 99th percentile ms", "", true, func(r result) float64 { return percentile(r.route, 99) }},
		{"Reload: CPU s", "", !l.Plain, func(r result) float64 { return r.reload.cpu }},
		{"Reload: s", "Reload, s", !l.Plain, func(r result) float64 { return r.reload.seconds }},
		{flap + ": CPU s", "", true, func(r result) float64 { return r.leave.cpu + r.back.cpu }},
		{flap + ": s to withdraw", "", true, func(r result) float64 { return r.leave.seconds }},
		{flap + ": s to recover", "Recovery from a flap, s", true, func(r result) float64 { return r.back.seconds }},
		{flap + ": a session's first route, slowest ms", "", true, func(r result) float64 { return percentile(r.firstAtReturn, 100) }},
		{"Churn: CPU s", "", churned, func(r result) float64 { return r.churn.cpu }},
		{"Churn: a single route, median ms", "", churned, func(r result) float64 { return percentile(r.routeInChurn, 50) }},
		{"Churn: a single route, 99th percentile ms", "", churned, func(r result) float64 { return percentile(r.routeInChurn, 99) }},
	}, func(m measure) bool { return !m.on })}
}

func (p report) headlines() []measure {
	return slices.DeleteFunc(slices.Clone(p.measures), func(m measure) bool { return m.headline == "" })
}

func megabytes(kib int) float64 { return float64(kib) * 1024 / 1e6 }

// median is NaN for a server that failed.
func (r row) median(m measure) float64 {
	if r.err != nil {
		return math.NaN()
	}
	var values []float64
	for _, one := range r.results {
		values = append(values, m.value(one))
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// percentile is by nearest rank, and NaN if there are no values.
func percentile(values []float64, percent int) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(values))[(len(values)*percent+99)/100-1]
}

func figure(value float64) string {
	switch {
	case math.IsNaN(value):
		return "none"
	case value >= 100:
		return thousands(int(math.Round(value)))
	case value >= 10:
		return fmt.Sprintf("%.1f", value)
	}
	return fmt.Sprintf("%.2f", value)
}

func thousands(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}

// markdownTable aligns all columns but the first to the right.
func markdownTable(lines [][]string) (text string) {
	for i, cells := range lines {
		text += "| " + strings.Join(cells, " | ") + " |\n"
		if i == 0 {
			text += "|---|" + strings.Repeat("--:|", len(cells)-1) + "\n"
		}
	}
	return text
}

// summary has a line for each server, with the measures of the chart.
func (p report) summary() string {
	lines := [][]string{{"Server", "Runs"}}
	for _, m := range p.headlines() {
		lines[0] = append(lines[0], m.headline)
	}
	for _, r := range p.rows {
		line := []string{r.server.String(), strconv.Itoa(len(r.results))}
		if r.err != nil {
			line[1] = "failed"
		}
		for _, m := range p.headlines() {
			line = append(line, figure(r.median(m)))
		}
		lines = append(lines, line)
	}
	return markdownTable(lines)
}

// details has a line for each measure, with the best figure in bold.
func (p report) details() string {
	lines := [][]string{{"Measure"}}
	for _, r := range p.rows {
		lines[0] = append(lines[0], r.server.String())
	}
	for _, m := range p.measures {
		line := []string{m.title}
		for _, r := range p.rows {
			own := r.median(m)
			beaten := slices.ContainsFunc(p.rows, func(other row) bool { return other.median(m) < own })
			if beaten || math.IsNaN(own) || len(p.rows) == 1 {
				line = append(line, figure(own))
			} else {
				line = append(line, "**"+figure(own)+"**")
			}
		}
		lines = append(lines, line)
	}
	return markdownTable(lines)
}

func (p report) markdown() string {
	text := p.summary() + "\n" + p.details()
	for _, r := range p.rows {
		if r.err == nil && r.results[0].busy != nil {
			text += "\n" + busyMarkdown(r)
		}
	}
	return text
}

// busyMarkdown pools the single routes of all runs.
func busyMarkdown(r row) string {
	lines := [][]string{{"A single route through ribglass, while", "Routes timed", "Median, ms", "99th percentile, ms", "Slowest, ms"}}
	for i, c := range busyTasks {
		var times []float64
		for _, one := range r.results {
			times = append(times, one.busy[i]...)
		}
		lines = append(lines, []string{c.name, thousands(len(times)), figure(percentile(times, 50)), figure(percentile(times, 99)), figure(slices.Max(times))})
	}
	return markdownTable(lines)
}

func describeMachine() string {
	return fmt.Sprintf("%d cores of %s, %d GB, Linux %s", runtime.NumCPU(), procValue("/proc/cpuinfo", "model name"),
		leadingNumber(procValue("/proc/meminfo", "MemTotal"))>>20, firstWord("/proc/sys/kernel/osrelease"))
}

func firstWord(path string) string {
	text, _ := os.ReadFile(path)
	word, _, _ := strings.Cut(strings.TrimSpace(string(text)), " ")
	return word
}
