// Package advice completes an explanation. The tables say which rule rejected a route; this
// package adds the data that the rule looked at, and what the member can do about it. It
// only reads a configuration and an explanation, and decides nothing about any route.
package advice

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/speaker"
)

// An Audience decides how much an Advice may reveal.
type Audience uint8

// The audiences.
const (
	Public   Audience = iota // is shown no file's path
	Operator                 // is shown everything
)

// Advice is about one verdict on one path.
type Advice struct {
	Findings []string // whole sentences; they include what ROAs and Sets hold
	Actions  []string // what the member should do

	ROAs []speaker.ROA // those that make the route invalid, up to maxListed
	Sets []Set         // those that lack the prefix or the origin, up to maxListed
}

// maxListed bounds each list of an Advice. A prefix may have thousands of ROAs.
const maxListed = 8

// An Adviser advises on the paths of one prefix. A nil Adviser has nothing to say.
type Adviser struct {
	Config   *config.Config
	ROAs     []speaker.ROA // all that cover the prefix
	Now      time.Time
	Audience Audience
}

// Import returns the advice on a path's way into adj-in-post, or nil if there is nothing to say.
func (a *Adviser) Import(c *speaker.Candidate) *Advice {
	if a == nil {
		return nil
	}
	d := a.draft(c)
	if d.peer == nil {
		return nil
	}
	if !c.Import.Accepted {
		d.adviseOn(c.Import.Rule, importAdvice)
	}
	// The member should fix an invalid route even if another rule rejected it first, or none did.
	if c.Route.Validity == speaker.Invalid {
		d.invalidOrigin()
	}
	return d.result()
}

// Export returns the advice on a path's way to the peer that was asked about, or nil.
func (a *Adviser) Export(c *speaker.Candidate) *Advice {
	if a == nil || c.Export == nil || c.Export.Accepted {
		return nil
	}
	d := a.draft(c)
	d.adviseOn(c.Export.Rule, exportAdvice)
	return d.result()
}

// A draft is an Advice that is being written.
type draft struct {
	Advice
	adviser *Adviser
	peer    *config.Peer // that announced the route; nil if we did
	filters config.Filters
	prefix  netip.Prefix
	attrs   speaker.Attrs
	origin  uint32 // 0: the path ends in an AS_SET
}

func (a *Adviser) draft(c *speaker.Candidate) *draft {
	d := &draft{adviser: a, peer: a.Config.Peer(c.Route.Source), prefix: c.Route.Prefix, attrs: c.Route.Attrs}
	if d.peer != nil && d.peer.Filters != nil {
		d.filters = *d.peer.Filters
	}
	d.origin, _ = d.attrs.ASPath().Origin()
	return d
}

func (d *draft) result() *Advice {
	if d.Findings == nil && d.Actions == nil {
		return nil
	}
	return &d.Advice
}

func (d *draft) find(format string, args ...any) {
	d.Findings = append(d.Findings, fmt.Sprintf(format, args...))
}

func (d *draft) advise(format string, args ...any) {
	d.Actions = append(d.Actions, fmt.Sprintf(format, args...))
}

// joined lists the first words as a sentence would: "a, b or c".
func joined(words []string, conjunction string) string {
	if len(words) > maxListed {
		words = append(slices.Clone(words[:maxListed]), fmt.Sprintf("%d more", len(words)-maxListed))
	}
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
}

// Span gives a length of time in one unit, as in "3 hours".
func Span(d time.Duration) string {
	count, unit := int(max(d, 0).Seconds()), "second"
	switch {
	case d >= 48*time.Hour:
		count, unit = int(d.Hours()/24), "day"
	case d >= 2*time.Hour:
		count, unit = int(d.Hours()), "hour"
	case d >= 2*time.Minute:
		count, unit = int(d.Minutes()), "minute"
	}
	if count != 1 {
		unit += "s"
	}
	return fmt.Sprintf("%d %s", count, unit)
}
