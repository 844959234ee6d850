package rpki

import (
	"errors"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

// Preview is PreviewFiles with the default settings.
func Preview(current *Table, files []string) (change Change, changed bool, err error) {
	return PreviewFiles(current, &config.RPKI{Files: files})
}

// PreviewFiles returns the change that a Source would report if its only sources were
// the files of cfg, and whether there is any. current may be nil.
func PreviewFiles(current *Table, cfg *config.RPKI) (change Change, changed bool, err error) {
	var all payload
	for _, path := range cfg.Files {
		content, err := readConfigured(path, cfg.IgnoreExpires)
		if err != nil {
			return Change{}, false, err
		}
		all = all.unite(content.unexpired(time.Now()))
	}
	change, changed = changeTo(current, all)
	return change, changed, nil
}

// CheckFiles reads the files of cfg, which may be nil, as a Source would. It warns of records
// that have expired, and of expiries and ASPA records that cannot be read.
func CheckFiles(cfg *config.RPKI) (warnings []config.Problem, err error) {
	if cfg == nil {
		return nil, nil
	}
	_, warnings, err = checkFiles(cfg)
	return warnings, err
}

// LoadFiles is CheckFiles that also returns the table of the files, which may be nil if they
// hold nothing. It reads each file once, so the warnings are about what is in the table.
func LoadFiles(cfg *config.RPKI) (table *Table, warnings []config.Problem, err error) {
	contents, warnings, err := checkFiles(cfg)
	if err != nil {
		return nil, warnings, err
	}
	var all payload
	for _, content := range contents {
		all = all.unite(content.unexpired(time.Now()))
	}
	change, _ := changeTo(nil, all)
	return change.Table, warnings, nil
}

func checkFiles(cfg *config.RPKI) (contents []fileContent, warnings []config.Problem, err error) {
	var problems []error
	for _, path := range cfg.Files {
		content, err := readConfigured(path, cfg.IgnoreExpires)
		contents, problems = append(contents, content), append(problems, err)
		if content.unreadable != nil {
			warnings = append(warnings, config.Problem{File: path, Message: content.describeUnreadable()})
		}
		if count := content.countExpired(time.Now()); count > 0 {
			warnings = append(warnings, config.Problem{File: path, Message: content.describeExpired(count)})
		}
		if text := content.aspas.warning(time.Now()); text != "" {
			warnings = append(warnings, config.Problem{File: path, Message: text})
		}
	}
	return contents, warnings, errors.Join(problems...)
}
