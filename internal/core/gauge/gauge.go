// Package gauge declares the statistics of BMP (RFC 7854, 8671 and 9972), and works them out
// from the counts that the tables keep. It encodes nothing.
package gauge

import (
	"github.com/ribglass/ribglass/adjribout"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// Features are the things that have gauges only while they are on (RFC 9972 §5).
type Features uint8

// The features. Those of a limit follow from the limit itself.
const (
	Damping Features = 1 << iota
	GracefulRestart
	LongLivedRestart
	RPKI
	MaxASPathIn
	MaxASPathOut
)

// Readings are all that the report of one peer, or of Loc-RIB, is made from.
type Readings struct {
	LocRIB   bool
	Families route.Families
	Features Features

	Received int // adj-in-pre, counted apart from its families
	In       [route.NumFamilies]rib.Counts
	Out      [route.NumFamilies]adjribout.Counts
	Totals   [route.NumFamilies]rib.Totals // only Accepted matters for a peer

	MaxPrefixes, License rib.Limit

	Counters                                              rib.Counters
	WithdrawnUpdates, WithdrawnPrefixes, DuplicateUpdates uint64
}

// A Statistic is one value of a report.
type Statistic struct {
	Type      uint16
	Name      string
	Family    route.Family
	PerFamily bool
	Counter   bool
	Value     uint64
}

type shape uint8

const (
	counter shape = iota // 32 bits on the wire
	global               // the sum over the families
	whole                // global, but not a sum
	perFamily
)

// A reading gives a value, or a negative one if the statistic does not apply.
type reading func(r *Readings, f route.Family) int

type statisticType struct {
	code         uint16
	name         string
	shape        shape
	needs        Features
	peer, locRIB reading
}

// statisticTypes is every type of RFC 7854 §4.8, RFC 8671 §6.2 and RFC 9972 §3, and
// 24 and 25 of that RFC's last draft to have them.
var statisticTypes = [...]statisticType{
	{0, "rejected-prefixes", counter, 0, func(r *Readings, _ route.Family) int { return int(r.Counters.Rejections) }, nil},
	{1, "duplicate-prefixes", counter, 0, func(r *Readings, _ route.Family) int { return int(r.Counters.DuplicatePrefixes) }, nil},
	{2, "duplicate-withdrawals", counter, 0, func(r *Readings, _ route.Family) int { return int(r.Counters.DuplicateWithdrawals) }, nil},
	{3, "cluster-list-loops", counter, 0, loops(rib.ClusterLoop), nil},
	{4, "as-path-loops", counter, 0, loops(rib.ASLoop), nil},
	{5, "originator-id-loops", counter, 0, loops(rib.OriginatorLoop), nil},
	{6, "confederation-loops", counter, 0, loops(rib.ConfedLoop), nil},
	{7, "adj-in-routes", whole, 0, allReceived, nil},
	{8, "loc-rib-routes", global, 0, nil, locRIBRoutes},
	{9, "adj-in-routes", perFamily, 0, received, nil},
	{10, "loc-rib-routes", perFamily, 0, nil, locRIBRoutes},
	{11, "treat-as-withdraw-updates", counter, 0, func(r *Readings, _ route.Family) int { return int(r.WithdrawnUpdates) }, nil},
	{12, "treat-as-withdraw-prefixes", counter, 0, func(r *Readings, _ route.Family) int { return int(r.WithdrawnPrefixes) }, nil},
	{13, "duplicate-updates", counter, 0, func(r *Readings, _ route.Family) int { return int(r.DuplicateUpdates) }, nil},
	{14, "adj-out-pre-routes", global, 0, offered, nil},
	{15, "adj-out-post-routes", global, 0, sent, nil},
	{16, "adj-out-pre-routes", perFamily, 0, offered, nil},
	{17, "adj-out-post-routes", perFamily, 0, sent, nil},
	{18, "adj-in-pre-routes", whole, 0, allReceived, nil},
	{19, "adj-in-pre-routes", perFamily, 0, received, nil},
	{20, "adj-in-post-routes", global, 0, outcome(rib.Accepted), nil},
	{21, "adj-in-post-routes", perFamily, 0, outcome(rib.Accepted), nil},
	{22, "import-rejected-routes", perFamily, 0, importRejected, nil},
	{23, "import-accepted-routes", perFamily, 0, outcome(rib.Accepted), nil},
	{24, "primary-routes", perFamily, 0, func(r *Readings, f route.Family) int { return r.In[f].Best }, locRIBRoutes},
	{25, "backup-routes", perFamily, 0,
		func(r *Readings, f route.Family) int { return r.In[f].Backup() },
		func(r *Readings, f route.Family) int { return r.Totals[f].Backup }},
	{26, "damped-routes", perFamily, Damping,
		func(r *Readings, f route.Family) int { return r.In[f].Damped },
		func(r *Readings, f route.Family) int { return r.Totals[f].Damped }},
	{27, "stale-routes", perFamily, GracefulRestart,
		func(r *Readings, f route.Family) int { return r.In[f].Stale },
		func(r *Readings, f route.Family) int { return r.Totals[f].Stale }},
	{28, "long-lived-stale-routes", perFamily, LongLivedRestart,
		func(r *Readings, f route.Family) int { return r.In[f].LongLived },
		func(r *Readings, f route.Family) int { return r.Totals[f].LongLived }},
	{29, "max-prefixes-left", whole, 0, prefixesLeft, nil},
	{30, "max-prefixes-left", perFamily, 0, familyPrefixesLeft, nil},
	{31, "license-routes-left", whole, 0, licenseLeft, licenseLeft},
	{32, "license-routes-left", perFamily, 0, familyLicenseLeft, familyLicenseLeft},
	{33, "import-path-too-long-routes", global, MaxASPathIn, importTooLong, nil},
	{34, "import-path-too-long-routes", perFamily, MaxASPathIn, importTooLong, nil},
	{35, "adj-in-post-rpki-invalid-routes", perFamily, RPKI, acceptedAs(route.Invalid), nil},
	{36, "adj-in-post-rpki-valid-routes", perFamily, RPKI, acceptedAs(route.Valid), nil},
	{37, "adj-in-post-rpki-not-found-routes", perFamily, RPKI, acceptedAs(route.NotFound), nil},
	{38, "export-rejected-routes", perFamily, 0, func(r *Readings, f route.Family) int { return r.Out[f].Rejected }, nil},
	{39, "export-path-too-long-routes", global, MaxASPathOut, exportTooLong, nil},
	{40, "export-path-too-long-routes", perFamily, MaxASPathOut, exportTooLong, nil},
	{41, "adj-out-post-rpki-invalid-routes", perFamily, RPKI, sentAs(route.Invalid), nil},
	{42, "adj-out-post-rpki-valid-routes", perFamily, RPKI, sentAs(route.Valid), nil},
	{43, "adj-out-post-rpki-not-found-routes", perFamily, RPKI, sentAs(route.NotFound), nil},
}

func allReceived(r *Readings, _ route.Family) int   { return r.Received }
func received(r *Readings, f route.Family) int      { return r.In[f].Received }
func locRIBRoutes(r *Readings, f route.Family) int  { return r.Totals[f].Routes }
func offered(r *Readings, f route.Family) int       { return r.Out[f].Offered }
func sent(r *Readings, f route.Family) int          { return r.Out[f].Sent }
func exportTooLong(r *Readings, f route.Family) int { return r.Out[f].TooLong }

func licensed(r *Readings, f route.Family) int { return r.Totals[f].Accepted }

func (r *Readings) sum(read reading) (total int) {
	for f := range route.AllFamilies.All() {
		total += read(r, f)
	}
	return total
}

func importRejected(r *Readings, f route.Family) int {
	outcomes := &r.In[f].Outcomes
	return outcomes[rib.Rejected] + outcomes[rib.Leaked] + outcomes[rib.ZeroAS] + outcomes[rib.OwnNextHop]
}

func importTooLong(r *Readings, f route.Family) int {
	return r.In[f].Outcomes[rib.PathTooLong] + r.In[f].PathFiltered
}

func loops(o rib.Outcome) reading {
	return func(r *Readings, _ route.Family) int { return int(r.Counters.Loops[o]) }
}

func outcome(o rib.Outcome) reading {
	return func(r *Readings, f route.Family) int { return r.In[f].Outcomes[o] }
}

func acceptedAs(v route.Validity) reading {
	return func(r *Readings, f route.Family) int { return r.In[f].Validity[v] }
}

func sentAs(v route.Validity) reading {
	return func(r *Readings, f route.Family) int { return r.Out[f].Validity[v] }
}

func left(limit, used int) int {
	if limit == 0 {
		return -1
	}
	return max(0, limit-used)
}

func towardsMaxPrefixes(r *Readings, f route.Family) int { return r.MaxPrefixes.Used(&r.In[f]) }

func prefixesLeft(r *Readings, _ route.Family) int {
	return left(r.MaxPrefixes.Total, r.sum(towardsMaxPrefixes))
}

func familyPrefixesLeft(r *Readings, f route.Family) int {
	return left(r.MaxPrefixes.Families[f], towardsMaxPrefixes(r, f))
}

func licenseLeft(r *Readings, _ route.Family) int {
	return left(r.License.Total, r.sum(licensed))
}

func familyLicenseLeft(r *Readings, f route.Family) int {
	return left(r.License.Families[f], r.Totals[f].Accepted)
}

// Append appends the wanted statistics that apply, in order of type.
func (r *Readings) Append(dst []Statistic, wanted config.StatTypes) []Statistic {
	for i := range statisticTypes {
		t := &statisticTypes[i]
		read := t.peer
		if r.LocRIB {
			read = t.locRIB
		}
		if read == nil || r.Features&t.needs != t.needs || !wanted.Has(t.code) {
			continue
		}
		s := Statistic{Type: t.code, Name: t.name, Counter: t.shape == counter, PerFamily: t.shape == perFamily}
		switch t.shape {
		case perFamily:
			for f := range r.Families.All() {
				s.Family = f
				dst = s.appendWith(dst, read(r, f))
			}
		case global:
			dst = s.appendWith(dst, r.sum(read))
		default:
			dst = s.appendWith(dst, read(r, 0)) // it ignores the family
		}
	}
	return dst
}

func (s Statistic) appendWith(dst []Statistic, value int) []Statistic {
	if value < 0 {
		return dst
	}
	s.Value = uint64(value)
	return append(dst, s)
}

// parts pairs each total with the type that has its per-family parts.
var parts = [...][2]uint16{{7, 9}, {8, 10}, {14, 16}, {15, 17}, {18, 19}, {20, 21}, {33, 34}, {39, 40}}

// Disagreement returns the type of a total that is not the sum of its parts, or 0.
func Disagreement(statistics []Statistic) uint16 {
	var (
		sums    [len(statisticTypes)]uint64
		present [len(statisticTypes)]bool
	)
	for _, s := range statistics {
		sums[s.Type] += s.Value
		present[s.Type] = true
	}
	for _, pair := range parts {
		if total, part := pair[0], pair[1]; present[total] && present[part] && sums[total] != sums[part] {
			return total
		}
	}
	return 0
}
