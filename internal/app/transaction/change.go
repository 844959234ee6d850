package transaction

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
)

// A Change derives the next configuration from the running one.
type Change func(m *Manager, running *state) (proposal, error)

type proposal struct {
	config  *config.Config
	summary string
	// fromFile: config is the configuration file's. rollback: it is an earlier revision's.
	// setsOnly: its text is the running one.
	fromFile, rollback, setsOnly bool
	// stillRefused are the sets that config has with their stored content, not their files'.
	stillRefused []revision.Set
}

// proposedName stands for the file's name in messages about a caller's text.
const proposedName = "proposed"

// Reload proposes the configuration file as it is now.
func Reload() Change {
	return func(m *Manager, _ *state) (proposal, error) {
		cfg, err := config.Load(m.path)
		return proposal{config: cfg, summary: "reload the file", fromFile: true}, err
	}
}

// Replace proposes a whole configuration, which messages call name. Its relative
// paths start at the configuration file, and config.Hidden stands for a secret
// that is in force.
func Replace(text []byte, name string) Change {
	return func(_ *Manager, running *state) (proposal, error) {
		name := cmp.Or(name, proposedName)
		restored, err := running.config.RestoreSecrets(text)
		if problems, ok := errors.AsType[config.Problems](err); ok {
			for i := range problems {
				problems[i].File = name
			}
		}
		if err != nil {
			return proposal{}, err
		}
		cfg, err := config.Parse(restored, name, running.config.Dir)
		return proposal{config: cfg, summary: "replace the configuration"}, err
	}
}

// Rollback proposes an earlier revision: for number 0, the one before the
// running one. Revisions that Refresh made do not count, as they repeat a text.
func Rollback(number uint32) Change {
	return func(m *Manager, running *state) (proposal, error) {
		number := number
		if number == 0 {
			number = m.lastChosen(running.revision.Number) - 1
			if number == 0 {
				return proposal{}, refuse(ErrNotNow, "revision 1 is running, and there is none before it")
			}
		}
		p := proposal{summary: fmt.Sprintf("roll back to revision %d", number), rollback: true}
		if running.fallback != nil && running.fallback.revision.Number == number {
			p.config = running.fallback.config
			return p, nil
		}
		var err error
		p.config, err = m.load(number, running.config)
		return p, err
	}
}

// lastChosen goes back from a revision to the latest one that Refresh did not make.
func (m *Manager) lastChosen(number uint32) uint32 {
	for _, r := range m.store.List() {
		if r.Number <= number && !r.Routine() {
			return r.Number
		}
	}
	return number
}
