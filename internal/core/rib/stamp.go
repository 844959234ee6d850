package rib

import "time"

// A Stamp is a time in six bytes, good to 16 µs.
type Stamp struct{ high, low, fraction uint16 }

const stampUnit = 16 * time.Microsecond

func stampOf(t time.Time) Stamp {
	seconds := uint32(t.Unix())
	return Stamp{uint16(seconds >> 16), uint16(seconds), uint16(time.Duration(t.Nanosecond()) / stampUnit)}
}

// Micros returns the microseconds since the epoch.
func (s Stamp) Micros() int64 {
	return (int64(s.high)<<16|int64(s.low))*1e6 + int64(s.fraction)*stampUnit.Microseconds()
}

// Now is the time of the changes that are being made.
func (t *Table) Now() Stamp { return t.stamp }
