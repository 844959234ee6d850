package revision

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func add(t *testing.T, s *Store, r Revision, text string) Revision {
	t.Helper()
	r, err := s.Add(r, []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestRevisionsSurviveReopening(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "not", "yet")
	s := open(t, dir)
	add(t, s, Revision{}, "one")
	want := add(t, s, Revision{Time: time.Unix(1e9, 0).UTC(), Caller: "root", Comment: "two\nlines"}, "two\n")
	if _, err := Open(dir); !errors.Is(err, errLocked) {
		t.Errorf("a second Open: %v", err)
	}
	s.Close()

	s = open(t, dir)
	got, text, err := s.Get(2)
	if err != nil || got != want || string(text) != "two\n" || !s.Durable() {
		t.Errorf("got %+v %q %v, want %+v", got, text, err, want)
	}
	if info, err := os.Stat(s.dir.file(2)); err != nil || info.Mode() != 0o600 {
		t.Errorf("a file with passwords: %v, %v", info, err)
	}
}

func TestOldRevisionsAreDeleted(t *testing.T) {
	for dir, keep := range map[string]int{"": keepInMemory, t.TempDir(): keepOnDisk} {
		s := open(t, dir)
		for range keep + 2 {
			add(t, s, Revision{}, "text")
		}
		if _, _, err := s.Get(2); !errors.Is(err, ErrNotKept) || len(s.List()) != keep || s.List()[0].Number != uint32(keep+2) {
			t.Errorf("%q: %d kept, revision 2: %v", dir, len(s.List()), err)
		}
		if files, _ := filepath.Glob(filepath.Join(dir, "revisions", "*")); dir != "" && len(files) != keep {
			t.Errorf("%d files", len(files))
		}
	}
}

func TestDamagedNewestRevisionIsRefused(t *testing.T) {
	for want, damage := range map[string]func(string) string{
		"checksum":              func(s string) string { return s[:len(s)-1] },
		"format 2":              func(s string) string { return strings.Replace(s, `"format":1`, `"format":2`, 1) },
		"that it is revision 7": func(s string) string { return strings.Replace(s, `"number":2`, `"number":7`, 1) },
		"not a revision":        func(string) string { return "" },
	} {
		dir := t.TempDir()
		s := open(t, dir)
		add(t, s, Revision{}, "one")
		add(t, s, Revision{}, "two")
		s.Close()
		content, _ := os.ReadFile(s.dir.file(2))
		if err := os.WriteFile(s.dir.file(2), []byte(damage(string(content))), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "00000002.yaml") {
			t.Errorf("got %v, want %q and the file's name", err, want)
		}
	}
}

func TestFailingDisk(t *testing.T) {
	faults := map[string]func(partial string) error{
		// Permissions do not stop root; a directory in the file's place does.
		"unwritable": func(partial string) error { return os.Mkdir(partial, 0o700) },
	}
	if _, err := os.Stat("/dev/full"); err == nil {
		faults["full"] = func(partial string) error { return os.Symlink("/dev/full", partial) }
	}
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := open(t, dir)
			add(t, s, Revision{ConfirmBy: time.Now()}, "one")
			partial := filepath.Join(s.dir.path, partialName)
			failing := func(action func() (Revision, error)) {
				t.Helper()
				if err := fault(partial); err != nil {
					t.Fatal(err)
				}
				if _, err := action(); err == nil {
					t.Fatal("no error")
				}
				_ = os.Remove(partial)
			}
			failing(func() (Revision, error) { return s.Add(Revision{}, []byte("refused")) })
			failing(s.ConfirmNewest)
			if list := s.List(); len(list) != 1 || !list[0].Unconfirmed() || !s.Durable() {
				t.Fatalf("failures left %+v", list)
			}
			failing(func() (Revision, error) { return s.AddAnyway(Revision{}, []byte("held")) })
			if s.Durable() {
				t.Error("a revision in memory counts as durable")
			}
			add(t, s, Revision{}, "three")
			s.Close()
			if _, text, err := open(t, dir).Get(2); string(text) != "held" {
				t.Errorf("the held revision was not written later: %q, %v", text, err)
			}
		})
	}
}

func TestChoose(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	expect := func(fileDigest string, want Start) {
		t.Helper()
		s.Close()
		s = open(t, dir)
		if got, _ := s.Choose(fileDigest); got != want {
			t.Errorf("file %q: got %d, want %d", fileDigest, got, want)
		}
	}
	expect("a", FromFile)
	add(t, s, Revision{FileDigest: "a"}, "one")
	expect("a", Resume)
	expect("b", ReplaceByFile)
	add(t, s, Revision{FileDigest: "a", ConfirmBy: time.Now().Add(time.Hour), RevertTo: 1}, "two")
	expect("a", Revert)
	expect("b", ReplaceByFile)
	if _, err := s.ConfirmNewest(); err != nil {
		t.Fatal(err)
	}
	expect("a", Resume)
}

func textOf(number uint32) []byte { return bytes.Repeat(fmt.Appendf(nil, "%d\n", number), 100_000) }

// The test binary runs itself as a writer that reports each stored revision.
func TestKillLeavesTheOldRevisionOrTheNew(t *testing.T) {
	const variable = "REVISION_TEST_WRITER"
	if dir := os.Getenv(variable); dir != "" {
		s := open(t, dir)
		for range 1000 {
			_, newest := s.Choose("")
			fmt.Println(add(t, s, Revision{}, string(textOf(newest.Number+1))).Number)
		}
		return
	}
	dir := t.TempDir()
	for round := range 20 {
		writer := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		writer.Env = append(os.Environ(), variable+"="+dir)
		pipe, _ := writer.StdoutPipe()
		if err := writer.Start(); err != nil {
			t.Fatal(err)
		}
		var acknowledged uint32
		for lines, killed := bufio.NewScanner(pipe), false; lines.Scan(); killed = true {
			if _, err := fmt.Sscan(lines.Text(), &acknowledged); err != nil {
				t.Errorf("the writer said %q", lines.Text())
			}
			if !killed {
				time.Sleep(time.Duration(round) * 200 * time.Microsecond) // varies where the kill lands
				_ = writer.Process.Kill()
			}
		}
		_ = writer.Wait()

		s := open(t, dir)
		_, newest := s.Choose("")
		_, text, err := s.Get(newest.Number)
		if err != nil || newest.Number-acknowledged > 1 || !bytes.Equal(text, textOf(newest.Number)) {
			t.Fatalf("after revision %d: newest %d, %d bytes, %v", acknowledged, newest.Number, len(text), err)
		}
		s.Close()
	}
}
