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

type column struct {
	title   string
	charted bool
	value   func(result) float64
}

var columns = []column{
	{"Load, s", false, func(r result) float64 { return r.loadSeconds }},
	{"Load, CPU s", false, func(r result) float64 { return r.loadCPU }},
	{"All phases, CPU s", true, func(r result) float64 { return r.totalCPU }},
	{"Peak memory, MB", true, func(r result) float64 { return r.peakMB }},
	{"Single route, ms", true, func(r result) float64 { return r.route }},
}

func (r row) median(c column) float64 {
	var values []float64
	for _, one := range r.results {
		values = append(values, c.value(one))
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// percentile is by nearest rank.
func percentile(values []float64, percent int) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)*percent+99)/100-1]
}

func figure(value float64) string {
	switch {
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

func markdown(rows []row) string {
	text := "| Server | Runs |"
	for _, c := range columns {
		text += " " + c.title + " |"
	}
	text += "\n|---|--:|" + strings.Repeat("--:|", len(columns)) + "\n"
	for _, r := range rows {
		if r.err != nil {
			text += fmt.Sprintf("| %v | failed |%s\n", r.server, strings.Repeat(" |", len(columns)))
			continue
		}
		text += fmt.Sprintf("| %v | %d |", r.server, len(r.results))
		for _, c := range columns {
			text += " " + figure(r.median(c)) + " |"
		}
		text += "\n"
	}
	for _, r := range rows {
		if r.err == nil && r.results[0].busy != nil {
			text += "\n" + busyMarkdown(r)
		}
	}
	return text
}

// busyMarkdown pools the single routes of all runs.
func busyMarkdown(r row) string {
	text := "| A single route, while | Routes timed | Median, ms | 99th percentile, ms | Slowest, ms |\n|---|--:|--:|--:|--:|\n"
	for i, c := range busyTasks {
		var times []float64
		for _, one := range r.results {
			times = append(times, one.busy[i]...)
		}
		text += fmt.Sprintf("| %s | %s | %s | %s | %s |\n", c.name, thousands(len(times)),
			figure(percentile(times, 50)), figure(percentile(times, 99)), figure(slices.Max(times)))
	}
	return text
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
