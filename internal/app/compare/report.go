package compare

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A View is the place in the old server at which a dump was taken.
type View string

// The views.
const (
	Received View = "received"
	Accepted View = "accepted"
	Sent     View = "sent"
)

// A Change is what happens to a route when ribglass takes over.
type Change string

// The changes. Only the view Received has Rejected, and nothing else.
const (
	Gained   Change = "gained"
	Lost     Change = "lost"
	Changed  Change = "changed"
	Rejected Change = "rejected"
)

// A Report is the outcome of a comparison.
type Report struct {
	// Same says that there is no difference and no doubt.
	Same        bool `json:"same"`
	Differences int  `json:"differences"`
	// Doubts are what could hide a difference. Notes are assumptions, and the bounds of what was compared.
	Doubts  []string    `json:"doubts"`
	Notes   []string    `json:"notes"`
	Dumps   []Dump      `json:"dumps"`
	Rules   []RuleTotal `json:"rules"`   // the most routes first
	Members []Member    `json:"members"` // those that a dump knows, by address
}

// A Dump is a file that was read.
type Dump struct {
	Path   string `json:"path"`
	View   View   `json:"view"`
	Routes int    `json:"routes"` // the announcements and table entries that were used
}

// A Cause is what the routes of a Difference have in common.
type Cause struct {
	View   View   `json:"view"`
	Change Change `json:"change"`
	Rule   string `json:"rule"` // ours
}

// A RuleTotal counts the differences of one cause over all members.
type RuleTotal struct {
	Cause
	Routes  int `json:"routes"`
	Members int `json:"members"`
}

// A Member is one session of the old server.
type Member struct {
	Peer         netip.Addr   `json:"peer"`
	ASN          uint32       `json:"asn"`
	Description  string       `json:"description"`
	Received     int          `json:"received"`
	Accepted     int          `json:"accepted"` // by us
	SentCompared bool         `json:"sent_compared"`
	Differences  []Difference `json:"differences"`
}

// A Difference is the routes of one member that differ for one cause.
type Difference struct {
	Cause
	Count  int     `json:"count"`
	Routes []Route `json:"routes"` // up to Input.Limit of them
}

// A Route is one route that differs.
type Route struct {
	Prefix netip.Prefix   `json:"prefix"`
	From   netip.Addr     `json:"from,omitzero"` // in Sent, the member that announces it, if known
	Old    *route.Decoded `json:"old,omitempty"`
	New    *route.Decoded `json:"new,omitempty"`
	// Detail is the attributes in one line or, of a changed route, those that differ.
	Detail string `json:"detail"`
}

// A finding is a route that differs, before it is spelled out.
type finding struct {
	prefix    route.Prefix
	from      netip.Addr
	old, ours route.Attrs
	gaps      gaps
}

func (c *comparison) differ(m *member, cause Cause, f finding) {
	d := m.differences[cause]
	if d == nil {
		d = &Difference{Cause: cause}
		m.differences[cause] = d
	}
	d.Count++
	if c.Limit > 0 && len(d.Routes) == c.Limit {
		return
	}
	r := Route{Prefix: f.prefix.Netip(), From: f.from}
	if f.old != nil {
		r.Old, r.Detail = new(f.old.Decode()), f.old.String()
	}
	if f.ours != nil {
		r.New, r.Detail = new(f.ours.Decode()), f.ours.String()
	}
	if f.old != nil && f.ours != nil {
		r.Detail = describeChange(f.old, f.ours, f.gaps)
	}
	d.Routes = append(d.Routes, r)
}

func (c *comparison) doubt(format string, args ...any) {
	c.report.Doubts = append(c.report.Doubts, fmt.Sprintf(format, args...))
}

func (c *comparison) note(format string, args ...any) {
	c.report.Notes = append(c.report.Notes, fmt.Sprintf(format, args...))
}

func (a Cause) compare(b Cause) int {
	return cmp.Or(cmp.Compare(a.View, b.View), cmp.Compare(a.Change, b.Change), cmp.Compare(a.Rule, b.Rule))
}

func (c *comparison) finishReport() {
	c.remarkOnMembers()
	r, totals := &c.report, map[Cause]RuleTotal{}
	r.Members = []Member{}
	for _, m := range c.members.sorted() {
		if !m.recorded && !m.sentCompared {
			continue
		}
		member := Member{
			Peer: m.address, ASN: m.recordedASN, Received: m.received, Accepted: m.accepted,
			SentCompared: m.sentCompared, Differences: []Difference{},
		}
		if m.config != nil {
			member.ASN, member.Description = m.config.ASN, m.config.Description
		}
		for _, cause := range slices.SortedFunc(maps.Keys(m.differences), Cause.compare) {
			d := m.differences[cause]
			slices.SortStableFunc(d.Routes, func(a, b Route) int { return a.Prefix.Compare(b.Prefix) })
			member.Differences = append(member.Differences, *d)
			totals[cause] = RuleTotal{cause, totals[cause].Routes + d.Count, totals[cause].Members + 1}
			r.Differences += d.Count
		}
		r.Members = append(r.Members, member)
	}
	// JSON has [] for an empty list, not null.
	r.Rules = slices.AppendSeq([]RuleTotal{}, maps.Values(totals))
	r.Doubts, r.Notes = append([]string{}, r.Doubts...), append([]string{}, r.Notes...)
	slices.SortFunc(r.Rules, func(a, b RuleTotal) int { return cmp.Or(cmp.Compare(b.Routes, a.Routes), a.compare(b.Cause)) })
	r.Same = r.Differences == 0 && len(r.Doubts) == 0
}
