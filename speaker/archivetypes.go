package speaker

import (
	"github.com/ribglass/ribglass/internal/archive"
	"github.com/ribglass/ribglass/internal/archive/store"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/record"
)

// The questions that the archive answers, and their answers.
type (
	// A ChangeQuery selects changes. A field's zero value selects all.
	ChangeQuery = archive.ChangeQuery
	// Changes answer a ChangeQuery.
	Changes = archive.Changes
	// A Change is what happened to one route in one view, for all the peers that got the same.
	Change = archive.Change
	// A ChangeKind says what a change did to a view.
	ChangeKind = archive.ChangeKind
	// A Cause is what led to a change.
	Cause = archive.Cause
	// A CauseKind is a kind of cause.
	CauseKind = archive.CauseKind
	// An EventQuery selects events.
	EventQuery = archive.EventQuery
	// Events answer an EventQuery.
	Events = archive.Events
	// An Event is something that happened to the server or to a session.
	Event = archive.Event
	// An EventKind is a kind of event.
	EventKind = record.EventKind
	// A CountHistory is the sizes of a peer's views over time.
	CountHistory = archive.CountHistory
	// A CountSample counts a peer's routes at one time.
	CountSample = archive.CountSample
	// Flaps are the prefixes and peers that changed most.
	Flaps = archive.Flaps
	// PrefixFlaps count the changes that peers made to a prefix.
	PrefixFlaps = archive.PrefixFlaps
	// PeerFlaps count a peer's changes and lost sessions.
	PeerFlaps = archive.PeerFlaps
	// A Gap is a span of time that is not recorded.
	Gap = store.Gap
	// A GapKind is a reason for a gap.
	GapKind = store.GapKind
	// A NotRecordedError answers a question about a moment that lies in a gap.
	NotRecordedError = store.NotRecordedError
	// ArchiveStatus describes the archive.
	ArchiveStatus = store.Status
	// ConfigArchive is the archive key of a [Config].
	ConfigArchive = config.Archive
)

// ErrNotRecorded is wrapped by a [NotRecordedError].
var ErrNotRecorded = store.ErrNotRecorded

// ErrCursor is the error for a cursor that no answer has given.
var ErrCursor = archive.ErrCursor

// MaxChanges is the most changes, events or samples that can be asked for at once.
const MaxChanges = archive.MaxChanges

// The kinds of change.
const (
	Announced  = archive.Announced
	Replaced   = archive.Replaced
	Withdrawn  = archive.Withdrawn
	Reassessed = archive.Reassessed
)

// The kinds of cause.
const (
	CauseUpdate      = archive.CauseUpdate
	CauseSessionDown = archive.CauseSessionDown
	CauseSessionUp   = archive.CauseSessionUp
	CauseStale       = archive.CauseStale
	CauseRevision    = archive.CauseRevision
	CauseRPKI        = archive.CauseRPKI
	CauseDrain       = archive.CauseDrain
	CauseDamping     = archive.CauseDamping
	CauseLimit       = archive.CauseLimit
	CauseOriginated  = archive.CauseOriginated
)

// The kinds of event.
const (
	EventStarted     = record.Started
	EventStopped     = record.Stopped
	EventSessionUp   = record.SessionUp
	EventSessionDown = record.SessionDown
	EventRevision    = record.Revision
	EventReload      = record.Reload
	EventRPKI        = record.RPKI
	EventDrain       = record.Drain
	EventClock       = record.ClockStep
)

// The kinds of gap.
const (
	GapBefore      = store.GapBefore
	GapFuture      = store.GapFuture
	GapStopped     = store.GapStopped
	GapKilled      = store.GapKilled
	GapOff         = store.GapOff
	GapBehind      = store.GapBehind
	GapWriteFailed = store.GapWriteFailed
	GapDamaged     = store.GapDamaged
	GapClock       = store.GapClock
)
