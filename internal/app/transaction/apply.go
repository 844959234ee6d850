package transaction

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/internal/protocol/rpki"
	"github.com/ribglass/ribglass/speaker"
)

const (
	maxCommentLen = 1024
	minConfirm    = time.Second
	maxConfirm    = 24 * time.Hour
)

// Options qualify a change.
type Options struct {
	Caller        string
	Comment       string
	Expected      uint32 // the revision that must be running; 0: any
	Force         bool   // apply it even if it breaks assertions
	ConfirmWithin time.Duration
}

// Result is the outcome of a change.
type Result struct {
	Revision revision.Revision // the running one
	Changed  bool              // false if the text and every file it names are as they were

	before *state
	after  *config.Config
	name   string
}

// Diff shows what changed in the text, without secrets.
func (r Result) Diff() string {
	if r.before == nil {
		return ""
	}
	return diff(r.before, r.after, r.name)
}

// Warnings returns the warnings that "ribglass check" would print for the proposed configuration.
func (r Result) Warnings() []config.Problem {
	if r.after == nil {
		return nil
	}
	return r.after.Warnings
}

// Plan says what a change would do to the running revision, and changes nothing.
func (m *Manager) Plan(ctx context.Context, change Change) (Result, speaker.Plan, error) {
	if err := m.planning.acquire(ctx); err != nil {
		return Result{}, speaker.Plan{}, err
	}
	defer m.planning.release()
	for {
		running := m.current.Load()
		p, err := m.propose(change, running)
		if err != nil {
			return Result{}, speaker.Plan{}, err
		}
		plan, err := m.target.Plan(ctx, p.config)
		if err != nil {
			return Result{}, speaker.Plan{}, err
		}
		// A plan does not block changes. It starts again if one was applied meanwhile.
		if m.Current().Number == running.revision.Number {
			changed := !sameSettings(running.config, p.config)
			return Result{running.revision, changed, running, p.config, proposedName}, plan, nil
		}
	}
}

func (m *Manager) propose(change Change, running *state) (proposal, error) {
	p, err := change(m, running)
	if err != nil || running.revertsTo(p.config) {
		return p, err
	}
	if p.config.StateDir != running.config.StateDir {
		return p, refuse(ErrNotNow, "state-dir cannot change from %q to %q while the server runs: edit %s and restart",
			running.config.StateDir, p.config.StateDir, m.path)
	}
	if p.config, err = config.KeepRegistryData(p.config, running.config); err != nil {
		return p, err
	}
	if p.config.RPKI != nil {
		for _, path := range p.config.RPKI.Files {
			// A file that is in use keeps its last good VRPs, and must not block other changes.
			if running.config.RPKI != nil && slices.Contains(running.config.RPKI.Files, path) && !p.fromFile {
				continue
			}
			if _, err := rpki.CheckFile(path); err != nil {
				return p, refuse(ErrInvalid, "rpki.files: %v", err)
			}
		}
	}
	return p, nil
}

// Apply makes a change, or refuses it whole. Either is logged with its caller.
func (m *Manager) Apply(ctx context.Context, change Change, o Options) (Result, error) {
	result, err := m.apply(ctx, change, o)
	if err != nil {
		m.log.WithFields(logrus.Fields{"caller": o.Caller, "revision": m.Current().Number}).
			WithError(err).Error("change refused; the running revision stays")
		m.CheckFile()
		return Result{}, err
	}
	m.noteAccepted()
	return result, nil
}

func (m *Manager) apply(ctx context.Context, change Change, o Options) (Result, error) {
	if len(o.Comment) > maxCommentLen {
		return Result{}, refuse(ErrInvalid, "the comment has %d bytes; the limit is %d", len(o.Comment), maxCommentLen)
	}
	if o.ConfirmWithin != 0 && (o.ConfirmWithin < minConfirm || o.ConfirmWithin > maxConfirm) {
		return Result{}, refuse(ErrInvalid, "the time to confirm is %s; it must be from 1s to 24h", o.ConfirmWithin)
	}
	running, err := m.begin(ctx, o.Expected)
	if err != nil {
		return Result{}, err
	}
	defer m.changing.release()

	p, err := m.propose(change, running)
	if err != nil {
		return Result{}, err
	}
	// A change on top of an unconfirmed revision would confirm it implicitly.
	if running.fallback != nil && (!p.rollback || o.ConfirmWithin != 0) {
		return Result{}, errUnconfirmed(running)
	}
	if running.revertsTo(p.config) {
		return m.revert(o.Caller, p.summary)
	}
	if sameSettings(running.config, p.config) {
		same := running.config
		if running.fallback == nil && !reflect.DeepEqual(same.Registry, p.config.Registry) {
			// The same data was fetched again, which makes it younger.
			same = new(*same)
			same.Registry = p.config.Registry
		}
		// Certificates and VRP files are not in the digest, and are read again.
		if err := m.install(ctx, same, &revision.Revision{Number: running.revision.Number, Caller: o.Caller, Summary: p.summary}, nil); err != nil {
			return Result{}, err
		}
		m.log.WithFields(logrus.Fields{"caller": o.Caller, "revision": running.revision.Number}).Info("configuration unchanged")
		if running.fallback == nil {
			m.current.Store(&state{config: same, revision: running.revision})
			m.clearRefusals(same, p.stillRefused...)
		}
		return Result{Revision: running.revision, after: p.config}, nil
	}
	if len(p.config.Assertions) > 0 && !o.Force {
		plan, err := m.target.Plan(ctx, p.config)
		if err != nil {
			return Result{}, err
		}
		if len(plan.Violations) > 0 {
			return Result{}, m.refuseViolations(running.config, p.config, plan.Violations)
		}
	}
	return m.commit(ctx, running, p, o)
}

