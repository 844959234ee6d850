package bmpexport_test

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
)

func TestEveryTestThatTheGuaranteesNameExists(t *testing.T) {
	read := func(pattern string) (text []byte) {
		paths, _ := filepath.Glob(pattern)
		for _, path := range paths {
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			text = append(text, content...)
		}
		return text
	}
	sources := slices.Concat(read("../*/*_test.go"), read("../*/*/*_test.go"), read("../*/*/*/*_test.go"))
	names := regexp.MustCompile("`((?:Test|Fuzz)\\w+)`").FindAllSubmatch(read("../docs/guarantees.md"), -1)
	if len(names) == 0 {
		t.Error("docs/guarantees.md names no test")
	}
	for _, name := range names {
		if !bytes.Contains(sources, []byte("func "+string(name[1])+"(")) {
			t.Errorf("docs/guarantees.md names %s, which does not exist", name[1])
		}
	}
}
