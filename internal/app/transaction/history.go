package transaction

import (
	"context"
	"errors"
	"slices"

	"github.com/aymanbagabas/go-udiff"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
	"github.com/ribglass/ribglass/internal/config/revision"
)

// History lists the revisions that are kept, newest first.
func (m *Manager) History() []revision.Revision {
	running := m.Current().Number // a revision that is stored but not yet applied may still be removed
	return slices.DeleteFunc(m.store.List(), func(r revision.Revision) bool { return r.Number > running })
}

// Shown is a revision with its secrets hidden.
type Shown struct {
	Revision revision.Revision
	Text     string
	Diff     string // from the revision before, if that is kept
}

// Show returns a revision, or the running one for number 0. It reads no file
// that the revision names.
func (m *Manager) Show(ctx context.Context, number uint32) (Shown, error) {
	if err := m.showing.acquire(ctx); err != nil {
		return Shown{}, err
	}
	defer m.showing.release()
	shown, err := m.runningOrOutline(number)
	if err != nil {
		return Shown{}, err
	}
	text, err := shown.config.RedactedText()
	if err != nil {
		return Shown{}, err
	}
	result := Shown{Revision: shown.revision, Text: string(text)}
	if before, err := m.outline(shown.revision.Number - 1); err == nil {
		result.Diff = diff(before, shown.config, revisionName(shown.revision.Number))
	}
	return result, nil
}

// ShowItems is Show for the items of one kind that have a name, or for all of that kind
// if the name is empty. It has no Diff.
func (m *Manager) ShowItems(ctx context.Context, number uint32, kind config.Kind, name string) (Shown, error) {
	if err := m.showing.acquire(ctx); err != nil {
		return Shown{}, err
	}
	defer m.showing.release()
	shown, err := m.runningOrOutline(number)
	if err != nil {
		return Shown{}, err
	}
	var names []string
	if name != "" && kind == config.KindPeer {
		peers, err := peername.New(shown.config.Peers).ForQuestion(name)
		if err != nil {
			return Shown{}, err
		}
		for _, p := range peers {
			names = append(names, p.Address.String())
		}
	} else if name != "" {
		names = []string{name}
	}
	text, err := config.Excerpt(shown.config, kind, names)
	if errors.Is(err, config.ErrNotFound) {
		err = refuse(ErrNotFound, "there is no %s %.128q", kind, name)
	}
	return Shown{Revision: shown.revision, Text: string(text)}, err
}

func (m *Manager) runningOrOutline(number uint32) (*state, error) {
	if running := m.current.Load(); number == 0 || number == running.revision.Number {
		return running, nil
	}
	return m.outline(number)
}

func (m *Manager) outline(number uint32) (*state, error) {
	r, text, err := m.store.Get(number)
	if err != nil {
		return nil, err
	}
	cfg, err := config.ParseOutline(text, revisionName(number), m.Config().Dir)
	if err != nil {
		return nil, errors.New(revisionName(number) + " is not valid for this version of ribglass, so its secrets cannot be hidden")
	}
	return &state{config: cfg, revision: r}, nil
}

// diff compares redacted texts, so a changed secret does not show in it.
func diff(before *state, after *config.Config, afterName string) string {
	if before.config.SourceDigest() == after.SourceDigest() {
		return ""
	}
	old, oldErr := before.config.RedactedText()
	text, err := after.RedactedText()
	if oldErr != nil || err != nil {
		return "the texts differ, but cannot be shown without their secrets\n"
	}
	return udiff.Unified(revisionName(before.revision.Number), afterName, string(old), string(text))
}
