// Package bmpexport streams the five views to BMP stations (RFC 7854, 8671, 9069 and
// 9736), with their statistics (RFC 9972). It wraps the UPDATEs that the journal has
// encoded, and never makes BGP wait for a station.
//
// An Exporter belongs to the table's goroutine. Each station has a goroutine of its
// own, which connects and writes. That one never touches the tables: it reads a queue,
// and joins or leaves the Exporter through [Host.Do].
package bmpexport

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/journal"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// A Host is the speaker, as the exporter needs it.
type Host interface {
	// Do runs f on the table's goroutine between batches, and waits for it.
	Do(ctx context.Context, f func()) error
	// Wake has Serve called soon. Any goroutine may call it.
	Wake()
	// Read fills in the readings of a peer, or of Loc-RIB for nil.
	Read(p *Peer, into *Readings)
}

// A Peer is an established session.
type Peer = journal.Peer

// Identity is what stations are told of the speaker.
type Identity struct {
	Description, Name string
	// Open makes up Loc-RIB's OPEN (RFC 9069 §5.2).
	Open func(asn uint32, routerID netip.Addr, families route.Families) []byte
}

// An Exporter keeps every station's stream in step with the tables.
type Exporter struct {
	// Converging holds back Loc-RIB's End-of-RIB and all statistics, while the speaker
	// itself is restarting.
	Converging bool

	host         Host
	journal      *journal.Journal
	identity     Identity
	log          logrus.FieldLogger
	now, started time.Time

	config   *config.Config
	policies *policy.Set
	// freshData says that the latest configuration, which Reconcile has yet to follow, changed only data.
	freshData bool
	peers     []*Peer // in the order in which they came up
	streams   []*stream
	views     route.Views

	feeds, relayed []*journal.Feed
	readings       Readings
	statistics     []Statistic
}

// ForJournal returns an exporter without stations.
func ForJournal(host Host, j *journal.Journal, identity Identity, log logrus.FieldLogger) *Exporter {
	return &Exporter{host: host, journal: j, identity: identity, log: log}
}

// SetConverging sets Converging.
func (e *Exporter) SetConverging(on bool) { e.Converging = on }

// SetTime gives the time of the calls that follow.
func (e *Exporter) SetTime(now time.Time) {
	e.now = now
	if e.started.IsZero() {
		e.started = now
	}
}

// Configure takes a new configuration. Reconcile must follow.
func (e *Exporter) Configure(cfg *config.Config, policies *policy.Set) {
	old := e.config
	e.config, e.policies = cfg, policies
	for _, s := range slices.Clone(e.streams) {
		if s.station.private {
			continue
		}
		switch next := cfg.Station(s.config.Name); {
		case next != nil && SameTransport(s.config, next):
			s.config = next
		case next != nil && next.Address == s.config.Address && next.Listen == s.config.Listen:
			e.terminate(s, closedAdministratively)
		default:
			e.terminate(s, closedPermanently)
		}
	}
	for _, s := range e.streams {
		if old.RouterID != cfg.RouterID {
			s.initiate() // RFC 7854 §4.3 allows it at any time
		}
	}
	e.freshData = config.OnlyDataDiffers(old, cfg)
}

// Reconcile bounces each peer, on each station, whose monitoring has to change
// (RFC 8671 §7.2).
func (e *Exporter) Reconcile() {
	for _, s := range e.streams {
		if e.freshData {
			s.refilter()
		}
		s.reconcileAll()
	}
	e.freshData = false
	e.updateViews()
}

// PeerUp starts monitoring a session.
func (e *Exporter) PeerUp(p *Peer) {
	e.peers = append(e.peers, p)
	for _, s := range e.streams {
		s.reconcile(p)
	}
}

// PeerDown ends it, with a reason of RFC 7854 §4.9 and that reason's data.
func (e *Exporter) PeerDown(p *Peer, reason byte, data []byte) {
	e.peers = slices.DeleteFunc(e.peers, func(other *Peer) bool { return other == p })
	for _, s := range e.streams {
		if w := s.watchOf(p); w != nil {
			s.takeDown(w, reason, data)
		}
	}
}

