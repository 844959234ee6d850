package main

import (
	"go/build"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	packageRow  = regexp.MustCompile("(?m)^\\| (`.*?`) \\|")
	packageName = regexp.MustCompile("`([a-z/]+)`")
)

func TestImportsPointDownTheArchitectureTable(t *testing.T) {
	const root, module = "../..", "github.com/ribglass/ribglass/"
	page := manualPages(t)[root+"/docs/architecture.md"]
	rowOf := map[string]int{}
	for row, cells := range packageRow.FindAllStringSubmatch(page, -1) {
		for _, name := range packageName.FindAllStringSubmatch(cells[1], -1) {
			rowOf[name[1]] = row
		}
	}
	if len(rowOf) == 0 {
		t.Fatal("the page has no table of packages")
	}
	for name, row := range rowOf {
		pkg, err := build.ImportDir(filepath.Join(root, name), 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range pkg.Imports {
			if other, listed := rowOf[strings.TrimPrefix(path, module)]; listed && other < row {
				t.Errorf("%s imports %s, which stands above it", name, path)
			}
		}
	}
	packages, _ := filepath.Glob(root + "/internal/*")
	grouped, _ := filepath.Glob(root + "/internal/*/*")
	for _, dir := range append(packages, grouped...) {
		_, err := build.ImportDir(dir, 0)
		name := strings.TrimPrefix(dir, root+"/")
		if err == nil && !strings.Contains(page, "`"+name+"`") {
			t.Errorf("the page does not name %s", name)
		}
	}
}
