package bmpexport

import (
	"slices"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/adjribout"
)

// New returns an exporter for the journal of a table.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func New(host Host, out *adjribout.Table, identity Identity, log logrus.FieldLogger) *Exporter {
	return ForJournal(host, out.Journal(), identity, log)
}

// DropLaggards closes the connection of each station that has missed changes. It gets
// a fresh dump when it connects again.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (e *Exporter) DropLaggards() {
	for _, s := range slices.Clone(e.streams) {
		if changes, _ := s.missed(); changes > 0 {
			e.drop(s, errTooSlow)
		}
	}
}

// OwedPaths counts the ADD-PATH withdrawals that stations have missed.
//
// Deprecated: it needs tables that only package speaker can make. Use that package.
func (e *Exporter) OwedPaths() int {
	total := 0
	for _, s := range e.streams {
		_, paths := s.missed()
		total += paths
	}
	return total
}