// Watches reports whether any station follows a view.
func (e *Exporter) Watches(view route.View) bool { return e.views.Has(view) }

func (e *Exporter) updateViews() {
	e.views = 0
	for _, s := range e.streams {
		e.views |= s.config.Views
	}
	e.journal.OutPreWatched = e.Watches(route.AdjOutPre)
}

// Publish queues a batch for the stations. Its adj-out-post reaches them later, by
// way of each peer's writer.
func (e *Exporter) Publish(b *journal.Batch) {
	for _, s := range e.streams {
		s.publish(b)
	}
}

// Serve gives each station that has room a slice of what it lacks, and reports
// whether there may be more.
func (e *Exporter) Serve() (more bool) {
	for _, s := range e.streams {
		more = s.serve() || more
	}
	return more
}

// Tick sends the statistics that are due, and keeps the queues within their bounds.
func (e *Exporter) Tick() {
	for _, s := range slices.Clone(e.streams) {
		s.evict()
		if s.controlBytes.Load() > maxControlBytes {
			e.drop(s, errTooSlow)
			continue
		}
		s.report()
	}
}

// Holds reports whether a station may still need a prefix id from before a position.
func (e *Exporter) Holds(before journal.Position) bool {
	return slices.ContainsFunc(e.streams, func(s *stream) bool {
		changes, _ := s.missed()
		return changes > 0 || s.queue.Holds(before)
	})
}

// Backlogs returns a handle on each station's stream.
func (e *Exporter) Backlogs() []journal.Reader {
	backlogs := make([]journal.Reader, len(e.streams))
	for i, s := range e.streams {
		backlogs[i] = backlog{s}
	}
	return backlogs
}

// Terminate ends every stream, after what is queued for it.
func (e *Exporter) Terminate() {
	for len(e.streams) > 0 {
		e.terminate(e.streams[0], closedAdministratively)
	}
	e.config = nil
}

func (e *Exporter) terminate(s *stream, reason byte) {
	if s.locRIB != nil {
		s.takeDown(s.locRIB, 0, nil)
	}
	e.detach(s)
	s.push(item{kind: lastItem, message: terminationMessage(reason)})
}

func (e *Exporter) drop(s *stream, why error) {
	e.detach(s)
	s.cancel(why)
}

func (e *Exporter) attach(s *stream) bool {
	if e.config == nil {
		return false
	}
	if !s.station.private {
		current := e.config.Station(s.config.Name)
		if current == nil || !SameTransport(s.config, current) {
			return false
		}
		s.config = current
	}
	s.queue = journal.NewPageQueue[item](e.journal, maxItems)
	s.initiate()
	e.streams = append(e.streams, s)
	s.reconcileAll()
	e.updateViews()
	return true
}

// initiate names the speaker. The router id tells two on one host apart.
func (s *stream) initiate() {
	e := s.exporter
	description := e.identity.Description + ", router id " + e.config.RouterID.String()
	s.push(item{kind: controlItem, message: initiationMessage(description, cmp.Or(s.config.SysName, e.identity.Name))})
}

func (e *Exporter) detach(s *stream) {
	if !slices.Contains(e.streams, s) {
		return
	}
	e.streams = slices.DeleteFunc(e.streams, func(other *stream) bool { return other == s })
	for w := range s.all() {
		s.forget(w)
	}
	e.updateViews()
}

// Progress says how far a station's stream is behind the tables.
func (e *Exporter) Progress(st *Station) (streaming, dumping bool, lag int) {
	for _, s := range e.streams {
		if s.station != st {
			continue
		}
		// The outboxes come first, as they empty into the queue.
		for w := range s.all() {
			dumping = dumping || !w.complete()
			lag += w.lag()
		}
		streaming, lag = true, lag+s.queue.Len()
	}
	return streaming, dumping, lag
}

// Watched returns the peers that are up on a station's stream.
func (e *Exporter) Watched(st *Station) (peers []netip.Addr) {
	for _, s := range e.streams {
		if s.station != st {
			continue
		}
		for _, p := range e.peers {
			if s.watchOf(p) != nil {
				peers = append(peers, p.Config.Address)
			}
		}
	}
	slices.SortFunc(peers, netip.Addr.Compare)
	return peers
}
