package transaction

import (
	"context"
	"fmt"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/config/revision"
)

// revertRetry is the wait after a failed revert. A revert can fail if another program has
// taken a listener's port.
const revertRetry = 5 * time.Second

// Confirm keeps the running revision, which would otherwise revert.
func (m *Manager) Confirm(ctx context.Context, expected uint32, caller string) (revision.Revision, error) {
	running, err := m.begin(ctx, expected)
	if err != nil {
		return revision.Revision{}, err
	}
	defer m.changing.release()
	if running.fallback == nil {
		return revision.Revision{}, refuse(ErrNotNow, "nothing is waiting to be confirmed: revision %d (%s) is running",
			running.revision.Number, running.revision.Summary)
	}
	r, err := m.store.ConfirmNewest()
	if err != nil {
		return revision.Revision{}, fmt.Errorf("%w: %w", refuse(ErrStorage, "it will still revert"), err)
	}
	m.stopWaiting()
	m.current.Store(&state{config: running.config, revision: r})
	m.clearRefusals(running.config)
	m.log.WithFields(logrus.Fields{"caller": caller, "revision": r.Number}).Info("revision confirmed")
	return r, nil
}

// waitForConfirmation reverts at the deadline, unless stopWaiting comes first.
// The deadline has a monotonic reading, so a clock step does not move it.
func (m *Manager) waitForConfirmation(deadline time.Time) {
	ctx, cancel := context.WithCancel(context.Background())
	m.cancelRevert = cancel
	m.reverter.Go(func() {
		for wait := time.Until(deadline); ; wait = revertRetry {
			select {
			case <-time.After(wait):
			case <-ctx.Done():
			}
			if m.changing.acquire(ctx) != nil {
				return
			}
			_, err := m.revert("timer", revertSummary(m.Current()))
			m.changing.release()
			if err != nil {
				m.log.WithError(err).Error("cannot revert the unconfirmed revision; trying again")
			}
		}
	})
}

func (m *Manager) stopWaiting() {
	if m.cancelRevert != nil {
		m.cancelRevert()
		m.cancelRevert = nil
	}
}

// revert undoes an unconfirmed revision. Assertions and a full disk do not prevent it. The
// stored revision is still unconfirmed, so a restart would revert it too.
func (m *Manager) revert(caller, summary string) (Result, error) {
	running := m.current.Load()
	next := &state{config: running.fallback.config}
	if err := m.install(context.Background(), next.config, &revision.Revision{Number: running.revision.Number + 1, Caller: caller, Summary: summary}, nil); err != nil {
		return Result{}, err
	}
	r := revision.Revision{Time: time.Now(), Caller: caller, Summary: summary, FileDigest: m.fileDigest()}
	var err error
	next.revision, err = m.store.AddAnyway(r, next.config.Text())
	if err != nil {
		m.log.WithError(err).Error("the revert is not stored; a restart repeats it")
	}
	return m.publish(running, next), nil
}

func errUnconfirmed(running *state) error {
	return refuse(ErrNotNow, "revision %d is waiting to be confirmed: confirm it or roll it back first", running.revision.Number)
}

func revertSummary(unconfirmed revision.Revision) string {
	return fmt.Sprintf("revert to revision %d, as %d was not confirmed", unconfirmed.RevertTo, unconfirmed.Number)
}
