package policy

import (
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/config"
)

// inDump holds if a registry's bulk file lists the prefix, or with under one that covers
// it, for the route's origin. Every member shares the file, and needs one search in it.
func (s *Set) inDump(dump *config.WhoisDump, under bool) *condition {
	if dump == nil {
		return never
	}
	records := dump.Records
	if under {
		if s.outermost[dump] == nil {
			s.outermost[dump] = outermost(records)
		}
		records = s.outermost[dump]
	}
	return &condition{fmt.Sprintf("whois %x %t", dump.Hash, under), ofPrefix, func(e *Evaluator) bool {
		wanted := config.WhoisRecord{Origin: e.originAS(), Prefix: e.route.Prefix}
		i, exact := slices.BinarySearchFunc(records, wanted, config.WhoisRecord.Compare)
		return exact || under && i > 0 && coversRecord(records[i-1], wanted)
	}}
}

// outermost leaves out the records that another covers. Of the rest, only the last one
// that sorts before a route can cover it.
func outermost(records []config.WhoisRecord) (kept []config.WhoisRecord) {
	for _, r := range records {
		if len(kept) == 0 || !coversRecord(kept[len(kept)-1], r) {
			kept = append(kept, r)
		}
	}
	return kept
}

func coversRecord(outer, inner config.WhoisRecord) bool {
	return outer.Origin == inner.Origin && outer.Prefix.Bits <= inner.Prefix.Bits && outer.Prefix.Netip().Contains(inner.Prefix.Netip().Addr())
}
