package textfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	const want = "a\nü😀\n"
	for name, raw := range map[string]string{
		"UTF-8":             want,
		"UTF-8 with a mark": "\xef\xbb\xbf" + want,
		"CRLF":              "a\r\nü😀\r\n",
		"CR":                "a\rü😀\r",
		"Ctrl-Z":            want + "\x1a",
		"UTF-16LE":          "\xff\xfea\x00\r\x00\n\x00\xfc\x00\x3d\xd8\x00\xde\n\x00",
		"UTF-16BE":          "\xfe\xff\x00a\x00\n\x00\xfc\xd8\x3d\xde\x00\x00\n",
		"UTF-16LE, no mark": "a\x00\n\x00\xfc\x00\x3d\xd8\x00\xde\n\x00",
		"UTF-16BE, no mark": "\x00a\x00\n\x00\xfc\xd8\x3d\xde\x00\x00\n",
		"UTF-32LE":          "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00\xfc\x00\x00\x00\x00\xf6\x01\x00\n\x00\x00\x00",
		"UTF-32BE, no mark": "\x00\x00\x00a\x00\x00\x00\n\x00\x00\x00\xfc\x00\x01\xf6\x00\x00\x00\x00\n",
	} {
		if got, err := Decode([]byte(raw)); err != nil || string(got) != want {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestDecodeNamesTheLine(t *testing.T) {
	for raw, want := range map[string]string{
		"a\r\nZ\xfcrich":             "line 2: byte 0xfc is not UTF-8",
		"ab\n\n\x00\x00":             "line 3: a zero byte",
		"\x00\x00\x00\x00":           "line 1: a zero byte",
		"\xff\xfe\n\x00a":            "line 2: a UTF-16 or UTF-32 character is broken",
		"\xff\xfea\x00\x3d\xd8b\x00": "line 1: a UTF-16 or UTF-32 character is broken",
	} {
		if _, err := Decode([]byte(raw)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", raw, err, want)
		}
	}
}

func TestLatin1KeepsWhatIsUTF8(t *testing.T) {
	if got, err := Latin1.ReadAll(strings.NewReader("Z\xfcrich\r\nSão\xe9"), 100); err != nil || string(got) != "Zürich\nSãoé" {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := Latin1.ReadAll(strings.NewReader("\x1f\x8b\x08\x00"), 100); err == nil {
		t.Error("a compressed file was taken for text")
	}
}

func TestLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if _, err := Read(path, 4); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file: %v", err)
	}
	if err := os.WriteFile(path, []byte("abc\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := Read(path, 4); err != nil || string(got) != "abc\n" {
		t.Errorf("at the limit: %q, %v", got, err)
	}
	if _, err := Read(path, 3); err == nil || err.Error() != "read "+path+": larger than the limit of 3 bytes" {
		t.Errorf("past the limit: %v", err)
	}
	if _, err := ReadAll(strings.NewReader("abc\n"), 3); err == nil {
		t.Error("a stream past the limit was read")
	}
}
