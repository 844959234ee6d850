package mrt

const (
	maxSkipReasons = 20
	otherReasons   = "other reasons"
)

// A Skip counts the records of a dump that were not used, for one reason.
type Skip struct {
	Reason string
	Count  int
	First  int64 // the offset of the first such record
}

// Skips are in the order of their first records. A reason may quote the dump, so their number
// is bounded: the last Skip takes all further reasons together.
type Skips []Skip

// Add counts an entry that was not used, in whole or in part.
func (skips *Skips) Add(entry *Entry, reason string) {
	for i := range *skips {
		if s := &(*skips)[i]; s.Reason == reason || s.Reason == otherReasons {
			s.Count++
			return
		}
	}
	if len(*skips) == maxSkipReasons {
		reason = otherReasons
	}
	*skips = append(*skips, Skip{reason, 1, entry.Offset})
}