// begin takes the lock for changes. It holds no lock if it returns an error.
func (m *Manager) begin(ctx context.Context, expected uint32) (*state, error) {
	if err := m.changing.acquire(ctx); err != nil {
		return nil, err
	}
	running := m.current.Load()
	var err error
	switch {
	case m.closed || m.target == nil:
		err = speaker.ErrStopped
	case expected != 0 && expected != running.revision.Number:
		err = refuse(ErrStale, "revision %d is running, not revision %d: somebody else has made a change", running.revision.Number, expected)
	default:
		return running, nil
	}
	m.changing.release()
	return nil, err
}

func (m *Manager) commit(ctx context.Context, running *state, p proposal, o Options) (Result, error) {
	next := &state{config: p.config, revision: revision.Revision{Time: time.Now(), Caller: o.Caller, Summary: p.summary, Comment: o.Comment}}
	if o.Force {
		next.revision.Summary += " (forced)"
	}
	switch {
	case p.fromFile:
		next.revision.FileDigest = revision.Digest(p.config.Text())
	case p.setsOnly:
		// A routine refresh must not decide whether an edit to the file wins at the next start.
		next.revision.FileDigest = running.revision.FileDigest
	default:
		next.revision.FileDigest = m.fileDigest()
	}
	if o.ConfirmWithin != 0 {
		next.fallback = running
		next.revision.ConfirmBy, next.revision.RevertTo = next.revision.Time.Add(o.ConfirmWithin), running.revision.Number
	}
	err := m.install(ctx, p.config, &next.revision, func() (err error) {
		if next.fallback != nil {
			// Record the refusal first, in case the process is killed. Confirm clears it.
			err = m.recordRefusal(running.config, p.config, "it was applied but not confirmed")
		}
		if err == nil {
			next.revision, err = m.store.Add(next.revision, p.config.Text())
		}
		if err != nil {
			return fmt.Errorf("%w: %w", refuse(ErrStorage, "nothing was changed"), err)
		}
		return nil
	})
	if err != nil {
		return Result{}, err
	}
	if next.fallback == nil {
		m.clearRefusals(p.config, p.stillRefused...)
	}
	return m.publish(running, next), nil
}

// install applies a configuration completely or not at all. If store is not nil, it is
// called just before the first change. The archive records the change as r, which store may set.
func (m *Manager) install(ctx context.Context, cfg *config.Config, r *revision.Revision, store func() error) (err error) {
	for _, prepare := range m.participants {
		finish, prepareErr := prepare(cfg)
		if prepareErr != nil {
			return refuse(ErrNotNow, "%v", prepareErr)
		}
		defer func() { finish(err == nil) }()
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if store != nil {
		if err := store(); err != nil {
			return err
		}
	}
	// Once the revision is stored, a caller that disconnects must not interrupt the change.
	err = m.target.Apply(speaker.WithRevision(context.WithoutCancel(ctx), archived(r, r.Number == m.Current().Number)), cfg)
	if err == nil {
		return nil
	}
	if store != nil {
		if err := m.store.DropNewest(); err != nil {
			m.log.WithError(err).Error("a refused revision stays in state-dir: remove it before the next start")
		}
	}
	if errors.Is(err, speaker.ErrStopped) {
		return err
	}
	return refuse(ErrNotNow, "%v", err)
}

// archived names a revision for the archive.
func archived(r *revision.Revision, unchanged bool) speaker.Revision {
	text := r.Summary + ", by " + r.Caller
	if r.Comment != "" {
		text += ": " + r.Comment
	}
	return speaker.Revision{Number: r.Number, Text: text, Unchanged: unchanged}
}

// publish makes next the running state, after it has been applied.
func (m *Manager) publish(before, next *state) Result {
	m.stopWaiting()
	m.current.Store(next)
	r := next.revision
	log := m.log.WithFields(logrus.Fields{"caller": r.Caller, "revision": r.Number, "change": r.Summary})
	if r.Comment != "" {
		log = log.WithField("comment", r.Comment)
	}
	if r.Unconfirmed() {
		log = log.WithField("confirm_by", r.ConfirmBy.Format(time.RFC3339))
		m.waitForConfirmation(r.ConfirmBy)
	}
	log.Info("configuration changed")
	return Result{r, true, before, next.config, revisionName(r.Number)}
}

// fileDigest identifies the configuration file as it is now. One that cannot be
// read at this moment, or that was refused, does not count as edited.
func (m *Manager) fileDigest() string {
	text, err := config.Flatten(m.path)
	if _, refused := m.refusalOf(text); err != nil || refused {
		return m.Current().FileDigest
	}
	return revision.Digest(text)
}
