package transaction

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/revision"
)

// At start there are no routes to check assertions against, and nobody confirms the
// configuration. So the running server records each change that it refuses, and a start
// does not load such a change from the files.

// maxRefusals limits the recorded texts. The oldest is removed first.
const maxRefusals = 1000

// recordRefusal keeps a start from using the text of refused, or the files of its sets.
func (m *Manager) recordRefusal(running, refused *config.Config, reason string) error {
	old := m.store.Refusals()
	next := revision.Refusals{Texts: old.Texts, Sets: replacedSets(running, refused)}
	for _, set := range old.Sets {
		if !slices.ContainsFunc(next.Sets, func(s revision.Set) bool { return s.Kind == set.Kind && s.Name == set.Name }) {
			next.Sets = append(next.Sets, set)
		}
	}
	if digest := contentDigest(refused.Text()); digest != contentDigest(running.Text()) {
		next.Texts = append(withoutText(old.Texts, digest), revision.Refusal{Digest: digest, Time: time.Now(), Reason: reason})
		next.Texts = next.Texts[max(0, len(next.Texts)-maxRefusals):]
	}
	return m.store.SetRefusals(next)
}

// refuseViolations returns the error for a change that breaks assertions. The error
// includes a warning if the refusal cannot be stored.
func (m *Manager) refuseViolations(running, refused *config.Config, violations Violations) error {
	const risk = "a start would not know of this refusal: take the change out of the files before the server next starts"
	err := m.recordRefusal(running, refused, fmt.Sprintf("it broke the assertion %.128q", violations[0].Assertion))
	switch {
	case err != nil:
		return fmt.Errorf("%w\nstate-dir cannot be written to (%s), so %s", violations, err.Error(), risk)
	case running.StateDir == "":
		return fmt.Errorf("%w\nthere is no state-dir, so %s", violations, risk)
	}
	return violations
}

// clearRefusals is called after a change that needs no more confirmation. That change has
// read the sets' files, so their content is accepted too, except that of stillRefused.
func (m *Manager) clearRefusals(accepted *config.Config, stillRefused ...revision.Set) {
	old := m.store.Refusals()
	if len(old.Texts)+len(old.Sets) == 0 {
		return
	}
	next := revision.Refusals{Texts: withoutText(old.Texts, contentDigest(accepted.Text())), Sets: stillRefused}
	if len(next.Texts) == len(old.Texts) && len(old.Sets) == len(next.Sets) {
		return
	}
	if err := m.store.SetRefusals(next); err != nil {
		m.log.WithError(err).Error("cannot update the record of refused changes: reload after the next start")
	}
}

func withoutText(texts []revision.Refusal, digest string) []revision.Refusal {
	return slices.DeleteFunc(slices.Clone(texts), func(r revision.Refusal) bool { return r.Digest == digest })
}

// refusalOf returns the refusal of a text, if there is one on record.
func (m *Manager) refusalOf(text []byte) (revision.Refusal, bool) {
	texts := m.store.Refusals().Texts
	if len(texts) == 0 {
		return revision.Refusal{}, false
	}
	digest := contentDigest(text)
	at := slices.IndexFunc(texts, func(r revision.Refusal) bool { return r.Digest == digest })
	if at < 0 {
		return revision.Refusal{}, false
	}
	return texts[at], true
}

// reasonToIgnore says why a start must not use an edited file, or returns "".
func (m *Manager) reasonToIgnore(file *config.Config) string {
	if r, refused := m.refusalOf(file.Text()); refused {
		return fmt.Sprintf("it was refused at %s, as %s", r.Time.Format(time.RFC3339), r.Reason)
	}
	if sets := differingSets(file, m.store.Refusals().Sets); len(sets) > 0 {
		return fmt.Sprintf("a change to the files of %s %s was refused", sets[0].Kind, sets[0].Name)
	}
	return ""
}

// keepAcceptedSets undoes, in the configuration of a start, the refused changes to sets.
func (m *Manager) keepAcceptedSets(cfg *config.Config) error {
	names, err := restoreSets(cfg, m.store.Refusals().Sets)
	if err != nil {
		return fmt.Errorf("state-dir %s: the record of refused changes: %w", cfg.StateDir, err)
	}
	if len(names) > 0 {
		m.log.WithField("sets", fmt.Sprintf("%.200s", strings.Join(names, " "))).
			Warn(`a change to these sets' files was refused, so they keep their earlier content; "ribglass reload --sets" tries the files again`)
	}
	return nil
}
