package rpki

import "time"

// Preview returns the change that a Source would report if its only sources were
// these files, and whether there is any. current may be nil.
func Preview(current *Table, files []string) (change Change, changed bool, err error) {
	var all []vrp
	for _, path := range files {
		content, err := readFile(path)
		if err != nil {
			return Change{}, false, err
		}
		all = union(all, content.unexpired(time.Now()))
	}
	change, changed = changeTo(current, all)
	return change, changed, nil
}
